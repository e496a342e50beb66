"""Points whose budgets cite figures that have since been corrected, built again from the register."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import cached_property

from budgets.planner.register import Register
from budgets.procedures.situation import Situation
from certificates import revising
from certificates.revising import Stored
from core.models import Lab
from core.quantities import display, plain
from instruments.models import Calibration, Instrument, SpecificationRow
from jobs.models import Job, Point, Reading


def cited(basis: Stored, kind: type[Calibration | Instrument | SpecificationRow]) -> set[int]:
    origins = (source for origin in basis["origins"].values() for source in origin["sources"])
    standards = (
        each["source"] for standard in basis["standards"] for each in (standard, *standard.get("through", []))
    )
    return {each["id"] for each in (*origins, *standards) if each["record"] == kind._meta.label_lower}


class Rebuilder:
    """Reads a job's records once, and only if a point of it is built again."""

    def __init__(self, job: Job, points: list[Point], register: Register) -> None:
        self.job, self.points, self.register = job, points, register

    @cached_property
    def _readings(self) -> dict[int, list[Reading]]:
        found = defaultdict(list)
        for each in Reading.objects.filter(point__job=self.job, exclusion=None).defer("uid", "stored_at"):
            found[each.point_id].append(each)
        return found

    @cached_property
    def _lab(self) -> Lab:
        return Lab.current()

    @cached_property
    def _situations(self) -> dict[int, Situation]:
        return self.job.situations(self.points)

    def basis(self, point: Point) -> Stored:
        situation = self._situations[point.pk]
        held = dict(zip(situation.cast, self.register.copies(situation.cast.values()), strict=True))
        return revising.rebuilt(point, self._readings[point.pk], replace(situation, cast=held), self._lab)


def _latest(row: SpecificationRow) -> SpecificationRow | None:
    while row.retired_at:
        if not hasattr(row, "replaced_by"):
            return None
        row = row.replaced_by
    return row


def tolerances(point: Point, rows: list[SpecificationRow]) -> Iterator[tuple[Decimal | None, str]]:
    """The corrected tolerance, where the certificate judged by just the limit of a wrong row."""
    if not (point.tolerance and point.job.decision_rule):
        return
    for row in rows:
        is_in_band = not point.frequency or (row.frequency_from or 0) <= point.frequency <= (
            row.frequency_to or 0
        )
        if (row.model_id, row.function, row.range) != (
            point.job.device.model_id,
            point.function,
            point.range,
        ):
            continue
        if is_in_band and abs(row.limit_at(point.value) - point.tolerance) <= point.tolerance / 10**8:
            if not (new := _latest(row)):
                yield None, f"Its tolerance is the limit of the retired row “{row}”, which nothing replaces."
            elif (limit := Decimal(plain(new.limit_at(point.value)))) != point.tolerance:
                yield limit, f"Its tolerance becomes ±{display.trimmed(limit, point.unit)}."
