"""What the status tells of work that does not move. tests/faults has the parts that die."""

from datetime import timedelta

import pytest
from django.db.models import F

from core.models import Pulse
from jobs import budgeting
from labsite import health, tasks
from tests import support
from tests.support import words


@pytest.fixture
def swept(point, settings, tmp_path, monkeypatch):
    settings.DATA_DIR, settings.EMBEDDED_WORKER = tmp_path, True
    monkeypatch.setattr(health.embedded, "is_working", lambda: True)
    budgeting.owe_budgets(point.job.points.all())
    tasks.sweep()


def test_a_budget_that_stays_owed_for_ten_minutes_is_named(swept, point, as_):
    client = as_("admin")
    assert "Owed work ok Waiting: budgets 1." in words(client.get("/status/"))
    ((first, since),) = Pulse.objects.get().firsts.values()
    Pulse.objects.update(firsts={"budgets": [first, since - 601]})
    tasks.sweep()
    assert f"degraded Among the budgets, no. {point.pk} does not get done" in words(client.get("/status/"))
    assert [client.get(path).status_code for path in ("/healthz", "/healthz?strict")] == [200, 503]
    support.work()
    assert client.get("/healthz?strict").json()["status"] == "ok"


def test_a_sweep_that_has_stopped_is_told_on_everybodys_start_page(swept, as_):
    client = as_("technician")
    assert "Background work" not in words(client.get("/"))
    Pulse.objects.update(at=F("at") - timedelta(minutes=3))
    assert "Background work is behind or has stopped" in words(client.get("/"))
    assert client.get("/healthz").json()["sweep"] == "down"


def test_a_server_whose_worker_thread_has_ended_is_down(swept, client, monkeypatch):
    monkeypatch.setattr(health.embedded, "is_working", lambda: False)
    answer = client.get("/healthz")
    assert (answer.status_code, answer.json()["worker"]) == (503, "down")
