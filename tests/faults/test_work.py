"""Whatever dies under the lab's work, that work completes afterwards: nothing lost, and nothing twice."""

import threading

import pytest

from tests.faults.office import Office, Redis
from tests.installation import POSTGRES, Installation, health_of, on_postgres, wait_for
from tests.support import words

MANY = 40


@pytest.fixture(scope="module")
def office(tmp_path_factory, labs):
    """With gunicorn, a worker, beat and a Redis of its own."""
    with Installation(tmp_path_factory.mktemp("office")) as installation:
        redis = Redis(installation)
        running = Office(installation, labs)
        running.redis = redis
        yield running
        running.assert_whole()


def test_the_worker_is_killed_during_budgets(office):
    kill = office.installation.kill
    kill(office.worker)
    job, points = office.order(MANY)
    office.read_at_once(job, points)
    office.start_worker()
    wait_for(lambda: office.budgets(job), "the first budget")

    kill(office.worker)

    status, health = office.health()
    assert 0 < len(office.budgets(job)) < MANY
    assert (status, health["status"], health["broker"], health["worker"]) == (200, "degraded", "ok", "down")
    assert health["owed"]["budgets"] == MANY - len(office.budgets(job))
    assert health_of(office.address, "?strict").status_code == 503
    assert "Workers down No worker answers" in words(office.reviewer.get("/status/"))
    office.start_worker()
    office.await_budgets(job, points)


def test_the_worker_is_killed_during_signing(office):
    office.approve_and_catch_the_signing(job := office.submitted())

    office.installation.kill(office.worker)

    assert (office.certificates(job)[0][1], office.health()[1]["owed"]["certificates"]) == ("", 1)
    office.start_worker()
    office.await_one_certificate(job)


def test_redis_restarts_empty(office):
    job, points = office.order(8)
    # The only worker is held, so that the messages stay in Redis.
    go_on = office.approve_and_catch_the_signing(signed := office.submitted())
    office.read(dict(list(points.items())[:6]))

    office.installation.kill(office.redis.process)

    go_on.set()
    office.read(dict(list(points.items())[6:]))
    status, health = office.health()
    assert (status, health["database"], health["broker"], health["worker"]) == (503, "ok", "down", "unknown")
    office.redis.start()
    office.await_budgets(job, points)
    office.await_one_certificate(signed)


def test_the_file_store_refuses_writes(office):
    job, folder = office.submitted(), office.installation.data / "certificates"
    folder.mkdir(exist_ok=True)
    # Permissions would not stop root.
    aside = folder.rename(folder.with_name("aside"))
    folder.touch()

    office.approve(job)

    wait_for(lambda: "cannot be stored" in office.certificates(job)[0][2], "the failure")
    status, health = office.health()
    assert (status, health["files"], health["work"], health["owed"]["unsigned"]) == (
        200,
        "down",
        "degraded",
        1,
    )
    assert "cannot be stored" in words(office.reviewer.get("/status/"))
    folder.unlink()
    aside.rename(folder)
    ((certificate,),) = office.sql(f"SELECT id FROM certificates_certificate WHERE job_id = {job}")
    office.send(f"/signing-key/try-again/{certificate}/", office.reviewer)
    office.await_one_certificate(job)


@pytest.mark.services
@pytest.mark.skipif(not POSTGRES, reason="Set ETALON_TEST_DATABASE_URL.")
def test_postgresql_drops_its_connections(office):
    database, enough = office.installation.database, threading.Event()
    drop = f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{database}'"

    def keep_dropping():
        while not enough.wait(0.7):
            on_postgres(drop)

    job, points = office.order(MANY)
    (dropping := threading.Thread(target=keep_dropping)).start()
    try:
        office.read(points)
    finally:
        enough.set()
        dropping.join()
    office.await_budgets(job, points)

    go_on = office.approve_and_catch_the_signing(signed := office.submitted())
    on_postgres(f"ALTER DATABASE {database} ALLOW_CONNECTIONS false")
    on_postgres(drop)
    go_on.set()
    status, health = office.health()
    page, route = office.reviewer.get("/jobs/"), office.api.get("/api/v1/jobs/")
    on_postgres(f"ALTER DATABASE {database} ALLOW_CONNECTIONS true")
    assert (status, health["database"], page.status_code, route.status_code) == (503, "down", 503, 503)
    assert "The database does not answer" in words(page)
    office.await_one_certificate(signed)
