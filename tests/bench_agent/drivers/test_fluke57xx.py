"""The 5730A's dialect on the wire. Reply forms are those published for the 5700A and 5720A."""

from decimal import Decimal

import pytest

from bench_agent.drivers.base import Identity
from bench_agent.drivers.fluke57xx import Fluke5720A, Fluke5730A
from bench_agent.drivers.link import InstrumentError
from bench_agent.measurement import Function, Output
from tests.bench_agent.drivers.transcript import CLEAR, output, refusal, transcript

NO_FAULT = ("FAULT?", "0")
# Bit 0 is OPER, bit 11 REMOTE and bit 12 SETTLED.
OFF, ON, SETTLED = ("ISR?", "2048"), ("ISR?", "2049"), ("ISR?", "6145")
TEN_VOLTS = Output(Function.DCV, Decimal(10))
SET_TEN_VOLTS = ("OUT 10 V, 0 HZ", NO_FAULT, ("OUT?", "1.000000E+01,V,0.000000E+00"))


def fails(lines, action, why):
    with transcript(*lines) as link, pytest.raises(InstrumentError) as caught:
        action(Fluke5730A(link))
    return why in str(caught.value)


def test_identity():
    reply = "FLUKE,5720A,5248000,1.0+B+*"
    with transcript(CLEAR, ("*IDN?", reply)) as link:
        assert Fluke5720A(link).identify() == Identity("5720A", "5248000", reply)

    assert fails([CLEAR, ("*IDN?", reply)], Fluke5730A.identify, "should be a 5730A")


def test_reset_chooses_the_current_terminals_and_explains_faults():
    faults = [("FAULT?", "1303"), NO_FAULT, ("EXPLAIN? 1303", '"Zeros due"')]

    assert fails(["*RST", "CUR_POST NORMAL", *faults], Fluke5730A.reset, "fault 1303 (Zeros due)")


@pytest.mark.parametrize(
    ("function", "value", "hertz", "sent", "reported"),
    [
        ("DCV", "-15.2", None, "OUT -15.2 V, 0 HZ", "-1.520000E+01,V,0.000000E+00"),
        ("DCV", "10.000012", None, "OUT 10.000012 V, 0 HZ", "1.000001E+01,V,0.000000E+00"),
        ("DCV", "10.0000123", None, "OUT 10.0000123 V, 0 HZ", "1.0000012E+01,V,0.000000E+00"),
        ("DCV", "1.0000123", None, "OUT 1.0000123 V, 0 HZ", "1.0000123E+00,V,0.000000E+00"),
        ("DCV", "1E+3", None, "OUT 1000 V, 0 HZ", "1.000000E+03,V,0.000000E+00"),
        ("DCV", "-0.0", None, "OUT 0 V, 0 HZ", "0.000000E+00,V,0.000000E+00"),
        ("DCI", "1E-7", None, "OUT 0.0000001 A, 0 HZ", "1.000000E-07,A,0.000000E+00"),
        ("ACV", "2", "1000", "OUT 2 V, 1000 HZ", "2.000000E+00,V,1.000000E+03"),
        ("ACI", "0.0100", "53.5", "OUT 0.01 A, 53.5 HZ", "1.000000E-02,A,5.350000E+01"),
    ],
)
def test_a_set_point_keeps_its_digits_and_is_read_back(function, value, hertz, sent, reported):
    with transcript(sent, NO_FAULT, ("OUT?", reported), "OPER", NO_FAULT, ON) as link:
        Fluke5730A(link).source(Output(Function(function), Decimal(value), hertz and Decimal(hertz)))

    assert link.is_open


@pytest.mark.parametrize(
    "reported",
    [
        "1.000001E+01,V,0.000000E+00",
        "1.0000001E+01,V,0.000000E+00",
        "-1.000000E+01,V,0.000000E+00",
        "1.000000E+01,A,0.000000E+00",
        "1.000000E+01,V,1.000000E+03",
    ],
)
def test_another_output_than_was_set_is_not_switched_on(reported):
    lines = ["OUT 10 V, 0 HZ", NO_FAULT, ("OUT?", reported)]

    assert fails(lines, lambda driver: driver.source(TEN_VOLTS), "should be set to 10 V DC")


def test_a_refused_set_point_is_not_switched_on():
    lines = ["OUT 10 V, 0 HZ", ("FAULT?", "815"), NO_FAULT, ("EXPLAIN? 815", "Entry limit")]

    assert fails(lines, lambda driver: driver.source(TEN_VOLTS), "fault 815 (Entry limit)")


def test_an_oper_that_is_silently_ignored_is_noticed():
    lines = [*SET_TEN_VOLTS, "OPER", NO_FAULT, OFF, OFF]

    assert fails(lines, lambda driver: driver.source(TEN_VOLTS), "stayed in standby")


