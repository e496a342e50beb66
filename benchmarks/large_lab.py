"""Fills an empty PostgreSQL database with an invented large lab: `python -m benchmarks.large_lab [SHARE]`.

One job goes from a bench to its certificate through the lab's own services. The database then copies it, with
all its records, for other devices and days. The copies have no PDFs and are not in the ledger.
"""

import os
import random
import sys
import time
from collections.abc import Mapping
from decimal import Decimal
from typing import Any
from uuid import uuid4

import django

INSTRUMENTS, JOBS, CUSTOMERS, MODELS, STANDARDS, YEARS = 20_000, 50_000, 2000, 400, 100, 20
POINTS, READINGS = 10, 10  # of a job, and of a point
UNFINISHED = 100  # jobs, at any size: what a lab has in hand does not grow with its archive
WORDS = "Amber Basalt Cobalt Delta Ember Flint Granite Helix Indigo Jasper Krypton Münster".split()  # noqa: SIM905
TRADES = "Instruments Power Avionics Medical Rail Labs Motors Sensors Energy Systems".split()  # noqa: SIM905


def do_owed_work() -> None:
    from labsite import owed
    from labsite.celery import app

    app.loader.import_default_modules()
    for kind in owed.KINDS:
        for pk in kind.records().values_list("pk", flat=True):
            app.tasks[kind.task](pk)


def received(demo: Any, points: int = POINTS, device: str = "M-0001") -> Any:
    from labsite.demo import jobs

    values = [f"DCV 10 {10 - Decimal(n) / 100}" for n in range(points)]
    usual = next(each for each in jobs.plan()["jobs"] if each["method"] == "meter-direct")
    return jobs.receive(usual | {"device": device, "points": values}, demo.technician)


