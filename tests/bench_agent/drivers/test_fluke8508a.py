"""The 8508A's dialect on the wire."""

from decimal import Decimal

import pytest

from bench_agent.drivers.base import Identity
from bench_agent.drivers.fluke8508a import Fluke8508A
from bench_agent.measurement import Reading
from tests.bench_agent.drivers.transcript import CLEAR, WAITING, failure, output, refusal, setup, transcript

NO_ERROR = [("*ESR?", "0"), ("EXQ?", "0"), ("DDQ?", "0")]
REST = ["GUARD INT", "INPUT FRONT", "TRG_SRCE EXT", *NO_ERROR]
TWENTY_VOLTS, SET = setup("DCV", 20, digits=8), ["DCV 10,FILT_OFF,RESL8,FAST_OFF,TWO_WR", *REST]


def test_identity():
    reply = "FLUKE,8508A,987654321,02.09"
    with transcript(CLEAR, ("*IDN?", reply)) as link:
        assert Fluke8508A(link).identify() == Identity("8508A", "987654321", reply)


def test_both_queues_and_the_event_register_are_read():
    errors = [("*ESR?", "56"), ("EXQ?", "1013"), ("EXQ?", "0"), ("DDQ?", "2001"), ("DDQ?", "0")]
    why = failure(Fluke8508A, ["*RST", "*CLS", "TRG_SRCE EXT", "DELAY DFLT", *errors], Fluke8508A.reset)

    assert "a command that it does not know; execution error 1013; device error 2001" in why


@pytest.mark.parametrize(
    ("wanted", "sent"),
    [
        (setup("DCV", 2), "DCV 1,FILT_OFF,RESL7,FAST_OFF,TWO_WR"),
        (setup("DCI", "0.0002"), "DCI 0.0001,FILT_OFF,RESL7,FAST_OFF"),
        (setup("ACV", 20, 1000), "ACV 10,FILT40HZ,RESL6,TFER_ON,TWO_WR"),
        (setup("ACI", 2, 20), "ACI 1,FILT10HZ,RESL6"),
        (setup("OHM", "2E7"), "OHMS 10000000,FILT_OFF,RESL7,FAST_OFF,TWO_WR,LOI_OFF"),
        (setup("OHMF", 2000), "OHMS 1000,FILT_OFF,RESL7,FAST_OFF,FOUR_WR,LOI_OFF"),
        (setup("OHMF", 2, offset_compensation=True), "TRUE_OHMS 1,FILT_OFF,RESL7,FAST_OFF,LOI_OFF"),
    ],
)
def test_a_range_is_chosen_by_a_value_inside_it(wanted, sent):
    with transcript(sent, *REST) as link:
        assert sent in Fluke8508A(link).configure(wanted)


@pytest.mark.parametrize(
    ("raw", "value"),
    [("+10.0000012E+00", Decimal("10.0000012")), ("+200.0000E+33", None), ("-200.E+33", None)],
)
def test_a_reading_and_its_own_overload_code(raw, value):
    with transcript(*SET, ("X?", raw), WAITING, *NO_ERROR) as link:
        meter = Fluke8508A(link)
        meter.configure(TWENTY_VOLTS)

        assert meter.read() == Reading(value, raw)


def test_a_power_cut_voids_the_setup():
    def confirm(meter):
        meter.configure(TWENTY_VOLTS)
        meter.confirm_setup(TWENTY_VOLTS)

    assert "switched off and on" in failure(Fluke8508A, [*SET, ("*ESR?", "128"), *NO_ERROR[1:]], confirm)


@pytest.mark.parametrize(
    ("check", "argument", "why"),
    [
        ("check_setup", setup("DCV", 10), "no 10 V range"),
        ("check_setup", setup("OHM", "2E10"), "no 20000000000 Ω range"),
        ("check_setup", setup("DCI", 2, digits=8), "5 to 7 digits"),
        ("check_setup", setup("DCV", 2, nplc=100), "no setting nplc"),
        ("check_setup", setup("DCV", 2, input=2), "its front"),
        ("check_setup", setup("OHMF", "2E5", offset_compensation=True), "up to 20 kΩ"),
        ("check_input", output("DCI", "20.5"), "at most 20 A"),
    ],
)
def test_refusals(check, argument, why):
    assert why in refusal(Fluke8508A, check, argument)
