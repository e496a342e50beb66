"""What the browser draws the grid from."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import Avg, Count, FloatField
from django.db.models.functions import Cast

from core.models import Activity, Lab, User
from core.quantities import EXACT, display, read_unit, shift
from core.refusal import Refusal
from jobs import comments
from jobs.grid import checking
from jobs.grid.checking import Row, Stored
from jobs.grid.slips import Slip
from jobs.models import Job, KeptReading, Point, Reading

MOST_CELLS = 60  # a longer row is summarised
EXCLUDED_SHOWN = 12
Json = dict[str, Any]


def stamps(job: Job) -> dict[int, str]:
    """Of each point, in the grid's order. One changes whenever its rows would look different."""
    run = job.active_run
    kept = dict(
        KeptReading.objects.filter(reading__point__job=job)
        .values_list("reading__point")
        .annotate(Count("pk"))
    )
    points = job.counted_points().order_by("stage", "pk")
    return {
        pk: f"{revision} {budgeted} {kept.get(pk, 0)} {stage} {bool(run and pk in run.points)}"
        for pk, revision, budgeted, stage in points.values_list(
            "pk", "revision", "budgeted_revision", "stage"
        )
    }


def _number(value: Decimal | None) -> str | None:
    """As digits and a power of ten, since JSON's numbers would lose trailing zeros."""
    if value is None:
        return None
    exponent = int(value.as_tuple().exponent)
    return f"{shift(value, -exponent):f}e{exponent}"


def _mean(row: Row, of_long_rows: Mapping[tuple[int, str], float]) -> Decimal | None:
    """To one more digit than the readings have."""
    if mean := of_long_rows.get((row.point.pk, row.series)):
        return display.significant(mean, 9)
    if not (values := list(row.values.values())) or len(values) < row.count:
        return None
    last = min(int(value.as_tuple().exponent) for value in values) - (len(values) > 1)
    exact = EXACT.divide(sum(values, Decimal(0)), len(values))
    return exact.quantize(shift(Decimal(1), last), context=EXACT) + 0


def _long_means(rows: Sequence[Row]) -> dict[tuple[int, str], float]:
    long = {row.point.pk for row in rows if row.count and not row.readings}
    readings = Reading.objects.filter(point__in=long, exclusion=None).order_by()
    means = readings.values_list("point", "series").annotate(mean=Avg(Cast("value", FloatField())))
    return {(pk, series): mean for pk, series, mean in means}


def _units(row: Row) -> list[tuple[str, int]]:
    """The usual one, and those beside it, each with its power of ten."""
    units, usual = row.scale.units, row.scale.usual_unit
    if usual not in units or not read_unit(usual).takes_prefix:
        return [(usual, 0)]
    beside = [units[at] for at in (units.index(usual) - 1, units.index(usual) + 1) if 0 <= at < len(units)]
    return [(unit, read_unit(unit).prefix_exponent) for unit in (usual, *beside)]


