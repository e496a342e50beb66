"""The demo's handheld meters: one to measure by hand, and one that was found out of tolerance."""

from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from uuid import uuid4

from django.db import transaction

from core.models import Lab, User
from instruments import test_points
from jobs import adjusting, deviations, entry, point_entry, stages, workflow
from jobs.agreement import Rule
from jobs.models import OPEN, Job
from labsite.demo import jobs
from labsite.demo.lab import Demo
from labsite.demo.stage import Stage

WITH_HISTORY = "M-0004"
EARLIER = timedelta(40)
# Invented gain errors, by function.
THEN = {"DCV": "2.4e-4", "ACV": "-11e-4", "DCI": "3e-4"}
FOUND = {"DCV": "5.9e-4", "ACV": "-14e-4", "DCI": "4e-4"}
LEFT = {"DCV": "0.5e-4"}
FLICKER = (0, 0, 1, 0, 0, -1, 0, 1, 0, 0)  # of the last digit


def _receive(device: str, day: date, by: User) -> Job:
    job = jobs.receive(jobs.plan()["handheld"] | {"device": device}, by, day)
    for point in job.counted_points():
        specified = test_points.tolerance(job.device.model, point.setting, "1 year")
        point_entry.change_point(point.pk, {"tolerance": specified.size}, by=by)
    agreed = {
        "decision_rule": Rule.GUARD_BAND,
        "specification": "the invented 1-year specification",
        "due_interval": "1 year",
        "accessories": "Test leads, holster",
    }
    workflow.change(job.pk, agreed, by=by)
    return job


def _measure(job: Job, gains: Mapping[str, str], day: date, by: User) -> None:
    points = [point for point in stages.latest(job) if point.function in gains]
    for point in points:
        step = job.device.model.rows.get(function=point.function, range=point.range).resolution or Decimal(1)
        digits = round(point.value * (1 + Decimal(gains[point.function])) / step)
        readings = [(value := (digits + each) * step, str(value)) for each in FLICKER]
        entry.add_readings(point.pk, readings, measured_on=day, entry=uuid4(), by=by)
    newest = deviations.newest_reading(job.pk)
    deviations.confirm_preparation(job.pk, [point.pk for point in points], newest=newest, by=by)


def lay_out(demo: Demo, stage: Stage) -> None:
    """Unless an earlier try has."""
    today, by, fresh = Lab.current().today(), demo.technician, jobs.plan()["handheld"]["device"]
    if not Job.objects.filter(device__number=WITH_HISTORY).exists():
        with transaction.atomic():
            earlier = _receive(WITH_HISTORY, today - EARLIER - timedelta(2), by)
            _measure(earlier, THEN, today - EARLIER, by)
        jobs.approve(earlier, demo, stage)
        with transaction.atomic():
            job = _receive(WITH_HISTORY, today - timedelta(3), by)
            _measure(job, FOUND, today - timedelta(1), by)
            adjusting.record(job.pk, "DC gain set at 10 V (invented).", list(LEFT), by=by)
            _measure(job, LEFT, today, by)
        jobs.submit(job, demo, stage)
    if not Job.objects.filter(device__number=fresh, state__in=OPEN).exists():
        with transaction.atomic():
            _receive(fresh, today - timedelta(2), by)
