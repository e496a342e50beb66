"""Steps and figures that many tests share."""

import html
import re
import shutil
import subprocess
from decimal import Decimal as D
from uuid import uuid4

import pytest

from certificates import services as certificates
from certificates import snapshot
from instruments import services as register
from instruments.models import CertificateValue, SpecificationRow
from jobs import budgeting, entry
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


def point(value="2", frequency="1000", on="10", function="ACV", **more):
    return Point(function=function, range=D(on), value=D(value), frequency=frequency and D(frequency), **more)


def work():
    """Does what a worker would."""
    for pk in budgeting.owed().values_list("pk", flat=True):
        budgeting.budget_point(pk)
    for pk in certificates.owed().values_list("pk", flat=True):
        certificates.issue(pk)


def settled(record):
    work()
    return type(record).objects.get(pk=record.pk)


def measure(lab, at, readings=PUBLISHED, day=None):
    pairs = [(D(text), text) for text in readings]
    entry.add_readings(at.pk, pairs, measured_on=day or lab.today, entry=uuid4(), by=lab.technician)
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
