"""A SCPI multimeter on the wire, with the replies of a 34401A and a 34461A."""

from decimal import Decimal

import pytest

from bench_agent.drivers.base import Identity
from bench_agent.drivers.scpi_dmm import ScpiMultimeter
from bench_agent.measurement import Reading
from tests.bench_agent.drivers.transcript import CLEAR, failure, output, refusal, setup, transcript

NO_ERROR = ("SYST:ERR?", '+0,"No error"')
HELD = [("FUNC?", '"VOLT"'), ("VOLT:DC:RANG:AUTO?", "0"), ("VOLT:DC:RANG?", "+1.00000000E+01")]


@pytest.mark.parametrize(
    ("reply", "model", "serial"),
    [
        ("HEWLETT-PACKARD,34401A,0,11-5-2", "34401A", None),
        ("Keysight Technologies,34461A,MY53200001,A.02.14-02.40", "34461A", "MY53200001"),
        ("KEITHLEY INSTRUMENTS INC.,MODEL 2000,0812345,A19  /A02", "2000", "0812345"),
    ],
)
def test_model_and_serial_number_come_from_the_meter(reply, model, serial):
    with transcript(CLEAR, ("*IDN?", reply)) as link:
        assert ScpiMultimeter(link).identify() == Identity(model, serial, reply)


def test_a_real_meter_that_is_named_as_a_simulator_is_refused():
    lines = [CLEAR, ("*IDN?", "ACME,34461A,1,SIMULATED")]

    assert "no simulator can be at GPIB0::1" in failure(ScpiMultimeter, lines, ScpiMultimeter.identify)


def test_the_input_impedance_is_set_after_conf_which_resets_it():
    sent = ["CONF:VOLT:DC 10", "VOLT:DC:NPLC 100", "ZERO:AUTO ON", "INP:IMP:AUTO ON"]
    with transcript(*sent, NO_ERROR, *HELD, ("VOLT:DC:NPLC?", "+1.00000000E+02")) as link:
        record = ScpiMultimeter(link).configure(
            setup("DCV", 10, nplc=100, autozero=True, fixed_impedance=False)
        )

    assert record == "; ".join(sent)


@pytest.mark.parametrize(
    ("wanted", "lines"),
    [
        (setup("DCV", 5), ["CONF:VOLT:DC 5", "VOLT:DC:NPLC 10", NO_ERROR, *HELD]),
        (
            setup("DCV", 10, nplc=5),
            ["CONF:VOLT:DC 10", "VOLT:DC:NPLC 5", NO_ERROR, *HELD, ("VOLT:DC:NPLC?", "+1.00000000E+01")],
        ),
    ],
)
def test_a_setting_that_the_meter_rounded_is_refused(wanted, lines):
    assert "lacks that setting" in failure(ScpiMultimeter, lines, lambda meter: meter.configure(wanted))


@pytest.mark.parametrize(
    ("raw", "value"),
    [("+1.00000120E+01", Decimal("10.000012")), ("+9.90000000E+37", None), ("-9.9E37", None)],
)
def test_a_reading_and_an_overload(raw, value):
    with transcript(("READ?", raw), NO_ERROR) as link:
        assert ScpiMultimeter(link).read() == Reading(value, raw)


def test_a_reading_with_an_error_or_no_result_does_not_count():
    queued = [("READ?", "+1.00000120E+01"), ("SYST:ERR?", '-113,"Undefined header"'), NO_ERROR]

    assert "error -113 (Undefined header)" in failure(ScpiMultimeter, queued, ScpiMultimeter.read)
    assert "no result" in failure(ScpiMultimeter, [("READ?", "+9.91E+37")], ScpiMultimeter.read)


def test_a_null_is_subtracted_and_the_raw_text_kept():
    with transcript(("READ?", "+2.00000000E-06"), NO_ERROR, ("READ?", "+1.00000120E+01"), NO_ERROR) as link:
        meter = ScpiMultimeter(link)

        assert meter.zero() == Decimal("2E-6")
        assert meter.read() == Reading(Decimal("10.00001"), "+1.00000120E+01")


@pytest.mark.parametrize(
    ("check", "argument", "why"),
    [
        ("check_setup", setup("ACV", 10, 50, nplc=10), "no setting nplc"),
        ("check_setup", setup("DCV", 10, digits=6), "no setting digits"),
        ("check_setup", setup("OHMF", 100, offset_compensation=True), "no setting offset_compensation"),
        ("check_input", output("DCV", 31), "ratings in bench.toml, STD-001 takes at most 30 V"),
        ("check_input", output("DCI", "0.2"), "at most 0.1 A"),
    ],
)
def test_refusals(check, argument, why):
    assert why in refusal(ScpiMultimeter, check, argument)
