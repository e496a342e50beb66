"""Each driver against its simulator, through PyVISA: a known error recovered, and each fault."""

import socket
from decimal import Decimal

import pytest

from bench_agent.drivers import DRIVERS
from bench_agent.drivers.base import Meter, Source
from bench_agent.drivers.link import InstrumentError
from bench_agent.simulators.base import Fault
from tests.bench_agent.drivers.transcript import output, setup

EXACT = "noise = 0"
TEN_VOLTS, SEVEN_VOLTS_AC = output("DCV", 10), output("ACV", 7, 1000)
# For each kind of meter: a setup, an output that it can read, and the command that takes a reading.
METERS = {
    "hp-3458a": (setup("DCV", 10), TEN_VOLTS, "TARM SGL"),
    "fluke-8508a": (setup("DCV", 20), TEN_VOLTS, "X?"),
    "fluke-5790a": (setup("ACV", 7, 1000), SEVEN_VOLTS_AC, "MEAS?"),
    "scpi-dmm": (setup("DCV", 10), TEN_VOLTS, "READ?"),
    "keithley-617": (setup("DCV", 20), TEN_VOLTS, "B0X"),
    "keithley-6517b": (setup("DCV", 20), TEN_VOLTS, "READ?"),
}
# For each kind of source: the commands that ask for its status, and that switch it off.
SOURCES = {
    "fluke-5730a": ("ISR?", "STBY"),
    "fluke-5522a": ("ISR?", "STBY"),
    "keithley-263": ("U0X", "O0X"),
    "keithley-617": ("U0X", "O0X"),
    "keithley-6517a": ("OUTP:STAT?", "OUTP:STAT OFF"),
}
both_links = pytest.mark.parametrize("prologix", [False, True], ids=["socket", "prologix"])


def fails(driver, action, fault):
    """Only the exchange that is meant to get no reply has a short time-out."""
    driver.link.timeout = (
        0.01 if fault in ("timeout", "late") or (driver.link.is_bus and fault == "drop") else 60
    )
    with pytest.raises(InstrumentError, match=driver.name):
        action()
    driver.link.timeout = 60


def test_every_driver_has_a_simulator_that_says_what_it_is(rig):
    bench = rig(**{name: (name, 'serial = "S-1"') for name in DRIVERS})
    identities = {name: driver.identify() for name, driver in bench.drivers.items()}

    assert all(identity.simulated for identity in identities.values())
    assert {name for name, identity in identities.items() if identity.serial != "S-1"} == {
        *("hp-3458a", "keithley-263", "keithley-617")
    }
    assert all(isinstance(driver, Source | Meter) for driver in bench.drivers.values())


@both_links
@pytest.mark.parametrize("name", METERS)
def test_a_meters_gain_error_is_recovered_while_the_source_is_spoken_to(rig, name, prologix):
    wanted, applied, _ = METERS[name]
    bench = rig(S="fluke-5730a", M=(name, "gain_error = -400e-6"), prologix=prologix)
    bench["M"].configure(wanted)
    bench.apply("S", applied)
    values = []
    for _ in range(10):
        bench["M"].trigger()
        bench["S"].confirm_output(applied)
        values.append(bench["M"].fetch().value)
    bench["M"].confirm_setup(wanted)

    assert float(sum(values) / 10 / applied.value - 1) == pytest.approx(-400e-6, abs=25e-6)
    assert len(set(values)) > 1


@pytest.mark.parametrize("name", ["hp-3458a", "fluke-8508a", "scpi-dmm"])
def test_every_function_of_a_multimeter(rig, name):
    bench = rig(S="fluke-5520a", M=(name, f"{EXACT}, offset = 0, gain_error = 100e-6, leads = 0.5"))
    span = 2 if name == "fluke-8508a" else 1
    found = {}
    for function, value, decade, hertz in [
        *(("DCV", "-5", 10, None), ("ACV", "5", 10, 1000), ("DCI", "0.05", "0.1", None)),
        *(("ACI", "0.5", 1, 60), ("OHMF", "500", 1000, None), ("OHM", "500", 1000, None)),
    ]:
        bench.apply("S", output(function, value, hertz))
        found[function] = bench.measure("M", setup(function, span * Decimal(decade), hertz)) / 1.0001

    expected = {"DCV": -5, "ACV": 5, "DCI": 0.05, "ACI": 0.5, "OHMF": 500, "OHM": 500.5}
    assert found == pytest.approx(expected, rel=2e-6)


