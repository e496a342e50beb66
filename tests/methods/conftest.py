"""The demo's register, filled once for all these tests."""

from types import SimpleNamespace

import pytest
from django.db import transaction

from budgets.procedures import building
from budgets.procedures import services as procedures
from core.models import Lab, User
from jobs.models import Bench
from labsite.demo import lab
from tests.bench_agent.conftest import quick_agent  # noqa: F401
from tests.methods.bench import SimulatedBench


@pytest.fixture(scope="package")
def filled(django_db_setup, django_db_blocker):
    """In a transaction around each test's own, which is rolled back at the end."""
    around = transaction.atomic()
    with django_db_blocker.unblock():
        around.__enter__()
    try:
        with django_db_blocker.unblock():
            procedures.load_built_in()
            lab.fill(dict.fromkeys(lab.PEOPLE, "a long test phrase"))
        yield
    finally:
        with django_db_blocker.unblock():
            transaction.set_rollback(True)
            around.__exit__(None, None, None)


@pytest.fixture
def demo(filled, db, monkeypatch):
    monkeypatch.setitem(building.MONTE_CARLO, "trials", 10_000)
    people = {user.username: user for user in User.objects.all()}
    return SimpleNamespace(**people, today=Lab.current().today(), bench=Bench.objects.get())


@pytest.fixture
def bench(demo, tmp_path, quick_agent):  # noqa: F811
    with SimulatedBench(demo, tmp_path) as simulated:
        yield simulated
