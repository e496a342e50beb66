"""The main pages make no more queries for more jobs, points, standards or entries."""

from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from budgets.procedures import building
from instruments.models import Calibration, Customer, Instrument, InstrumentModel
from jobs import point_entry, workflow
from jobs.models import Job
from tests import support
from tests.certificates.handing import another

QUERIES = {
    "/": 30,
    "/jobs/": 8,
    "/jobs/?q=M": 12,
    "/certificates/": 8,
    "/instruments/": 10,
    "/customers/": 8,
    "/models/": 7,
    "/due/": 9,
    "/audit/?record=jobs.job": 10,
    "/search/?q=-": 22,
    "/jobs/{job}/": 39,
    "/jobs/{job}/review/": 58,
    "/instruments/{standard}/": 14,
    "/instruments/{standard}/drift/": 12,
    "/customers/{customer}/": 16,
}


def grow(lab, certificate, size):
    """Returns a job in review with that many points."""
    for n in range(size):
        name = f"{size}-{n}"
        model = InstrumentModel.objects.create(maker="Other", name=name, description="Meter", kind="meter")
        owner = Customer.objects.create(name=name, address="Here")
        device = Instrument.objects.create(number=f"M-{name}", serial=name, model=model, owner=owner)
        own = Instrument.objects.create(
            number=f"S-{name}", serial="S", model=model, is_standard=True, interval="1 year"
        )
        for age in (300, 10):
            day = lab.today - timedelta(age)
            Calibration.objects.create(
                instrument=own, number=age, calibrated_on=day, due_on=day + timedelta(365)
            )
        certificate.job = Job.objects.create(
            number=f"J-{name}",
            device=device,
            customer=lab.customer,
            procedure=lab.procedure,
            received_on=lab.today,
        )
        another(certificate, f"C-{name}")
    job = Job(
        device=lab.device, procedure=lab.procedure, received_on=lab.today - timedelta(5), condition="Good"
    )
    workflow.receive(job, {"calibrator": lab.standard}, by=lab.technician)
    point_entry.add_points(
        job.pk, [support.point(frequency=str(1000 + n)) for n in range(size)], by=lab.technician
    )
    workflow.change(job.pk, support.CONDITIONS, by=lab.technician)
    for point in job.points.all():
        support.add_value(lab, frequency=point.frequency + size / support.D(100))
    for point in job.points.all():
        support.measure(lab, point)
    workflow.submit(job.pk, by=lab.technician)
    return job


@pytest.mark.usefixtures("trust")
def test_their_number_is_pinned(lab, issued, as_, monkeypatch):
    monkeypatch.setitem(building.MONTE_CARLO, "trials", 10_000)
    client = as_("quality")
    for size in (1, 5):
        ids = {"job": grow(lab, issued, size).pk, "standard": lab.standard.pk, "customer": lab.customer.pk}
        counts = {}
        for page in QUERIES:
            with CaptureQueriesContext(connection) as queries:
                assert client.get(page.format(**ids)).status_code == 200, page
            counts[page] = len(queries)
        assert counts == QUERIES
