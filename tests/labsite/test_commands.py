"""The commands as real processes."""

import io
import json
import socket
from pathlib import Path

import httpx
import pytest
from pyhanko.pdf_utils.reader import PdfFileReader

from certificates.verification import results_in
from tests.installation import REDIS
from tests.support import pdf_text


def test_the_demo_issues_two_certificates_that_verify(installation):
    done = installation.run("etalon", "demo", "--once", "--json")
    assert (done.returncode, done.stderr) == (0, "")
    report = json.loads(done.stdout)
    assert set(report["users"]) == {"technician", "quality", "admin"}
    assert (installation.data / "demo" / "worker.log").exists() == bool(REDIS)
    simulated, published = (Path(path).read_bytes() for path in report["certificates"])

    assert "SIMULATED" in pdf_text(simulated)
    for point in results_in(PdfFileReader(io.BytesIO(simulated)))["points"]:
        assert point["readings"][0]["raw"].strip()[-4] == "E"  # the 3458A's own reply
        # The demo's simulated meter reads 60 µV/V low.
        assert point["result"]["value"] / float(point["applied"]) == pytest.approx(-60e-6, abs=15e-6)

    assert "DEMONSTRATION" in pdf_text(published)
    assert "SIMULATED" not in pdf_text(published)
    result = results_in(PdfFileReader(io.BytesIO(published)))["points"][0]["result"]
    assert [round(result[key] * 1e6, digits) for key, digits in (("value", 1), ("u", 2), ("U", 1))] == [
        -169.7,
        63.26,
        126.5,
    ]

    # With no lab and no database at hand.
    installation.env |= {"ETALON_DATA": str(installation.folder / "absent"), "DATABASE_URL": ""}
    for path in report["certificates"]:
        assert installation.run("etalon", "verify", path, "--trust", report["trust"]).returncode == 0
    (installation.folder / "longer.pdf").write_bytes(published + b"\n")
    failed = installation.run("etalon", "verify", "longer.pdf")
    assert (failed.returncode, "added after signing" in failed.stderr, "Traceback" in failed.stderr) == (
        1,
        True,
        False,
    )
    assert not (installation.folder / "absent").exists()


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
        assert client.get("/healthz").json()["status"] == "ok"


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
