"""Records that no longer say what a budget would take from them. Figures are in µV."""

from decimal import Decimal as D

import pytest
from django.urls import reverse

from core import audit
from core.refusal import Refusal
from instruments import due, services
from instruments.lookup import NotInRegister
from instruments.models import CertificateValue, InstrumentModel
from instruments.suggestion import suggest
from tests.instruments.conftest import Standard, certified, day
from tests.instruments.test_worth import ac, deviation, sizes
from tests.support import add_row, words


def set_interval(standard, interval):
    record = standard.record
    record.interval = interval
    services.save_instrument(record, by=standard.lab.quality, reason="Test")


def test_a_shorter_interval_today_does_not_shrink_the_drift_of_the_past(fixed):
    zener = fixed("DCV", 10, stability="2e-6", interval="4 years")
    zener.calibrated(0, certified(10, 0, on=10))
    zener.calibrated(1400, certified(10, 0, on=10))
    set_interval(zener, "1 year")
    assert sizes(zener.worth(10, 1300))["drift"] == 20 * 4
    assert sizes(zener.worth(10, 1500))["drift"] == 20


@pytest.mark.parametrize(("interval", "due"), [("1 year", 1400 + 365), ("8 years", 1400 + 2 * 1461)])
def test_a_new_interval_leaves_an_old_adjustment_alone(fixed, interval, due):
    zener = fixed("DCV", 10, stability="2e-6", interval="4 years")
    zener.calibrated(0, certified(10, 0, on=10), was_adjusted=True)
    zener.calibrated(1400, certified(10, 0, on=10))
    set_interval(zener, interval)
    assert [each.due_on for each in zener.record.calibrations.all()] == [day(due), day(1461)]
    assert sizes(zener.worth(10, 300))["drift"] == 20 * 4
    assert audit.history(zener.record)[0].action == "due date of certificate K1400 moved"


def test_a_new_interval_moves_what_still_serves_another_function(source):
    source.calibrated(0, certified(10, 12))
    source.calibrated(300, ac(1, 1000, 4))
    for interval, days in (("90 days", 90), ("1 year", 365)):
        set_interval(source, interval)
        assert [each.due_on for each in source.record.calibrations.all()] == [day(300 + days), day(days)]
    source.calibrated(660, ac(1, 1000, 4))
    set_interval(source, "90 days")
    assert source.record.calibrations.get(number="K0").due_on == day(365)


@pytest.mark.parametrize(("points", "value"), [((0, 1), "10"), ((1, 10), "0.5"), ((-1, -5), "-10")])
def test_several_points_correct_nothing_beyond_themselves(source, points, value):
    # A pure offset, which a proportion would take for a gain.
    source.calibrated(0, *(certified(point, 5) for point in points))
    source.on_basis("corrected")
    with pytest.raises(NotInRegister, match="nor beyond"):
        source.worth(value, 1)
    assert deviation(source.worth(str(sum(points) / 2), 1)) == 5


def test_a_point_found_outside_and_not_measured_again_bars_the_specification(lab, source):
    calibration = source.calibrated(0, certified(10, 0), certified(1, 50, stage="found"))
    with pytest.raises(NotInRegister, match=r"as found shows an error of 50.µV, beyond"):
        source.worth(1, 1)
    left = CertificateValue(calibration=calibration, **certified(1, 1, stage="left"))
    services.add_figures(left, by=lab.technician)
    assert sizes(source.worth(1, 1))["specification"] == 3.5 + 2.5


def test_a_factory_certificate_that_states_some_u_gets_no_adder(from_library):
    meter = from_library("3458A")
    meter.calibrated(0, certified(10, 0, 90, on=10), origin="factory")
    for value, function in ((1, "DCV"), (1, "DCI")):
        with pytest.raises(NotInRegister, match=r"has no DC \w+ value"):
            meter.worth(value, 1, function)


def test_only_a_fixed_resistor_of_a_calibrator_goes_without_resolution(lab, from_library):
    calibrator = from_library("5730A")
    calibrator.calibrated(0, certified(10000, 0, on=10000, function="OHMF"))
    assert "resolution" not in sizes(calibrator.worth(10000, 1, "OHMF"))
    with pytest.raises(NotInRegister, match="no resolution"):
        calibrator.worth(5000, 1, "OHMF")

    model = InstrumentModel.objects.create(maker="Test", name="Meter", description="Meter", kind="meter")
    blank = dict.fromkeys(("frequency_from", "frequency_to", "resolution"))
    add_row(lab, model=model, function="OHMF", range=D(100), full_scale=D(100), **blank)
    meter = Standard(lab, model, "OHMMETER")
    meter.calibrated(0, certified(100, 0, on=100, function="OHMF"))
    with pytest.raises(NotInRegister, match="no resolution"):
        meter.worth(100, 1, "OHMF")