@both_links
@pytest.mark.parametrize("name", SOURCES)
def test_a_sources_error_is_recovered_and_standby_ends_its_output(rig, name, prologix):
    key = "source_error" if "617" in name or "6517" in name else "gain_error"
    bench = rig(S=(name, f"{key} = 250e-6"), M=("hp-3458a", f"{EXACT}, offset = 0"), prologix=prologix)
    bench.apply("S", output("DCV", "-7.5"))

    assert bench["S"].report(output("DCV", "-7.5")).value == Decimal("-7.5")
    assert bench.measure("M", setup("DCV", 10)) == pytest.approx(-7.501875, abs=1e-6)
    bench["S"].standby()
    assert bench["M"].read().value == 0


@pytest.mark.parametrize("name", ["fluke-5700a", "fluke-5500a", "keithley-6517b"])
def test_a_source_stays_on_through_its_step_into_high_voltage(rig, name):
    bench = rig(S=name, M=("hp-3458a", EXACT))
    found = []
    for volts in (10, 50, 1000, 5):
        bench.apply("S", output("DCV", volts))
        found.append(bench.measure("M", setup("DCV", 1000)))

    assert found == pytest.approx([10, 50, 1000, 5], abs=1e-3)


@pytest.mark.parametrize(("name", "function"), [("fluke-5720a", "OHMF"), ("keithley-263", "OHM")])
def test_a_fixed_resistor_is_what_its_source_reports(rig, name, function):
    bench = rig(S=name, M=("hp-3458a", f"{EXACT}, offset = 0"))
    bench.apply("S", output(function, 10_000))
    reported = bench["S"].report(output(function, 10_000)).value

    assert reported != 10_000
    assert bench.measure("M", setup(function, 10_000)) == pytest.approx(float(reported), abs=1e-3)


@pytest.mark.parametrize("name", [name for name in METERS if name != "fluke-5790a"])
def test_a_null_takes_off_the_offset_until_the_next_configure(rig, name):
    wanted, applied, _ = METERS[name]
    bench = rig(S="fluke-5730a", M=(name, f"{EXACT}, offset = 0.001"))
    bench["M"].configure(wanted)
    bench["M"].zero()
    bench.apply("S", applied)

    assert float(bench["M"].read().value) == pytest.approx(10, abs=1e-5)
    assert bench.measure("M", wanted) == pytest.approx(10 + 0.001 * float(wanted.range), abs=1e-5)


@pytest.mark.parametrize("name", METERS)
def test_an_overload_has_no_value_and_the_next_reading_has(rig, name):
    wanted, applied, command = METERS[name]
    bench = rig(S="fluke-5730a", M=name)
    bench["M"].configure(wanted)
    bench.apply("S", applied)
    bench.simulators["M"].faults.append(Fault("overload", command))

    assert bench["M"].read().value is None
    assert bench["M"].read().value is not None
    bench.apply("S", output(applied.function, 30, applied.frequency))
    assert bench["M"].read().value is None


@both_links
@pytest.mark.parametrize("fault", ["timeout", "late", "drop", "error"])
@pytest.mark.parametrize("name", METERS)
def test_after_a_fault_a_meter_gives_the_new_value_and_never_the_old(rig, name, fault, prologix):
    wanted, applied, command = METERS[name]
    bench = rig(S="fluke-5730a", M=name, prologix=prologix)
    meter = bench["M"]
    meter.configure(wanted)
    bench.apply("S", applied)
    # On a bus, a 617 that misses B0X still gives its reading when addressed.
    struck = "U1X" if prologix and name == "keithley-617" and fault != "error" else command
    bench.simulators["M"].faults.append(Fault(fault, struck))
    meter.trigger()
    fails(meter, meter.fetch, fault)
    bench.simulators["M"].faults.clear()

    bench.apply("S", output(applied.function, 3, applied.frequency))
    meter.identify()
    meter.reset()
    assert bench.measure("M", wanted) == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize("name", METERS)
