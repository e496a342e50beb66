import re
from datetime import timedelta
from decimal import Decimal as D
from functools import partial
from hashlib import sha256
from pathlib import Path
from uuid import uuid4

import httpx
import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from budgets import gum
from core import audit
from core import services as people
from core.models import AuditEntry
from instruments.models import Customer
from jobs import point_entry, test_plans
from jobs.models import Job, PlanPoint, Reading
from jobs.rest import tokens
from jobs.rest.models import ApiToken
from tests import support
from tests.support import PUBLISHED, words

POINT = {"function": "ACV", "range": "10", "value": "2", "frequency": "1000", "tolerance": "0.00046"}
ORDER = {
    "device": "M-1",
    "procedure": "meter-direct",
    "standards": {"calibrator": "STD-1"},
    "condition": "Good",
}


class Api:
    def __init__(self, user, **more):
        self.token = tokens.make(ApiToken(**{"name": "Desk", "may_write": True, **more}), by=user)
        self.client = Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {self.token}"})

    def get(self, path, **query):
        return self.client.get(f"/api/v1/{path}/", query)

    def send(self, path, body=None, method="post", key=None, **headers):
        headers["Idempotency-Key"] = str(uuid4()) if key is None else key
        send = getattr(self.client, method)
        return send(f"/api/v1/{path}/", body or {}, content_type="application/json", headers=headers)

    def done(self, *args, **options):
        response = self.send(*args, **options)
        assert response.status_code in (200, 201), response.text
        return response.json()

    def refused(self, *args, **options):
        response = self.send(*args, **options)
        assert response.status_code == 400, response.text
        return response.json()["detail"]


@pytest.fixture
def api(lab):
    return Api(lab.technician)


def test_the_documented_example_runs(lab, api, trust, monkeypatch, capsys):
    def serve(request):
        support.work()
        answer = Client().generic(
            request.method,
            request.url.path,
            request.read(),
            "application/json",
            headers=dict(request.headers),
        )
        return httpx.Response(answer.status_code, content=answer.content)

    support.add_hygrometer(lab)
    monkeypatch.setenv("ETALON_TOKEN", api.token)
    monkeypatch.setenv("RECEIVED_ON", str(lab.today - timedelta(3)))
    monkeypatch.setattr(httpx, "Client", partial(httpx.Client, transport=httpx.MockTransport(serve)))
    manual = (Path(__file__).parents[2] / "docs/api.md").read_text()
    (before, after), names = re.findall(r"```python\n(.*?)```", manual, re.DOTALL), {}
    exec(before, names)
    certificate = support.issue(lab, Job.objects.get(state="in_review"))
    exec(after, names)
    # The five readings' mean is 1.999830 V.
    assert re.fullmatch(r"approved -0\.00017 0\.000\d\d V pass\n", capsys.readouterr().out)
    assert sha256(names["pdf"]).hexdigest() == certificate.sha256 == names["results"]["certificate"]["sha256"]
    assert api.get("jobs", issued_since=certificate.issued_at.isoformat()).json()["count"] == 1
    assert api.get("jobs", state="received").json()["count"] == 0


def test_a_retried_job_and_retried_readings_act_once(api):
    first = api.done("jobs", ORDER | {"points": [POINT]}, key="a")
    again = api.send("jobs", {"points": [POINT]} | ORDER, key="a")
    assert (again.json(), again["Idempotent-Replayed"], Job.objects.count()) == (first, "true", 1)
    assert api.send("jobs", ORDER, key="a").status_code == 409
    assert "Idempotency-Key" in api.refused("jobs", ORDER, key="")

    path = f"points/{first['points'][0]}/readings"
    assert "decimal string" in api.refused(path, {"values": [2.0]}, key="b")
    stored = [api.done(path, {"values": ["1.9998300", "1.99983e0"]}, key=key) for key in "bbc"]
    assert (stored[0] == stored[1] != stored[2], Reading.objects.count()) == (True, 4)
    shown = api.get("readings", job=first["id"]).json()["results"]
    assert [(each["value"], each["raw"]) for each in shown[:2]] == [
        ("1.9998300",) * 2,
        ("1.99983", "1.99983e0"),
    ]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ordre": "1"}, "ordre: There is no such key"),
        ({"device": "M-9"}, "No instrument has the register number “M-9”"),
        ({"procedure": "other"}, "The approved procedures are: meter-direct"),
        ({"standards": {}}, "“calibrator” is missing"),
        ({"standards": {"calibrator": "M-1"}}, "cannot fill two roles"),
        ({"customer": None}, "belongs to Test Customer"),
        ({"technician": "quality"}, "not an active technician"),
        ({"decision_rule": "simple"}, "names its specification"),
        ({"received_on": "0026-01-01"}, "Check the year"),
        ({"points": [POINT, POINT | {"tolerence": "1"}]}, "points.1.tolerence: There is no such key"),
        ({"points": [POINT | {"value": "2000"}]}, "points.0.value: The value is far beyond the range"),
        ({"points": [POINT | {"details": {"load": "1"}}]}, "points.0: The procedure takes no “load”"),
        ({"points": [POINT, POINT]}, "twice"),
        ({"points_from": "last"}, "There is no last job"),
    ],
)
def test_a_bad_job_is_refused_by_name_and_leaves_nothing(api, change, cause):
    entries = AuditEntry.objects.count()
    assert cause in api.refused("jobs", ORDER | change)
    assert (Job.objects.count(), AuditEntry.objects.count()) == (0, entries)


