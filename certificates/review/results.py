"""A job's results as the review lays them out: each beside its twin and the device's previous result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any

from django.db.models import F
from django.utils.safestring import SafeString

from certificates import plot
from core.quantities import display
from core.status import Status
from jobs.comments import Thread
from jobs.models import Budget, Job, Point, Stage, State

if TYPE_CHECKING:
    from certificates.review.attention import Concern


@dataclass(frozen=True)
class Previous:
    error: Decimal
    expanded: Decimal
    unit: str
    certificate_id: int
    certificate: str
    day: str

    @property
    def figures(self) -> tuple[display.Figure, display.Figure]:
        return display.reported(str(self.error), str(self.expanded), self.unit)


@dataclass(eq=False)
class Row:
    """`number` is the point's on the certificate."""

    point: Point
    number: int
    previous: Previous | None = None
    thread: Thread | None = None
    left: "Row | None" = None
    concerns: list["Concern"] = field(default_factory=list)

    @cached_property
    def name(self) -> str:
        return str(self.point) + (", as found" if self.left else "")

    @property
    def heading(self) -> str:
        """Under which it stands in the table, with the other points of its range."""
        point = self.point
        on_range = f", {display.trimmed(point.range, point.unit)} range" if point.has_range else ""
        return f"{point.get_function_display()}{on_range}"

    @property
    def stage(self) -> str:
        return self.point.get_stage_display() if self.left or self.point.stage == Stage.LEFT else ""

    @property
    def anchor(self) -> str:
        return f"#point-{self.point.pk}"

    @property
    def budget(self) -> Budget | None:
        """None while it is out of date."""
        return None if self.point.is_owed else self.point.budget

    @cached_property
    def figures(self) -> tuple[display.Figure, display.Figure] | None:
        return self.budget.reported if self.budget else None

    @cached_property
    def verdict(self) -> Status | None:
        return self.point.verdict

    def reported(self, name: str) -> Decimal:
        assert self.budget
        return Decimal(self.budget.result["reported"][name])

    def beside(self, number: Decimal) -> display.Figure:
        """Under the prefix of its error, so that the two compare at a glance."""
        power = display.natural_power(Decimal(1), self.figures[0].unit if self.figures else self.point.unit)
        return display.at_prefix(number, self.point.unit, power)

    @property
    def tolerance(self) -> display.Figure | None:
        return self.beside(self.point.tolerance.normalize()) if self.point.tolerance else None

    @property
    def guard_band(self) -> float:
        return float((self.budget.result.get("conformity") or {}).get("guard_band", 0)) if self.budget else 0

    @property
    def share(self) -> float | None:
        """Of the tolerance that the error takes up."""
        return (
            float(self.reported("value") / self.point.tolerance)
            if self.budget and self.point.tolerance
            else None
        )

    @property
    def movement(self) -> tuple[Decimal, float] | None:
        """Since the previous result, with the combined U, if it exceeds that. They count as independent."""
        if not (self.budget and self.previous):
            return None
        change = self.reported("value") - self.previous.error
        squares = self.reported("U") ** 2 + self.previous.expanded**2
        return (change, math.sqrt(squares)) if change**2 > squares else None

    @property
    def flags(self) -> list[Status]:
        """Its verdict, and the concerns that no column of the table shows."""
        flags = [self.verdict, *(each.kind.status for each in self.concerns if each.kind.flag)]
        return list(dict.fromkeys(filter(None, flags)))

    @property
    def gravest(self) -> str:
        """The tone of its gravest concern, or nothing if it needs no attention."""
        return next((each.kind.tone for each in self.concerns if each.kind.singles_out), "")


