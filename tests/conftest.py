import os
from datetime import timedelta
from decimal import Decimal as D
from types import SimpleNamespace

import pytest
from django.core.cache import cache
from django.db.backends.base.operations import BaseDatabaseOperations
from django.test import Client
from hypothesis import settings as hypothesis_settings

from budgets.models import Procedure
from budgets.procedures import services as procedures
from core.ledger import triggers
from core.models import Lab, User
from instruments import services as register
from instruments.models import Calibration, Customer, Instrument, InstrumentModel
from jobs import point_entry, workflow
from jobs.models import Job
from labsite.demo import authority
from tests import prepared, support
from tests.installation import Installation

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and os.environ.get("CI") and not _lacks_schemas(item):
        report.outcome, report.longrepr = "failed", f"Nothing may skip in CI: {report.longrepr}"
    return report


def pytest_configure(config):
    config.addinivalue_line("markers", "schemas: needs PTB's DCC schemas in the folder ETALON_DCC_SCHEMAS")


def _lacks_schemas(item):
    """They are under the LGPL and no part of Etalon, so not every CI has them."""
    return item.get_closest_marker("schemas") and not os.environ.get("ETALON_DCC_SCHEMAS")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    # Tests of real processes spend much of their time waiting.
    return (os.cpu_count() or 1) + 1


def pytest_collection_modifyitems(items):
    # They are the longest, so they begin first and the short ones fill the end.
    slow = {item.path for item in items if {"installation", "labs"} & set(item.fixturenames)}
    items.sort(key=lambda item: (item.path not in slow, "faults" not in item.path.parts))
    for item in filter(_lacks_schemas, items):
        item.add_marker(pytest.mark.skip(reason="ETALON_DCC_SCHEMAS names no folder with PTB's DCC schemas."))


def pytest_sessionfinish(session):
    if not hasattr(session.config, "workerinput"):
        prepared.drop_databases()


@pytest.fixture(scope="session", autouse=True)
def flush_past_the_triggers():
    """After a test that commits, Django empties every table, and then the triggers go back on."""
    flush = BaseDatabaseOperations.execute_sql_flush
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            BaseDatabaseOperations, "execute_sql_flush", lambda *given: (triggers.take_off(), flush(*given))
        )
        yield


@pytest.fixture(autouse=True)
def no_earlier_requests():
    cache.clear()


@pytest.fixture(scope="session")
def labs(tmp_path_factory):
    own = tmp_path_factory.getbasetemp()
    return prepared.Prepared(own.parent if "PYTEST_XDIST_WORKER" in os.environ else own)


@pytest.fixture
def installation(tmp_path):
    with Installation(tmp_path) as installed:
        yield installed


@pytest.fixture
def with_register(labs, installation):
    """Gives the installation the demo's register. The value is its people's passwords."""
    return labs.copy("register", installation)


@pytest.fixture
def with_demo(labs, installation):
    """Gives the installation the whole demo. The value is its people's passwords."""
    return labs.copy("demo", installation)


@pytest.fixture
def lab(db):
    """The register of the worked 2 V budget, and one person in each role."""
    technician = User.objects.create(username="technician", name="Test Technician", is_technician=True)
    quality = User.objects.create(username="quality", name="Test Quality Manager", is_quality_manager=True)
    admin = User.objects.create(username="admin", name="Test Administrator", is_administrator=True)
    today = Lab.objects.create(pk=1, name="Test Lab", address="1 Test Street").today()
    procedures.approve(procedures.load(procedures.built_in()["meter-direct"], by="test").pk, by=quality)

    source = InstrumentModel.objects.create(
        maker="Fluke", name="5730A", description="Calibrator", kind="source"
    )
    meter = InstrumentModel.objects.create(maker="HP", name="3458A", description="Multimeter", kind="meter")
    customer = Customer.objects.create(name="Test Customer", address="2 Test Road")
    standard = Instrument.objects.create(
        number="STD-1", model=source, serial="S1", is_standard=True, interval="1 year"
    )
    calibration = Calibration(
        instrument=standard, issuer="Institute", number="K-1", calibrated_on=today - timedelta(100)
    )
    lab = SimpleNamespace(
        technician=technician,
        quality=quality,
        admin=admin,
        today=today,
        procedure=Procedure.objects.get(),
        customer=customer,
        source=source,
        meter=meter,
        standard=standard,
        device=Instrument.objects.create(number="M-1", model=meter, serial="M1", owner=customer),
        calibration=register.save_calibration(calibration, by=technician),
    )
    lab.row = support.add_row(lab)
    lab.meter_row = support.add_row(lab, model=meter, range=D(10), full_scale=D(12))
    lab.value = support.add_value(lab)
    return lab


@pytest.fixture
def job(lab):
    """Received, with the point 2 V, 1 kHz and its conditions."""
    support.add_hygrometer(lab)
    job = Job(
        device=lab.device, procedure=lab.procedure, received_on=lab.today - timedelta(5), condition="Good"
    )
    workflow.receive(job, {"calibrator": lab.standard}, by=lab.technician)
    point_entry.add_points(job.pk, [support.point()], by=lab.technician)
    workflow.change(job.pk, support.CONDITIONS, by=lab.technician)
    support.work()
    return Job.objects.get(pk=job.pk)


@pytest.fixture
def point(job):
    return job.points.get()


@pytest.fixture
def measured(lab, point):
    """The point, with the published readings and their budget."""
    return support.measure(lab, point)


@pytest.fixture
def submitted(lab, job, measured):
    workflow.submit(job.pk, by=lab.technician)
    return Job.objects.get(pk=job.pk)


@pytest.fixture
def trust(settings, tmp_path):
    """Gives the lab a signing key and an empty file store. The value is its authority's file."""
    settings.DATA_DIR = tmp_path
    settings.SIGNING_KEY, settings.SIGNING_PASSPHRASE_FILE = tmp_path / "key.p12", tmp_path / "passphrase"
    file = tmp_path / "authority.pem"
    authority.create(
        authority_file=file, key_file=settings.SIGNING_KEY, passphrase_file=settings.SIGNING_PASSPHRASE_FILE
    )
    return file


@pytest.fixture
def issued(lab, submitted, trust):
    return support.issue(lab, submitted)


@pytest.fixture
def as_(lab):
    """as_("quality") is that person's browser."""

    def log_in(role):
        client = Client()
        client.force_login(getattr(lab, role))
        return client

    return log_in
