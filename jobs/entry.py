"""What a technician enters: points, readings, and exclusions."""

from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal
from uuid import UUID, uuid5

from django.db import transaction
from django.utils import timezone

from budgets.procedures.definition import DEVICE
from core import audit
from core.models import Lab, User
from core.refusal import Refusal
from jobs import budgeting, workflow
from jobs.models import Exclusion, Job, Point, Reading

MAX_POINTS = 1000
MAX_READINGS = 10_000


@transaction.atomic
def add_points(job_id: int, points: Sequence[Point], *, by: User) -> None:
    job = workflow.take_in_hand(job_id, by)
    settings = {point.setting for point in job.counted_points()}
    if len(settings) + len(points) > MAX_POINTS:
        raise Refusal(f"A job holds at most {MAX_POINTS} points.")
    for point in points:
        if point.setting in settings:
            raise Refusal(f"{point} would be in the job twice.")
        settings.add(point.setting)
        point.job = job
        audit.save(point, by=by, subject=job)
    budgeting.owe_budgets(job.points.filter(pk__in=[point.pk for point in points]))


def _point_in_hand(point_id: int, by: User) -> tuple[Job, Point]:
    job = workflow.take_in_hand(Point.objects.get(pk=point_id).job_id, by)
    point = job.points.get(pk=point_id)
    if point.removed_because:
        raise Refusal(f"{point} has been removed from the job.")
    if (run := job.active_run) and point.pk in run.step_points:
        workflow.refuse_during_run(job)
    return job, point


@transaction.atomic
def state_resolution(point_id: int, resolution: Decimal | None, *, by: User) -> None:
    job, point = _point_in_hand(point_id, by)
    point.resolution = resolution
    audit.save(point, by=by, subject=job, action="resolution stated", reason=str(point))
    budgeting.owe_budgets(job.points.filter(pk=point_id))


@transaction.atomic
def remove_point(point_id: int, reason: str, *, by: User) -> None:
    job, point = _point_in_hand(point_id, by)
    point.removed_because = audit.need_reason(reason)
    point.save(update_fields=["removed_because"])
    audit.record(job, "point removed", by=by, before={"point": str(point)}, reason=reason)


@transaction.atomic
def add_readings(
    point_id: int, readings: Sequence[tuple[Decimal, str]], *, measured_on: date, entry: UUID, by: User
) -> None:
    """Values with their raw text. `entry` names the form, so that sending it twice stores them once."""
    job, point = _point_in_hand(point_id, by)
    lab = Lab.current()
    if not job.received_on <= measured_on <= lab.today():
        raise Refusal(f"The date of measurement must lie between the receipt, {job.received_on}, and today.")
    batch = uuid5(entry, f"{point.pk} {measured_on} {[str(value) for value, _ in readings]}")
    if Reading.objects.filter(uid=uuid5(batch, "0")).exists():
        return
    if point.readings.count() + len(readings) > MAX_READINGS:
        raise Refusal(f"A point holds at most {MAX_READINGS} readings.")
    # Of an earlier day only the date is known.
    taken_at = (
        timezone.now() if measured_on == lab.today() else datetime.combine(measured_on, time(12), lab.zone)
    )
    Reading.objects.bulk_create(
        Reading(
            uid=uuid5(batch, str(index)),
            point=point,
            role=DEVICE,
            value=value,
            raw=raw,
            taken_at=taken_at,
            taken_by=by,
        )
        for index, (value, raw) in enumerate(readings)
    )
    workflow.begin_measuring(job, by)
    after = {"point": str(point), "readings": len(readings), "measured on": measured_on}
    audit.record(job, "readings entered", by=by, after=after)
    budgeting.owe_budgets(job.points.filter(pk=point_id))


@transaction.atomic
def exclude_readings(point_id: int, reading_ids: Sequence[int], reason: str, *, by: User) -> None:
    job, point = _point_in_hand(point_id, by)
    readings = list(point.readings.filter(pk__in=reading_ids, exclusion=None))
    if not readings:
        raise Refusal("Tick the readings to exclude.")
    reason = audit.need_reason(reason)
    Exclusion.objects.bulk_create(Exclusion(reading=reading, reason=reason, by=by) for reading in readings)
    before = {"point": str(point), "readings": ", ".join(map(str, readings))}
    audit.record(job, "readings excluded", by=by, before=before, reason=reason)
    budgeting.owe_budgets(job.points.filter(pk=point_id))