def readings_for(steps: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """As a bench would post them."""
    from django.utils import timezone

    readings, applied = [], 0.0
    for index, step in enumerate(steps):
        applied = float(step.get("value", applied))
        for _ in range(step.get("count", 0)):
            value = f"{random.gauss(applied, 1e-6):.7f}"
            taken = {"value": value, "overload": False, "raw": value, "taken_at": timezone.now().isoformat()}
            readings.append({"id": str(uuid4()), "step": index, "simulated": True, **taken})
    return readings


def measured(demo: Any, points: int = POINTS) -> Any:
    from jobs import leases, posting
    from jobs.api import records
    from jobs.models import RunState
    from labsite.demo import jobs

    jobs.start_run(job := received(demo, points), demo.bench, demo.technician)
    instruments = [{"register": number, "standby": True, "problem": ""} for number in ("STD-001", "M-0001")]
    run = leases.claim(demo.bench, lease := uuid4(), instruments=instruments, limits={}, simulated=True)
    posting.store(run, records.read({"lease": str(lease), "readings": readings_for(run.steps)}))
    leases.finish(run, lease=lease, outcome=RunState.DONE, message="", standby_confirmed=True)
    return job


def submitted(demo: Any) -> Any:
    from jobs import workflow

    job = measured(demo)
    do_owed_work()
    workflow.submit(job.pk, by=demo.technician)
    job.refresh_from_db()
    return job


def _copy(model: Any, times: int, changes: Mapping[str, str], where: str) -> None:
    """The n-th copy of each row. `changes` are SQL, by column."""
    from django.db import connection

    table, columns = model._meta.db_table, [field.column for field in model._meta.concrete_fields]
    names = ", ".join(f'"{column}"' for column in columns)
    values = ", ".join(changes.get(column, f't."{column}"') for column in columns)
    with connection.cursor() as cursor:
        cursor.execute(
            f"WITH originals AS MATERIALIZED (SELECT * FROM {table} WHERE {where} ORDER BY id) "
            f"INSERT INTO {table} ({names}) SELECT {values} FROM generate_series(1, {times}) n, "
            "LATERAL (SELECT * FROM originals WHERE n > 0 OFFSET 0) t"
        )


def _last(model: Any) -> int:
    return int(model.objects.order_by("pk").values_list("pk", flat=True).last() or 0)


def _fill_register(demo: Any, share: float) -> None:
    from instruments.models import Calibration, CertificateValue, Customer, Instrument, InstrumentModel
    from jobs.preconditions import hygrometers

    chance = random.Random(1)
    customers = Customer.objects.bulk_create(
        Customer(
            name=f"{chance.choice(WORDS)} {chance.choice(TRADES)} {n} (invented)", address=f"{n} Sample Road"
        )
        for n in range(int(CUSTOMERS * share))
    )
    models = InstrumentModel.objects.bulk_create(
        InstrumentModel(
            maker=f"Invented {chance.choice(WORDS)}", name=f"T{n}", description="Multimeter", kind="meter"
        )
        for n in range(int(MODELS * share))
    )
    originals = list(
        Instrument.objects.filter(is_standard=True)
        .exclude(pk__in=hygrometers())
        .prefetch_related("calibrations__values")
    )
    for n in range(int(STANDARDS * share) - len(originals)):
        original = originals[n % len(originals)]
        standard = Instrument.objects.create(
            number=f"STD-{100 + n}",
            serial=f"S{n}",
            model=original.model,
            is_standard=True,
            interval=original.interval,
        )
        for calibration in (each for each in original.calibrations.all() if not each.is_by_artefacts):
            new = copy_of(calibration, instrument_id=standard.pk)
            Calibration.objects.bulk_create([new])
            CertificateValue.objects.bulk_create(
                copy_of(each, calibration_id=new.pk) for each in calibration.values.all()
            )
    Instrument.objects.bulk_create(
        (
            Instrument(
                number=f"D-{n:05d}",
                serial=f"{chance.choice(['MY', 'US', 'SN'])}{chance.randrange(10**8):08d}",
                model=chance.choice(models),
                owner=chance.choice(customers),
            )
            for n in range(int(INSTRUMENTS * share) - Instrument.objects.count())
        ),
        batch_size=1000,
    )


def copy_of(record: Any, **changes: Any) -> Any:
    fields = {
        each.attname: getattr(record, each.attname) for each in record._meta.fields if not each.primary_key
    }
    return type(record)(**fields | changes)


def _multiply(times: int) -> None:
    """Copies the lab's only job. Ids move up by their table's last for each copy."""
    from certificates.models import Certificate
    from core.models import AuditEntry
    from instruments.models import Instrument
    from jobs.models import Budget, Job, JobStandard, Point, Reading, Run

    workers = Job.worked_on_by.through
    tables = {"job_id": Job, "point_id": Point, "budget_id": Budget, "run_id": Run}
    links = {column: f"t.{column} + n * {_last(model)}" for column, model in tables.items()}
    served = f"SELECT jsonb_agg(p::bigint + n * {_last(Point)}) FROM jsonb_array_elements_text(step_points) p"
    devices = Instrument.objects.filter(number__startswith="D-").order_by("pk")
    device = f"{devices[0].pk} + n * 7919::bigint % {devices.count()}"
    age = f"({times} - n) * {YEARS * 365}::bigint / {times} * interval '1 day'"
    year, is_done = f"to_char(now() - {age}, 'YYYY')", f"n <= {times - UNFINISHED}"

    def copy(model: Any, where: str = "true", skip: int = 0, **changes: str) -> None:
        days = (
            f.column for f in model._meta.fields if f.get_internal_type() in ("DateField", "DateTimeField")
        )
        moved = {column: f't."{column}" - {age}' for column in days}
        _copy(model, times - skip, {"id": f"t.id + n * {_last(model)}"} | links | moved | changes, where)

    copy(
        Job,
        number=f"'J-' || {year} || '-' || lpad(n::text, 5, '0')",
        order="'PO-' || (n * 104729::bigint % 1000000)",
        state=f"CASE WHEN {is_done} THEN 'issued' ELSE 'measuring' END",
        device_id=device,
        customer_id=f"(SELECT owner_id FROM instruments_instrument WHERE id = {device})",
        contact_id="NULL",
    )
    for model in (workers, JobStandard, Point, Budget):
        copy(model)
    copy(Run, step_points=f"({served})")
    copy(Reading, uid=f"lpad(to_hex(t.id + n * {_last(Reading)}), 32, '0')::uuid")
    number = f"'C-' || {year} || '-' || lpad(n::text, 5, '0')"
    copy(Certificate, skip=UNFINISHED, number=number, token="md5(n::text)")
    of_the_job = "record IN ('jobs.job', 'certificates.certificate')"
    copy(
        AuditEntry, of_the_job, record_id="t.record_id + n", label=f"left(t.label, 1) || substr({number}, 2)"
    )


def fill(share: float) -> None:
    from django.apps import apps
    from django.core.management.color import no_style
    from django.db import connection, transaction

    from certificates import services, snapshot
    from core import schema
    from labsite.demo import lab

    if connection.vendor != "postgresql" or schema.holds_a_lab():
        sys.exit("DATABASE_URL must name an empty PostgreSQL database.")
    demo = lab.open_demo()
    job = submitted(demo)
    services.approve(job.pk, snapshot.fingerprint(snapshot.take(job)), by=demo.quality)
    do_owed_work()
    _fill_register(demo, share)
    with transaction.atomic(), connection.cursor() as cursor:
        # The copies are sound by their making, and checking their keys would take most of the time.
        cursor.execute("SET LOCAL session_replication_role = replica")
        cursor.execute("SET LOCAL jit = off")
        _multiply(int(JOBS * share) - 1)
        for statement in connection.ops.sequence_reset_sql(
            no_style(), apps.get_models(include_auto_created=True)
        ):
            cursor.execute(statement)
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")
    submitted(demo)


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "labsite.settings"
    if not os.environ.get("ETALON_DATA"):
        sys.exit("ETALON_DATA must name a folder for this lab.")
    django.setup()
    began = time.perf_counter()
    fill(float(sys.argv[1]) if sys.argv[1:] else 1)
    print(f"Filled in {time.perf_counter() - began:.0f} s.")
