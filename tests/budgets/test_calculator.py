import csv
import io
import json
from html.parser import HTMLParser

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

from budgets import exports, gum
from budgets.calculator.examples import examples
from budgets.models import Calculation
from budgets.sheet import Sheet
from budgets.validation.checking import check, shipped_cases
from jobs.rest import tokens
from jobs.rest.models import ApiToken
from tests.support import pdf_text, words

CASES = [case for case in shipped_cases() if "expect" in case]
REFUSED = [case for case in shipped_cases() if "refused" in case]
SHUNT = next(case["request"] for case in CASES if case["title"] == "5500A at 1 A across 1 ohm")
API = "/api/v1/budgets/evaluate/"
# u = √(3² + 4²) mV
SUM = {
    "title": "=Sum",
    "model": "y = a + b",
    "unit": "V",
    "coverage": "k",
    "coverage.k": "2",
    "input.a.kind": "standard",
    "input.a.value": "1 V",
    "input.a.size": "3 mV",
    "input.a.label": "=1+1 <b>",
    "input.b.kind": "expanded",
    "input.b.value": "2 V",
    "input.b.size": "10 mV",
    "input.b.k": "2,5",
}


class Form(HTMLParser):
    """What a browser would send for the page as it stands."""

    def __init__(self, response):
        super().__init__()
        self.fields, self.open = {}, None
        self.feed(response.text)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "input" and "name" in given:
            self.fields[given["name"]] = given.get("value", "")
        elif tag in ("select", "textarea"):
            self.open = given["name"]
        elif tag == "option" and ("selected" in given or self.open not in self.fields):
            self.fields[self.open] = given["value"]

    def handle_data(self, data):
        if self.open and self.lasttag == "textarea":
            self.fields[self.open] = data

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self.open = None


@pytest.fixture
def client(as_):
    return as_("technician")


def opened(client, request):
    file = SimpleUploadedFile("budget.json", json.dumps(request).encode())
    return Form(client.post(reverse("budgets:open-file"), {"file": file})).fields


def outcome(client, fields):
    return client.post(reverse("budgets:evaluate"), fields)


def exported(client, fields, kind):
    return client.post(reverse("budgets:calculator"), fields | {"export": kind})


def test_every_case_keeps_its_answer_through_opening_saving_and_exporting(client):
    for case in CASES:
        saved = client.post(reverse("budgets:calculator"), opened(client, case["request"]), follow=True)
        fields = Form(saved).fields
        assert "as reported" in words(outcome(client, fields)), case["title"]
        request = exported(client, fields, "json").json()["request"]
        assert check(case | {"request": request}).passed, case["title"]


def test_every_example_opens_with_its_histogram(client):
    assert len(examples()) > 15
    for slug in examples():
        fields = Form(client.get(reverse("budgets:example", args=[slug]))).fields
        assert 'class="histogram"' in outcome(client, fields).text, slug


def test_inputs_appear_from_the_model(client):
    response = outcome(client, {"model": "P = lambda * I^2 * pi"})
    assert [row["name"] for row in response.context["rows"]] == ["lambda", "I"]
    assert "Still to fill in: lambda, I." in words(response)


@pytest.mark.parametrize(
    ("field", "text"),
    [
        ("model", "y = a +"),
        ("unit", "furlong"),
        ("input.a.value", "1,500 V"),
        ("input.a.size", "3 mA"),
        ("input.a.dof", "few"),
        ("input.b.k", "0"),
        ("coverage.k", "-2"),
        ("monte_carlo.trials", "1e9"),
        ("cmc", "1 A"),
        ("tolerance.lower", "low"),
        ("correlations", "a b 2"),
        ("correlations", "a b"),
    ],
)
def test_a_fault_is_shown_beside_its_field(client, field, text):
    response = outcome(client, SUM | {field: text})
    assert response.context["field"] == field
    assert "as reported" not in words(response)


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.dictionaries(
        st.sampled_from([*SUM, "correlations", "tolerance.upper", "input.a.readings", "input.a.dof", "cmc"]),
        st.text(max_size=12)
        | st.sampled_from(["readings", "exact", "1e99 V", "1e-99 V", "0 V", "1e999999", "°C"]),
        max_size=3,
    )
)
def test_any_typing_is_answered_and_can_be_saved(client, changes):
    assert outcome(client, SUM | changes).status_code == 200
    assert client.post(reverse("budgets:calculator"), SUM | changes, follow=True).status_code == 200


