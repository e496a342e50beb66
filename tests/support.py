"""Steps and figures that many tests share."""

import html
import re
import shutil
import subprocess
from contextlib import contextmanager
from datetime import timedelta
from decimal import Decimal as D
from uuid import uuid4

import pytest
from django.db import connection

from certificates import issuing, snapshot
from certificates import services as certificates
from certificates.amending import drafting
from certificates.recall import calculating
from core.ledger import triggers
from instruments import services as register
from instruments.models import Calibration, CertificateValue, Instrument, InstrumentModel, SpecificationRow
from jobs import budgeting, deviations, entry
from jobs.models import Job, Point

# Of a 3458A at 2 V, 1 kHz, as the Technical Test Center, Serbia, published them.
PUBLISHED = [f"1.9998{digits}" for digits in (37, 19, 36, 26, 32, 26, 25, 23, 49, 30)]
CONDITIONS = {
    "temperature_low": D("22.5"),
    "temperature_high": D("23.5"),
    "humidity_low": D(40),
    "humidity_high": D(50),
    "setup": "Front terminals",
}


def add_row(lab, *, confirm=True, replacing=None, **changes):
    """By default the 5730A's row at 2 V, 1 kHz."""
    figures = {
        "model": lab.source,
        "function": "ACV",
        "range": D("2.2"),
        "frequency_from": D(40),
        "frequency_to": D(20000),
        "interval": "1 year",
        "of_value": D("42e-6"),
        "of_range": D(0),
        "floor": D("8e-6"),
        "tc_of_value": D("2e-6"),
        "tc_floor": D("1e-6"),
        "resolution": D("1e-6"),
        "source": "Data sheet",
    }
    row = SpecificationRow(**figures | changes)
    register.add_figures(row, by=lab.technician, replacing=replacing, reason="A slip" if replacing else "")
    if confirm:
        register.confirm_rows(row.model, [row.pk], by=lab.quality)
    return SpecificationRow.objects.get(pk=row.pk)


def add_value(lab, *, replacing=None, **changes):
    """By default the certificate's 68 µV at 2 V, 1 kHz."""
    indicated = changes.get("indicated", D(2))
    figures = {
        "calibration": lab.calibration,
        "function": "ACV",
        "range": D("2.2"),
        "frequency": D(1000),
        "indicated": indicated,
        "reference": indicated,
        "expanded": D("68e-6"),
        "k": D(2),
    }
    value = CertificateValue(**figures | changes)
    return register.add_figures(
        value, by=lab.technician, replacing=replacing, reason="A slip" if replacing else ""
    )


def add_hygrometer(lab, number="TH-1", age=10, with_humidity=True):
    model, _ = InstrumentModel.objects.get_or_create(
        maker="Test", name="TH", description="Logger", kind="meter"
    )
    hygrometer = Instrument.objects.create(
        number=number, model=model, serial=number, is_standard=True, interval="1 year"
    )
    calibration = Calibration(
        instrument=hygrometer, issuer="Institute", number="K-TH", calibrated_on=lab.today - timedelta(age)
    )
    register.save_calibration(calibration, by=lab.technician)
    add_value(
        lab,
        calibration=calibration,
        function="TEMP",
        range=D(50),
        frequency=None,
        indicated=D(23),
        expanded=D("0.1"),
    )
    if with_humidity:
        add_value(
            lab,
            calibration=calibration,
            function="RH",
            range=D(100),
            frequency=None,
            indicated=D(50),
            expanded=D(1),
        )
    return hygrometer


def point(value="2", frequency="1000", on="10", function="ACV", **more):
    return Point(function=function, range=D(on), value=D(value), frequency=frequency and D(frequency), **more)


def work():
    """Does what a worker would."""
    for pk in budgeting.owed().values_list("pk", flat=True):
        budgeting.budget_point(pk)
    for pk in issuing.owed().values_list("pk", flat=True):
        issuing.issue(pk)
    for pk in drafting.owed().values_list("pk", flat=True):
        drafting.draft(pk)
    for pk in calculating.owed().values_list("pk", flat=True):
        calculating.calculate(pk)


def settled(record):
    work()
    return type(record).objects.get(pk=record.pk)


def confirm(lab, job, *unmet):
    """The preparation, for all readings by hand."""
    points, newest = [each.pk for each in job.points.all()], deviations.newest_reading(job.pk)
    deviations.confirm_preparation(job.pk, points, unmet=unmet, newest=newest, by=lab.technician)


def measure(lab, at, readings=PUBLISHED, day=None, series="", unmet=()):
    pairs = [(D(text), text) for text in readings]
    entry.add_readings(
        at.pk, pairs, measured_on=day or lab.today, entry=uuid4(), series=series, by=lab.technician
    )
    confirm(lab, at.job, *unmet)
    return settled(at)


def seen(job):
    return snapshot.fingerprint(snapshot.take(Job.objects.get(pk=job.pk)))


def issue(lab, job):
    return settled(certificates.approve(job.pk, seen(job), by=lab.quality))


def words(response):
    """A page as it reads."""
    inline = re.sub(r"</?(span|a|strong)\b[^>]*>", "", response.content.decode())
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", inline)).split())


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed.")


def pdf_text(pdf):
    done = subprocess.run(
        [program("pdftotext"), "-layout", "-", "-"], input=pdf, capture_output=True, check=True
    )
    return " ".join(done.stdout.decode().split())


@contextmanager
def behind_the_triggers():
    """As the database's owner can, to set up what no service would."""
    connection.check_constraints()
    triggers.take_off()
    yield
    connection.check_constraints()
    triggers.put_on()


def force(records, **changes):
    with behind_the_triggers():
        records.update(**changes)
