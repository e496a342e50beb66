"""Keeping each point's budget in step with its readings, the register and the scope."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from budgets import gum
from budgets.planner.prediction import predict
from budgets.procedures.building import build
from budgets.procedures.measurement import Measurement
from budgets.procedures.standards import appraise
from budgets.scope import cover
from budgets.scope.models import ScopeLine
from core import audit
from core.models import Lab
from core.refusal import Refusal
from core.work import wake
from instruments.models import InstrumentModel
from jobs import stages
from jobs.measurements import measurement_of
from jobs.models import OPEN, Budget, Job, Point, Reading

TYPING_PAUSE = timedelta(seconds=30)


def owe_budgets(points: QuerySet[Point], *, at_once: bool = True) -> None:
    """Call inside the transaction that changes what these points' budgets rest on.

    Not `at_once`, they wait for a later call or for the sweep.
    """
    affected = points.filter(job__state__in=OPEN, removed_because="")
    affected.update(revision=F("revision") + 1)
    for point_id in affected.values_list("pk", flat=True) if at_once else ():
        wake("jobs.budget_point", point_id)


def _owe_jobs(which: Q) -> None:
    affected = Job.objects.filter(which, state__in=OPEN)
    # Locked, so that an approval either comes wholly before this change or sees it.
    jobs = Job.objects.select_for_update().filter(pk__in=affected.values("pk")).order_by("pk")
    if ids := [job.pk for job in jobs.only("pk")]:
        owe_budgets(Point.objects.filter(job__in=ids))


def follow_register(model: InstrumentModel, **_: Any) -> None:
    _owe_jobs(Q(device__model=model) | Q(standards__instrument__model=model))


def follow_scope(**_: Any) -> None:
    """Every open job, since the first line of a scope puts all other points outside it."""
    _owe_jobs(Q())


def follow_calendar() -> None:
    """Owes the budgets under which a line of the scope has begun or ended, just by the passing of a day."""
    lab, lines = Lab.current(), ScopeLine.on_record()
    today = lab.today()
    turns = [line.valid_from for line in lines if line.valid_from <= today]
    turns += [
        line.valid_until + timedelta(1) for line in lines if line.valid_until and line.valid_until < today
    ]
    if not turns:
        return
    # A day to spare, for a budget that was being calculated at midnight, and for the time zone.
    older = Point.objects.filter(
        job__state__in=OPEN,
        removed_because="",
        revision=F("budgeted_revision"),
        budget__made_at__date__lte=max(turns) + timedelta(1),
    )
    stale = set()
    for point in older.annotate(
        kind=F("job__device__model__kind"), days=F("budget__basis__days"), scope=F("budget__basis__scope")
    ):
        found = cover.cover_of(lines, point.setting, point.kind, map(date.fromisoformat, point.days), today)
        if found and found.stored() != point.scope:
            stale.add(point.job_id)
    if stale:
        with transaction.atomic():
            _owe_jobs(Q(pk__in=stale))


def owed() -> QuerySet[Point]:
    # In the order of their index. Sorted by id alone, SQLite reads every point of the lab.
    return Point.objects.filter(revision__gt=F("budgeted_revision")).order_by("job_id", "pk")


def at_rest() -> QuerySet[Point]:
    """Those owed at which nobody is typing, where each half of a row would get a budget."""
    typed = Reading.objects.filter(point__in=owed(), run=None, stored_at__gt=timezone.now() - TYPING_PAUSE)
    return owed().exclude(pk__in=typed.values("point"))


def check_measurable(point: Point) -> None:
    """Refuses a point for which readings taken today would get no budget."""
    stages.check_reading_time(point.job, point, timezone.now())
    build(measurement_of(point, []))


def _cover(point: Point, days: Iterable[date]) -> cover.Cover | None:
    kind = point.job.device.model.kind
    return cover.cover_of(ScopeLine.on_record(), point.setting, kind, days, Lab.current().today())


def _predicted(point: Point) -> float:
    measurement = measurement_of(point, [])
    covered = _cover(point, measurement.days)
    return predict(measurement, appraise, cmc=covered.cmc if covered else None).reportable


def with_readings(built: dict[str, Any], measurement: Measurement, readings: list[Reading]) -> dict[str, Any]:
    return built | {
        "readings": [reading.pk for reading in readings],
        "days": [str(day) for day in measurement.days],
        "simulated": built["simulated"] or any(reading.simulated for reading in readings),
    }


def basis_of(point: Point) -> dict[str, Any] | None:
    """All that the point's budget would rest on now. None while there is nothing to evaluate."""
    readings = list(point.readings.filter(exclusion=None))
    if not readings:
        return None
    doubts = stages.check_readings(point, readings)
    measurement = measurement_of(point, readings)
    basis = with_readings(build(measurement), measurement, readings)
    basis["warnings"] += doubts
    if excluded := point.readings.exclude(exclusion=None).count():
        basis["warnings"].append(f"{excluded} of {excluded + len(readings)} readings excluded.")
    cover.apply(_cover(point, measurement.days), basis)
    if tolerance := point.job.tolerance_request(point.tolerance, point.unit):
        basis["request"]["tolerance"] = tolerance
    return basis


def result_of(request: dict[str, Any]) -> dict[str, Any]:
    return cover.note_floor(request, gum.evaluate(request))


def budget_point(point_id: int) -> None:
    """Idempotent. The calculation runs outside any transaction, and is dropped if it was overtaken."""
    point = (
        owed().select_related("job__procedure", "job__device__model", "budget").filter(pk=point_id).first()
    )
    if not point:
        return
    budget, predicted, problem = None, None, ""
    try:
        if basis := basis_of(point):
            if point.budget and point.budget.basis == basis:
                budget = point.budget
            else:
                budget = Budget(point=point, basis=basis, result=result_of(basis["request"]))
        else:
            predicted = _predicted(point)
    except Refusal as refusal:
        problem = str(refusal)

    with transaction.atomic():
        job = Job.objects.select_for_update().get(pk=point.job_id)
        still_owed = owed().filter(pk=point_id, revision=point.revision)
        if not job.is_open:
            still_owed.update(budgeted_revision=point.revision)
        elif still_owed.exists():
            if budget and not budget.pk:
                budget.save()
                error, expanded = budget.reported
                after = {"point": str(point), "error": str(error), "U": str(expanded)}
                audit.record(job, "budget calculated", by=audit.SYSTEM, after=after)
            elif problem and problem != point.problem:
                audit.record(
                    job, "budget refused", by=audit.SYSTEM, after={"point": str(point)}, reason=problem
                )
            still_owed.update(
                budgeted_revision=point.revision, budget=budget, predicted=predicted, problem=problem
            )
