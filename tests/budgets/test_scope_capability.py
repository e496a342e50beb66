import csv
import io
import math
from datetime import timedelta
from decimal import Decimal as D

import pytest
from django.utils import timezone
from openpyxl import load_workbook

from budgets.planner import Planner
from budgets.scope import chart
from budgets.scope.capability import Capability
from budgets.scope.models import Devices
from budgets.scope.sampling import Landmarks
from instruments import services as register
from instruments.functions import Function
from instruments.models import Instrument
from tests.budgets.scope_support import add_line, line
from tests.support import add_row, add_value, words

FIELD = (Function.ACV, Devices.METERS)
AT_1_KHZ = {"devices": "meters", "frequency_from": "1000", "frequency_to": "1000"}


def by_hand(volts):
    """The published budget without the meter: specification, temperature, resolution, traceability."""
    terms = (42 * volts + 8) / math.sqrt(3), (2 * volts + 1) * 2 / math.sqrt(6), 0.5 / math.sqrt(3), 68 / 2
    return 2e-6 * math.hypot(*terms)


def test_a_lab_without_lines_sees_the_budget_without_the_device(lab, as_):
    found = {each.setting.value: each for each in Capability().work().samples(FIELD)}
    assert [found[volts].U for volts in (1, 2)] == pytest.approx([by_hand(1), by_hand(2)])
    assert (found[2].method["label"], found[2].standards[0]["id"]) == ("meter-direct", lab.standard.pk)
    page = words(as_("technician").get("/scope/capability/ACV/meters/"))
    assert "2 V 126.4 µV 63.2 µV/V not claimed meter-direct: STD-1" in page


def test_a_claim_is_met_or_not_by_the_unrounded_figure(lab):
    # 126.4 µV at 2 V, and 89.4 µV at 1 V.
    add_line(lab, of_value="0", constant="127e-6", **AT_1_KHZ)
    tight = add_line(lab, begins=3, of_value="0", constant="126e-6", value_from="0.5", **AT_1_KHZ)
    found = Capability().work()
    assert found.unmet() == []
    assert found.claim(found.in_force[0]).used == pytest.approx(by_hand(2) / 127e-6)
    # Where the two overlap the larger holds, so only what lies below 1 V is this line's.
    assert {each.setting.value < 1 for each in found.claim(tight).samples} == {True}


def test_the_start_page_warns_once_the_register_falls_short(lab, as_):
    add_line(lab, of_value="40e-6", constant="55e-6", **AT_1_KHZ)
    quality = as_("quality")
    assert "cannot meet" not in words(quality.get("/scope/warning/"))
    add_value(lab, replacing=lab.value, expanded=D("100e-6"))
    # At 1 V: 2·√(50²/3 + 6²/6 + 0.5²/3 + 50²) = 115.6 µV.
    warning = "at 1 V, 1 kHz the best U is 115.6 µV, above the CMC of 95.00 µV"
    for url in ("/scope/warning/", "/", "/scope/"):
        assert warning in words(quality.get(url))
    assert "cannot meet" not in words(as_("technician").get("/"))


def test_the_start_page_works_out_nothing_itself(lab, as_, monkeypatch):
    add_line(lab)
    monkeypatch.delattr(Planner, "rank")
    assert 'hx-get="/scope/warning/"' in as_("quality").get("/").text


def test_an_overdue_standard_leaves_no_method(lab, monkeypatch):
    add_line(lab, **AT_1_KHZ, constant="100e-6")
    assert not Capability().work().unmet()
    later = timezone.now() + timedelta(300)
    monkeypatch.setattr(timezone, "now", lambda: later)
    (claim,) = Capability().work().unmet()
    assert (claim.worst.status.label, "is overdue" in claim.worst.why_not) == ("no method", True)


def test_a_line_for_both_needs_a_method_for_sources_too(lab):
    add_line(lab, **AT_1_KHZ | {"devices": "both"}, constant="100e-6")
    (claim,) = Capability().work().unmet()
    assert {(each.devices, each.why_not) for each in claim.unmet} == {
        ("sources", "No approved method covers it.")
    }


