"""What a technician enters: points, readings, and exclusions."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID, uuid4, uuid5

from django.db import transaction
from django.utils import timezone

from budgets.procedures.definition import DEVICE
from core import audit, bulk
from core.models import Lab, User
from core.refusal import Refusal
from jobs import ambient, budgeting, workflow
from jobs.models import Exclusion, Job, Point, Reading

MAX_POINTS = 1000
MAX_READINGS = 100_000
CLOCK_SLACK = timedelta(minutes=30)
_NAMED = 100  # in an audit entry


class Taken(NamedTuple):
    """A reading as a table gives it."""

    point: Point
    value: Decimal
    raw: str
    at: date  # with its time of day, if that is known
    is_simulated: bool = False
    excluded_because: str = ""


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
    if (run := job.active_run) and point.pk in run.points:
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
    ambient.follow(job)


def check_moment(job: Job, at: date) -> None:
    lab = Lab.current()
    if not job.received_on <= (lab.day_of(at) if isinstance(at, datetime) else at) <= lab.today():
        raise Refusal(f"The date of measurement must lie between the receipt, {job.received_on}, and today.")
    if isinstance(at, datetime) and at > timezone.now() + CLOCK_SLACK:
        raise Refusal("This time lies in the future. Check its time zone.")


def _moment_on(day: date) -> datetime:
    """Of an earlier day only the date is known."""
    lab = Lab.current()
    return timezone.now() if day == lab.today() else datetime.combine(day, time(12), lab.zone)


@transaction.atomic
def add_readings(
    point_id: int, readings: Sequence[tuple[Decimal, str]], *, measured_on: date, entry: UUID, by: User
) -> None:
    """Values with their raw text. `entry` names the form, so that sending it twice stores them once."""
    job, point = _point_in_hand(point_id, by)
    check_moment(job, measured_on)
    batch = uuid5(entry, f"{point.pk} {measured_on} {[str(value) for value, _ in readings]}")
    if Reading.objects.filter(uid=uuid5(batch, "0")).exists():
        return
    if point.readings.count() + len(readings) > MAX_READINGS:
        raise Refusal(f"A point holds at most {MAX_READINGS} readings.")
    taken_at = _moment_on(measured_on)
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
    ambient.follow(job)


@transaction.atomic
def import_readings(job_id: int, readings: Sequence[Taken], *, by: User) -> None:
    """Of any of the job's points. The caller has left out those that are on record."""
    job = workflow.take_in_hand(job_id, by)
    counts = Counter(reading.point.pk for reading in readings)
    for point_id, count in counts.items():
        its_job, point = _point_in_hand(point_id, by)
        if its_job != job:
            raise Refusal(f"{point} is no point of {job}.")
        if point.readings.count() + count > MAX_READINGS:
            raise Refusal(f"A point holds at most {MAX_READINGS} readings.")
        audit.record(job, "readings entered", by=by, after={"point": str(point), "readings": count})
    days = {
        day: _moment_on(day) for day in {each.at for each in readings if not isinstance(each.at, datetime)}
    }
    times = [each.at for each in readings if isinstance(each.at, datetime)]
    for at in [*days, *([min(times), max(times)] if times else [])]:
        check_moment(job, at)
    first = uuid4().int >> 32 << 32
    by_uid = {UUID(int=first + index): each for index, each in enumerate(readings)}
    bulk.insert(
        Reading(role=DEVICE, taken_by=by),
        ("uid", "point", "value", "raw", "taken_at", "has_time", "simulated"),
        (
            (uid, point.pk, value, raw, days.get(at, at), at not in days, is_simulated)
            for uid, (point, value, raw, at, is_simulated, _) in by_uid.items()
        ),
    )
    excluded = [uid for uid, each in by_uid.items() if each.excluded_because]
    Exclusion.objects.bulk_create(
        Exclusion(reading=reading, reason=by_uid[uid].excluded_because, by=by)
        for uid, reading in Reading.objects.in_bulk(excluded, field_name="uid").items()
    )
    workflow.begin_measuring(job, by)
    budgeting.owe_budgets(job.points.filter(pk__in=counts))
    ambient.follow(job)


@transaction.atomic
def exclude_readings(point_id: int, reading_ids: Sequence[int], reason: str, *, by: User) -> None:
    job, point = _point_in_hand(point_id, by)
    wanted = set(reading_ids)
    readings = [reading for reading in point.readings.filter(exclusion=None) if reading.pk in wanted]
    if not readings:
        raise Refusal("Tick the readings to exclude.")
    reason = audit.need_reason(reason)
    Exclusion.objects.bulk_create(Exclusion(reading=reading, reason=reason, by=by) for reading in readings)
    more = f", and {len(readings) - _NAMED} more" if len(readings) > _NAMED else ""
    before = {"point": str(point), "readings": ", ".join(map(str, readings[:_NAMED])) + more}
    audit.record(job, "readings excluded", by=by, before=before, reason=reason)
    budgeting.owe_budgets(job.points.filter(pk=point_id))
    ambient.follow(job)
