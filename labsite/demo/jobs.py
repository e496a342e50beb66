"""The demo's two jobs, taken through the same services as a person's clicks."""

from decimal import Decimal
from importlib.resources import files
from uuid import uuid4

from django.core.management.base import CommandError
from django.db import transaction

from budgets.models import Procedure
from certificates import services as certificates
from certificates import snapshot
from certificates.models import Certificate
from core.models import Lab, User
from core.tables import read_table
from instruments.models import Instrument
from jobs import budgeting, entry, runs, workflow
from jobs.models import OPEN, Job, Point, RunState
from labsite.demo import register
from labsite.demo.lab import Demo
from labsite.demo.stage import Stage

# The meter's range, the value and the frequency, in V and Hz.
BENCH_POINTS = [
    ("0.1", "0.1", "1000"),
    ("1", "1", "55"),
    ("1", "1", "1000"),
    ("1", "1", "20000"),
    ("10", "2", "1000"),
    ("10", "10", "1000"),
    ("10", "10", "100000"),
    ("100", "100", "1000"),
]
CONDITIONS = {
    "temperature_low": Decimal("22.8"),
    "temperature_high": Decimal("23.3"),
    "humidity_low": Decimal(42),
    "humidity_high": Decimal(47),
    "setup": "Front terminals, shielded leads, guard to LO, in the Faraday cage. No load but the meter.",
}


@transaction.atomic
def _receive(device: str, order: str, points: list[tuple[str, str, str]], by: User) -> Job:
    job = Job(
        device=Instrument.objects.get(number=device),
        procedure=Procedure.objects.filter(slug="meter-direct").exclude(approved_at=None)[0],
        received_on=Lab.current().today(),
        order=order,
        condition="In working order",
    )
    workflow.receive(job, {"calibrator": Instrument.objects.get(number=register.CALIBRATOR)}, by=by)
    wanted = [
        Point(function="ACV", range=Decimal(on_range), value=Decimal(value), frequency=Decimal(frequency))
        for on_range, value, frequency in points
    ]
    entry.add_points(job.pk, wanted, by=by)
    workflow.change(job.pk, CONDITIONS, by=by)
    return job


def receive_for_bench(by: User) -> Job:
    return _receive(register.BENCH_METER, "INVENTED-1", BENCH_POINTS, by)


@transaction.atomic
def enter_published(by: User) -> Job:
    """Ten readings of a 3458A at 2 V, 1 kHz, as the Technical Test Center, Serbia, published them."""
    job = _receive(register.PUBLISHED_METER, "INVENTED-2", [("10", "2", "1000")], by)
    column = read_table((files("labsite.demo") / "acv_2v.csv").read_bytes()).columns[-1]
    readings = list(zip(column.values, column.cells, strict=True))
    entry.add_readings(job.points.get().pk, readings, measured_on=job.received_on, entry=uuid4(), by=by)
    return job


def _submit(job: Job, demo: Demo, stage: Stage) -> None:
    stage.wait_for(f"the budgets of {job}", lambda: not budgeting.owed().filter(job=job).exists())
    workflow.submit(job.pk, by=demo.technician)


def lay_out_work(demo: Demo, stage: Stage) -> None:
    """One job to measure and one to review, unless an earlier try left them open."""
    still_open = set(Job.objects.filter(state__in=OPEN).values_list("device__number", flat=True))
    if register.BENCH_METER not in still_open:
        receive_for_bench(demo.technician)
    if register.PUBLISHED_METER not in still_open:
        _submit(enter_published(demo.technician), demo, stage)


def _issue(job: Job, demo: Demo, stage: Stage) -> Certificate:
    _submit(job, demo, stage)
    seen = snapshot.fingerprint(snapshot.take(Job.objects.get(pk=job.pk)))
    certificate = certificates.approve(job.pk, seen, by=demo.quality)
    stage.wait_for(
        str(certificate), lambda: not certificates.owed().filter(pk=certificate.pk, problem="").exists()
    )
    certificate.refresh_from_db()
    if certificate.problem:
        raise CommandError(f"{certificate} was not issued. {certificate.problem}")
    return certificate


def issue_both(demo: Demo, stage: Stage) -> list[Certificate]:
    on_bench, published = receive_for_bench(demo.technician), enter_published(demo.technician)
    runs.start(on_bench.pk, demo.bench, [point.pk for point in on_bench.points.all()], by=demo.technician)
    stage.wait_for("the bench", lambda: not on_bench.active_run)
    run = on_bench.runs.all()[0]
    if run.state != RunState.DONE:
        raise CommandError(f"The simulated run ended as “{run.get_state_display()}”. {run.message}")
    return [_issue(job, demo, stage) for job in (on_bench, published)]
