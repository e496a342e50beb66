"""Each expected gain is a difference of two sums of squares of the published terms, in µV or µA."""

from decimal import Decimal as D
from math import hypot, sqrt

import pytest

from budgets.planner import Planner
from budgets.planner.advice import advice_for
from instruments import services as register
from instruments.models import BasisChoice
from tests.budgets.planner_support import ONE_AMPERE, TWO_VOLTS, add_resistor, equip
from tests.support import add_row, add_value

NINETY_DAYS = {"interval": "90 days", "of_value": D("35e-6"), "temperature_band": D(1)}


def expanded(specification=92, certificate=68, drift=0):
    terms = specification / sqrt(3), 10 / sqrt(6), 0.5 / sqrt(3), certificate / 2, drift / sqrt(3)
    return 2e-6 * hypot(*terms)


def advice(lab, kind, setting=TWO_VOLTS, device_kind="meter", **more):
    planner = Planner(lab.today)
    best = planner.rank(setting, device_kind=device_kind, **more).best
    return [each for each in advice_for(best, planner.register) if each.kind == kind]


def test_the_90_day_specification_gains_13_microvolts_at_2_volts(lab):
    row = add_row(lab, **NINETY_DAYS)
    (found,) = advice(lab, "specification", tolerance=D("460e-6"))
    assert found.gain == pytest.approx(expanded() - expanded(specification=78), rel=1e-5)
    assert (str(found.shown_gain), found.record) == ("13\u00a0µV", row)
    assert (found.before.shown_tur, found.after.shown_tur) == ("3.6", "4.0")
    assert found.change == "The 90-day specification of STD-1"
    assert "which is 100 days old" in found.conditions
    assert "within ±1 K" in found.conditions


@pytest.mark.parametrize(
    "row",
    [
        {"confirm": False},
        {"interval": "24 hours"},
        {"of_value": D("41.5e-6")},
        {"interval": "2 years", "of_value": D("50e-6")},
    ],
)
def test_a_row_that_cannot_be_used_or_hardly_helps_is_no_advice(lab, row):
    add_row(lab, **NINETY_DAYS | row)
    assert not advice(lab, "specification")


def test_nor_is_a_limit_that_the_standard_was_left_outside(lab):
    add_row(lab, **NINETY_DAYS)
    add_value(lab, replacing=lab.value, reference=D("2.000085"))
    assert not advice(lab, "specification")


def test_corrected_values_help_once_the_drift_is_known(lab):
    assert not advice(lab, "corrected")
    add_row(lab, replacing=lab.row, stability=D("10e-6"))
    (found,) = advice(lab, "corrected")
    assert pytest.approx(expanded(specification=0, drift=20), rel=1e-5) == found.after.U
    assert not BasisChoice.objects.exists()
    register.choose_basis(lab.standard, "ACV", "corrected", by=lab.quality, reason="As advised")
    assert Planner(lab.today).rank(TWO_VOLTS, device_kind="meter").best.U == found.after.U
    assert not advice(lab, "corrected") + advice(lab, "maker")


def test_the_makers_specification_is_advised_where_it_beats_the_corrected_value(lab):
    add_row(lab, replacing=lab.row, stability=D("100e-6"))
    register.choose_basis(lab.standard, "ACV", "corrected", by=lab.quality, reason="Test")
    assert pytest.approx(expanded(), rel=1e-5) == advice(lab, "maker")[0].after.U


def test_a_better_certificate_is_put_at_half_and_at_what_a_tur_of_4_needs(lab):
    half, enough = advice(lab, "certificate", tolerance=D("460e-6"))
    assert pytest.approx(expanded(certificate=34), rel=1e-5) == half.after.U
    assert expanded(certificate=43) < 115e-6 < expanded(certificate=44)
    assert enough.change.endswith("U = 43\u00a0µV")
    assert pytest.approx(expanded(certificate=43), rel=1e-5) == enough.after.U


@pytest.mark.parametrize("tolerance", ["400e-6", "1e-3"])
def test_no_certificate_is_named_for_a_tur_that_none_could_give_or_that_is_good(lab, tolerance):
    assert len(advice(lab, "certificate", tolerance=D(tolerance))) == 1


def test_a_shunt_gains_by_a_steadier_room_and_by_a_resistor_that_the_rule_passes_over(lab):
    equip(lab)
    at = {"setting": ONE_AMPERE, "device_kind": "source"}
    (room,) = advice(lab, "temperature", **at)
    lost = (30**2 - 15**2 + 0.5**2 - 0.25**2) / 6
    assert room.after.u == pytest.approx(sqrt(18.016**2 - lost) * 1e-6, rel=1e-4)
    assert [each.record.instrument.number for each in advice(lab, "certificate", **at)] == ["R-1"]
    add_resistor(lab, "R-0.1", "0.1", "10")
    assert not advice(lab, "standard", **at)
    better = add_resistor(lab, "R-0.1b", "0.1", "10", share="2e-6")
    assert [each.record for each in advice(lab, "standard", **at)] == [better]
