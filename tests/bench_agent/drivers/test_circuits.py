"""The methods' circuits, with drivers and simulators. Expected values are from Ohm's law."""

import math
from decimal import Decimal

import pytest

from bench_agent.drivers.link import InstrumentError, NoReply
from bench_agent.measurement import Sampling, Trigger
from bench_agent.simulators.base import Fault
from bench_agent.simulators.panel import rewire
from tests.bench_agent.drivers.transcript import output, setup

METER = ("hp-3458a", "noise = 0, offset = 0")
WAVE = {"W": 'kind = "square-wave", top = 5.001, base = -0.002, frequency = 1000'}
DIGITISER = setup("DCV", 10, nplc="0.015", fixed_impedance=True)


def line(delay, trigger=Trigger.LEVEL):
    return Sampling(
        250, trigger, Decimal("0.001"), Decimal(delay), Decimal(5) if trigger == "level" else None
    )


def test_a_current_through_the_shunt_that_is_connected(rig):
    bench = rig(S="fluke-5500a", M=METER, parts={"R1": "resistance = 1.000025", "R2": "resistance = 0.1"})
    bench.apply("S", output("DCI", 1))
    found = []
    for registers in (["S", "M", "R1", "unknown"], ["S", "M", "R2"], ["M", "R1"], None):
        rewire(bench.config, registers)
        found.append(bench.measure("M", setup("DCV", 1)))

    assert found == [1.000025, 0.1, 0, 0]


def test_an_alternating_current_by_the_ratio_of_a_5790(rig):
    shunt = 'kind = "shunt", resistance = 9, ac_error = -20e-6'
    bench = rig(S="fluke-5730a", M=("fluke-5790b", "noise = 0, gain_error = 30e-6"), parts={"R": shunt})
    bench["M"].configure(setup("ACV", "0.7", 40, external_guard=True))
    bench.apply("S", output("ACI", "0.05", 40))
    assert float(bench["M"].set_reference().value) == pytest.approx(0.45 * 1.00003, rel=3e-6)

    bench["M"].configure(setup("ACV", "0.7", 1040, external_guard=True))
    bench.apply("S", output("ACI", "0.05", 1040))
    assert float(bench["M"].ratio().value) == pytest.approx(1 - 20e-6, abs=0.3e-6)

    bench["M"].configure(setup("ACV", "2.2", 1040))
    with pytest.raises(InstrumentError, match="holds no reference"):
        bench["M"].ratio()


def test_a_resistor_as_ohms_and_an_open_input_as_an_overload(rig):
    bench = rig(M=("hp-3458a", "noise = 0, offset = 0, leads = 0.2"), parts={"R": "resistance = 100.0021"})

    assert bench.measure("M", setup("OHMF", 100, offset_compensation=True)) == 100.0021
    assert bench.measure("M", setup("OHM", 100)) == 100.2021
    bench.connect("M")  # alone, it has its leads shorted
    assert bench["M"].read().value == Decimal("0.2")
    bench.connect("M", "something that is off")
    assert bench["M"].read().value is None


@pytest.mark.parametrize("prologix", [False, True])
@pytest.mark.parametrize("name", ["keithley-617", "keithley-6517a"])
def test_an_electrometer_feeds_a_resistor_and_its_meter_leaves_its_source_alone(rig, name, prologix):
    bench = rig(E=(name, "noise = 0, offset = 0.01"), parts={"R": "resistance = 1e12"}, prologix=prologix)
    electrometer, applied = bench["E"], output("DCV", 100)
    bench.apply("E", applied)
    signal = bench.circuit.signals[bench.simulators["E"]]
    electrometer.configure(setup("DCI", "2E-10"))
    electrometer.trigger()
    electrometer.confirm_output(applied)

    assert electrometer.fetch().value == Decimal("102E-12")  # with its offset
    assert electrometer.zero() == Decimal("100E-12")
    assert bench.circuit.signals[bench.simulators["E"]] is signal


def test_a_high_resistance_settles_with_rc_and_then_more_slowly(rig):
    part = "resistance = 1e12, capacitance = 10e-12, absorption = 0.02"
    bench = rig(E=("keithley-6517b", "noise = 0, offset = 0"), parts={"R": part})
    bench["E"].configure(setup("DCI", "2E-10"))
    start = bench.circuit.now()
    bench.circuit.now = lambda: start
    bench["E"].source(output("DCV", 100))
    excess = []
    for seconds in (10, 300, 6000):
        bench.circuit.now = lambda seconds=seconds: start + seconds
        excess.append(float(bench["E"].read().value) / 100e-12 - 1)

    assert excess == pytest.approx([1 / math.e + 0.02 * math.exp(-1 / 30), 0.02 / math.e, 0], abs=2e-6)


def test_two_picoamperes_reach_an_electrometer(rig):
    bench = rig(S="keithley-263", M=("keithley-617", "noise = 0, offset = 0, gain_error = 0.002"))
    bench.apply("S", output("DCI", "2E-12"))
    bench["M"].configure(setup("DCI", "2E-11"))

    assert bench["M"].read().value == Decimal("2.004E-12")
    assert not any(simulator.calibration_written for simulator in bench.simulators.values())


