"""Storing what a bench posts: each record once, at its own point, whenever it arrives."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, TypeVar

from django.db import transaction
from django.db.models import Count
from django.utils import timezone

from core import audit
from core.refusal import Refusal
from jobs import ambient, budgeting, runs
from jobs.models import Job, Reading, Run, RunNote

CLOCK_SLACK = timedelta(minutes=5)

Posted = TypeVar("Posted", Reading, RunNote)


def _check_time(run: Run, moment: datetime) -> None:
    if not run.claimed_at:
        raise Refusal(f"{run} has not been claimed.")
    if not run.claimed_at - CLOCK_SLACK <= moment <= timezone.now() + CLOCK_SLACK:
        raise Refusal(f"The time {moment.isoformat()} lies outside {run}. Set the bench's clock.")


def _reading(run: Run, posted: dict[str, Any]) -> Reading:
    index = posted["step"]
    if index >= len(run.steps) or run.steps[index]["op"] != "read":
        raise Refusal(f"Reading {posted['id']}: step {index} of {run} is not a read step.")
    _check_time(run, posted["taken_at"])
    return Reading(
        uid=posted["id"],
        point_id=run.step_points[index],
        role=run.steps[index]["role"],
        value=posted["value"],
        raw=posted["raw"],
        taken_at=posted["taken_at"],
        taken_by_id=run.started_by_id,
        run=run,
        step=index,
        simulated=posted["simulated"] or run.simulated,
    )


def _note(run: Run, posted: dict[str, Any]) -> RunNote:
    _check_time(run, posted["at"])
    return RunNote(uid=posted["id"], run=run, step=posted["step"], text=posted["text"], at=posted["at"])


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


@transaction.atomic
def store(run: Run, readings: Sequence[dict[str, Any]], notes: Sequence[dict[str, Any]]) -> int:
    """Returns how many of the records were new."""
    run = runs.locked(run)
    new = _store_new(
        Reading, [_reading(run, each) for each in readings], "run_id", "step", "value", "taken_at"
    )
    new_notes = _store_new(RunNote, [_note(run, each) for each in notes], "run_id", "text")
    if new:
        counts = run.readings.filter(step__in={each.step for each in new}).order_by().values_list("step")
        # A series still being read gets no budget yet; the run's end settles those cut short.
        complete = [
            run.step_points[step]
            for step, count in counts.annotate(Count("pk"))
            if not run.is_active or count >= run.steps[step or 0]["count"]
        ]
        budgeting.owe_budgets(run.job.points.filter(pk__in=complete))
        ambient.follow(Job.objects.get(pk=run.job_id))
        if not run.is_active:
            unused = (
                "" if run.job.is_open else f"The job is {run.job.get_state_display()}: no budget uses them."
            )
            after = {"run": run.pk, "readings": len(new)}
            audit.record(run.job, "late readings stored", by=str(run.bench), after=after, reason=unused)
    return len(new) + len(new_notes)