def test_bare_readings_take_the_unit_beside_them(client):
    fields = {"model": "y = x", "unit": "V", "input.x.kind": "readings", "input.x.unit": "mV"}
    result = exported(client, fields | {"input.x.readings": "1,0\r\n2,0\t0.003 V"}, "json").json()["result"]
    assert (result["value"], result["u"]) == pytest.approx((0.002, 0.001 / 3**0.5))


def test_unfinished_work_is_saved_as_it_is(client):
    unfinished = SUM | {"model": "y = a + (b", "input.a.size": "", "input.b.k": "two"}
    fields = Form(client.post(reverse("budgets:calculator"), unfinished, follow=True)).fields
    assert {key: fields[key] for key in unfinished} == unfinished


def test_others_copy_a_saved_budget_and_only_its_author_changes_it(lab, client, as_):
    url = client.post(reverse("budgets:calculator"), SUM).url
    other = as_("quality")
    assert other.post(url, SUM | {"unit": "mV"}).status_code == 403
    assert other.post(f"{url}delete/").status_code == 403
    other.post(url, SUM | {"copy": "yes"})
    client.post(url, SUM | {"title": "Renamed"})
    assert set(Calculation.objects.values_list("title", "owner")) == {
        ("Renamed", lab.technician.pk),
        ("=Sum (copy)", lab.quality.pk),
    }
    assert Form(client.post(f"{url}delete/", SUM)).fields["model"] == "y = a + b"
    assert Calculation.objects.count() == 1


def test_exports_carry_the_figures_and_keep_text_as_text(client):
    table = csv.reader(io.StringIO(exported(client, SUM, "csv").content.decode("utf-8-sig")))
    rows = {row[0]: row[1:] for row in table if row}
    assert float(rows["Standard uncertainty u"][0]) == pytest.approx(0.005)
    assert (rows["Budget"][0], rows["a"][0]) == ("'=Sum", "'=1+1 <b>")

    sheet = load_workbook(io.BytesIO(exported(client, SUM, "xlsx").content)).active
    cells = {row[0].value: row[1] for row in sheet.iter_rows()}
    assert cells["Expanded uncertainty U"].value == pytest.approx(0.01)
    assert (cells["a"].value, cells["a"].data_type) == ("=1+1 <b>", "s")

    text = pdf_text(exported(client, SUM | {"monte_carlo.trials": "100000"}, "pdf").content)
    for wanted in ("(3.000 ± 0.010) V", "=1+1 <b>", "64.0 %", "±U really covers"):
        assert wanted in text


def test_an_export_that_is_refused_keeps_the_page(client):
    response = exported(client, SUM | {"input.a.size": "3 mA"}, "pdf")
    assert "Nothing was exported" in words(response)
    assert Form(response).fields["input.a.size"] == "3 mA"


def test_an_exported_file_opens_again(client):
    again = opened(client, exported(client, SUM, "json").json())
    assert "(3.000 ± 0.010) V" in words(outcome(client, again))


def test_what_if_starts_from_a_jobs_budget_and_leaves_it_alone(client, measured):
    fields = Form(client.get(reverse("jobs:what-if", args=[measured.budget.pk]))).fields
    assert "126.5 µV" in words(outcome(client, fields))
    # The 90-day limit, by which the published U falls by 13 µV.
    assert "113.3 µV" in words(outcome(client, fields | {"input.dS_spec.size": "78 µV"}))
    assert measured.budgets.count() == 1
    export = client.get(reverse("jobs:export-budget", args=[measured.budget.pk, "csv"]))
    assert "Certificate K-1 of STD-1" in export.text


def test_the_risks_are_shown_with_their_assumption(client):
    case = next(case for case in CASES if case["title"] == "TUR 4, no guard band")
    page = words(outcome(client, opened(client, case["request"])))
    assert "False accept (PFA) 0.858 %" in page
    assert "normal population, 95 % of it in tolerance" in page