class _Writer:
    def __init__(self, job: Job, rows: Sequence[Row], user: User) -> None:
        self.job, self.user, self.zone, self.run = job, user, Lab.current().zone, job.active_run
        self.uids = {each.pk: str(each.uid) for row in rows for each in row.readings}
        self.long_means, self.threads = _long_means(rows), comments.threads(job) if rows else {}

    def reading(self, stored: Stored) -> Json:
        at = stored.taken_at.astimezone(self.zone)
        return {
            "id": str(stored.uid),
            "value": _number(stored.value),
            "by": stored.by if stored.by_id != self.user.pk else "",
            "at": f"{at:%Y-%m-%d %H:%M:%S}" if stored.has_time else f"{at:%Y-%m-%d}",
            "corrects": self.uids.get(stored.corrects or 0),
        }

    def slip(self, slip: Slip) -> Json:
        return {
            "text": slip.text,
            "readings": [self.uids[pk] for pk in slip.readings],
            "meant": {self.uids[pk]: _number(value) for pk, value in slip.meant.items()},
            "keptBy": slip.kept_by,
        }

    def _summary(self, row: Row) -> str:
        """Of a row that has no cells."""
        count = f"{row.count} reading{'s' * (row.count != 1)}"
        if self.run and row.point.pk in self.run.points:
            return f"{self.run} is measuring this point."
        if row.from_bench:
            return f"{count}, {'' if row.from_bench == row.count else 'partly '}from a bench"
        is_long = row.count > MOST_CELLS or (row.count and not row.readings)
        return count if is_long or row.count + row.excluded > checking.MOST_CHECKED else ""

    def row(self, row: Row) -> Json:
        summary = self._summary(row)
        excluded = [each for each in row.readings if each.excluded_because is not None][-EXCLUDED_SHOWN:]
        return {
            "series": row.series,
            "label": row.scale.label,
            "isCheck": row.series in self.job.procedure.definition.checks,
            "units": _units(row),
            "range": f"{row.point.function} {row.series} {row.scale.range}",
            "expected": _number(None if row.scale.expected is None else row.scale.expected.normalize(EXACT)),
            "wanted": row.wanted,
            "count": row.count,
            "summary": summary,
            "readings": [] if summary else [self.reading(each) for each in row.counted],
            "excluded": [
                {"value": _number(each.value), "reason": each.excluded_because} for each in excluded
            ],
            "moreExcluded": row.excluded - len(excluded),
            "mean": _number(_mean(row, self.long_means)),
            "slips": [self.slip(slip) for slip in row.slips],
        }

    def _comment(self, point: Point) -> Json | None:
        if not (thread := self.threads.get(point.pk)):
            return None
        last, tone = thread.comments[-1], "waiting" if thread.is_open else "quiet"
        return {"text": f"{last.by}: {last.text}", "tone": tone, "url": thread.get_absolute_url()}

    def point(self, point: Point, rows: Sequence[Row]) -> Json:
        budget = None if point.is_owed else point.budget
        about = [point.get_function_display(), point.details]
        if point.has_range:
            about.insert(1, f"{display.trimmed(point.range, point.unit)} range")
        return {
            "id": point.pk,
            "url": point.get_absolute_url(),
            "name": str(point.setting),
            "about": " · ".join(filter(None, about)),
            "stage": point.stage,
            "rows": [self.row(row) for row in rows],
            "comment": self._comment(point),
            "isOwed": point.is_owed,
            "result": [str(figure) for figure in budget.reported] if budget else None,
            "verdict": point.verdict or point.status,
            "problem": "" if point.is_owed else point.problem,
            "warnings": budget.warnings if budget else [],
        }


def _around(order: Sequence[int], chosen: set[int]) -> set[int]:
    return {pk for at, own in enumerate(order) if own in chosen for pk in order[max(at - 1, 0) : at + 2]}


def _why_closed(job: Job, user: User) -> str:
    if not job.is_at_the_bench:
        return f"{job} is {job.get_state_display()}, so it takes no readings."
    try:
        user.require_method(job.procedure.slug, Activity.MEASURE)
    except (Refusal, PermissionDenied) as refusal:
        return str(refusal)
    return ""


def news(job: Job, have: Mapping[int, str], user: User) -> Json:
    """The points that differ from those that the browser has, and their neighbours, whose slips may."""
    # Stamps first: a change in between makes the browser ask again, and never miss it.
    now = stamps(job)
    order = list(now)
    told = _around(order, {pk for pk, stamp in now.items() if have.get(pk) != stamp})
    points = list(job.counted_points().filter(pk__in=_around(order, told)).order_by("stage", "pk"))
    rows = checking.rows_of(points)
    by_point: dict[int, list[Row]] = {}
    for row in rows:
        by_point.setdefault(row.point.pk, []).append(row)
    writer = _Writer(job, rows, user)
    # A reading that arrived while these were read would stand beside a result that lacks it.
    overtaken = {pk for pk, stamp in stamps(job).items() if now.get(pk) != stamp} if told else set()
    for point in points:
        point.revision += point.pk in overtaken
    return {
        "order": order,
        "points": [
            writer.point(point, by_point.get(point.pk, [])) | {"stamp": now[point.pk]}
            for point in points
            if point.pk in told
        ],
        "closed": _why_closed(job, user),
        "adjustments": [f"{each.when}, {each.function_labels}: {each}" for each in job.adjustments.all()],
    }
