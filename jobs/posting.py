"""Storing what a bench posts: each record once, at its own point, whenever it arrives."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar
from uuid import UUID

from django.db import transaction
from django.db.models import Count, Model
from django.utils import timezone

from budgets.procedures.definition import READING_OPS
from core import audit, bulk
from core.refusal import Refusal
from jobs import ambient, budgeting, leases, runs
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
    def __init__(self, run: Run, claimed_at: datetime) -> None:
        self.run = run
        self.earliest, self.latest = claimed_at - CLOCK_SLACK, timezone.now() + CLOCK_SLACK
        self.readings: list[_Row] = []
        self.trials: list[tuple[Any, ...]] = []
        self.notes: list[tuple[Any, ...]] = []

    def _step(self, posted: dict[str, Any], moment: datetime) -> dict[str, Any]:
        if not self.earliest <= moment <= self.latest:
            raise Refusal(f"The time {moment.isoformat()} lies outside {self.run}. Set the bench's clock.")
        return self.run.steps[posted["step"]] if posted["step"] < len(self.run.steps) else {}

    def add_note(self, posted: dict[str, Any]) -> None:
        if not self._step(posted, posted["at"]):
            raise Refusal(f"Note {posted['id']}: {self.run} has no step {posted['step']}.")
        self.notes.append((posted["id"], self.run.pk, posted["step"], posted["text"], posted["at"]))

    def add_reading(self, posted: dict[str, Any]) -> None:
        run, index, step = self.run, posted["step"], self._step(posted, posted["taken_at"])
        uid, value, raw, by = posted["id"], posted["value"], posted["raw"], run.started_by_id
        if "slope" in step:
            self.trials.append((uid, run.pk, index, value, posted["taken_at"], posted.get("after_seconds")))
            return
        if step.get("op") not in READING_OPS:
            raise Refusal(f"Reading {uid}: step {index} of {run} is not a read step.")
        if leases.is_typed(run, index):
            typed = run.typed.filter(uid=uid, step=index).first()
            if not typed or typed.value != value:
                raise Refusal(f"Reading {uid}: nobody typed this at step {index} of {run}.")
            value, raw, by = typed.value, typed.raw, typed.by_id
        point, series = run.step_points[index], run.step_series[index]
        simulated = posted["simulated"] or run.simulated
        self.readings.append(
            _Row(uid, run.pk, index, value, posted["taken_at"], point, series, raw, by, simulated)
        )


def _store_new(template: Model, names: Sequence[str], rows: Sequence[Row]) -> list[Row]:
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


def _exclude_given_up(run: Run, late: list[_Row]) -> int:
    given_up = {each["point"]: each for each in reversed(run.repeats)}
    unwanted = Reading.objects.filter(uid__in=[row.uid for row in late if row.point in given_up])
    exclusions = Exclusion.objects.bulk_create(
        Exclusion(reading=each, reason=given_up[each.point_id]["reason"], by_id=given_up[each.point_id]["by"])
        for each in unwanted
    )
    return len(exclusions)


def _follow(run: Run, new: list[_Row]) -> None:
    complete = []
    counts = run.readings.filter(step__in={each.step for each in new}).order_by().values_list("step")
    for step, count in counts.annotate(Count("pk")):
        if count > (wanted := run.steps[step or 0].get("count", 1)):
            raise Refusal(f"Step {step} of {run} takes {wanted} readings, and would have {count}.")
        # A series still being read gets no budget yet; the run's end settles those cut short.
        if count == wanted or not run.is_active:
            complete.append(run.step_points[step])
    excluded = 0 if run.is_active else _exclude_given_up(run, new)
    if complete:
        budgeting.owe_budgets(run.job.points.filter(pk__in=complete))
    ambient.follow(run.job)
    if not run.is_active:
        unused = "" if run.job.is_open else f"The job is {run.job.get_state_display()}: no budget uses them."
        after = {"run": run.pk, "readings": len(new)} | ({"excluded": excluded} if excluded else {})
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
    if new := _store_new(Reading(), _Row._fields, batch.readings):
        _follow(run, new)
    trials = _store_new(TrialReading(), (*_Row._fields[:IDENTITY], "after_seconds"), batch.trials)
    new_notes = _store_new(RunNote(), ("uid", "run", "step", "text", "at"), batch.notes)
    return len(new) + len(trials) + len(new_notes)
