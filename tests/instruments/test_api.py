import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from core import audit
from instruments.api.urls import ROUTES
from instruments.models import Instrument
from tests.instruments.conftest import certified, day


class Api:
    def __init__(self, client):
        self.client = client

    def get(self, path, **query):
        return self.client.get(f"/api/v1/{path}/", query)

    def send(self, method, path, body):
        return getattr(self.client, method)(f"/api/v1/{path}/", body, content_type="application/json")

    def made(self, path, **body):
        response = self.send("post", path, body)
        assert response.status_code in (200, 201), response.text
        return response.json()


@pytest.fixture
def api(as_):
    return Api(as_("quality"))


VALUE = {
    "function": "DCV",
    "range": "10",
    "indicated": "10.0000120",
    "reference": "10",
    "expanded": "0.0000030",
    "k": "2",
}


def test_a_standard_is_entered_and_asked_about(lab, api, trust):
    model = api.made("library", name="3458A")["id"]
    rows = api.get("specification-rows", model=model, unconfirmed=True, page_size=1000).json()["results"]
    api.made(f"models/{model}/confirm", rows=[row["id"] for row in rows])
    standard = api.made("instruments", number="S", model=model, serial="1", is_standard=True, interval="1y")
    assert (standard["interval"], standard["status"]) == ("1 year", "not calibrated")
    calibration = api.made(
        "calibrations", instrument=standard["id"], issuer="I", number="1", calibrated_on="2020-03-01"
    )
    assert calibration["due_on"] == "2021-03-01"
    value = api.made("certificate-values", calibration=calibration["id"], **VALUE)
    assert (value["nominal"], value["indicated"], value["error"]) == ("10", "10.0000120", "0.0000120")
    upload = api.client.post(
        f"/api/v1/calibrations/{calibration['id']}/attach/", {"file": SimpleUploadedFile("c.pdf", b"x")}
    )
    assert api.client.get(upload.json()["url"]).content == b"x"

    def terms():
        answer = api.get(
            f"instruments/{standard['id']}/worth", function="DCV", value="10 V", day="2020-04-01"
        ).json()
        return {term["name"]: term["u"] for term in answer["terms"]}

    assert terms()["specification"] == pytest.approx(80.5e-6 / 3**0.5)
    corrected = api.made(f"certificate-values/{value['id']}/correct", expanded="0.0000050", reason="A slip")
    assert (corrected["replaces"], corrected["indicated"]) == (value["id"], "10.0000120")
    assert terms()["certificate"] == pytest.approx(2.5e-6)
    assert api.get("certificate-values", instrument=standard["id"], current=True).json()["count"] == 1


def test_history_interval_and_chain(api, source):
    for year, error in enumerate((0, 4, 8)):
        source.calibrated(1461 * year, certified(10, error), traceable_to="National")
    path = f"instruments/{source.pk}"
    api.made(
        "checks",
        instrument=source.pk,
        function="DCV",
        range="11",
        indicated="10",
        reference="10",
        on=str(day(9)),
        against="x",
    )
    (point,) = api.get(f"{path}/drift", day=day(3 * 1461)).json()["points"]
    assert (point["fit"]["rate_per_year"], point["prediction"]["error"]) == pytest.approx((1e-6, 12e-6))
    assert len(point["checks"]) == 1
    assert api.get(f"{path}/own-specification").json()["limits"][0]["limit"] == "0.000012"
    assert "Staircase" in api.get(f"{path}/interval").json()["reasons"][0]
    assert api.made("bases", instrument=source.pk, function="DCV", basis="own", reason="Stable")["limits"]
    assert api.get(f"{path}/traceability").json()["up"][0]["further"][0]["name"] == "National"
    assert [each["number"] for each in api.get("instruments/due").json()["results"]] == ["SRC", "STD-1"]


def test_changes_keep_the_rules_and_the_audit_trail(lab, api, as_):
    path = f"instruments/{lab.standard.pk}"
    assert "Give a reason" in api.send("patch", path, {"interval": "2 years"}).json()["detail"]
    assert (
        api.send("patch", path, {"interval": "2 years", "reason": "Stable"}).json()["interval"] == "2 years"
    )
    assert audit.history(lab.standard).filter(reason="Stable", user=lab.quality).exists()
    event = api.made(
        "events", instrument=lab.standard.pk, kind="withdrawn", on=str(lab.today), text="Dropped"
    )
    assert [each["number"] for each in api.get("instruments", status="withdrawn").json()["results"]] == [
        "STD-1"
    ]
    assert (
        Api(as_("technician")).send("post", f"events/{event['id']}/void", {"reason": "x"}).status_code == 403
    )
    api.made(f"events/{event['id']}/void", reason="Another one fell")
    assert api.get(path).json()["status"] == "in service"
    assert Api(as_("admin")).send("post", "customers", {"name": "N", "address": "A"}).status_code == 403
    assert api.send("delete", path, {}).status_code == 405
    assert api.send("patch", f"specification-rows/{lab.row.pk}", {"floor": "0"}).status_code == 405


def test_the_audit_trail_keeps_a_reason_and_names_the_certificate(lab, api):
    api.send("patch", f"models/{lab.source.pk}", {"confidence": "95", "reason": "As assessed"})
    assert audit.history(lab.source)[0].reason == "As assessed"
    api.send("patch", f"calibrations/{lab.calibration.pk}", {"traceable_to": "PTB", "reason": "Left out"})
    assert audit.history(lab.standard)[0].action == "certificate K-1 corrected"


def test_what_only_the_services_may_set_cannot_be_posted(lab, api):
    row = api.get(f"specification-rows/{lab.row.pk}").json()
    assert row["confirmed_at"]
    assert api.made("specification-rows", **row | {"range": "22"})["confirmed_at"] is None
    api.send("patch", f"calibrations/{lab.calibration.pk}", {"due_on": "2099-01-01", "reason": "x"})
    assert Instrument.objects.get(pk=lab.standard.pk).due_on == lab.calibration.due_on


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"expanded": 3e-6}, "decimal string"),
        ({"expandd": "1"}, "expandd: There is no such key"),
        ({"reference": "0.01"}, "far from the nominal"),
        ({"function": "ACV"}, "needs a frequency"),
        ({"k": "0"}, "coverage factor"),
        ({"calibration": 10**30}, "calibration"),
        ({"nominal": None, "indicated": None}, "indicated"),
    ],
)
def test_a_bad_record_is_refused_by_name(lab, api, change, cause):
    response = api.send("post", "certificate-values", {"calibration": lab.calibration.pk, **VALUE} | change)
    assert (response.status_code, cause in response.json()["detail"]) == (400, True), response.text


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_lists_and_refuses_nonsense(api, route):
    assert api.get(route).status_code == 200
    for body in ({}, [], "text", None):
        assert api.send("post", route, body).status_code == 400


def test_lists_come_in_pages(api):
    first = api.get("instruments", page_size=1).json()
    assert (first["count"], len(first["results"])) == (2, 1)
    assert api.client.get(first["next"]).json()["results"][0]["number"] == "M-1"
    assert api.get("instruments", is_standard="true").json()["count"] == 1
    assert api.get("instruments", search="customer").json()["count"] == 1


def test_the_description_is_valid(tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yml")
    assert "/api/v1/instruments/{id}/worth/" in (tmp_path / "schema.yml").read_text()
