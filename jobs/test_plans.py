"""A model's test plan: proposing and changing it, and its points for the next such device."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from django.db import transaction

from core import audit
from core.models import Role, User
from core.refusal import Refusal
from instruments import test_points
from instruments.functions import Function
from instruments.models import Instrument, InstrumentModel
from jobs import point_entry, stages, workflow
from jobs.models import Job, Plan, PlanPoint, Point

_ORDER = list(Function)


def in_order(model: InstrumentModel) -> list[PlanPoint]:
    plan = Plan.objects.filter(model=model).select_related("model").prefetch_related("model__rows").first()
    return sorted(
        plan.points.all() if plan else [],
        key=lambda each: (_ORDER.index(each.setting.function), each.range, each.value, each.frequency or 0),
    )


def points_for(device: Instrument) -> list[Point]:
    """Unsaved, each with its tolerance as it stands today."""
    points = []
    for planned in in_order(device.model):
        point, specified = Point(**planned.figures()), planned.specified
        if not point.tolerance and isinstance(specified, test_points.Tolerance):
            point.tolerance = specified.size
        points.append(point)
    return points


def _in_hand(model: InstrumentModel, by: User) -> Plan:
    by.require(Role.TECHNICIAN, Role.QUALITY_MANAGER)
    InstrumentModel.objects.select_for_update().get(pk=model.pk)
    return Plan.objects.get_or_create(model=model)[0]


def _add(plan: Plan, points: Iterable[PlanPoint], by: User) -> int:
    """Those that it has already stay as they are."""
    known = {each.identity for each in plan.points.all()}
    before = len(known)
    for point in points:
        if point.identity not in known:
            known.add(point.identity)
            point.plan = plan
            audit.save(point, by=by, subject=plan)
    if len(known) > point_entry.MAX_POINTS:
        raise Refusal(f"A test plan holds at most {point_entry.MAX_POINTS} points.")
    return len(known) - before


@transaction.atomic
def add_points(model: InstrumentModel, points: Sequence[PlanPoint], *, by: User) -> None:
    if _add(_in_hand(model, by), points, by) < len(points):
        raise Refusal("The plan would have a point twice.")


@transaction.atomic
def propose(model: InstrumentModel, functions: Iterable[Function], interval: str, *, by: User) -> int:
    """Returns how many points are new."""
    plan = _in_hand(model, by)
    plan.interval = interval
    audit.save(plan, by=by)
    settings = (setting for function in functions for setting in test_points.proposed(model, function))
    return _add(plan, (PlanPoint(**vars(setting)) for setting in settings), by)


@transaction.atomic
def change_point(point: PlanPoint, figures: Mapping[str, object], *, by: User) -> None:
    plan = _in_hand(point.plan.model, by)
    if not (stored := plan.points.filter(pk=point.pk).first()):
        raise Refusal("Somebody has just removed this point.")
    vars(stored).update(figures)
    if any(each.identity == stored.identity for each in plan.points.exclude(pk=point.pk)):
        raise Refusal(f"The plan has {stored} already.")
    audit.save(stored, by=by, subject=plan, reason=str(stored))


def _remove(plan: Plan, points: Sequence[PlanPoint], by: User) -> None:
    for point in points:
        audit.record(plan, "point removed", by=by, before=audit.contents(point))
        point.delete()


@transaction.atomic
def remove_points(model: InstrumentModel, point_ids: Collection[int], *, by: User) -> None:
    plan = _in_hand(model, by)
    if not (points := list(plan.points.filter(pk__in=point_ids))):
        raise Refusal("Tick the points to remove.")
    _remove(plan, points, by)


@transaction.atomic
def keep(job: Job, *, by: User) -> Plan:
    """The job's points replace those of the plan at the functions that the job has."""
    plan = _in_hand(job.device.model, by)
    points = [PlanPoint(plan=plan, details=each.details, **each.figures()) for each in stages.latest(job)]
    if not points:
        raise Refusal(f"{job} has no points.")
    for point in points:
        if isinstance(point.specified, test_points.Tolerance) and point.specified.size == point.tolerance:
            point.tolerance = None
    _remove(plan, list(plan.points.filter(function__in={each.function for each in points})), by)
    _add(plan, points, by)
    return plan


@transaction.atomic
def apply(job_id: int, *, by: User) -> tuple[int, int]:
    """Returns how many points were added, and how many lie outside the job's procedure."""
    job = workflow.take_in_hand(job_id, by, to_measure=False)
    planned, known = points_for(job.device), {point.identity for point in job.counted_points()}
    covered = [point for point in planned if job.procedure.definition.reaches(point.setting)]
    for point in covered:
        point_entry.fit_parameters(job, point)
    new = {point.identity: point for point in covered if point.identity not in known}
    if not new:
        raise Refusal("The test plan has no further point that this job's procedure covers.")
    point_entry.add_points(job_id, list(new.values()), by=by)
    return len(new), len(planned) - len(covered)