def previous_results(job: Job) -> dict[tuple[object, ...], Previous]:
    """By `Point.identity`: from the last issued certificate that has the point; as left if it has both."""
    issued = Point.objects.filter(
        job__device=job.device_id,
        job__state=State.ISSUED,
        job__received_on__lte=job.received_on,
        job__certificates__issued_at__isnull=False,
        job__certificates__ending=None,
        removed_because="",
        budget__isnull=False,
    ).annotate(
        figures_reported=F("budget__result__reported"),
        days=F("budget__basis__days"),
        certificate_id=F("job__certificates"),
        certificate=F("job__certificates__number"),
    )

    def lateness(point: Any) -> tuple[Any, ...]:
        return point.days[-1], point.certificate_id, point.stage == Stage.LEFT

    return {
        point.identity: Previous(
            Decimal(point.figures_reported["value"]),
            Decimal(point.figures_reported["U"]),
            point.unit,
            point.certificate_id,
            point.certificate,
            point.days[-1],
        )
        for point in sorted(issued, key=lateness)
    }


def settings_of(job: Job, points: Sequence[Point], threads: dict[int, Thread]) -> list[list[Row]]:
    """For each setting its row, or those as found and as left. `points` are in the certificate's order."""
    previous, settings = previous_results(job), dict[tuple[object, ...], list[Row]]()
    for number, point in enumerate(points, 1):
        settings.setdefault(point.identity, []).append(Row(point, number, thread=threads.get(point.pk)))
    for identity, rows in settings.items():
        rows.sort(key=lambda row: row.point.stage == Stage.LEFT)
        rows[0].previous, rows[0].left = previous.get(identity), rows[-1] if rows[1:] else None
    functions = list(dict.fromkeys(point.function for point in points))
    # A point that is only as left stands among its like.
    return sorted(
        settings.values(),
        key=lambda rows: (functions.index((p := rows[0].point).function), p.range, p.value, p.frequency or 0),
    )


def _mark(row: Row) -> plot.Mark:
    point, verdict = row.point, f", {row.verdict.label}" if row.verdict else ""
    assert row.figures
    return plot.Mark(
        label=str(row.number),
        group=point.get_function_display(),
        range=str(display.trimmed(point.range, point.unit)),
        error=float(row.reported("value")),
        expanded=float(row.reported("U")),
        unit=point.unit,
        tolerance=float(point.tolerance) if point.tolerance else None,
        guard_band=row.guard_band,
        is_left=point.stage == Stage.LEFT,
        has_failed=bool(row.verdict and row.verdict.tone == "bad"),
        title=f"No. {row.number}, {row.name}: {row.figures[0]} ± {row.figures[1]}{verdict}",
        href=row.anchor,
    )


def error_plot(settings: Sequence[Sequence[Row]]) -> list[SafeString]:
    columns = []
    for rows in settings:
        marks, previous = [_mark(row) for row in rows if row.budget], rows[0].previous
        earlier = (float(previous.error), float(previous.expanded)) if previous else None
        # Twins whose tolerances differ have no scale in common.
        if len({mark.tolerance for mark in marks}) > 1:
            columns += [plot.Column(marks[:1], earlier), plot.Column(marks[1:])]
        elif marks:
            columns.append(plot.Column(marks, earlier))
    return plot.draw(columns, width=1000)


def plot_in_words(rows: Sequence[Row]) -> str:
    judged = [row for row in rows if row.share is not None]
    parts = []
    if judged:
        worst = max(judged, key=lambda row: abs(row.share or 0))
        outside = sum(abs(row.share or 0) > 1 for row in judged)
        parts.append(
            f"Errors outside the tolerance: {outside} of {len(judged)}. The largest takes up "
            f"{100 * abs(worst.share or 0):.0f}\u00a0% of it, at point {worst.number} ({worst.name})."
        )
    if bare := [row for row in rows if row.budget and row.share is None]:
        beyond = sum(abs(row.reported("value")) > row.reported("U") for row in bare)
        parts.append(f"Errors without a tolerance that exceed their U: {beyond} of {len(bare)}.")
    if compared := [row for row in rows if row.budget and row.previous]:
        moved = sum(bool(row.movement) for row in compared)
        parts.append(f"Further from the previous result than the combined U: {moved} of {len(compared)}.")
    else:
        parts.append("This lab has certified no earlier result of the device at these points.")
    return " ".join(parts)
