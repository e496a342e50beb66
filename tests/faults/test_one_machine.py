from tests.faults.office import Office
from tests.installation import wait_for

MANY = 40


def test_the_server_is_killed_with_its_embedded_worker_during_signing_and_budgets(installation, labs):
    installation.env["CELERY_BROKER_URL"] = ""
    office = Office(installation, labs)
    job, points = office.order(MANY)
    go_on = office.approve_and_catch_the_signing(signed := office.submitted())
    office.read_at_once(job, points)

    installation.kill(office.server)
    go_on.set()
    assert office.certificates(signed)[0][1] == ""
    office.server = installation.start("etalon", "serve", "--port", str(office.port))
    done = len(office.budgets(job))
    wait_for(lambda: len(office.budgets(job)) > done, "another budget")
    installation.kill(office.server)

    assert len(office.budgets(job)) < MANY
    office.start_server()
    office.await_budgets(job, points)
    office.await_one_certificate(signed)
    office.assert_whole()