@pytest.mark.parametrize(
    ("unit", "value", "size", "reported", "relative"),
    [
        ("V", "10 V", "12 uV", "(10.000000 ± 0.000024) V", "2.4 µV/V"),
        ("mA", "50 mA", "0.1 mA", "(50.00 ± 0.20) mA", "0.40 %"),
        ("ohm", "1.2 Mohm", "60 ohm", "(1.20000 ± 0.00012) MΩ", "100 µΩ/Ω"),
        ("°C", "23 °C", "0.05 K", "(23.00 ± 0.10) °C", "None"),
        ("", "0.5", "1e-6", "0.5000000 ± 0.0000020", "4.0 × 10⁻⁶"),
    ],
)
def test_results_read_with_sensible_prefixes(unit, value, size, reported, relative):
    given = {"name": "x", "value": value, "distribution": "normal", "standard": size}
    request = {"model": "y = x", "unit": unit, "inputs": [given], "coverage": {"k": 2}}
    sheet = Sheet(request, gum.evaluate(request))
    assert [str(shown).replace("\u00a0", " ") for shown in (sheet.reported, sheet.relative_U)] == [
        reported,
        relative,
    ]


def test_the_api_evaluates_for_a_token_that_can_only_read(lab):
    def post(token):
        headers = {"Authorization": f"Bearer {token}"}
        return Client(enforce_csrf_checks=True).post(
            API, SHUNT, content_type="application/json", headers=headers
        )

    assert round(post(tokens.make(ApiToken(name="Test"), by=lab.technician)).json()["u"] * 1e6, 2) == 18.02
    assert post("wrong").status_code == 401


def test_the_api_exports(client):
    def post(kind):
        return client.post(f"{API}?export={kind}", SHUNT, content_type="application/json")

    assert "18.02 µA" in pdf_text(post("pdf").content)
    assert post("json").json()["request"] == SHUNT
    assert [post(kind).status_code for kind in ("csv", "xlsx", "doc")] == [200, 200, 400]


def test_the_api_refuses_by_name(client):
    for case in REFUSED:
        response = client.post(API, case["request"], content_type="application/json")
        assert response.status_code == 400
        assert any(word in response.json()["detail"] for word in case["refused"]), case["title"]
    for body in (
        b"",
        b"{",
        b"\xff",
        b"[]",
        b"null",
        b"[" * 100_000,
        b'{"model": "a", "model": "b"}',
        b'{"\\ud800": 1}',
    ):
        assert client.post(API, body, content_type="application/json").status_code == 400, body[:30]


@pytest.mark.parametrize("typed", ["1\t1.9998\n2\t1.9997\n3\t1.9999", "1;1,9998\r\n2;1,9997"])
def test_a_pasted_column_of_numbers_or_times_is_not_averaged_in(client, typed):
    fields = {"model": "y = x", "unit": "V", "input.x.kind": "readings", "input.x.unit": "V"}
    page = words(exported(client, fields | {"input.x.readings": typed}, "json"))
    assert "Nothing was exported. Input x: The readings stand in several columns" in page


def test_a_jobs_budget_fits_one_page_and_every_export_says_what_it_leaves_out(measured):
    budget = measured.budget
    text = pdf_text(exports.export(budget.sheet, budget.title, "pdf").content)
    assert "±U really covers" in text
    assert "Page 1 of 1" in text
    table = exports.export(budget.sheet, budget.title, "csv").content.decode()
    assert "Calibrator's drift,Included in the specification." in table


LOOSELY_SPELT = {
    "model": "y = a",
    "unit": "V",
    "inputs": [{"name": " a", "value": "1 V", "distribution": "Rectangular", "half_width": "±9 mV"}],
    "coverage": {"k": 2},
    "rounding": "Up",
    "tolerance": {"upper": "1.005 V", "rule": "Guard-Band", "outcomes": 4.0},
}


def test_a_file_opens_as_the_engine_reads_it_however_it_is_spelt(client):
    result = exported(client, opened(client, LOOSELY_SPELT), "json").json()["result"]
    # 2 × 9 mV / √3 = 10.39 mV, which is more than the 5 mV left to the limit.
    assert (result["reported"]["U"], result["conformity"]["verdict"]) == ("0.011", "conditional-pass")


def test_an_input_with_a_space_in_its_name_is_not_shown_as_exact():
    (line,) = Sheet(LOOSELY_SPELT, gum.evaluate(LOOSELY_SPELT)).lines
    assert (line.distribution, line.share) == ("rectangular", 1)
