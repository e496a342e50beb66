"""The simulated device gets a known error, which each method must find through the agent.

A meter with a gain of 1 + g has the error +g·value. A source with that gain has the error −g·value.
"""

from decimal import Decimal as D

import pytest

from core.models import Lab
from jobs import runs, workflow
from tests import support
from tests.methods.work import TERAOHM, assert_found, point_of, receive

OF_A_METER = [
    "DCV 10 10",
    "DCV 10 -10",
    "ACV 1 1 1000",
    "DCI 0.01 -0.01",
    "ACI 0.01 0.01 1000",
    "OHMF 1000 1000",
    "OHM 1e6 1e6",
]


def assert_gain(points, error_per_value):
    assert points
    for point in points:
        assert_found(point, error_per_value * float(point.value))


@pytest.mark.parametrize(
    ("device", "points"), [("M-0001", OF_A_METER), ("M-0003", ["DCV 1 1", "OHM 100 100"])]
)
def test_meter_direct(demo, bench, device, points):
    job = receive(demo, "meter-direct", *points, device=device)

    assert_gain(bench.measure(job, gain_error=2000e-6, leads=0.3), 2000e-6)


def test_meter_direct_takes_a_calibrators_resistor_at_its_characterised_value(demo, bench):
    (point,) = bench.measure(receive(demo, "meter-direct", "OHMF 10000 10000"), gain_error=-30e-6)

    assert abs(point.readings.get(series="shown").value - 10000) == D("0.4")
    assert_found(point, -0.3)


def test_source_direct(demo, bench):
    # 1.2 V would overload the 1 V range.
    volts = ["DCV 33 10", "DCV 33 -10", "DCV 3.3 1.2", "ACV 3.3 1 1000"]
    amperes = ["DCI 0.033 -0.01", "ACI 0.033 0.01 1000", "ACI 2.2 0.5 1000"]
    job = receive(demo, "source-direct", *volts, *amperes, "OHMF 1100 1000", "OHM 1.1e6 1e6")

    assert_gain(bench.measure(job, {"STD-021": {"leads": 0.3}}, gain_error=5000e-6), -5000e-6)


def test_source_direct_with_an_8508a(demo, bench):
    job = receive(demo, "source-direct", "DCV 33 10", "OHMF 11000 10000", meter="STD-005")

    assert_gain(bench.measure(job, gain_error=-100e-6), 100e-6)


def test_source_direct_judges_a_calibrators_resistor_by_the_value_that_it_shows(demo, bench):
    job = receive(demo, "source-direct", "OHMF 10000 10000", device="S-0002")
    (point,) = bench.measure(job, gain_error=60e-6)

    assert abs(point.readings.get(series="shown").value - 10000) == D("0.4")
    assert_found(point, -0.6)


def test_source_direct_of_a_fixed_resistor(demo, bench):
    job = receive(demo, "source-direct", "OHMF 10000 10000", "OHM 10000 10000", device="R-0002")

    for point in bench.measure(job, {"STD-021": {"leads": 0.9}}, resistance=10002):
        assert_found(point, -2)


def test_current_shunt(demo, bench):
    job = receive(demo, "current-shunt", "DCI 0.0033 1e-4", "DCI 2.2 -1", "DCI 11 10")

    assert_gain(bench.measure(job, gain_error=-250e-6), 250e-6)


def test_ac_voltage_standard(demo, bench):
    job = receive(demo, "ac-voltage-standard", "ACV 2.2 0.6 40", "ACV 220 100 20000")

    assert_gain(bench.measure(job, gain_error=200e-6), -200e-6)


def test_ac_current_transfer_whatever_the_gain_of_the_5790a(demo, bench):
    job = receive(demo, "ac-current-transfer", "ACI 0.33 0.05 400", "ACI 0.33 0.05 1000")

    assert_gain(bench.measure(job, {"STD-006": {"gain_error": 1e-3}}, gain_error=-200e-6), 200e-6)


def test_a_device_is_its_own_reference_once_it_has_a_certificate_at_40_hertz(demo, bench, trust):
    own = point_of(demo, "ac-current-transfer", "ACI 0.33 0.05 1000", reference="S-0001")
    assert "first needs a certificate of this lab at 50\u00a0mA, 40\u00a0Hz" in own.problem

    first = receive(demo, "ac-current-transfer", "ACI 0.33 0.05 40")
    (at_40_hertz,) = bench.measure(first, gain_error=400e-6)
    workflow.submit(first.pk, by=demo.technician)
    assert not support.issue(demo, first).problem
    (own,) = bench.measure(own.job, gain_error=400e-6)

    assert_found(own, -400e-6 * 0.05)
    known = next(each for each in own.budget.result["contributions"] if each["name"] == "I_ref")
    assert known["u"] == pytest.approx(float(at_40_hertz.budget.result["reported"]["U"]) / 2)


