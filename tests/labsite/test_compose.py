"""The compose file's own commands and health checks, as plain processes on real PostgreSQL and Redis."""

from pathlib import Path

import psycopg
import pytest
import yaml

from tests.installation import POSTGRES, REDIS, free_port, wait_for

SERVICES = yaml.safe_load((Path(__file__).parents[2] / "docker-compose.yml").read_text())["services"]


def test_only_the_web_port_is_published_and_every_service_has_a_health_check():
    assert set(SERVICES) == {"web", "worker", "beat", "postgres", "redis"}
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["web"]
    assert all(service["healthcheck"]["test"] for service in SERVICES.values())


@pytest.mark.services
@pytest.mark.skipif(
    not (POSTGRES and REDIS), reason="Set ETALON_TEST_DATABASE_URL and ETALON_TEST_BROKER_URL."
)
def test_web_worker_and_beat_finish_work_whose_message_was_lost(installation):
    port = str(free_port())

    def here(words):
        return [
            word.replace("0.0.0.0", "127.0.0.1").replace("8000", port).replace("$$", "$") for word in words
        ]

    def is_healthy(name):
        return installation.run(*here(SERVICES[name]["healthcheck"]["test"][1:])).returncode == 0

    demo = installation.start("etalon", "demo", "--port", "0")
    installation.printed(demo, "Open http")
    installation.stop(demo)
    with psycopg.connect(installation.env["DATABASE_URL"], autocommit=True) as database:
        # As if the broker had lost the messages that followed the approvals.
        database.execute("UPDATE certificates_certificate SET issued_at = NULL, sha256 = ''")
        approved = database.execute(
            "UPDATE jobs_job SET state = 'approved' WHERE id IN (SELECT job_id FROM certificates_certificate)"
        ).rowcount
        for pdf in (folder := installation.data / "certificates").iterdir():
            pdf.unlink()

        for name in ("web", "worker", "beat"):
            assert not is_healthy(name)
            process = installation.start(*here(SERVICES[name]["command"]))
            wait_for(lambda name=name: is_healthy(name), f"{name} to be healthy")
            if name == "web":
                installation.printed(process, "gunicorn")
        issued = "SELECT count(*) FROM jobs_job WHERE state = 'issued'"
        wait_for(lambda: database.execute(issued).fetchone() == (approved,), "the certificates")
    assert [installation.run("etalon", "verify", pdf).returncode for pdf in folder.iterdir()] == [0] * 4