def test_a_reading_that_was_never_fetched_is_not_given_later(rig, name):
    wanted, applied, _ = METERS[name]
    bench = rig(S="fluke-5730a", M=name)
    bench["M"].configure(wanted)
    bench.apply("S", applied)
    bench["M"].trigger()
    bench.apply("S", output(applied.function, 3, applied.frequency))

    assert float(bench["M"].read().value) == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize("name", METERS)
def test_a_meter_that_was_reset_does_not_confirm_its_setup(rig, name):
    bench = rig(M=name)
    bench["M"].configure(METERS[name][0])
    bench.simulators["M"].faults.append(Fault("reset", ""))

    with pytest.raises(InstrumentError):
        bench["M"].confirm_setup(METERS[name][0])


@pytest.mark.parametrize("fault", ["timeout", "late", "drop", "error", "trip"])
@pytest.mark.parametrize("name", SOURCES)
def test_after_a_fault_a_source_still_goes_to_standby(rig, name, fault):
    bench = rig(S=name)
    bench.apply("S", TEN_VOLTS)
    bench.simulators["S"].faults.append(Fault(fault, SOURCES[name][0]))
    fails(bench["S"], lambda: bench["S"].confirm_output(TEN_VOLTS), fault)
    bench.simulators["S"].faults.clear()
    bench["S"].standby()

    assert not bench.simulators["S"].operating


@pytest.mark.parametrize("name", SOURCES)
def test_a_late_status_does_not_confirm_the_standby_of_a_live_source(rig, name):
    status, off = SOURCES[name]
    bench = rig(S=name)
    simulator = bench.simulators["S"]
    simulator.faults.append(Fault("late", status))
    simulator.handle(status)  # says standby, and is held back
    held, simulator._held = simulator._held, ""
    bench.apply("S", TEN_VOLTS)
    bench["S"].link.close()
    simulator._held = held
    simulator.faults.append(Fault("timeout", off))

    with pytest.raises(InstrumentError):
        bench["S"].standby()
    assert simulator.operating


@pytest.mark.parametrize(
    ("name", "question", "on"),
    [("fluke-5730a", "ISR?", "6145"), ("keithley-6517a", ":OUTP?", "1"), ("keithley-263", "U0X", "O1")],
)
def test_a_source_answers_a_second_client(rig, name, question, on):
    bench = rig(S=name)
    bench.apply("S", TEN_VOLTS)
    port = int(bench["S"].link.resource.split("::")[2])
    with socket.create_connection(("127.0.0.1", port)) as client, client.makefile() as lines:
        client.sendall(f"{question}\n".encode())

        assert on in lines.readline()
    bench["S"].confirm_output(TEN_VOLTS)


@pytest.mark.parametrize("name", ["keithley-617", "keithley-6517a"])
def test_zero_check_never_passes_for_a_reading(rig, name):
    bench = rig(M=name)
    bench["M"].configure(setup("DCI", "2E-9"))
    bench.simulators["M"].faults.append(Fault("zero-check", ""))

    with pytest.raises(InstrumentError, match="zero check"):
        bench["M"].read()


@pytest.mark.parametrize(
    ("name", "other"), [("fluke-5730a", "fluke-5520a"), ("keithley-617", "keithley-263")]
)
def test_the_wrong_instrument_at_an_address_is_refused(rig, name, other):
    link = rig(X=other)["X"].link

    with pytest.raises(InstrumentError, match="should be a"):
        DRIVERS[name](link).identify()