def test_meter_transfer_whatever_the_error_of_the_source(demo, bench):
    points = ["DCV 10 10: stability = 20 µV", "DCI 0.01 0.01: stability = 50 nA", "OHMF 10000 5000"]
    job = receive(demo, "meter-transfer", *points)

    assert_gain(bench.measure(job, {"STD-003": {"gain_error": 3e-3}}, gain_error=-300e-6), -300e-6)


def test_square_wave_into_each_load(demo, bench):
    loads = ["SQV 110 50 1000", "SQV 1.1 0.5 1000: load = meter", "SQV 1.1 1 10000: load = terminator"]
    job = receive(demo, "square-wave", *loads, "SQV 11 2 100: load = other; load_resistance = 600 Ω")
    *rated, loaded = bench.measure(job, gain_error=-1e-3)

    assert_gain(rated, 1e-3)
    assert_found(loaded, 2 - 2 * 0.999 * 599.97 / 649.97)  # from behind the generator's 50 Ω
    notes = " ".join(job.runs.get().notes.values_list("text", flat=True))
    assert notes.count("Hazardous voltage: up to 50 V peak to peak") == 1


@pytest.mark.parametrize(
    ("polarity", "trigger", "mains", "top"),
    [("positive", "level", 60, 5), ("symmetric", "level", 50, 2.5), ("negative", "external", 60, 0)],
)
def test_square_wave_of_each_polarity_trigger_and_mains(demo, bench, polarity, trigger, mains, top):
    Lab.objects.update(mains_frequency=mains)
    job = receive(demo, "square-wave", f"SQV 11 5 10000: polarity = {polarity}; trigger = {trigger}")
    (point,) = bench.measure(job, gain_error=1e-3, polarity=polarity)

    assert_found(point, -5e-3)
    assert float(point.readings.filter(series="top")[0].value) == pytest.approx(top, abs=0.01)
    assert not point.budget.basis["warnings"]
    steps = job.runs.get().steps
    assert [each["settings"]["nplc"] for each in steps if each["op"] == "configure"] == [
        {50: "0.0015", 60: "0.0018"}[mains]
    ]
    assert [
        (each["trigger"], each["delay"], each["samples"]) for each in steps if each["op"] == "digitise"
    ] == [
        (trigger, "0.00001", 250),
        (trigger, "0.00006", 250),
    ]


@pytest.mark.parametrize(
    ("meter", "currents"),
    [("STD-007", ["DCI 2e-11 1e-11", "DCI 2e-6 -1e-6"]), ("STD-008", ["DCI 2e-9 1e-9"])],
)
def test_low_current_direct(demo, bench, meter, currents):
    job = receive(demo, "low-current-direct", *(each + TERAOHM for each in currents), meter=meter)

    assert_gain(bench.measure(job, {meter: {"offset": 0.005}}, gain_error=-0.05), 0.05)


def test_low_current_gain_whatever_the_gain_of_the_electrometer(demo, bench):
    job = receive(demo, "low-current-gain", f"DCI 2e-10 1e-10{TERAOHM}", f"DCI 2e-9 -1e-9{TERAOHM}")

    assert_gain(bench.measure(job, {"STD-007": {"gain_error": -0.02}}, gain_error=0.012), -0.012)


def test_low_current_ulca(demo, bench):
    job = receive(demo, "low-current-ulca", f"DCI 2e-10 1e-10{TERAOHM}", f"DCI 2e-8 -4e-9{TERAOHM}")

    assert_gain(bench.measure(job, gain_error=40e-6), -40e-6)


def test_high_resistance_is_read_once_it_has_settled(demo, bench):
    job = receive(demo, "high-resistance", "OHM 1e12 1e12: voltage = -100 V", "OHM 1e12 1e12: voltage = 1 kV")

    # Absorption adds 2 % at first, which is five times U at 1 kV.
    for point in bench.measure(job, resistance=0.95e12):
        assert_found(point, 0.05e12)


def test_a_transfer_that_was_paused_between_its_stages_begins_anew(demo, bench):
    job = receive(demo, "meter-transfer", "OHMF 1000 1000", "OHMF 10000 10000")
    bench.set_up(job, gain_error=200e-6)
    paused = bench.pause_at("M-0003", "READ?", bench.start(job))
    assert (paused.state, paused.readings.filter(series="meter").count()) == ("paused", 20)
    early = set(paused.readings.values_list("pk", flat=True))
    assert bench.do(runs.resume(paused, by=demo.technician)).state == "done"

    for point in job.points.all():
        assert_found(point, 200e-6 * float(point.value))
        assert len(point.budget.basis["readings"]) == 20
        assert early.isdisjoint(point.budget.basis["readings"])
