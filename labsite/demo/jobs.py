"""The demo's jobs, taken through the same services as a person's clicks."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import Any
from uuid import uuid4

from django.core.management.base import CommandError
from django.db import transaction

from budgets.models import Procedure
from budgets.procedures import parameters, steps
from certificates import issuing, snapshot
from certificates import services as certificates
from certificates.models import Certificate
from core.models import Lab, User
from core.tables import read_table
from instruments.models import Instrument
from jobs import budgeting, deviations, entry, point_entry, preconditions, runs, workflow
from jobs.models import OPEN, Bench, Job, Point, Run, RunState
from labsite.demo.catalogue import number
from labsite.demo.lab import Demo
from labsite.demo.stage import Stage

CONDITIONS = {
    "temperature_low": Decimal("22.8"),
    "temperature_high": Decimal("23.3"),
    "humidity_low": Decimal(42),
    "humidity_high": Decimal(47),
}


@cache
def plan() -> dict[str, Any]:
    return tomllib.loads((files("labsite.demo") / "jobs.toml").read_text(encoding="utf-8"))


def _points(job: Job, texts: Sequence[str]) -> Iterator[Point]:
    for text in texts:
        setting, _, stated = text.partition(":")
        function, *figures = setting.split()
        named = dict(zip(("range", "value", "frequency"), map(number, figures), strict=False))
        point = Point(job=job, function=function, **named)
        point.parameters = parameters.from_a_cell(point.situation, stated)
        yield point


@transaction.atomic
def receive(wanted: Mapping[str, Any], by: User, day: date | None = None) -> Job:
    """From an entry as in jobs.toml."""
    day, device = day or Lab.current().today() - timedelta(2), Instrument.objects.get(number=wanted["device"])
    job = Job(
        device=device,
        contact=device.owner.contacts.first() if device.owner else None,
        procedure=next(each for each in Procedure.current() if each.slug == wanted["method"]),
        received_on=day,
        promised_on=day + timedelta(10),
        order=f"INVENTED-{Job.objects.count() + 1}",
        condition="In working order",
    )
    standards = {role: Instrument.objects.get(number=each) for role, each in wanted["standards"].items()}
    workflow.receive(job, standards, by=by)
    point_entry.add_points(job.pk, list(_points(job, wanted["points"])), by=by)
    workflow.change(job.pk, CONDITIONS | {"setup": wanted["setup"]}, by=by)
    return job


@transaction.atomic
def enter_published(by: User) -> Job:
    """Ten readings of a 3458A at 2 V, 1 kHz, as the Technical Test Center, Serbia, published them."""
    job = receive(plan()["published"], by)
    column = read_table((files("labsite.demo") / "acv_2v.csv").read_bytes()).columns[-1]
    readings = list(zip(column.values, column.cells, strict=True))
    entry.add_readings(job.points.get().pk, readings, measured_on=Lab.current().today(), entry=uuid4(), by=by)
    deviations.confirm_preparation(
        job.pk, [job.points.get().pk], newest=deviations.newest_reading(job.pk), by=by
    )
    return job


def start_run(job: Job, bench: Bench, by: User) -> Run:
    """With all instruments on since yesterday. No driver gives a square wave."""
    situations = job.situations(job.counted_points())
    is_square = any(each.setting.function == "SQV" for each in situations.values())
    powered = dict.fromkeys(steps.warm_ups(situations.values()), timedelta(days=1))
    return runs.start(job.pk, bench, list(situations), by=by, powered=powered, by_hand=["device"] * is_square)


def submit(job: Job, demo: Demo, stage: Stage) -> None:
    stage.wait_for(f"the budgets of {job}", lambda: not budgeting.owed().filter(job=job).exists())
    workflow.submit(job.pk, by=demo.technician)


def lay_out_work(demo: Demo, stage: Stage) -> None:
    """A job to measure by each method, and one to review, unless an earlier try left them open."""
    still_open = set(Job.objects.filter(state__in=OPEN).values_list("procedure__slug", "device__number"))

    def is_lacking(wanted: Mapping[str, Any]) -> bool:
        return (wanted["method"], wanted["device"]) not in still_open

    if is_lacking(plan()["published"]):
        submit(enter_published(demo.technician), demo, stage)
    # Lists show the newest first.
    for wanted in filter(is_lacking, reversed(plan()["jobs"])):
        receive(wanted, demo.technician)


def approve(job: Job, demo: Demo, stage: Stage) -> Certificate:
    submit(job, demo, stage)
    seen = snapshot.fingerprint(snapshot.take(Job.objects.get(pk=job.pk)))
    return certificates.approve(job.pk, seen, by=demo.quality, address=stage.address)


def _see_through(job: Job, stage: Stage) -> None:
    stage.wait_for(f"the run of {job}", lambda: not job.active_run)
    if (run := job.runs.all()[0]).state != RunState.DONE:
        raise CommandError(f"The simulated run of {job} ended as “{run.get_state_display()}”. {run.message}")


def _deviate(job: Job, deviation: Mapping[str, str], by: User) -> None:
    workflow.change(job.pk, {"humidity_high": Decimal(deviation["humidity_high"])}, by=by)
    for breach in preconditions.breaches(Job.objects.get(pk=job.pk)):
        deviations.record(job.pk, breach.key, deviation["statement"], by=by)


def issued(certificate: Certificate, stage: Stage) -> Certificate:
    owed = issuing.owed().filter(pk=certificate.pk, problem="")
    stage.wait_for(str(certificate), lambda: not owed.exists())
    certificate.refresh_from_db()
    if certificate.problem:
        raise CommandError(f"{certificate} was not issued. {certificate.problem}")
    return certificate


def issue_all(demo: Demo, stage: Stage) -> list[Certificate]:
    """One by each method from the bench, and last the published one."""
    queued, approved = [], []
    for wanted in plan()["jobs"]:
        queued.append((job := receive(wanted, demo.technician), wanted))
        start_run(job, demo.bench, demo.technician)
    for job, wanted in queued:
        _see_through(job, stage)
        if "deviation" in wanted:
            _deviate(job, wanted["deviation"], demo.technician)
        approved.append(approve(job, demo, stage))
    approved.append(approve(enter_published(demo.technician), demo, stage))
    return [issued(each, stage) for each in approved]
