"""A job's points: adding them, with the standards that each needs for itself, and changing them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from django.db import transaction

from budgets.planner.register import Register
from budgets.procedures import casting, parameters, services, steps
from budgets.procedures.situation import Situation
from core import audit
from core.models import Lab, User
from core.refusal import Refusal
from instruments.models import Instrument
from jobs import ambient, budgeting, stages, workflow
from jobs.models import Job, JobStandard, Point

MAX_POINTS = 1000


def check_covered(job: Job, point: Point) -> None:
    services.refuse_outside(job.procedure.definition, point.setting, job.device.model.kind)


def fit_parameters(job: Job, point: Point) -> None:
    """A test plan's may be those of another procedure."""
    point.parameters = parameters.fitting(job.bare_situation(point))


def _choose_standards(job: Job, points: Sequence[Point], by: User) -> None:
    if not job.procedure.definition.point_roles:
        return
    register = Register(Lab.current().today())
    for point, situation in zip(points, job.situations(points).values(), strict=True):
        cast = dict(zip(situation.cast, register.copies(situation.cast.values()), strict=True))
        for role, instrument in casting.choose(
            replace(situation, cast=cast), register.own, register.day, register.appraise
        ):
            JobStandard.objects.create(job=job, point=point, role=role, instrument=instrument)
            audit.record(job, "standard chosen", by=by, after={"point": str(point), role: str(instrument)})


@transaction.atomic
def add_points(job_id: int, points: Sequence[Point], *, by: User) -> None:
    job = workflow.take_in_hand(job_id, by, to_measure=False)
    known = {(point.stage, point.identity) for point in job.counted_points()}
    adjusted = stages.adjusted_functions(job)
    if len(known) + len(points) > MAX_POINTS:
        raise Refusal(f"A job holds at most {MAX_POINTS} points.")
    for point in points:
        point.job, point.stage = job, stages.stage_now(point.function, adjusted)
        fit_parameters(job, point)
        if (point.stage, point.identity) in known:
            raise Refusal(f"{point} would be in the job twice.")
        known.add((point.stage, point.identity))
        audit.save(point, by=by, subject=job)
        check_covered(job, point)
    _choose_standards(job, points, by)
    budgeting.owe_budgets(job.points.filter(pk__in=[point.pk for point in points]))


def in_hand(point_id: int, by: User, *, to_measure: bool = True) -> tuple[Job, Point]:
    """Locks its job for a technician's change."""
    job = workflow.take_in_hand(Point.objects.get(pk=point_id).job_id, by, to_measure=to_measure)
    point = job.points.get(pk=point_id)
    if point.removed_because:
        raise Refusal(f"{point} has been removed from the job.")
    if (run := job.active_run) and point.pk in run.points:
        workflow.refuse_during_run(job)
    return job, point


def _on_a_bench(situation: Situation) -> object:
    try:
        return steps.plan({0: situation})
    except Refusal:
        return None


def _assign(point: Point, standards: Mapping[str, Instrument], by: User) -> None:
    situation = point.situation
    chosen = {role: each for role, each in standards.items() if role in situation.roles}
    if stray := chosen.keys() - situation.procedure.point_roles.keys():
        raise Refusal(f"The {min(stray)} is chosen for the whole job.")
    for unneeded in point.standards.exclude(role__in=situation.roles):
        was = {"point": str(point), unneeded.role: str(unneeded.instrument)}
        audit.record(point.job, "standard no longer needed", by=by, before=was)
        unneeded.delete()
    for role, instrument in chosen.items():
        if instrument != (before := situation.cast.get(role)):
            trial = replace(situation, cast={**situation.cast, **chosen})
            casting.check_for_point(trial, role, Lab.current().today())
            point.standards.update_or_create(job=point.job, role=role, defaults={"instrument": instrument})
            after = {"point": str(point), role: str(instrument)}
            audit.record(point.job, "standard chosen", by=by, before={role: str(before or "")}, after=after)


@transaction.atomic
def change_point(
    point_id: int,
    details: Mapping[str, object],
    standards: Mapping[str, Instrument] | None = None,
    *,
    by: User,
) -> None:
    """`details` may hold its resolution, tolerance and parameters. An open role is filled if it can be."""
    job, point = in_hand(point_id, by, to_measure=False)
    before, twin = _on_a_bench(point.situation), stages.twin_of(point)
    for name, value in details.items():
        setattr(point, name, value)
    others = job.counted_points().filter(stage=point.stage).exclude(pk=point_id)
    if any(other.identity == point.identity for other in others):
        raise Refusal(f"{point} would be in the job twice.")
    audit.save(point, by=by, subject=job, reason=str(point))
    _assign(point, standards or {}, by)
    _choose_standards(job, [point], by)
    if _on_a_bench(point.situation) != before:
        if point.readings.filter(exclusion=None).exclude(run=None).exists():
            raise Refusal(
                "A bench took the readings as the point stood. Exclude them before you change that."
            )
        for run in job.runs.exclude(claimed_at=None):
            run.give_up({point_id} & set(run.points), "Taken before the point was changed.", by)
    budgeting.owe_budgets(job.points.filter(pk=point_id))
    # The certificate names one specification for both.
    if twin and twin.identity == point.identity and twin.tolerance != point.tolerance:
        change_point(twin.pk, {"tolerance": point.tolerance}, by=by)


@transaction.atomic
def remove_point(point_id: int, reason: str, *, by: User) -> None:
    job, point = in_hand(point_id, by)
    point.removed_because = audit.need_reason(reason)
    point.save(update_fields=["removed_because"])
    audit.record(job, "point removed", by=by, before={"point": str(point)}, reason=reason)
    ambient.follow(job)
