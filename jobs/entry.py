"""Readings that a technician enters or excludes."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID, uuid4, uuid5

from django.db import transaction
from django.utils import timezone

from core import audit, bulk
from core.models import Lab, User
from core.refusal import Refusal
from jobs import ambient, budgeting, point_entry, stages, workflow
from jobs.models import Exclusion, Job, Point, Reading

MAX_READINGS = 100_000
CLOCK_SLACK = timedelta(minutes=30)
_NAMED = 100  # in an audit entry
_OVERLOAD = {"ol", "0l", "o.l", "0.l", "ovld", "overload"}


class Taken(NamedTuple):
    """A reading as a table gives it."""

    point: Point
    value: Decimal
    raw: str
    at: date  # with its time of day, if that is known
    is_simulated: bool = False
    excluded_because: str = ""
    series: str = ""


def is_overload(typed: str) -> bool:
    return typed.lower().lstrip("+-−") in _OVERLOAD


def _series(point: Point, name: str) -> str:
    """It may go unnamed where the point takes one only."""
    if name in point.scales or (not name and len(point.scales) == 1):
        return name or next(iter(point.scales))
    raise Refusal(f"Say which series the readings are of: {', '.join(point.scales)}.")


def check_moment(job: Job, at: date) -> None:
    lab = Lab.current()
    if not job.received_on <= (lab.day_of(at) if isinstance(at, datetime) else at) <= lab.today():
        raise Refusal(f"The date of measurement must lie between the receipt, {job.received_on}, and today.")
    if isinstance(at, datetime) and at > timezone.now() + CLOCK_SLACK:
        raise Refusal("This time lies in the future. Check its time zone.")


def moment_on(day: date, lab: Lab, entered_at: datetime) -> datetime:
    """Of an earlier day only the date is known."""
    return entered_at if day == lab.day_of(entered_at) else datetime.combine(day, time(12), lab.zone)


@transaction.atomic
def add_readings(
    point_id: int,
    readings: Sequence[tuple[Decimal, str]],
    *,
    measured_on: date,
    entry: UUID,
    by: User,
    series: str = "",
) -> None:
    """Values with their raw text. `entry` names the form, so that sending it twice stores them once.

    `measured_on` has its time of day, if that is known.
    """
    job, point = point_entry.in_hand(point_id, by)
    check_moment(job, measured_on)
    series = _series(point, series)
    batch = uuid5(entry, f"{point.pk} {series} {measured_on} {[str(value) for value, _ in readings]}")
    if Reading.objects.filter(uid=uuid5(batch, "0")).exists():
        return
    if point.readings.count() + len(readings) > MAX_READINGS:
        raise Refusal(f"A point holds at most {MAX_READINGS} readings.")
    stages.check_reading_time(job, point, measured_on)
    lab, now = Lab.current(), timezone.now()
    taken_at = measured_on if isinstance(measured_on, datetime) else moment_on(measured_on, lab, now)
    Reading.objects.bulk_create(
        Reading(
            uid=uuid5(batch, str(index)),
            point=point,
            series=series,
            value=value,
            raw=raw,
            taken_at=taken_at,
            has_time=isinstance(measured_on, datetime),
            taken_by=by,
        )
        for index, (value, raw) in enumerate(readings)
    )
    workflow.begin_measuring(job, by)
    after = {"point": str(point), "readings": len(readings), "measured on": str(measured_on)}
    audit.record(job, "readings entered", by=by, after=after)
    budgeting.owe_budgets(job.points.filter(pk=point_id))
    ambient.follow(job)


@transaction.atomic
def import_readings(job_id: int, readings: Sequence[Taken], *, by: User) -> None:
    """Of any of the job's points. The caller has left out those that are on record."""
    job = workflow.take_in_hand(job_id, by)
    counts = Counter(reading.point.pk for reading in readings)
    come_excluded = Counter(reading.point.pk for reading in readings if reading.excluded_because)
    for point_id, count in counts.items():
        its_job, point = point_entry.in_hand(point_id, by)
        if its_job != job:
            raise Refusal(f"{point} is no point of {job}.")
        if point.readings.count() + count > MAX_READINGS:
            raise Refusal(f"A point holds at most {MAX_READINGS} readings.")
        after = {"point": str(point), "readings": count}
        after |= {"excluded": come_excluded[point_id]} if point_id in come_excluded else {}
        audit.record(job, "readings entered", by=by, after=after)
    lab, now = Lab.current(), timezone.now()
    days = {
        day: moment_on(day, lab, now)
        for day in {each.at for each in readings if not isinstance(each.at, datetime)}
    }
    times = [each.at for each in readings if isinstance(each.at, datetime)]
    for at in [*days, *([min(times), max(times)] if times else [])]:
        check_moment(job, at)
    first = uuid4().int >> 32 << 32
    by_uid = {UUID(int=first + index): each for index, each in enumerate(readings)}
    bulk.insert(
        Reading(taken_by=by),
        ("uid", "point", "value", "raw", "taken_at", "has_time", "simulated", "series"),
        (
            (
                uid,
                point.pk,
                value,
                raw,
                days.get(at, at),
                at not in days,
                is_simulated,
                _series(point, series),
            )
            for uid, (point, value, raw, at, is_simulated, _, series) in by_uid.items()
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
    job, point = point_entry.in_hand(point_id, by)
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