def test_a_current_into_the_ulca_is_read_as_a_voltage(rig):
    bench = rig(S="keithley-263", M=METER, parts={"U": 'kind = "ulca", transresistance = 1.000012e9'})
    bench.apply("S", output("DCI", "-100E-12"))

    assert bench.measure("M", setup("DCV", 1)) == -0.1000012


@pytest.mark.parametrize("prologix", [False, True])
@pytest.mark.parametrize("trigger", [Trigger.LEVEL, Trigger.EXTERNAL])
def test_the_top_and_base_of_a_square_wave(rig, trigger, prologix):
    meter = rig(M="hp-3458a", parts=WAVE, prologix=prologix)["M"]
    meter.configure(DIGITISER)
    top, base = (meter.statistics(line(delay, trigger)) for delay in ("0.0001", "0.0006"))

    assert [float(top.mean.value), float(base.mean.value)] == pytest.approx([5.001, -0.002], abs=1e-5)
    assert (top.samples, top.deviation > 0) == (250, True)
    meter.confirm_setup(DIGITISER)
    assert meter.read().value is not None


def test_samples_keep_all_their_digits(rig):
    meter = rig(M=METER, parts={"W": 'kind = "square-wave", top = 5.0000012'})["M"]
    meter.configure(DIGITISER)

    assert [sample.value for sample in meter.samples(line("0.0001"))] == [Decimal("5.0000012")] * 250


def test_timed_samples_are_in_their_order(rig):
    bench = rig(M=METER, parts={"W": 'kind = "square-wave", top = 1, frequency = 1'})
    bench["M"].configure(DIGITISER)
    bench.circuit.now = lambda: 1000.0
    samples = bench["M"].samples(Sampling(4, Trigger.TIMER, Decimal("0.2"), Decimal("0.05")))

    assert [sample.value for sample in samples] == [1, 1, 1, 0]


def test_one_overloaded_sample_makes_the_mean_an_overload(rig):
    bench = rig(M=METER, parts=WAVE)
    bench["M"].configure(DIGITISER)
    bench.simulators["M"].faults.append(Fault("overload", "TARM SGL"))

    assert bench["M"].statistics(line("0.0001")).mean.value is None
    assert bench["M"].statistics(line("0.0001")).mean.value == Decimal("5.001")


def test_after_a_failed_burst_the_meter_can_be_set_for_single_readings(rig):
    bench = rig(S="fluke-5730a", M=METER)
    bench["M"].configure(DIGITISER)
    bench.simulators["M"].faults.append(Fault("error", "MEM FIFO"))
    with pytest.raises(InstrumentError, match="preparing to sample"):
        bench["M"].samples(line("0.0001"))
    bench.apply("S", output("DCV", 3))

    assert bench.measure("M", setup("DCV", 10)) == 3


def test_a_null_outlasts_sampling(rig):
    bench = rig(M=("hp-3458a", "noise = 0, offset = 1e-4"), parts=WAVE)
    meter = bench["M"]
    bench.connect("M")
    meter.configure(DIGITISER)
    assert meter.zero() == Decimal("0.001")

    bench.connect("M", "W")
    for _ in range(2):
        assert meter.samples(line("0.0001"))[0].value == Decimal("5.001")
        assert meter.statistics(line("0.0001")).mean.value == Decimal("5.001")
    bench.connect("M")
    assert meter.read().value == 0


def test_a_trigger_that_never_comes_is_a_time_out(rig):
    meter = rig(M=METER)["M"]
    meter.configure(DIGITISER)
    wait = meter._await

    def impatiently(*arguments, **options):
        meter.link.timeout = 0.01
        wait(*arguments, **options)

    meter._await = impatiently
    with pytest.raises(NoReply, match="It was sampling"):
        meter.statistics(line("0.0001"))


@pytest.mark.parametrize("prologix", [False, True])
def test_readings_follow_the_meters_temperature_until_it_autocalibrates(rig, prologix):
    meter = ("hp-3458a", "noise = 0, offset = 0, temperature_coefficient = 2e-6")
    bench = rig(S="fluke-5730a", M=meter, prologix=prologix)
    bench.apply("S", output("DCV", 10))
    bench.simulators["M"].faults.append(Fault("warm", "TEMP?", after=1))

    assert [bench["M"].temperature() for _ in range(2)] == [Decimal("36.9"), Decimal("38.4")]
    assert bench.measure("M", setup("DCV", 10)) == 10.00003
    bench.connect("M")
    bench["M"].autocalibrate()
    bench.connect("M", "S")
    assert bench.measure("M", setup("DCV", 10)) == 10


def test_the_temperature_moves_at_its_rate(rig):
    bench = rig(M=("hp-3458a", "temperature_rate = 0.4"))
    found = []
    for hours in (100, 105):
        bench.circuit.now = lambda hours=hours: hours * 3600
        found.append(bench["M"].temperature())

    assert found[1] - found[0] == 2
