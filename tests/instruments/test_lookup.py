from datetime import date, timedelta
from decimal import Decimal as D

import pytest

from instruments import lookup
from instruments.functions import Function, Setting
from instruments.intervals import end_of
from instruments.lookup import NotInRegister
from tests.support import add_row, add_value


def acv(value, frequency="1000"):
    return Setting(Function.ACV, D(value), D(frequency))


@pytest.mark.parametrize(
    ("interval", "start", "end"),
    [
        ("1 year", "2024-02-29", "2025-02-28"),
        ("6 months", "2025-08-31", "2026-02-28"),
        ("90 d", "2026-01-01", "2026-04-01"),
        ("24 h", "2026-12-31", "2027-01-01"),
    ],
)
def test_intervals_follow_the_calendar(interval, start, end):
    assert end_of(interval, date.fromisoformat(start)) == date.fromisoformat(end)


def test_a_standard_is_valid_from_its_calibration_through_its_due_date(lab):
    start, due = lab.calibration.calibrated_on, lab.calibration.due_on
    assert [lookup.valid_calibration(lab.standard, day) for day in (start, due)] == [lab.calibration] * 2
    with pytest.raises(NotInRegister, match=f"STD-1.*overdue.*{due}"):
        lookup.valid_calibration(lab.standard, due + timedelta(1))
    with pytest.raises(NotInRegister, match="no calibration on or before"):
        lookup.valid_calibration(lab.standard, start - timedelta(1))


def test_a_band_edge_takes_the_wider_limit(lab):
    wider = add_row(lab, frequency_from=D(20000), frequency_to=D(50000), of_value=D("67e-6"))
    assert lookup.specification(lab.calibration, acv(2, 20000)) == wider
    assert lookup.specification(lab.calibration, acv(2, 19999)) == lab.row


def test_a_calibrator_changes_range_at_the_nominal_value(lab):
    higher = add_row(lab, range=D(22))
    assert lookup.specification(lab.calibration, acv("2.199999")) == lab.row
    assert lookup.specification(lab.calibration, acv("2.2")) == higher
    assert lookup.specification(lab.calibration, acv("22")) == higher


def test_a_band_of_a_higher_range_does_not_serve_a_lower_value(lab):
    add_row(lab, range=D(22), frequency_to=D(100000))
    with pytest.raises(NotInRegister, match="outside every AC voltage specification row"):
        lookup.specification(lab.calibration, acv(2, 50000))


def test_the_row_is_the_shortest_that_outlasts_the_calibration_interval(lab):
    add_row(lab, interval="90 days", of_value=D("35e-6"))
    add_row(lab, interval="2 years", of_value=D("50e-6"))
    assert lookup.specification(lab.calibration, acv(2)) == lab.row
    lab.calibration.due_on += timedelta(days=400)
    with pytest.raises(NotInRegister, match="lasts"):
        lookup.specification(lab.calibration, acv(2))


def test_the_models_confidence_level_picks_among_rows(lab):
    rows = {level: add_row(lab, range=D(22), confidence=level) for level in ("95", "99")}
    assert lookup.specification(lab.calibration, acv(10)) == rows["99"]
    lab.source.confidence = "95"
    assert lookup.specification(lab.calibration, acv(10)) == rows["95"]


@pytest.mark.parametrize(
    ("value", "frequency", "microvolts"),
    [
        ("2", "1000", 68),
        ("1", "1000", 40),
        ("0.5", "1000", 40),  # never scaled down
        ("1.5", "1000", 68),  # 40 µV × 1.5 is less
        ("1.8", "1000", 72),  # 40 µV × 1.8 is more
        ("2.1", "1000", D("71.4")),
        ("2", "5000", 90),
    ],
)
def test_traceability_between_certified_points(lab, value, frequency, microvolts):
    add_value(lab, indicated=D(1), expanded=D("40e-6"))
    add_value(lab, frequency=D(10000), expanded=D("90e-6"))
    found = lookup.traceability(lab.calibration, acv(value, frequency), D("2.2"))
    assert found.expanded * 10**6 == microvolts


def test_traceability_never_crosses_range_polarity_or_the_last_frequency(lab):
    add_value(lab, function="DCV", frequency=None)
    for setting, on_range in ((acv(2, 1001), "2.2"), (acv(2), "22"), (Setting(Function.DCV, D(-2)), "2.2")):
        with pytest.raises(NotInRegister, match="Certificate K-1 of STD-1 has no"):
            lookup.traceability(lab.calibration, setting, D(on_range))