def test_no_value_of_any_key_is_a_server_error(lab, api, job, point):
    odd = [
        None,
        "",
        "\0",
        "\ud800",
        1.5,
        -1,
        10**30,
        True,
        [],
        [None],
        {"\0": "\0"},
        "1e999",
        "0001-01-01T00:00Z",
    ]
    schema = api.client.get("/api/v1/schema/?format=json").json()["components"]["schemas"]
    routes = [
        ("jobs", "post", "NewJob", ORDER),
        (f"jobs/{job.pk}", "patch", "PatchedJobChange", {}),
        (f"jobs/{job.pk}/preparation", "post", "Prepared", {"points": [point.pk], "newest": 0}),
        (f"jobs/{job.pk}/deviations", "post", "NewDeviation", {"key": "a", "statement": "b"}),
        (f"points/{point.pk}", "patch", "PatchedPointChange", {}),
        (f"points/{point.pk}/readings", "post", "NewReadings", {"values": ["2"]}),
        (f"points/{point.pk}/exclude", "post", "Exclusions", {"readings": [1], "reason": "a"}),
        (f"jobs/{job.pk}/adjustments", "post", "NewAdjustment", {"description": "a", "functions": ["ACV"]}),
        ("contacts", "post", "Contact", {"customer": lab.customer.pk, "name": "a"}),
    ]
    for value in odd:
        for path, method, name, body in routes:
            for key in schema[f"{name}Request"]["properties"]:
                assert api.send(path, body | {key: value}, method).status_code < 500
        for key in schema["NewPointRequest"]["properties"]:
            assert api.send(f"jobs/{job.pk}/points", {"points": [POINT | {key: value}]}).status_code < 500
    for text, cause in {
        '{"order": "a", "order": "b"}': "twice",
        "{": "not JSON",
        "[" * 10**5: "deeply",
    }.items():
        assert cause in api.refused("jobs", text)


def test_a_misspelt_filter_does_not_answer_with_everything(api, job):
    assert "“ordre” is not one of" in api.get("jobs", ordre="1").json()["detail"]
    for route in ("points", "readings", "budgets"):
        assert {api.get(route, job=odd).status_code for odd in ("x", "9" * 30, "\0")} == {400}


def test_points_come_from_the_plan_or_the_last_job(lab, api):
    planned = [
        PlanPoint(function="ACV", range=D(10), value=D(2), frequency=D(1000)),
        PlanPoint(function="TEMP", range=D(50), value=D(23)),
    ]
    test_plans.add_points(lab.meter, planned, by=lab.technician)
    first = api.done(
        "jobs", ORDER | {"points_from": "plan", "points": [POINT | {"value": "1", "range": None}]}
    )
    assert (len(first["points"]), first["left_out"]) == (2, [str(planned[1])])
    second = Job.objects.get(pk=api.done("jobs", ORDER | {"points_from": "last"})["id"])
    assert [(each.value, each.range) for each in second.points.all()] == [(2, 10), (1, 10)]


def test_a_change_that_would_overwrite_another_is_refused(lab, api, job, point):
    contact = api.done("contacts", {"customer": lab.customer.pk, "name": "Stores"})
    for path, key, values in [
        (f"jobs/{job.pk}", "order", "AB"),
        (f"points/{point.pk}", "tolerance", "12"),
        (f"customers/{lab.customer.pk}", "address", "AB"),
        (f"contacts/{contact['id']}", "telephone", "12"),
    ]:
        seen = {"If-Match": api.get(path)["ETag"]}
        support.work()
        assert [api.send(path, {key: each}, "patch", **seen).status_code for each in values] == [200, 412]
        assert api.get(path).json()[key] == values[0]
    assert audit.history(job).filter(user=lab.technician, after__has_key="customer's order").count() == 1


def test_a_contact_stays_with_its_customer(lab, api, job):
    other = Customer.objects.create(name="Other", address="3 Road")
    contact = api.done("contacts", {"customer": other.pk, "name": "Stores"})["id"]
    assert "stays with" in api.refused(f"contacts/{contact}", {"customer": lab.customer.pk}, "patch")
    assert "another customer" in api.refused(f"jobs/{job.pk}", {"contact": contact}, "patch")
    assert [each["name"] for each in api.get(f"customers/{other.pk}").json()["contacts"]] == ["Stores"]


