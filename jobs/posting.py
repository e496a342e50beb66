"""Storing what a bench posts: each record once, at its own point, whenever it arrives."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar
from uuid import UUID

from django.db import transaction
from django.db.models import Count
from django.utils import timezone

from budgets.procedures.definition import READING_OPS
from core import audit, bulk
from core.refusal import Refusal
from jobs import ambient, budgeting, leases, runs
from jobs.api.records import PostedNote, PostedReading, Records
from jobs.models import Exclusion, Reading, Run, RunNote, TrialReading

CLOCK_SLACK = timedelta(minutes=5)
IDENTITY = 5  # the first fields of a record: its id, run, step, content and time

Row = TypeVar("Row", bound=tuple[Any, ...])


class _Row(NamedTuple):
    """A reading's own fields. A model instance for each would halve the rate."""

    uid: UUID
    run: int
    step: int
    value: Decimal | None
    taken_at: datetime
    point: int
    series: str
    raw: str
    taken_by: int
    simulated: bool


class _Batch:
    """Checks each record against the run's steps, which tell its point and series."""

    def __init__(self, run: Run, claimed_at: datetime) -> None:
        self.run = run
        self.earliest, self.latest = claimed_at - CLOCK_SLACK, timezone.now() + CLOCK_SLACK
        self.readings: list[_Row] = []
        self.trials: list[tuple[Any, ...]] = []
        self.notes: list[tuple[Any, ...]] = []

    def _check_time(self, moment: datetime) -> None:
        if not self.earliest <= moment <= self.latest:
            raise Refusal(f"The time {moment.isoformat()} lies outside {self.run}. Set the bench's clock.")

    def add_note(self, posted: PostedNote) -> None:
        self._check_time(posted.at)
        if posted.step >= len(self.run.steps):
            raise Refusal(f"Note {posted.id}: {self.run} has no step {posted.step}.")
        self.notes.append((posted.id, self.run.pk, posted.step, posted.text, posted.at))

    def add_reading(self, posted: PostedReading) -> None:
        self._check_time(posted.taken_at)
        run, index = self.run, posted.step
        step = run.steps[index] if index < len(run.steps) else {}
        uid, value, raw, by = posted.id, posted.value, posted.raw, run.started_by_id
        if "slope" in step:
            self.trials.append((uid, run.pk, index, value, posted.taken_at, posted.after_seconds))
            return
        if step.get("op") not in READING_OPS:
            raise Refusal(f"Reading {uid}: step {index} of {run} is not a read step.")
        if leases.is_typed(run, index):
            typed = run.typed.filter(uid=uid, step=index).first()
            if not typed or typed.value != value:
                raise Refusal(f"Reading {uid}: nobody typed this at step {index} of {run}.")
            value, raw, by = typed.value, typed.raw, typed.by_id
        point, series = run.step_points[index], run.step_series[index]
        simulated = posted.simulated or run.simulated
        self.readings.append(
            _Row(uid, run.pk, index, value, posted.taken_at, point, series, raw, by, simulated)
        )


def _store_new(
    template: Reading | TrialReading | RunNote, names: Sequence[str], rows: Sequence[Row]
) -> list[Row]:
    """An id that comes again must bring the same record: else one of the two would be lost unseen."""
    stored = type(template)._default_manager.filter(uid__in=[row[0] for row in rows]).order_by()
    known = {row[0]: row for row in stored.values_list(*names[:IDENTITY])}
    new = []
    for row in rows:
        if row[0] not in known:
            known[row[0]] = row[:IDENTITY]
            new.append(row)
        elif known[row[0]] != row[:IDENTITY]:
            raise Refusal(f"The id {row[0]} is stored already, with other content.")
    bulk.insert(template, names, new)
    return new


def _completed_points(run: Run, new: list[_Row]) -> list[int]:
    """Those at which a step now has all its readings. Refuses a step that has more."""
    completed = []
    counts = run.readings.filter(step__in={each.step for each in new}).order_by().values_list("step")
    for step, count in counts.annotate(Count("pk")):
        if count > (wanted := run.steps[step or 0].get("count", 1)):
            raise Refusal(f"Step {step} of {run} takes {wanted} readings, and would have {count}.")
        if count == wanted:
            completed.append(run.step_points[step])
    return completed


def _admit_late(run: Run, late: list[_Row]) -> None:
    """Of readings that come after their run has ended, excludes those that must not count."""
    job, given_up = run.job, {each["point"]: each for each in reversed(run.repeats)}
    if not job.is_open:
        # Else an amendment or a recall, which builds the budget again, would take them in unseen.
        why = f"{run.bench} delivered it when the job was {job.get_state_display()} already."
        given_up = {row.point: {"reason": why, "by": run.started_by_id} for row in late} | given_up
    unwanted = Reading.objects.filter(uid__in=[row.uid for row in late if row.point in given_up])
    excluded = Exclusion.objects.bulk_create(
        Exclusion(reading=each, reason=given_up[each.point_id]["reason"], by_id=given_up[each.point_id]["by"])
        for each in unwanted
    )
    unused = "" if job.is_open else f"The job is {job.get_state_display()}: no budget uses them."
    after = {"run": run.pk, "readings": len(late)} | ({"excluded": len(excluded)} if excluded else {})
    audit.record(job, "late readings stored", by=str(run.bench), after=after, reason=unused)


@transaction.atomic
def store(run: Run, posted: Records) -> int:
    """Returns how many of the records were new. The lease may have ended, but must have been this run's."""
    run = runs.locked(run)
    # After a restore from a backup, the same number may name another run.
    if run.lease != posted.lease or not run.claimed_at:
        raise leases.LeaseLost(f"{run} was not claimed under this lease.")
    batch = _Batch(run, run.claimed_at)
    for reading in posted.readings:
        batch.add_reading(reading)
    for note in posted.notes:
        batch.add_note(note)
    readings = _store_new(Reading(), _Row._fields, batch.readings)
    trials = _store_new(TrialReading(), (*_Row._fields[:IDENTITY], "after_seconds"), batch.trials)
    notes = _store_new(RunNote(), ("uid", "run", "step", "text", "at"), batch.notes)
    if readings:
        # A series still being read gets no budget yet. The run's end settles those cut short.
        due = _completed_points(run, readings)
        if not run.is_active:
            _admit_late(run, readings)
            due = list({each.point for each in readings})
        budgeting.owe_budgets(run.job.points.filter(pk__in=due))
        ambient.follow(run.job)
    return len(readings) + len(trials) + len(notes)
