"""Why a point needs the reviewer's attention, ranked so that the grave reasons stand out."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from certificates.review.changes import Changes
from certificates.review.results import Row
from core.quantities import display
from core.status import Status, Tone
from core.tolerances import GOOD_TUR
from jobs import preconditions
from jobs.grid.checking import slips_of
from jobs.models import Exclusion, Job, Stage

_NAMED = 4


class Kind(Enum):
    """In the order of rank. One without a `flag` shows in a column of the table already."""

    NO_BUDGET = "No budget", "bad", "no budget"
    FAILED = "Not passed", "bad", ""
    SLIP = "Likely slips in readings", "bad", "likely slip"
    STANDARD = "Doubts about a standard", "bad", "standard in doubt"
    U_TOO_SMALL = "Monte Carlo: U may be too small", "bad", "U may be too small"
    CHANGED = "Changed since the return", "waiting", "changed"
    QUESTION = "Comments that await an answer", "waiting", "awaits an answer"
    CONDITIONAL = "Passed only conditionally", "waiting", ""
    FOUND_OUT = "Not passed as found, then adjusted", "waiting", ""
    KEPT = "Odd readings that the technician kept", "waiting", "odd reading"
    EXCLUDED = "Excluded readings", "waiting", "exclusions"
    DEVIATION = "Deviations from the method", "waiting", "deviation"
    FEW = "Too few readings", "waiting", "few readings"
    REMOVED = "Removed points", "waiting", ""
    MOVED = "Moved since the previous certificate", "waiting", "moved"
    NOTE = "Other notes on budgets", "waiting", "note"
    OUTSIDE_SCOPE = "Outside the accredited scope", "waiting", "outside the scope"
    AT_CMC = "U raised to the CMC", "waiting", "at the CMC"
    POOR_TUR = f"TUR below {GOOD_TUR}", "waiting", ""
    SIMULATED = "Simulated readings", "waiting", ""
    ANSWERED = "Other comments", "waiting", "comments"
    U_AMPLE = "Monte Carlo: U is on the safe side", "quiet", ""

    def __init__(self, title: str, tone: Tone, flag: str) -> None:
        self.title, self.tone, self.flag = title, tone, flag

    @property
    def status(self) -> Status:
        return Status(self.flag, self.tone)

    @property
    def singles_out(self) -> bool:
        """Where readings are simulated, those of every point usually are."""
        return self.tone != "quiet" and self != Kind.SIMULATED


# Told point by point, even where two happen to have the same figures.
_VERDICTS = (Kind.FAILED, Kind.FOUND_OUT, Kind.CONDITIONAL)


class Concern(NamedTuple):
    kind: Kind
    text: str


# Budgets store their warnings as sentences. The first pattern decides; what fits none is a NOTE, never mild.
# None marks what is told here from the records themselves.
_WARNINGS: list[tuple[re.Pattern[str], Kind | None]] = [
    (re.compile(pattern), kind)
    for pattern, kind in [
        (r"after it served: |which was voided: |outside what budgets take it to be worth", Kind.STANDARD),
        (r"^\d+ of \d+ readings excluded\.$", None),
        (r"^The reading .* is more than 10 % from the ", Kind.SLIP),
        (
            r"^The coverage of ±U is only |more than 10 % too small|^The first-order uncertainty is zero",
            Kind.U_TOO_SMALL,
        ),
        (r"^The half-width of .* more than 10 % too large\.", Kind.U_AMPLE),
        (r"^The procedure asks for \d+ readings|^With only \d+ readings, ", Kind.FEW),
        (r"^Outside the accredited scope", Kind.OUTSIDE_SCOPE),
        (r"^U is reported no lower than the accredited CMC", Kind.AT_CMC),
    ]
]


def kind_of(warning: str) -> Kind | None:
    return next((kind for pattern, kind in _WARNINGS if pattern.search(warning)), Kind.NOTE)


def _of_verdict(row: Row) -> Iterator[Concern]:
    point, verdict = row.point, row.verdict
    if not (verdict and row.figures and point.tolerance) or verdict.tone not in ("bad", "waiting"):
        return
    text = f"{verdict.label.capitalize()}: the error is {row.figures[0]} ± {row.figures[1]}, the tolerance "
    text += f"±{row.tolerance}"
    if row.guard_band:
        limit = max(float(point.tolerance) - row.guard_band, 0)
        text += f", the acceptance limit ±{row.beside(display.significant(limit, 3))}"
    kind = Kind.CONDITIONAL if verdict.tone == "waiting" else Kind.FOUND_OUT if row.left else Kind.FAILED
    yield Concern(kind, f"{text}.")


def _of_result(row: Row) -> Iterator[Concern]:
    point, budget = row.point, row.budget
    if not budget:
        if not point.is_owed:
            yield Concern(Kind.NO_BUDGET, point.problem or "It has no readings.")
        return
    yield from _of_verdict(row)
    has_slips = any(each.kind in (Kind.SLIP, Kind.KEPT) for each in row.concerns)
    for warning in budget.warnings:
        if (kind := kind_of(warning)) and not (kind == Kind.SLIP and has_slips):
            yield Concern(kind, warning)
    if row.previous and (movement := row.movement):
        change, combined = row.beside(movement[0]), row.beside(display.significant(movement[1], 3))
        adjusted = " It has been adjusted since." * (point.stage == Stage.LEFT)
        yield Concern(
            Kind.MOVED,
            f"The error has changed by {change} since {row.previous.certificate} of {row.previous.day}, "
            f"more than the combined U of {combined}.{adjusted}",
        )
    if (tur := point.tur) and tur.is_poor:
        yield Concern(Kind.POOR_TUR, f"The TUR is {tur}.")
    if budget.basis["simulated"]:
        yield Concern(Kind.SIMULATED, "It rests on simulated readings, and the certificate will say so.")


def _exclusions(job: Job) -> Iterator[tuple[int, Concern]]:
    excluded = Exclusion.objects.filter(reading__point__job=job).order_by("pk")
    raws: dict[tuple[int, str, str], list[str]] = {}
    for point_id, reason, name, raw in excluded.values_list(
        "reading__point", "reason", "by__name", "reading__raw"
    ):
        raws.setdefault((point_id, reason, name), []).append(raw.strip())
    for (point_id, reason, name), own in raws.items():
        which = "; ".join(own) if len(own) <= _NAMED else f"{len(own)} readings"
        yield point_id, Concern(Kind.EXCLUDED, f"{name} excluded {which}: {reason}")


def _of_records(
    job: Job, rows: Sequence[Row], changes: Changes | None
) -> Iterator[tuple[int | None, Concern]]:
    """Each with the id of its point, or None where it is of the whole job."""
    for point_id, slips in slips_of(sorted((row.point for row in rows), key=lambda point: point.pk)).items():
        for slip in slips:
            kept = f" {slip.kept_by} says that the instrument did show this." if slip.kept_by else ""
            yield point_id, Concern(Kind.KEPT if kept else Kind.SLIP, slip.text + kept)
    yield from _exclusions(job)
    for breach in preconditions.breaches(job):
        said = f"{breach.deviation.by}: {breach.deviation}" if breach.deviation else "No deviation covers it."
        places: list[int | None] = [point.pk for point in breach.points]
        for at in places or [None]:
            yield at, Concern(Kind.DEVIATION, f"{breach.text} {said}")
    for row in rows:
        if thread := row.thread:
            last = thread.comments[-1]
            yield (
                row.point.pk,
                Concern(Kind.QUESTION if thread.is_open else Kind.ANSWERED, f"{last.by}: {last.text}"),
            )
    for change in changes.points if changes else []:
        yield change.pk, Concern(Kind.CHANGED, change.summary)


class Item(NamedTuple):
    """One reason, with all the rows that it is true of. A removed point has a link in place of a row."""

    text: str
    rows: list[Row]
    link: object = None


@dataclass(frozen=True)
class Group:
    kind: Kind
    items: list[Item]

    @property
    def count(self) -> int:
        return len({row for item in self.items for row in item.rows}) + sum(bool(i.link) for i in self.items)

    @property
    def is_open(self) -> bool:
        """A long list of lesser reasons would push the grave ones out of sight."""
        return self.kind.tone == "bad" or (
            self.kind.tone == "waiting" and len(self.items) <= _NAMED and self.count <= 3 * _NAMED
        )


def _severity(kind: Kind, item: Item) -> float:
    row = item.rows[0] if item.rows else None
    if row and kind in _VERDICTS:
        return abs(row.share or 0)
    if row and kind == Kind.MOVED and (movement := row.movement):
        return float(abs(movement[0])) / (movement[1] or 1)
    return -row.point.tur.ratio if row and kind == Kind.POOR_TUR and row.point.tur else 0


def gather(job: Job, rows: Sequence[Row], since_return: Changes | None) -> list[Group]:
    """Gives each row its concerns, and returns them all by kind, the gravest first."""
    by_id, rank = {row.point.pk: row for row in rows}, list(Kind).index
    found: dict[Kind, dict[str, list[Row]]] = {kind: {} for kind in Kind}
    for point_id, concern in _of_records(job, rows, since_return):
        if point_id is None:
            found[concern.kind][concern.text] = []
        elif point_id in by_id:
            by_id[point_id].concerns.append(concern)
    for row in rows:
        row.concerns = sorted(
            dict.fromkeys([*row.concerns, *_of_result(row)]), key=lambda each: rank(each.kind)
        )
        for concern in row.concerns:
            found[concern.kind].setdefault(concern.text, []).append(row)
    items = {kind: [Item(*each) for each in own.items()] for kind, own in found.items()}
    for kind in _VERDICTS:
        items[kind] = [Item(item.text, [row]) for item in items[kind] for row in item.rows]
    items[Kind.REMOVED] = [Item(point.removed_because, [], point) for point in job.removed_points]
    return [
        Group(kind, sorted(own, key=lambda item: -_severity(kind, item)))
        for kind, own in items.items()
        if own
    ]


def tally(rows: Sequence[Row]) -> Counter[str]:
    """The number of points by the tone of their gravest concern."""
    return Counter(row.gravest for row in rows)