def test_the_start_page_tells_of_lines_that_end_soon_with_none_to_follow(lab, as_):
    add_line(lab, ends=20)
    assert f"1 line of the scope ends on {lab.today + timedelta(20)}" in words(as_("quality").get("/"))
    add_line(lab, begins=21)
    assert "of the scope ends" not in words(as_("quality").get("/"))


def test_work_goes_on_where_it_stopped_and_a_customers_device_does_not_undo_it(lab):
    assert [Capability().work(0).done for _ in range(2)] == [1, 2]
    assert Capability().work().is_complete
    device = Instrument(number="M-2", model=lab.meter, serial="M2", owner=lab.customer)
    register.save_instrument(device, by=lab.technician)
    assert Capability().work(0).is_complete
    add_row(lab, replacing=lab.row, of_value=D("50e-6"))
    assert Capability().work(0).done == 1


def test_a_line_is_sampled_at_ends_polarities_range_changes_band_edges_and_certified_points(lab):
    dc = {"function": "DCV", "frequency_from": None, "frequency_to": None}
    add_row(lab, **dc)
    add_value(lab, function="DCV", frequency=None, indicated=D("1.7"))
    planner = Planner(lab.today)
    direct = Landmarks(planner, Function.DCV).within(line(lab, value_from="0", value_to="5", **dc))
    sizes = [D(text) for text in ("0", "1.7", "2.1978", "2.2", "2.2022", "5")]
    assert {each.value for each in direct} >= {sign * size for size in sizes for sign in (1, -1)}
    assert max(abs(each.value) for each in direct) == 5
    wide = line(lab, value_from="0", frequency_from="10", frequency_to="50000")
    alternating = Landmarks(planner, Function.ACV).within(wide)
    assert {each.frequency for each in alternating} >= {10, 40, 1000, 20000, 50000}
    assert min(each.value for each in alternating) > 0


def test_the_plot_puts_what_is_not_met_above_the_line(lab):
    claimed = add_line(lab, of_value="75e-6", constant="0", **AT_1_KHZ)
    plot = chart.draw(Capability().work().samples(FIELD), [claimed])
    (level,) = {float(place.split(",")[1]) for place in plot["curves"][0][1].split()}
    marks = {mark["title"].split(",")[0].replace("\u00a0", " "): mark for mark in plot["markers"]}
    assert marks["1 V"]["y"] < level < marks["2 V"]["y"]
    assert (marks["1 V"]["is_unmet"], marks["2 V"]["is_unmet"]) == (True, False)


def test_the_capability_exports_as_numbers(lab, as_):
    add_line(lab, **AT_1_KHZ)
    text = as_("technician").get("/scope/capability.csv").content.decode("utf-8-sig")
    row = next(row for row in csv.DictReader(io.StringIO(text)) if row["Value"] == "2")
    names = "U (k = 2)", "U, relative (ppm)", "CMC", "Claim", "Standards"
    assert [row[name] for name in names] == ["0.0001264", "63.20", "0.00015", "met", "STD-1 (Fluke 5730A)"]
    sheet = load_workbook(io.BytesIO(as_("technician").get("/scope/capability.xlsx").content)).active
    assert (2, "V", 1000, 0.0001264) in [row[3:7] for row in sheet.values]


@pytest.mark.parametrize("figures", [{}, {"value_from": "0", "value_to": "0"}, {"value_from": "0"}])
def test_the_pages_open_where_nothing_serves_and_users_text_stays_text(lab, as_, figures):
    dc = {"function": "OHMF", "frequency_from": None, "frequency_to": None}
    added = add_line(lab, accreditation="<i>Body", remarks="<i>So", **dc, **figures)
    url = added.get_absolute_url()
    for each in (
        "/scope/",
        "/scope/capability/OHMF/sources/?frequency=x",
        url,
        f"{url}end/",
        f"{url}replace/",
    ):
        response = as_("quality").get(each)
        assert (response.status_code, "<i>" in response.text) == (200, False)
    assert as_("quality").get("/scope/capability/TEMP/both/").status_code == 404
