"""A job's way from receipt to review. Every change to a job begins by locking it."""

from collections.abc import Mapping

from django.db import transaction

from budgets.models import Procedure
from budgets.procedures import casting
from budgets.procedures.definition import DEVICE, HYGROMETER
from core import audit
from core.models import Activity, Counter, Role, User
from core.refusal import Refusal
from instruments.models import Instrument
from jobs import ambient, budgeting, preconditions, stages
from jobs.models import AT_THE_BENCH, OPEN, Job, JobStandard, Reading, State


def locked(job_id: int, *states: State) -> Job:
    job = Job.objects.select_for_update().get(pk=job_id)
    if states and job.state not in states:
        raise Refusal(f"{job} is {job.get_state_display()}, so this cannot be done now.")
    return job


def take_in_hand(job_id: int, by: User, *, to_measure: bool = True) -> Job:
    """Locks a job for a technician's change, which also bars that person from approving it.

    Only desk work, which is not `to_measure`, needs no authorisation for the method.
    """
    by.require(Role.TECHNICIAN)
    job = locked(job_id, *AT_THE_BENCH)
    if to_measure:
        by.require_method(job.procedure.slug, Activity.MEASURE)
    job.worked_on_by.add(by)
    return job


def refuse_during_run(job: Job) -> None:
    if run := job.active_run:
        raise Refusal(f"{run} is under way on {run.bench}. Let it end, or abort it.")


def move(job: Job, state: State, action: str, *, by: User | str, reason: str = "") -> None:
    before = job.get_state_display()
    job.state = state
    job.save()
    audit.record(job, action, by=by, before={"state": before}, after={"state": state.label}, reason=reason)


def begin_measuring(job: Job, by: User) -> None:
    if job.state == State.RECEIVED:
        move(job, State.MEASURING, "measuring begun", by=by)


def _check_roles(job: Job, standards: Mapping[str, Instrument]) -> None:
    casting.check_cast(job.procedure.definition, {DEVICE: job.device, **standards})


@transaction.atomic
def receive(job: Job, standards: Mapping[str, Instrument], *, by: User) -> Job:
    by.require(Role.TECHNICIAN)
    if not job.procedure.approved_at:
        raise Refusal(f"{job.procedure} is not approved. A quality manager approves it on its page.")
    if job.procedure not in Procedure.current():
        raise Refusal(f"{job.procedure} has been withdrawn, or replaced by a later version.")
    _check_roles(job, standards)
    job.number, job.customer = Counter.next_number("J"), job.device.owner
    job.technician = job.technician or by
    audit.save(job, by=by, action="job received")
    job.worked_on_by.add(by)
    in_date = [each for each in preconditions.hygrometers() if each.is_in_date]
    _assign(job, {**standards, **({HYGROMETER: in_date[0]} if len(in_date) == 1 else {})}, by)
    return job


def _assign(job: Job, standards: Mapping[str, Instrument], by: User) -> None:
    before = {
        each.role: str(each.instrument) for each in job.standards.filter(point=None, role__in=standards)
    }
    for role, instrument in standards.items():
        JobStandard.objects.update_or_create(
            job=job, point=None, role=role, defaults={"instrument": instrument}
        )
    after = {role: str(instrument) for role, instrument in standards.items()}
    audit.record(job, "standards chosen", by=by, before=before, after=after)


def _under_the_budgets(job: Job) -> tuple[object, ...]:
    return job.excursion, job.received_on, job.decision_rule, job.guard_factor


