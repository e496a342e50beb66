"""The rows of many points, each with its readings and likely slips, in a fixed number of queries."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from django.db.models import Count, Q

from budgets.procedures.scales import Scale, scale_of
from budgets.procedures.situation import Situation
from instruments.held import hold
from instruments.models import Instrument
from jobs.grid import slips
from jobs.grid.slips import Slip
from jobs.models import Job, Point, Reading

# Nobody types a longer series. Its budget still warns of readings that are far off.
MOST_CHECKED = 1000


class Stored(NamedTuple):
    pk: int
    uid: UUID
    value: Decimal | None
    taken_at: datetime
    has_time: bool
    by_id: int
    by: str
    excluded_because: str | None
    kept_by: str | None
    corrects: int | None


_COLUMNS = (
    *("pk", "uid", "value", "taken_at", "has_time", "taken_by", "taken_by__name"),
    *("exclusion__reason", "kept__by__name", "corrects__old"),
)


@dataclass(kw_only=True)
class Row:
    """One series of a point."""

    point: Point
    series: str
    name: str
    scale: Scale
    wanted: int
    is_offset: bool
    count: int = 0
    excluded: int = 0
    from_bench: int = 0
    readings: list[Stored] = field(default_factory=list)  # excluded ones too; none of a very long series
    slips: list[Slip] = field(default_factory=list)

    @property
    def counted(self) -> list[Stored]:
        """In the order of entry, with a correction in the place of what it corrects."""
        places: dict[int, int] = {}
        for each in self.readings:
            places[each.pk] = places.get(each.corrects or 0, each.pk)
        counted = (each for each in self.readings if each.excluded_because is None)
        return sorted(counted, key=lambda each: places[each.pk])

    @property
    def values(self) -> dict[int, Decimal]:
        return {each.pk: each.value for each in self.counted if each.value is not None}


def situations_of(job: Job, points: Iterable[Point]) -> dict[int, Situation]:
    """As `Job.situations`, but with the register read once. Never for a budget."""
    situations = job.situations(points)
    ids = {each.pk for situation in situations.values() for each in situation.cast.values()}
    copies = Instrument.objects.select_related("model").in_bulk(ids)
    for instrument in copies.values():
        hold(instrument)
        hold(instrument.model)
    return {
        pk: replace(each, cast={role: copies[instrument.pk] for role, instrument in each.cast.items()})
        for pk, each in situations.items()
    }


def _empty_rows(points: Sequence[Point]) -> Iterable[Row]:
    situations = situations_of(points[0].job, points)
    for point in points:
        situation = situations[point.pk]
        for name, series in situation.series.items():
            scale = scale_of(situation, series)
            yield Row(
                point=point,
                series=name,
                name=f"{point.setting}, “{series.label}”"
                if len(situation.series) > 1
                else str(point.setting),
                scale=scale,
                wanted=situation.procedure.count_of(series),
                is_offset=bool(series.expected) and not scale.expected,
            )


def _fill(rows: dict[tuple[int, str], Row]) -> None:
    readings, counts = Reading.objects.filter(point__in={pk for pk, _ in rows}).order_by(), Q(exclusion=None)
    too_long: dict[str, list[int]] = {}
    for pk, series, total, count, from_bench in readings.values_list("point", "series").annotate(
        total=Count("pk"), count=Count("pk", filter=counts), from_bench=Count("run", filter=counts)
    ):
        if row := rows.get((pk, series)):
            row.count, row.excluded, row.from_bench = count, total - count, from_bench
        if total > MOST_CHECKED:
            too_long.setdefault(series, []).append(pk)
    for series, ids in too_long.items():
        readings = readings.exclude(series=series, point__in=ids)
    for pk, series, *stored in readings.order_by("pk").values_list("point", "series", *_COLUMNS):
        if row := rows.get((pk, series)):
            row.readings.append(Stored(*stored))


def _with_keeper(slip: Slip, row: Row) -> Slip:
    keepers = [each.kept_by for each in row.readings if each.pk in slip.readings]
    return slip if None in keepers else replace(slip, kept_by=keepers[-1] or "a technician")


def rows_of(points: Iterable[Point]) -> list[Row]:
    """Of points of one job, in their order. A row is compared with those of the points beside its own."""
    if not (points := list(points)):
        return []
    rows = list(_empty_rows(points))
    _fill({(row.point.pk, row.series): row for row in rows})
    series = [
        slips.Series(name=row.name, scale=row.scale, values=row.values, is_offset=row.is_offset)
        for row in rows
    ]
    place = {point.pk: index for index, point in enumerate(points)}
    by_place: dict[tuple[str, int], list[slips.Series]] = {}
    for row, each in zip(rows, series, strict=True):
        by_place.setdefault((row.point.stage, place[row.point.pk]), []).append(each)
    for row, own in zip(rows, series, strict=True):
        beside = ((row.point.stage, place[row.point.pk] + step) for step in (0, -1, 1))
        neighbours = [each for key in beside for each in by_place.get(key, ()) if each is not own]
        row.slips = [_with_keeper(slip, row) for slip in slips.find(own, neighbours)]
    return rows


def slips_of(points: Iterable[Point]) -> dict[int, list[Slip]]:
    """By the id of each point that has any, kept ones too."""
    found: dict[int, list[Slip]] = {}
    for row in rows_of(points):
        for slip in row.slips:
            found.setdefault(row.point.pk, []).append(slip)
    return found
