"""Storing what a bench posts: each record once, at its own point, whenever it arrives."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, TypeVar
from uuid import UUID

from django.db import transaction
from django.db.models import Count
from django.utils import timezone

from core import audit
from core.refusal import Refusal
from jobs import ambient, budgeting, leases, runs
from jobs.models import Reading, Run, RunNote, TrialReading

CLOCK_SLACK = timedelta(minutes=5)

Posted = TypeVar("Posted", Reading, RunNote, TrialReading)


class _Batch:
    def __init__(self, run: Run, claimed_at: datetime) -> None:
        self.run = run
        self.now = timezone.now()
        self.earliest, self.latest = claimed_at - CLOCK_SLACK, self.now + CLOCK_SLACK
        self.readings: list[Reading] = []
        self.trials: list[TrialReading] = []
        self.notes: list[RunNote] = []

    def _step(self, posted: dict[str, Any], moment: datetime) -> dict[str, Any]:
        if not self.earliest <= moment <= self.latest:
            raise Refusal(f"The time {moment.isoformat()} lies outside {self.run}. Set the bench's clock.")
        return self.run.steps[posted["step"]] if posted["step"] < len(self.run.steps) else {}

    def add_note(self, posted: dict[str, Any]) -> None:
        if not self._step(posted, posted["at"]):
            raise Refusal(f"Note {posted['id']}: {self.run} has no step {posted['step']}.")
        self.notes.append(
            RunNote(uid=posted["id"], run=self.run, step=posted["step"], text=posted["text"], at=posted["at"])
        )

    def add_reading(self, posted: dict[str, Any]) -> None:
        run, index, step = self.run, posted["step"], self._step(posted, posted["taken_at"])
        own = {"uid": posted["id"], "step": index, "value": posted["value"], "taken_at": posted["taken_at"]}
        if "slope" in step:
            self.trials.append(TrialReading(run=run, **own))
            return
        if step.get("op") not in leases.READING_OPS:
            raise Refusal(f"Reading {posted['id']}: step {index} of {run} is not a read step.")
        reading = Reading(
            run_id=run.pk,
            point_id=run.step_points[index],
            role=step["role"],
            raw=posted["raw"],
            stored_at=self.now,
            taken_by_id=run.started_by_id,
            simulated=posted["simulated"] or run.simulated,
            **own,
        )
        if leases.is_typed(run, index):
            typed = run.typed.filter(uid=reading.uid, step=index).first()
            if not typed or typed.value != reading.value:
                raise Refusal(f"Reading {reading.uid}: nobody typed this at step {index} of {run}.")
            reading.value, reading.raw, reading.taken_by_id = typed.value, typed.raw, typed.by_id
        self.readings.append(reading)


def _store_new(kind: type[Posted], records: Sequence[Posted], *identity: str) -> list[Posted]:
    """An id that comes again must bring the same record: else one of the two would be lost unseen."""
    known = {record.uid: record for record in kind.objects.filter(uid__in=[each.uid for each in records])}
    new = []
    for record in records:
        first = known.setdefault(record.uid, record)
        if first is record:
            new.append(record)
        elif any(getattr(first, name) != getattr(record, name) for name in identity):
            raise Refusal(f"The id {record.uid} is stored already, with other content.")
    return kind.objects.bulk_create(new)


def _follow(run: Run, new: list[Reading]) -> None:
    complete = []
    counts = run.readings.filter(step__in={each.step for each in new}).order_by().values_list("step")
    for step, count in counts.annotate(Count("pk")):
        if count > (wanted := run.steps[step or 0].get("count", 1)):
            raise Refusal(f"Step {step} of {run} takes {wanted} readings, and would have {count}.")
        # A series still being read gets no budget yet; the run's end settles those cut short.
        if count == wanted or not run.is_active:
            complete.append(run.step_points[step])
    if complete:
        budgeting.owe_budgets(run.job.points.filter(pk__in=complete))
    ambient.follow(run.job)
    if not run.is_active:
        unused = "" if run.job.is_open else f"The job is {run.job.get_state_display()}: no budget uses them."
        after = {"run": run.pk, "readings": len(new)}
        audit.record(run.job, "late readings stored", by=str(run.bench), after=after, reason=unused)


@transaction.atomic
def store(run: Run, lease: UUID, readings: Sequence[dict[str, Any]], notes: Sequence[dict[str, Any]]) -> int:
    """Returns how many of the records were new. The lease may have ended, but must have been this run's."""
    run = runs.locked(run)
    # After a restore from a backup, the same number may name another run.
    if run.lease != lease or not run.claimed_at:
        raise leases.LeaseLost(f"{run} was not claimed under this lease.")
    batch = _Batch(run, run.claimed_at)
    for each in readings:
        batch.add_reading(each)
    for each in notes:
        batch.add_note(each)
    measured = ("run_id", "step", "value", "taken_at")
    if new := _store_new(Reading, batch.readings, *measured):
        _follow(run, new)
    others = [
        *_store_new(TrialReading, batch.trials, *measured),
        *_store_new(RunNote, batch.notes, "run_id", "text"),
    ]
    return len(new) + len(others)
