"""Certificates in the REST API."""

import io
import json
from datetime import timedelta

import pytest
from django.core.management import call_command
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from lxml import etree

from certificates.verification import verify
from jobs.rest import tokens
from jobs.rest.models import ApiToken
from tests.certificates.handing import WHY, another, reworded, supersede, withdraw

LIST = "/api/v1/certificates/"


@pytest.fixture
def api(lab):
    token = tokens.make(ApiToken(name="Desk"), by=lab.admin)
    return Client(headers={"Authorization": f"Bearer {token}"})


def test_a_certificate_has_its_printed_results_and_leads_to_its_files(lab, issued, api):
    reworded(issued, order="4711", verify_at="https://lab.example/verify/as-printed/")
    shown = api.get(f"{LIST}{issued.pk}/").json()
    facts = (
        "standing",
        "order",
        "device_serial",
        "customer",
        "due_on",
        "successor",
        "decision_rule",
        "simulated",
    )
    assert [shown[key] for key in facts] == ["valid", "4711", "M1", lab.customer.pk, None, None, None, False]
    assert shown["verify_at"] == "https://lab.example/verify/as-printed/"
    (result,) = shown["results"]
    wanted = {"indication": "1.99983", "error": "-0.00017", "U": "0.00013", "k": "2.00", "unit": "V"}
    assert result.items() >= (wanted | {"frequency": "1000", "tolerance": None, "verdict": None}).items()
    assert api.get(LIST).json()["results"][0].items() <= shown.items()

    files = {
        name: api.get(url, headers={"Accept": "application/pdf"}) for name, url in shown["files"].items()
    }
    assert {(each.status_code, each["Etalon-Standing"]) for each in files.values()} == {(200, "valid")}
    assert files["pdf"].content == issued.path.read_bytes()
    assert files["results"].json() == verify(files["pdf"].content, []).data
    assert issued.number in etree.fromstring(files["dcc"].content).xpath(
        "//*[local-name()='uniqueIdentifier']/text()"
    )
    assert (b"-0.00017" in files["csv"].content, files["xlsx"].content[:2]) == (True, b"PK")
    assert {Client().get(url).status_code for url in (LIST, *shown["files"].values())} == {401}


def test_the_line_of_amendments_and_the_filters(lab, issued, api):
    second = supersede(issued, "C-2")
    withdraw(second)
    another(reworded(issued, due={"on": "2031-12-31"}), "C-3")
    unsigned = another(issued, "C-4", is_signed=False)
    first, then, third, last = api.get(LIST).json()["results"]
    assert (first["successor"], first["ended_because"]) == ({"id": second.pk, "number": "C-2"}, WHY)
    assert (then["original"]["number"], then["standing"], third["due_on"]) == (
        issued.number,
        "withdrawn",
        "2031-12-31",
    )
    assert (last["standing"], last["files"], last["verify_at"]) == ("unsigned", None, None)
    assert api.get(then["files"]["pdf"])["Etalon-Standing"] == "withdrawn"
    for file in ("pdf/", "results.json", "dcc/", "csv/", "xlsx/"):
        assert api.get(f"{LIST}{unsigned.pk}/{file}").json() == {"detail": "C-4 is not signed yet."}

    soon = (timezone.now() + timedelta(hours=1)).isoformat()
    for asked, wanted in (
        ({"standing": "valid"}, ["C-3"]),
        ({"standing": "superseded"}, [issued.number]),
        ({"standing": ["withdrawn", "unsigned"]}, ["C-2", "C-4"]),
        ({"sha256": second.sha256, "customer": lab.customer.pk, "device_serial": "m1"}, ["C-2"]),
        ({"ended_since": issued.issued_at.isoformat()}, [issued.number, "C-2"]),
        ({"issued_before": soon, "search": "C-3"}, ["C-3"]),
        ({"issued_since": soon}, []),
        ({"device": lab.standard.pk}, []),
    ):
        assert [each["number"] for each in api.get(LIST, asked).json()["results"]] == wanted, asked
    for asked in ({"standing": "void"}, {"stnading": "valid"}, {"issued_since": "soon"}, {"job": "9" * 30}):
        assert api.get(LIST, asked).status_code == 400, asked


def test_a_longer_list_takes_no_more_queries_and_nothing_can_be_changed(issued, api, as_):
    def queries():
        with CaptureQueriesContext(connection) as asked:
            api.get(LIST)
        return len([each for each in asked if each["sql"].startswith("SELECT")])

    few = queries()
    supersede(supersede(issued, "C-2"), "C-3")
    assert queries() == few
    client = as_("quality")
    assert {ask(f"{LIST}{issued.pk}/").status_code for ask in (client.post, client.patch, client.delete)} == {
        405
    }


def test_a_damaged_file_is_not_served(issued, api):
    issued.path.write_bytes(b"Not it")
    for file in ("pdf/", "results.json", "dcc/"):
        assert "Restore it from a backup" in api.get(f"{LIST}{issued.pk}/{file}").json()["detail"]


def test_the_schema_is_made_without_a_warning_and_names_what_is_served(issued, api):
    out = io.StringIO()
    call_command("spectacular", "--fail-on-warn", "--validate", "--format", "openapi-json", stdout=out)
    schemas, shown = (
        json.loads(out.getvalue())["components"]["schemas"],
        api.get(f"{LIST}{issued.pk}/").json(),
    )
    assert schemas["WholeCertificate"]["properties"].keys() == shown.keys()
    assert schemas["PrintedResult"]["properties"].keys() == shown["results"][0].keys()
