"""The commands as real processes."""

import socket

import httpx

from tests.installation import wait_for


def test_the_demo_keeps_out_of_a_real_lab(installation):
    added = installation.run(
        "etalon", "adduser", "boss", "--name", "Boss", "--role", "administrator", typed="a long phrase\n"
    )
    assert added.returncode == 0, added.stderr
    refused = installation.run("etalon", "demo", "--once")
    assert (refused.returncode, "holds a real lab" in refused.stderr) == (2, True)
    assert not (installation.data / "signing").exists()


def test_a_new_lab_serves_its_log_in_and_static_files(installation):
    address = installation.serve()
    with httpx.Client(base_url=address, trust_env=False) as client:
        assert client.get("/").headers["Location"] == "/accounts/login/?next=/"
        assert client.get("/static/etalon.css").status_code == 200
        # A separate worker is still starting.
        wait_for(lambda: client.get("/healthz").json()["status"] == "ok", "good health")


def test_bad_input_exits_2_without_a_traceback(installation):
    installation.env["CELERY_BROKER_URL"] = ""
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, cause in (
            (["serve", "--port", str(taken.getsockname()[1])], "Cannot listen"),
            (["worker"], "CELERY_BROKER_URL is not set"),
            (["nonsense"], "no command"),
        ):
            done = installation.run("etalon", *arguments)
            assert (done.returncode, cause in done.stderr, "Traceback" in done.stderr) == (2, True, False)
