"""The compose file's own commands and health checks, as plain processes on real PostgreSQL and Redis."""

import re
from pathlib import Path

import psycopg
import pytest
import yaml

from tests.installation import POSTGRES, REDIS, free_port, wait_for

SERVICES = yaml.safe_load((Path(__file__).parents[2] / "docker-compose.yml").read_text())["services"]
APPROVE_WITHOUT_A_BROKER = """
from certificates import services, snapshot
from core import work
from core.models import User
from jobs import budgeting, workflow
from labsite.demo import jobs
work.send = lambda *_: None
technician, quality = (User.objects.get(username=name) for name in ("technician", "quality"))
job = jobs.enter_published(technician)
budgeting.budget_point(job.points.get().pk)
workflow.submit(job.pk, by=technician)
services.approve(job.pk, snapshot.fingerprint(snapshot.take(type(job).objects.get())), by=quality)
"""


def test_only_the_web_port_is_published_and_every_service_has_a_health_check():
    assert set(SERVICES) == {"web", "worker", "beat", "postgres", "redis"}
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["web"]
    assert all(service["healthcheck"]["test"] for service in SERVICES.values())


def test_no_service_runs_as_root():
    (own,) = re.findall(r"(?m)^USER (.+)", (Path(__file__).parents[2] / "Dockerfile").read_text())
    users = {name: each.get("user", own if "build" in each else "root") for name, each in SERVICES.items()}
    assert set(users.values()) == {"etalon", "postgres", "redis"}


@pytest.mark.services
@pytest.mark.skipif(
    not (POSTGRES and REDIS), reason="Set ETALON_TEST_DATABASE_URL and ETALON_TEST_BROKER_URL."
)
def test_web_worker_and_beat_finish_work_whose_message_was_lost(installation, with_register):
    port = str(free_port())

    def here(words):
        return [
            word.replace("0.0.0.0", "127.0.0.1").replace("8000", port).replace("$$", "$") for word in words
        ]

    def is_healthy(name):
        return installation.run(*here(SERVICES[name]["healthcheck"]["test"][1:])).returncode == 0

    installation.script(APPROVE_WITHOUT_A_BROKER)
    with psycopg.connect(installation.env["DATABASE_URL"], autocommit=True) as database:
        for name in ("web", "worker", "beat"):
            assert not is_healthy(name)
            process = installation.start(*here(SERVICES[name]["command"]))
            wait_for(lambda name=name: is_healthy(name), f"{name} to be healthy")
            if name == "web":
                installation.printed(process, "gunicorn")
        issued = "SELECT count(*) FROM jobs_job WHERE state = 'issued'"
        wait_for(lambda: database.execute(issued).fetchone() == (1,), "the certificate")
    (pdf,) = (installation.data / "certificates").iterdir()
    assert installation.run("etalon", "verify", pdf).returncode == 0
