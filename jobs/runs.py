"""A run's life: started by a technician, claimed by a bench under a lease, and ended."""

from collections.abc import Sequence
from datetime import timedelta
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from budgets.procedures.steps import plan
from core import audit
from core.models import Role, User
from core.refusal import Refusal
from jobs import budgeting, workflow
from jobs.models import Bench, Run, RunState

LEASE = timedelta(seconds=60)


class LeaseLost(Refusal):
    pass


def locked(run: Run) -> Run:
    """The job's lock guards its runs too, so that locks are always taken in one order."""
    job = workflow.locked(run.job_id)
    return job.runs.select_related("bench").get(pk=run.pk)


@transaction.atomic
def start(job_id: int, bench: Bench, point_ids: Sequence[int], *, by: User) -> Run:
    job = workflow.take_in_hand(job_id, by)
    workflow.refuse_during_run(job)
    points = list(job.counted_points().filter(pk__in=point_ids))
    if not points:
        raise Refusal("Choose at least one point to measure.")
    for point in points:
        try:
            budgeting.check_measurable(point)
        except Refusal as refusal:
            raise Refusal(f"{point} would get no budget. {refusal}") from refusal
    instruments = job.instruments
    steps = plan(job.procedure.definition, instruments, {point.pk: point.setting for point in points})
    run = Run.objects.create(
        job=job,
        bench=bench,
        started_by=by,
        roles={
            role: {"register": instrument.number, "model": instrument.model.name, "serial": instrument.serial}
            for role, instrument in instruments.items()
        },
        steps=[step for _, step in steps],
        step_points=[point_id for point_id, _ in steps],
    )
    workflow.begin_measuring(job, by)
    audit.record(job, "run started", by=by, after={"run": run.pk, "bench": bench.name, "points": len(points)})
    return run


def _end(run: Run, state: RunState, message: str, *, by: User | str) -> None:
    run.state, run.message, run.ended_at = state, message, timezone.now()
    run.save()
    after = {"run": run.pk, "outcome": state.label}
    if run.claimed_at:
        after["standby"] = "confirmed" if run.standby_confirmed else "NOT confirmed"
    audit.record(run.job, "run ended", by=by, after=after, reason=message)
    budgeting.owe_budgets(run.job.points.filter(pk__in=run.readings.values("point")))


def claim(bench: Bench, lease: UUID, *, instruments: Sequence[str], simulated: bool) -> Run | None:
    expire_leases()
    if running := bench.runs.filter(state=RunState.RUNNING).first():
        return running if running.lease == lease else None
    if not (waiting := bench.runs.filter(state=RunState.WAITING).order_by("pk").first()):
        return None
    with transaction.atomic():
        run = locked(waiting)
        Bench.objects.select_for_update(no_key=True).get(pk=bench.pk)
        if run.state != RunState.WAITING or bench.runs.filter(state=RunState.RUNNING).exists():
            return None
        if missing := [
            role["register"] for role in run.roles.values() if role["register"] not in instruments
        ]:
            _end(
                run,
                RunState.FAILED,
                f"The bench.toml of {bench} does not name {', '.join(missing)}.",
                by=str(bench),
            )
            return None
        run.state, run.lease, run.simulated = RunState.RUNNING, lease, simulated
        run.claimed_at = timezone.now()
        run.lease_until = run.claimed_at + LEASE
        run.save()
        audit.record(run.job, "run claimed", by=str(bench), after={"run": run.pk})
    return run


def _has_expired(run: Run) -> bool:
    return run.state == RunState.RUNNING and run.lease_until is not None and run.lease_until < timezone.now()


def expire_leases() -> None:
    for late in Run.objects.filter(state=RunState.RUNNING, lease_until__lt=timezone.now()):
        with transaction.atomic():
            if _has_expired(run := locked(late)):
                _end(run, RunState.LOST, f"{run.bench} stopped answering.", by=audit.SYSTEM)


@transaction.atomic
def heartbeat(run: Run, lease: UUID, *, step: int, prompt: tuple[UUID, str] | None) -> Run:
    run = locked(run)
    if run.state != RunState.RUNNING or run.lease != lease or _has_expired(run):
        raise LeaseLost(f"The lease on {run} is no longer held. Put the sources in standby.")
    run.step, run.lease_until = min(step, len(run.steps) - 1), timezone.now() + LEASE
    run.prompt_id, run.prompt_text = prompt or (None, "")
    run.save(update_fields=["step", "lease_until", "prompt_id", "prompt_text"])
    return run


@transaction.atomic
def finish(run: Run, lease: UUID, *, outcome: RunState, message: str, standby_confirmed: bool) -> Run:
    run = locked(run)
    if run.lease != lease:
        raise LeaseLost(f"{run} was not claimed under this lease.")
    if run.state in (RunState.RUNNING, RunState.LOST):
        run.standby_confirmed = standby_confirmed
        _end(run, outcome, message, by=str(run.bench))
    return run


@transaction.atomic
def confirm_prompt(run: Run, prompt_id: str, *, by: User) -> None:
    """The id makes sure that the answer is to the prompt that was read, not to the next one."""
    job = workflow.take_in_hand(run.job_id, by)
    run = locked(run)
    if not run.is_prompting or str(run.prompt_id) != prompt_id:
        raise Refusal("That prompt is no longer open.")
    run.confirmed_prompt = run.prompt_id
    run.save(update_fields=["confirmed_prompt"])
    audit.record(job, "prompt confirmed", by=by, after={"run": run.pk, "prompt": run.prompt_text})


@transaction.atomic
def abort(run: Run, *, by: User) -> None:
    by.require(*Role)  # Anyone in the lab may stop a live source.
    run = locked(run)
    if run.state == RunState.WAITING:
        _end(run, RunState.ABORTED, "Aborted before the bench took it.", by=by)
    elif run.state == RunState.RUNNING and not run.abort_requested:
        run.abort_requested = True
        run.save(update_fields=["abort_requested"])
        audit.record(run.job, "abort requested", by=by, after={"run": run.pk})