def test_a_change_of_function_goes_through_standby():
    alternating = ("OUT 1 V, 50 HZ", NO_FAULT, ("OUT?", "1.000000E+00,V,5.000000E+01"), "OPER", NO_FAULT, ON)
    with transcript(*SET_TEN_VOLTS, "OPER", NO_FAULT, ON, "STBY", OFF, *alternating) as link:
        driver = Fluke5730A(link)
        driver.source(TEN_VOLTS)
        driver.source(Output(Function.ACV, Decimal(1), Decimal(50)))

    assert link.is_open


def test_settling_waits_for_its_bit():
    with transcript(ON, ON, ON, SETTLED) as link:
        Fluke5730A(link).wait_until_settled()

    assert link.is_open


@pytest.mark.parametrize(("bit", "name"), [(3, "BOOST"), (8, "OFFSET"), (9, "SCALE"), (10, "WBND")])
def test_a_modifier_that_alters_the_output_is_refused(bit, name):
    lines = [("ISR?", str(6145 + 2**bit))]

    assert fails(lines, lambda driver: driver.confirm_output(TEN_VOLTS), f"has {name} on")


def test_standby_waits_for_the_status_to_follow():
    with transcript("STBY", ON, OFF) as link:
        Fluke5730A(link).standby()

    assert link.is_open


def test_standby_that_is_ignored_is_an_error():
    lines = ["STBY", ON, ON, ("FAULT?", "2213"), NO_FAULT, ("EXPLAIN? 2213", "Not in remote")]

    assert fails(lines, Fluke5730A.standby, "still reports that its output is on; fault 2213")


def test_standby_is_not_confirmed_by_a_stray_reply():
    assert fails(["STBY", ("ISR?", "0.000000E+00,V,0.000000E+00")], Fluke5730A.standby, "makes no sense")


def test_on_a_new_link_stby_goes_out_before_any_question():
    def reconnect(driver):
        driver.link.close()
        driver.standby()

    assert fails([CLEAR, "STBY", "*IDN?"], reconnect, "did not answer *IDN?")


@pytest.mark.parametrize(
    ("wanted", "why"),
    [
        (output("DCV", "3.0000123"), "would round 3.0000123 V: its steps there are 0.000001 V"),
        (output("DCI", "2E-12"), "would round 0.000000000002 A"),
        (output("ACV", 1, "1234.5"), "would round 1234.5 Hz"),
        (output("DCV", 1101), "from 0 to 1100 V"),
        (output("ACV", 1000, 2000), "from 50 Hz to 1000 Hz"),
        (output("ACV", 1), "needs a frequency"),
        (output("ACV", -1, 50), "cannot be negative"),
        (output("DCV", "NaN"), "finite"),
        (output("OHMF", 50), "fixed resistors only"),
        (output("OHMF", "1E8"), "two-wire only"),
    ],
)
def test_what_it_cannot_give_exactly_is_refused(wanted, why):
    assert why in refusal(Fluke5730A, "check_output", wanted)


def test_a_resistor_is_set_without_a_frequency_and_reports_its_characterised_value():
    shown = ("OUT?", "9.999641E+03,OHM,0.000000E+00")
    volts = ("STBY", OFF, "EXTSENSE OFF", *SET_TEN_VOLTS, "OPER", NO_FAULT, ON)
    with transcript(
        "OUT 10000 OHM", "EXTSENSE ON", NO_FAULT, shown, "OPER", NO_FAULT, ON, shown, *volts
    ) as link:
        driver = Fluke5730A(link)
        driver.source(output("OHMF", 10_000))

        assert driver.report(output("OHMF", 10_000)).value == Decimal("9999.641")
        driver.source(TEN_VOLTS)


def test_two_wire_compensation_ends_at_19_kilohms():
    low = ("OUT 19000 OHM", "RCOMP ON", NO_FAULT, ("OUT?", "1.899950E+04,OHM,0"), "OPER", NO_FAULT, ON)
    high = ("RCOMP OFF", "OUT 100000 OHM", NO_FAULT, ("OUT?", "1.000021E+05,OHM,0"), "OPER", NO_FAULT, ON)
    with transcript(*low, *high) as link:
        driver = Fluke5730A(link, two_wire_compensation=True)
        driver.source(output("OHM", 19_000))
        driver.source(output("OHM", 100_000))

    assert link.is_open


def test_four_wire_resistance_needs_its_sense_bit():
    assert fails([SETTLED], lambda driver: driver.confirm_output(output("OHMF", 100)), "has EXTSENSE off")


def test_the_report_of_another_resistor_is_refused():
    lines = [("OUT?", "1.899950E+02,OHM,0.000000E+00")]

    assert fails(lines, lambda driver: driver.report(output("OHM", 100)), "should be set to 100 Ω")
