"""The 6517's dialect on the wire."""

from decimal import Decimal

import pytest

from bench_agent.drivers.base import Identity
from bench_agent.drivers.keithley6517 import Keithley6517A, Keithley6517B
from tests.bench_agent.drivers.transcript import CLEAR, failure, output, refusal, setup, transcript

NO_ERROR = (":SYST:ERR?", '0,"No error"')
ON, OFF = (":OUTP:STAT?", "1"), (":OUTP:STAT?", "0")
IDENTITY = ("*IDN?", "KEITHLEY INSTRUMENTS INC.,MODEL 6517A,0712345,C05  /A02")
PICOAMPERES = setup("DCI", "2E-10")
HELD = [(":SENS:FUNC?", '"CURR:DC"'), (":SENS:CURR:RANG:AUTO?", "0"), (":SENS:CURR:RANG?", "2.100000E-10")]
CONFIGURE = [
    *(":SYST:ZCH ON", ":SENS:FUNC 'CURR'", ":SENS:CURR:RANG 0.0000000002", ":SENS:CURR:NPLC 1"),
    *(":SENS:CURR:DIG 7", ":SENS:CURR:AVER:STAT OFF", ":SENS:CURR:MED:STAT OFF", ":SYST:ZCOR OFF", NO_ERROR),
    *(":SYST:ZCH OFF", NO_ERROR, *HELD, (":SYST:ZCH?", "0"), (":SYST:ZCOR?", "0")),
]


def read(meter):
    meter.configure(PICOAMPERES)
    return meter.read()


def test_identity():
    with transcript(CLEAR, IDENTITY) as link:
        assert Keithley6517A(link).identify() == Identity("6517A", "0712345", IDENTITY[1])

    assert "should be a 6517B" in failure(Keithley6517B, [CLEAR, IDENTITY], Keithley6517B.identify)


@pytest.mark.parametrize(
    ("raw", "value"),
    [
        ("+198.4891E-12NADC,+0007633.858813secs,+58454RDNG#", Decimal("198.4891E-12")),
        ("-000.0000E-12NADC", 0),
        ("+9.9E37OADC", None),
        ("+9.900000E+37NADC", None),
    ],
)
def test_a_reading_and_an_overflow(raw, value):
    with transcript(*CONFIGURE, (":READ?", raw), NO_ERROR) as link:
        assert read(Keithley6517A(link)).value == value


@pytest.mark.parametrize(
    ("raw", "why"),
    [
        ("+9.91E37ZADC", "zero check is on"),
        ("+9.91E37NADC", "zero check is on"),
        ("+000.0012E-12ZADC", "zero check is on"),
        ("0.00E00NADC", "underflow"),
        ("+000.0012E-12RADC", "REL is on"),
    ],
)
def test_what_only_looks_like_a_reading_does_not_count(raw, why):
    assert why in failure(Keithley6517A, [*CONFIGURE, (":READ?", raw), NO_ERROR], read)


def test_a_reading_in_another_unit_is_refused():
    assert "makes no sense" in failure(Keithley6517A, [*CONFIGURE, (":READ?", "+1.00000E+00NVDC")], read)


def test_zero_corrects_under_zero_check_and_then_nulls_the_leads():
    correct = [":SYST:ZCH ON", ":SYST:ZCOR OFF", NO_ERROR, ":SYST:ZCOR:ACQ", ":SYST:ZCOR ON", NO_ERROR]
    null = [":SYST:ZCH OFF", NO_ERROR, (":READ?", "+000.0030E-12NADC"), NO_ERROR]
    with transcript(*CONFIGURE, *correct, *null) as link:
        meter = Keithley6517A(link)
        meter.configure(PICOAMPERES)

        assert meter.zero() == Decimal("3E-15")


def test_the_source_changes_range_in_standby_and_is_read_back():
    lines = [":OUTP:STAT OFF", OFF, ":SOUR:VOLT 0", ":SOUR:VOLT:RANG 1000", NO_ERROR, ":SOUR:VOLT -500.05"]
    lines += [NO_ERROR, (":SOUR:VOLT?", "-5.000500E+02"), ":OUTP:STAT ON", NO_ERROR]
    with transcript(*lines, ON) as link:
        Keithley6517A(link).source(output("DCV", "-500.05"))

    assert "interlock" in failure(
        Keithley6517A, [*lines, OFF], lambda it: it.source(output("DCV", "-500.05"))
    )


@pytest.mark.parametrize(
    ("rest", "why"),
    [
        ([(":SOUR:VOLT:RANG?", "1.000000E+02"), (":STAT:MEAS:COND?", "16384")], "current limit"),
        ([(":SOUR:VOLT:RANG?", "1.000000E+03")], "range of its source"),
    ],
)
def test_a_source_at_its_current_limit_or_on_another_range_does_not_count(rest, why):
    lines = [ON, (":SOUR:VOLT?", "1.000000E+02"), *rest]

    assert why in failure(Keithley6517A, lines, lambda it: it.confirm_output(output("DCV", 100)))


def test_standby_that_is_ignored_is_an_error():
    assert "output is on" in failure(Keithley6517A, [":OUTP:STAT OFF", ON, NO_ERROR], Keithley6517A.standby)


def test_standby_does_not_wait_for_a_reading():
    with transcript(*CONFIGURE, ":READ?", CLEAR, ":OUTP:STAT OFF", IDENTITY, OFF) as link:
        meter = Keithley6517A(link)
        meter.configure(PICOAMPERES)
        meter.trigger()
        meter.standby()

    assert link.is_ready


@pytest.mark.parametrize(
    ("check", "argument", "why"),
    [
        ("check_setup", setup("OHM", "2E9"), "not OHM"),
        ("check_setup", setup("DCI", "2E-12"), "no 0.000000000002 A range"),
        ("check_setup", setup("DCI", "2E-9", nplc=100), "0.01 to 10"),
        ("check_setup", setup("DCV", 2, autozero=True), "no setting autozero"),
        ("check_input", output("DCV", 1000), "at most 200 V"),
        ("check_input", output("DCI", "0.1"), "at most 0.02 A"),
        ("check_output", output("DCV", "100.005"), "would round"),
        ("check_output", output("DCI", "0.001"), "does not give DCI"),
    ],
)
def test_refusals(check, argument, why):
    assert why in refusal(Keithley6517A, check, argument)