@transaction.atomic
def change(
    job_id: int, details: Mapping[str, object], standards: Mapping[str, Instrument] | None = None, *, by: User
) -> None:
    """Changes what was noted at receipt, the conditions, or the standards."""
    job = take_in_hand(job_id, by, to_measure=False)
    logged, before = ambient.logged(job), _under_the_budgets(job)
    details = dict(details)
    hygrometer = details.pop(HYGROMETER, None)
    if isinstance(hygrometer, Instrument) and hygrometer != job.hygrometer:
        if hygrometer not in preconditions.hygrometers():
            raise Refusal(f"{hygrometer} is no thermo-hygrometer among the lab's standards.")
        _assign(job, {HYGROMETER: hygrometer}, by)
    for name, value in details.items():
        if (quantity := name.partition("_")[0]) in logged and value != getattr(job, name):
            raise Refusal(f"The {quantity} follows from the ambient log. Withdraw the log to type it.")
        setattr(job, name, value)
    audit.save(job, by=by)
    ambient.follow(job)
    if _under_the_budgets(job) != before:
        budgeting.owe_budgets(job.points.all())
    if standards is not None and job.instruments != {DEVICE: job.device, **standards}:
        refuse_during_run(job)
        if Reading.counted_in(job).exists():
            raise Refusal(
                "The readings were taken with the present standards. Exclude them before you change those."
            )
        _check_roles(job, standards)
        _assign(job, standards, by)
        budgeting.owe_budgets(job.points.all())
        for run in job.runs.exclude(claimed_at=None):
            run.give_up(run.points, "Taken before the job's standards were changed.", by)


def _condition_obstacles(job: Job) -> list[str]:
    obstacles = list(ambient.obstacles(job))
    for name in ambient.UNITS:
        if None in (getattr(job, f"{name}_low"), getattr(job, f"{name}_high")):
            obstacles.append(f"The ambient {name} is not recorded.")
    if not job.setup:
        obstacles.append("Connection and settings are not described.")
    return [*obstacles, *preconditions.obstacles(job)]


def obstacles(job: Job) -> list[str]:
    """Why the job could be neither submitted nor approved as it stands."""
    points = list(job.counted_points())
    found = [] if points else ["The job has no points."]
    if run := job.active_run:
        found.append(f"{run} is under way.")
    for point in points:
        if point.is_owed:
            found.append(f"{point}: its budget is still being calculated.")
        elif not point.budget:
            found.append(f"{point}: {point.problem or 'it has no readings.'}")
        elif (first := point.budget.basis["days"][0]) < str(job.received_on):
            found.append(
                f"{point}: it was measured on {first}, before the date of receipt, {job.received_on}."
            )
    if job.decision_rule and (bare := [point for point in points if not point.tolerance]):
        more = f", nor have {len(bare) - 1} more" if len(bare) > 1 else ""
        found.append(f"A statement of conformity is agreed, but {bare[0]} has no tolerance{more}.")
    return [*found, *stages.obstacles(job, points), *_condition_obstacles(job)]


def refuse_obstacles(job: Job) -> None:
    if found := obstacles(job):
        more = f" And {len(found) - 3} more." if len(found) > 3 else ""
        raise Refusal(" ".join(found[:3]) + more)


@transaction.atomic
def submit(job_id: int, *, by: User) -> None:
    job = take_in_hand(job_id, by)
    refuse_obstacles(job)
    job.submitted_by, job.returned_because = by, ""
    move(job, State.IN_REVIEW, "submitted for review", by=by)


@transaction.atomic
def send_back(job_id: int, reason: str, *, by: User) -> None:
    by.require(Role.QUALITY_MANAGER)
    job = locked(job_id, State.IN_REVIEW)
    job.returned_because = audit.need_reason(reason)
    move(job, State.MEASURING, "returned", by=by, reason=reason)
    budgeting.owe_budgets(job.points.all())


@transaction.atomic
def approve(job_id: int, *, by: User) -> Job:
    """The job's part of an approval. `certificates.services.approve` is the whole of it."""
    by.require(Role.QUALITY_MANAGER)
    job = locked(job_id, State.IN_REVIEW)
    by.require_method(job.procedure.slug, Activity.APPROVE)
    if job.worked_on_by.filter(pk=by.pk).exists():
        raise Refusal("You worked on this job, so a second person must approve it.")
    refuse_obstacles(job)
    # The last guard: it does not trust that every change announced itself.
    for point in job.counted_points():
        if not point.budget or point.budget.basis != budgeting.basis_of(point):
            raise Refusal(
                f"{point}: the records have changed under its budget. Return the job to have it redone."
            )
    move(job, State.APPROVED, "approved", by=by)
    return job


@transaction.atomic
def cancel(job_id: int, reason: str, *, by: User) -> None:
    by.require(Role.TECHNICIAN, Role.QUALITY_MANAGER)
    job = locked(job_id, *OPEN)
    refuse_during_run(job)
    move(job, State.CANCELLED, "cancelled", by=by, reason=audit.need_reason(reason))