def test_a_24_hour_row_does_not_serve_through_the_next_day(from_library):
    meter = from_library("3458A")
    set_interval(meter, "1 day")
    meter.calibrated(0, certified(10, 0, on=10))
    assert sizes(meter.worth(10, 1, kelvins=D(1)))["specification"] == 41 + 0.5


@pytest.fixture
def own(source):
    """With an own specification of 4 + 1."""
    source.first = source.calibrated(0, certified(10, 3))
    source.calibrated(365, certified(10, 4))
    source.on_basis("own")
    assert sizes(source.worth(10, 400))["specification"] == 5
    return source


def test_an_own_specification_falls_with_a_corrected_certificate(lab, own):
    mended = CertificateValue(calibration=own.first, **certified(10, -30))
    services.add_figures(mended, by=lab.technician, replacing=own.first.values.get(), reason="A slip")
    with pytest.raises(NotInRegister, match="no longer bear it out"):
        own.worth(10, 400)
    own.on_basis("own")
    assert sizes(own.worth(10, 400))["specification"] == 30 + 34


def test_an_own_specification_falls_with_a_void_certificate(lab, own):
    services.void(own.first, by=lab.quality, reason="Another instrument's")
    with pytest.raises(NotInRegister, match="no longer bear it out"):
        own.worth(10, 400)


def test_an_own_specification_falls_when_the_standard_is_found_outside_it(own):
    own.calibrated(730, certified(10, 30, stage="found"), certified(10, 0, stage="left"))
    with pytest.raises(NotInRegister, match=r"found 30.µV off"):
        own.worth(10, 731)
    assert sizes(own.worth(10, 729))["specification"] == 5


def test_a_corrected_setting_does_not_keep_its_old_nominal_value(lab, source):
    calibration = source.calibrated(0)
    slip = certified(10, 12) | {"nominal": D(9)}
    with pytest.raises(Refusal, match=r"Nominal: Neither value is near it"):
        services.add_figures(CertificateValue(calibration=calibration, **slip), by=lab.technician)


def test_a_calibration_of_one_function_does_not_hide_that_another_falls_due(source, as_):
    source.calibrated(0, certified(10, 12))
    source.calibrated(300, ac(1, 1000, 4))
    assert source.record.due_on == day(365)
    statuses = [source.record.status_on(day(on)).label for on in (310, 365, 366, 665, 666)]
    assert statuses == ["in service", "due soon", "partly overdue", "partly overdue", "overdue"]
    for today, dates in ((340, [day(365)]), (640, [day(365), day(665)])):
        owed = due._owed_reminders(day(today))
        assert [each.due_on for each in owed if each.instrument.pk == source.pk] == dates
    assert all(f"DATE:{on}".encode() in due.calendar("") for on in (20110101, 20111028))
    page = words(as_("admin").get(source.record.get_absolute_url()))
    assert "DC voltage: 2011-01-01" in page
    # What had lapsed before the latest calibration is no longer kept up.
    source.calibrated(660, ac(1, 1000, 4))
    assert source.record.due_on == day(660 + 366)


def test_a_factory_certificate_without_values_still_falls_due(from_library):
    meter = from_library("3458A")
    meter.calibrated(0, origin="factory")
    meter.calibrated(300, certified(10, 0, on=10))
    assert meter.record.due_earlier() == dict.fromkeys(("ACV", "DCI", "ACI", "OHMF", "OHM"), day(365))


def test_a_standard_found_outside_never_gets_a_longer_interval(source):
    source.calibrated(0, certified(10, 0))
    source.calibrated(1100, certified(10, 90))
    source.on_basis("corrected")
    assert suggest(source.record).interval == "1 year"


def test_the_control_chart_is_not_rounded_up_to_90_days(source):
    # 0.1 a day, and at 33 against a limit of 37.5: with U = 4, it reaches that on the fifth day.
    for on in (0, 100, 200):
        source.calibrated(on, certified(10, 13 + on // 10))
    assert suggest(source.record).interval == "5 days"
    source.calibrated(300, certified(10, 34))
    suggestion = suggest(source.record)
    assert (suggestion.interval, "No interval mends that" in suggestion.reasons[0]) == (None, True)


@pytest.mark.parametrize("year", ["0026", "1026"])
def test_a_year_typed_short_is_refused(source, as_, year):
    client, on = as_("technician"), f"{year}-03-01"
    value = {"function": "DCV", "range": "11 V", "indicated": "10 V", "reference": "10 V"}
    for page, typed in {
        "add-calibration": {"issuer": "A", "number": "1", "calibrated_on": on, "origin": "laboratory"},
        "add-event": {"kind": "repair", "on": on, "text": "Relay"},
        "add-check": value | {"on": on, "against": "B"},
    }.items():
        assert "Check the year" in words(client.post(reverse(f"instruments:{page}", args=[source.pk]), typed))
