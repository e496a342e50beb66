"""A bench's hold on a run: claim, heartbeat, finish, and the lease that runs out."""

from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from budgets.procedures.definition import READING_OPS
from core import audit
from core.refusal import Refusal
from jobs import benches, pace, runs
from jobs.models import Bench, Run, RunState

LEASE = timedelta(seconds=60)


class LeaseLost(Refusal):
    pass


def claim(
    bench: Bench, lease: UUID, *, instruments: list[dict[str, Any]], limits: dict[str, str], simulated: bool
) -> Run | None:
    expire()
    if running := bench.current_run:
        return running if running.lease == lease else None
    if bench.runs.filter(lease=lease).exists():
        raise LeaseLost("The run that was claimed under this lease has ended. Claim with a new one.")
    bench.refresh_from_db()
    benches.take_report(bench, instruments, limits, simulated=simulated)
    if not (waiting := bench.runs.filter(state=RunState.WAITING).order_by("pk").first()):
        return None
    with transaction.atomic():
        run = runs.locked(waiting)
        bench = benches.locked(bench)
        # Nobody is asked to connect anything while a source there may be live.
        if run.state != RunState.WAITING or bench.current_run or bench.maybe_live:
            return None
        try:
            points = runs.take_up(run)
        except Refusal as refusal:
            runs.end(run, RunState.FAILED, str(refusal), by=audit.SYSTEM)
            return None
        if not points:
            runs.end(run, RunState.DONE, "All its readings had come from the run before.", by=str(bench))
            return None
        if missing := [each for each in driven(run.roles, run.steps) if each not in bench.registers]:
            message = f"The bench.toml of {bench} does not name {', '.join(missing)}."
            runs.end(run, RunState.FAILED, message, by=str(bench))
            return None
        last = bench.last_claimed
        if not (last and last.pk in run.family and last.is_fresh):
            # While it waited, another instrument may have been put at an address.
            for role in run.roles.values():
                role.pop("serial_confirmed", None)
        run.state, run.lease, run.simulated = RunState.RUNNING, lease, simulated
        run.claimed_at = timezone.now()
        run.lease_until = run.claimed_at + LEASE
        run.save()
        audit.record(run.job, "run claimed", by=str(bench), after={"run": run.pk})
    return run


def driven(roles: dict[str, Any], steps: list[dict[str, Any]]) -> list[str]:
    """The register numbers of the instruments that the agent has to talk to."""
    used = {step.get("role") for step in steps if step["op"] not in ("warm_up", "settle")}
    return [role["register"] for name, role in roles.items() if name in used and not role.get("by_hand")]


def is_typed(run: Run, index: int) -> bool:
    step = run.steps[index]
    return step["op"] in READING_OPS and bool(run.roles[step["role"]].get("by_hand"))


def last_heard(run: Run) -> datetime:
    assert run.lease_until, "Only a run that was claimed is heard from."
    return run.lease_until - LEASE


def _has_expired(run: Run) -> bool:
    return run.state == RunState.RUNNING and run.lease_until is not None and run.lease_until < timezone.now()


def expire() -> None:
    for late in Run.objects.filter(state=RunState.RUNNING, lease_until__lt=timezone.now()):
        with transaction.atomic():
            if _has_expired(run := runs.locked(late)):
                runs.end(run, RunState.LOST, f"{run.bench} stopped answering.", by=audit.SYSTEM)


@transaction.atomic
def heartbeat(run: Run, lease: UUID, *, step: int, prepared: bool, prompt: dict[str, Any] | None) -> Run:
    run = runs.locked(run)
    if run.state != RunState.RUNNING or run.lease != lease or _has_expired(run):
        raise LeaseLost(f"The lease on {run} is no longer held. Put the sources in standby.")
    if prompt and prompt["step"] >= len(run.steps):
        raise Refusal(f"{run} has no step {prompt['step']}.")
    if prompt and prompt["kind"] == "readings" and not is_typed(run, prompt["step"]):
        raise Refusal(f"Nothing is typed at step {prompt['step']} of {run}.")
    step, now = min(step, len(run.steps) - 1), timezone.now()
    pace.note(run, max(0, (now - last_heard(run)).total_seconds()), step)
    run.step, run.lease_until = step, now + LEASE
    run.is_prepared, run.prompt = prepared, prompt and prompt | {"id": str(prompt["id"])}
    run.save(update_fields=["step", "lease_until", "is_prepared", "prompt", "spent", "spent_on_step"])
    return run


@transaction.atomic
def finish(run: Run, lease: UUID, *, outcome: RunState, message: str, standby_confirmed: bool) -> Run:
    run = runs.locked(run)
    if run.lease != lease:
        raise LeaseLost(f"{run} was not claimed under this lease.")
    if run.state in (RunState.RUNNING, RunState.LOST):
        if run.state == RunState.LOST and outcome != RunState.DONE:
            outcome = RunState.FAILED  # not to be taken for a short pause
        run.standby_confirmed = standby_confirmed
        # A run may be over between two heartbeats.
        run.is_prepared |= run.readings.exists()
        runs.end(run, outcome, message, by=str(run.bench))
    return run
