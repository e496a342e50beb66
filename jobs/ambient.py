"""A job's lowest and highest temperature and humidity, as its logs give them for the days of measurement."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Min, QuerySet

from core import audit
from core.models import Lab
from jobs import budgeting
from jobs.models import AmbientSample, Job, Reading

UNITS = {"temperature": "°C", "humidity": "%"}


class Sample(NamedTuple):
    at: datetime
    temperature: Decimal | None
    humidity: Decimal | None
    raw: str


class Span(NamedTuple):
    low: Decimal | None
    high: Decimal | None
    gaps: list[date]  # days of measurement without a sample


def _start_of(day: date, lab: Lab) -> datetime:
    return datetime.combine(day, time(), lab.zone)


def days_of_measurement(job: Job) -> list[date]:
    lab, days = Lab.current(), []
    later = readings = Reading.counted_in(job)
    while first := later.aggregate(first=Min("taken_at"))["first"]:
        days.append(lab.day_of(first))
        later = readings.filter(taken_at__gte=_start_of(days[-1] + timedelta(1), lab))
    return days


def samples_of(job: Job) -> QuerySet[AmbientSample]:
    return AmbientSample.objects.filter(log__job=job, log__withdrawn_because="")


def logged(job: Job) -> list[str]:
    """The quantities that the job's logs give, and which therefore nobody types."""
    return [name for name in UNITS if samples_of(job).exclude(**{name: None}).exists()]


def _span(samples: Iterable[Sample], name: str, days: Sequence[date]) -> Span:
    lab = Lab.current()
    by_day: dict[date, list[Decimal]] = {day: [] for day in days}
    for sample in samples:
        if (figure := getattr(sample, name)) is not None and (day := lab.day_of(sample.at)) in by_day:
            by_day[day].append(figure)
    figures = [figure for each in by_day.values() for figure in each]
    return Span(
        min(figures, default=None), max(figures, default=None), [day for day in days if not by_day[day]]
    )


def spans(job: Job) -> dict[str, Span]:
    if not (names := logged(job)):
        return {}
    lab, days = Lab.current(), days_of_measurement(job)
    samples = [
        Sample(*each)
        for day in days
        for each in samples_of(job)
        .filter(at__gte=_start_of(day, lab), at__lt=_start_of(day + timedelta(1), lab))
        .values_list(*Sample._fields)
    ]
    return {name: _span(samples, name, days) for name in names}


def follow(job: Job, *, cleared: Iterable[str] = ()) -> None:
    """Call with the job locked, whenever its logs or the readings that count have changed."""
    found = dict.fromkeys(cleared, Span(None, None, [])) | spans(job)
    excursion = job.excursion
    for name, span in found.items() if job.is_open else ():
        ends = {f"{name}_low": span.low, f"{name}_high": span.high}
        before = [getattr(job, end) for end in ends]
        if before == list(ends.values()):
            continue
        # Not validated as a whole: nothing here may keep a bench from storing its readings.
        vars(job).update(ends)
        job.save(update_fields=list(ends))
        old, new = (
            {name: f"{low} to {high} {UNITS[name]}"} if None not in (low, high) else {}
            for low, high in (before, ends.values())
        )
        audit.record(job, "conditions taken from the log", by=audit.SYSTEM, before=old, after=new)
    if job.excursion != excursion:
        budgeting.owe_budgets(job.points.all())


def obstacles(job: Job) -> Iterator[str]:
    for name, span in spans(job).items():
        if span.gaps:
            days = ", ".join(map(str, span.gaps))
            yield f"The ambient log has no {name} for {days}, when readings were taken."
        elif (span.low, span.high) != (getattr(job, f"{name}_low"), getattr(job, f"{name}_high")):
            yield f"The ambient {name} is not what the log gives. Save the conditions again."


def outlook(job: Job, samples: Sequence[Sample]) -> Iterator[str]:
    """What these samples would make of the job's conditions."""
    days = days_of_measurement(job)
    for name, unit in UNITS.items():
        if all(getattr(sample, name) is None for sample in samples):
            continue
        span = _span(samples, name, days)
        if span.low is None:
            yield f"The job's {name} will follow from the log once that covers a day with readings."
        else:
            yield f"The job's {name} will be {span.low} to {span.high} {unit}."
        if span.gaps:
            yield f"There is no {name} for {', '.join(map(str, span.gaps))}, when readings were taken."