def test_an_owed_budget_is_never_served_as_current(api, job, measured):
    def shown():
        results = api.get(f"jobs/{job.pk}/results").json()
        current = api.get("budgets", job=job.pk, current="true").json()["count"]
        return results["points"][0], results["complete"], current

    point, complete, current = shown()
    old = point["result"]
    assert (old["standing"], old["verdict"], complete, current) == ("provisional", None, True, 1)
    assert gum.evaluate(old["request"])["reported"] == {"value": old["error"], "U": old["U"]}
    assert old["sources"].keys() == {each["name"] for each in old["request"]["inputs"]}

    api.done(f"points/{measured.pk}/exclude", {"readings": old["readings"][:1], "reason": "A slip"})
    point, complete, current = shown()
    assert (point["progress"], point["result"], complete, current) == ("calculating", None, False, 0)
    assert api.get(f"budgets/{old['id']}").json()["standing"] == "void"
    assert api.get("readings", excluded="true").json()["results"][0]["excluded_because"] == "A slip"
    assert "still being calculated" in api.refused(f"jobs/{job.pk}/submit")

    # The worker then settles the debt without a new budget.
    api.done(f"jobs/{job.pk}/cancel", {"reason": "Withdrawn"})
    support.work()
    point, complete, current = shown()
    assert (point["progress"], point["result"], complete, current) == ("void", None, False, 0)
    assert api.get("budgets", current="false").json()["count"] == 1


def test_readings_in_the_wrong_unit_or_of_another_point_are_refused(api, measured):
    assert "far beyond the 10\u00a0V range" in api.refused(
        f"points/{measured.pk}/readings", {"values": ["1999.8"]}
    )
    ids = [measured.readings.first().pk, 10**9]
    assert "no reading of this point" in api.refused(
        f"points/{measured.pk}/exclude", {"readings": ids, "reason": "a"}
    )
    assert measured.readings.filter(exclusion=None).count() == len(PUBLISHED)


def test_a_breach_gets_its_deviation_and_an_adjustment_its_points(api, job, measured):
    api.done(f"jobs/{job.pk}", {"humidity_high": "95"}, "patch")
    (breach,) = api.get(f"jobs/{job.pk}/deviations").json()
    assert (
        api.done(f"jobs/{job.pk}/deviations", {"key": breach["key"], "statement": "No effect."})["obstacles"]
        == []
    )
    api.done(f"jobs/{job.pk}/adjustments", {"description": "Gain", "functions": ["ACV"]})
    points = api.get("points", job=job.pk, removed="false").json()["results"]
    assert [each["stage"] for each in points] == ["found", "left"]


@pytest.mark.parametrize("route", ["jobs", "points", "jobs/{}/results"])
def test_queries_do_not_grow_with_the_rows(lab, api, job, measured, route):
    def queries():
        with CaptureQueriesContext(connection) as seen:
            assert api.get(route.format(job.pk)).status_code == 200
        return len(seen)

    queries()
    few = queries()
    point_entry.add_points(job.pk, [support.point(f"1.{n}") for n in range(5)], by=lab.technician)
    api.done("jobs", ORDER)
    assert queries() == few


def test_a_token_is_shown_once_and_can_be_revoked(lab, as_):
    client = as_("technician")
    text = client.post("/accounts/tokens/", {"name": "Order desk"}).context["text"]
    token, system = ApiToken.objects.get(), Client(headers={"Authorization": f"Bearer {text}"})
    assert token.token_digest == sha256(text.encode()).hexdigest()
    assert text not in client.get("/accounts/tokens/").text + repr(list(AuditEntry.objects.values()))
    assert [system.get(path).status_code for path in ("/api/v1/jobs/", "/jobs/", "/api/v1/bench/")] == [
        200,
        302,
        401,
    ]
    assert "only read" in system.post("/api/v1/jobs/").json()["detail"]

    assert "Order desk" not in words(as_("quality").get("/accounts/tokens/")).replace(
        "such as Order desk", ""
    )
    revoke = f"/accounts/tokens/{token.pk}/revoke/"
    assert [as_(role).post(revoke).status_code for role in ("quality", "admin")] == [403, 302]
    assert system.get("/api/v1/jobs/").status_code == 401


def test_a_token_ends_with_its_day_or_its_user_and_has_only_that_users_roles(lab, api):
    assert Api(lab.quality).send("jobs", ORDER).status_code == 403
    brief = Api(lab.quality, last_day=lab.today)
    assert brief.get("jobs").status_code == 200
    ApiToken.objects.filter(last_day=lab.today).update(last_day=lab.today - timedelta(1))
    assert brief.get("jobs").status_code == 401
    lab.technician.set_unusable_password()
    lab.technician.save()
    for is_active in (False, True):
        people.set_active(lab.technician.pk, is_active, "A test", by=lab.admin)
        assert api.get("jobs").status_code == 401
