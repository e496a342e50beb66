"""The limits on requests, the headers that guard a page, and the settings of a lab behind TLS."""

import json
from types import SimpleNamespace

import pytest
from django.test import Client

from core.refusal import Refusal
from jobs import benches
from jobs.models import Bench
from labsite import opening
from tests.support import words

JSON = "application/json"


class Unread:
    def read(self, *_):
        raise AssertionError("The body was read.")

    readline = read


@pytest.mark.parametrize("path", ["/accounts/login/", "/verify/x/", "/api/v1/imports/readings/"])
def test_a_body_over_60_mb_is_refused_unread_and_without_a_query(path, django_assert_num_queries, db):
    sent = {
        "CONTENT_LENGTH": "60000001",
        "CONTENT_TYPE": "multipart/form-data; boundary=x",
        "wsgi.input": Unread(),
    }
    with django_assert_num_queries(0):
        answer = Client().generic("POST", path, **sent)
    assert (answer.status_code, "limit of 60 MB" in words(answer)) == (413, True)


@pytest.fixture
def bench(lab):
    token = benches.add_bench(Bench(name="Bench"), by=lab.admin)
    return Client(headers={"Authorization": f"Bearer {token}"})


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (json.dumps({"lease": "x" * 10**7}), 413, "the limit is 10 MB"),
        ("[" * 21 + "]" * 21, 400, "the limit is 20 levels"),
        ('{"a":' * 10**5 + "1" + "}" * 10**5, 400, "the limit is 20 levels"),
        ('{"lease": NaN}', 400, "no NaN"),
        ('{"lease": 1, "lease": 2}', 400, "given twice"),
    ],
    ids=["large", "deep", "far too deep", "NaN", "twice"],
)
def test_people_and_benches_are_told_the_limit_of_a_body(as_, bench, body, status, cause):
    for client, path in ((bench, "/api/v1/bench/claim/"), (as_("technician"), "/api/v1/customers/")):
        answer = client.post(path, body, JSON)
        assert (answer.status_code, cause in answer.json()["detail"]) == (status, True)


def test_twenty_levels_are_read(bench):
    assert "levels" not in bench.post("/api/v1/bench/claim/", "[" * 20 + "]" * 20, JSON).json()["detail"]


def test_the_601st_request_in_ten_seconds_is_told_when_to_come_again(bench, as_, monkeypatch):
    monkeypatch.setattr("core.limits.time", clock := SimpleNamespace(time=lambda: 1003.0))
    assert {bench.get("/api/v1/bench/").status_code for _ in range(600)} == {200}
    refused = bench.get("/api/v1/bench/")
    assert (refused.status_code, refused["Retry-After"]) == (429, "7")
    assert as_("technician").get("/api/v1/customers/").status_code == 200
    clock.time = lambda: 1010.0
    assert bench.get("/api/v1/bench/").status_code == 200


def test_pages_and_refusals_allow_no_inline_script_and_no_other_host(as_):
    for answer in (
        Client().get("/accounts/login/"),
        as_("quality").get("/jobs/"),
        as_("quality").get("/nowhere/"),
    ):
        policy = answer["Content-Security-Policy"]
        assert ("default-src 'self'" in policy, "unsafe" in policy, "http" in policy) == (True, False, False)


def test_behind_tls_djangos_deployment_check_is_clean(installation):
    installation.env["ETALON_BEHIND_TLS"] = "true"
    done = installation.run("etalon", "check", "--deploy", "--fail-level", "WARNING")
    assert (done.returncode, done.stdout) == (0, "System check identified no issues (0 silenced).\n"), (
        done.stderr
    )


def test_a_weak_secret_key_is_refused(monkeypatch):
    monkeypatch.setenv("ETALON_SECRET_KEY", "change me")
    with pytest.raises(Refusal, match="50 random characters"):
        opening.reach_database()
