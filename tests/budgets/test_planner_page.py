import csv
import html
import io
import re
from decimal import Decimal as D

import pytest
from openpyxl import load_workbook

from budgets.models import Procedure
from budgets.planner import forms
from instruments.models import InstrumentModel
from tests.budgets.planner_support import approve, equip
from tests.support import add_row, add_value, force, words

VOLTS = {"kind_of_device": "meter", "function": "ACV", "values": "2 V", "frequencies": "1 kHz"}
AMPERES = {"kind_of_device": "source", "function": "DCI", "values": "1 A", "tolerance": "200 ppm + 100 µA"}


def link(response, label):
    return html.unescape(re.search(rf'href="([^"]+)">{label}<', response.text)[1])


def test_a_point_shows_its_ranking_and_why_the_rest_cannot_serve(lab, as_):
    equip(lab)
    page = words(as_("quality").get("/planner/", AMPERES))
    assert "1 A DC, within ±300 µA" in page
    assert re.search(
        r"1 DC current by a standard .* 36.03 µA .* 8.3 .* 2 A source or .* 153.2 µA .* poor 1.9", page
    )
    assert "R-10 is rated 300 mA" in page
    assert "scatter of the readings is not in it, nor are the device's own terms" in page


def test_advice_is_shown_and_the_budget_opens_in_the_calculator(lab, as_):
    add_row(lab, interval="90 days", of_value=D("35e-6"), temperature_band=D(1))
    client = as_("technician")
    response = client.get("/planner/", VOLTS)
    assert re.search(r"The 90-day specification of STD-1 .* 13 µV 113.2 µV", words(response))
    address = link(response, "To the calculator")
    assert 'value="0.000092 V"' in client.get(address).text
    force(Procedure.objects, approved_at=None)
    assert "cannot serve this point today" in words(client.get(address, follow=True))


def test_several_points_each_show_their_best_and_lead_to_their_own_page(lab, as_):
    equip(lab)
    client, asked = as_("technician"), AMPERES | {"values": "1 A; 5 A; 30 A"}
    response = client.get("/planner/", asked)
    assert re.search(r"36.03 µA .* 5 A DC No method can serve .* 30 A DC No approved method", words(response))
    assert "R-1 is rated 3 A" in words(client.get(link(response, "5\u00a0A DC")))
    rows = list(csv.DictReader(io.StringIO(client.get("/planner/", asked | {"export": "csv"}).text[1:])))
    assert (rows[0]["Method"], float(rows[0]["U"])) == ("current-shunt", pytest.approx(36.03e-6, rel=1e-3))
    assert {row["Value"] for row in rows} == {"1", "5", "30"}
    book = load_workbook(io.BytesIO(client.get("/planner/", asked | {"export": "xlsx"}).content))
    assert book.active.max_row == len(rows) + 1


def test_a_figure_that_a_method_needs_can_be_given(lab, as_):
    approve(equip(lab), "meter-transfer")
    add_row(lab, function="DCV", frequency_from=None, frequency_to=None)
    client, asked = as_("technician"), {"kind_of_device": "meter", "function": "DCV", "values": "1 V"}
    assert "too, give Stability of the source over an hour" in words(client.get("/planner/", asked))
    page = words(client.get("/planner/", asked | {"of_stability": "3 ppm"}))
    assert "Stability of the source over an hour 3 µV STD-1 5730A DMM 3458A 6.093 µV" in page
    assert "is not in V" in words(client.get("/planner/", asked | {"of_stability": "3 µA"}))


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"values": ""}, "Give at least one value"),
        ({"values": ";"}, "Give at least one value"),
        ({"values": "2"}, "needs its unit"),
        ({"values": "2 A"}, "is not in V"),
        ({"values": "1,500 V"}, "1,500"),
        ({"values": "-2 V"}, "An AC value is greater than zero"),
        ({"values": "2 V\0"}, "V\ufffd"),
        ({"frequencies": ""}, "needs a frequency"),
        ({"function": "DCV"}, "has no frequency"),
        ({"function": ""}, "Choose the function"),
        ({"function": "TEMP"}, "Select a valid choice"),
        ({"tolerance": "-3 µV"}, "has no sign"),
        ({"tolerance": "0"}, "comes to zero"),
        ({"range": "1 mV"}, "far beyond the range"),
        ({"resolution": "0 V"}, "above zero"),
        ({"instrument": "9" * 30}, "Select a valid choice"),
        ({"instrument": "x\0"}, "Select a valid choice"),
        (
            {
                "values": ";".join(f"{n} V" for n in range(1, 31)),
                "frequencies": ";".join(f"{n} Hz" for n in range(1, 31)),
            },
            "at most 500",
        ),
        ({"values": "1e14 V"}, "outside every"),
    ],
)
def test_a_mistake_is_named_and_what_was_typed_stays(lab, as_, typed, said):
    response = as_("technician").get("/planner/", VOLTS | typed)
    assert said in words(response)
    assert response.context["form"]["values"].value() == (VOLTS | typed)["values"].replace("\0", "\ufffd")


def test_users_text_stays_text(lab, as_):
    InstrumentModel.objects.update(name="<b>x</b>")
    add_value(lab, replacing=lab.value, expanded=D("1e-3"))
    for values in ("2 V", "2 V; 1 V", "200 V"):
        response = as_("technician").get("/planner/", VOLTS | {"instrument": lab.device.pk, "values": values})
        assert ("<b>x" in response.text, "&lt;b&gt;x" in response.text) == (False, True)


def test_a_long_register_is_not_listed_whole_and_any_device_is_found_by_its_number(lab, as_, monkeypatch):
    client, number = as_("technician"), lab.device.number
    assert "Or its register number" not in words(client.get("/planner/"))
    monkeypatch.setattr(forms, "MOST_LISTED", 0)
    assert number not in words(client.get("/planner/"))
    response = client.get("/planner/", VOLTS | {"number": number.lower()})
    assert f'<option value="{lab.device.pk}" selected>{number}' in response.text
    assert f"device={lab.device.pk}" in link(response, "Receive a job")
    assert "The register has no instrument" in words(client.get("/planner/", VOLTS | {"number": "X-9"}))
