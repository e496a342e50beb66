"""The 5790's dialect on the wire."""

from decimal import Decimal

import pytest

from bench_agent.drivers.base import Identity
from bench_agent.drivers.fluke5790 import Fluke5790A, Fluke5790B
from bench_agent.measurement import Filter
from tests.bench_agent.drivers.transcript import CLEAR, WAITING, failure, output, refusal, setup, transcript

NO_ERROR = ("ERR?", '0,"No errors"')
SHUNT = setup("ACV", "0.7", 40, input=1, external_guard=True, filter=Filter.FAST)
OPTIONS = ["EXTGUARD ON", "DFILT FAST,MEDIUM", "HIRES 1", "EXTRIG 1", NO_ERROR]
CONFIRM = [("RANGE?", "7.0E-01,1.9E-01,1.0E-07,0"), ("INPUT?", "INPUT1")]
CONFIGURE = ["REFCLR", "INPUT INPUT1", "RANGE 0.63", *OPTIONS, *CONFIRM]
STORED = ("REF?", "4.5000000E-01,4.0000E+01,1,INPUT1")


def measures(reply):
    return [("MEAS?", reply), WAITING, NO_ERROR]


REFER = ["REFCLR", *measures("4.5000000E-01,4.0000E+01,0"), "REFSET", "DUNIT PPM", NO_ERROR, STORED]


def read(meter):
    meter.configure(SHUNT)
    return meter.read()


def ratio(meter):
    meter.configure(SHUNT)
    meter.set_reference()
    return meter.ratio()


def test_identity():
    reply = "FLUKE,5790B,6543210,1.03"
    with transcript(CLEAR, ("*IDN?", reply)) as link:
        assert Fluke5790B(link).identify() == Identity("5790B", "6543210", reply)


@pytest.mark.parametrize(("code", "value"), [(0, Decimal("0.4500021")), (6, None)])
def test_a_reading_and_an_overload(code, value):
    with transcript(*CONFIGURE, *measures(f"4.5000210E-01,4.0000E+01,{code}")) as link:
        assert read(Fluke5790A(link)).value == value


@pytest.mark.parametrize("rest", [*(f"4.0E+01,{code}" for code in (1, 2, 3, 4, 5, 7, 9)), "1.0000E+03,0"])
def test_any_other_code_or_frequency_does_not_count(rest):
    assert "does not count" in failure(Fluke5790A, [*CONFIGURE, *measures(f"4.5000210E-01,{rest}")], read)


@pytest.mark.parametrize("reply", ["2.2E+00,6.0E-01,1.0E-07,0", "7.0E-01,1.9E-01,1.0E-07,1"])
def test_the_range_must_be_the_one_set_and_locked(reply):
    assert "was set to" in failure(Fluke5790A, [("RANGE?", reply)], lambda meter: meter.confirm_setup(SHUNT))


def test_a_ratio_to_the_reference_which_another_frequency_keeps():
    # 0.449991 V / 0.45 V = 0.99998
    again = [*OPTIONS, *CONFIRM, STORED, *measures("4.4999100E-01,1.0000E+03,0")]
    with transcript(*CONFIGURE, *REFER, *again, ("DELTA?", "-2.0000000E+01,PPM"), NO_ERROR) as link:
        meter = Fluke5790A(link)
        meter.configure(SHUNT)
        assert meter.set_reference().value == Decimal("0.45")
        meter.configure(setup("ACV", "0.7", 1000, external_guard=True, filter=Filter.FAST))

        assert meter.ratio().value == Decimal("0.99998")


def test_a_difference_of_the_wrong_sign_is_refused():
    lines = [
        *CONFIGURE,
        *REFER,
        STORED,
        *measures("4.4999100E-01,4.0E+01,0"),
        ("DELTA?", "2.0E+01,PPM"),
        NO_ERROR,
    ]

    assert "does not fit" in failure(Fluke5790A, lines, ratio)


def test_no_ratio_without_the_reference():
    lines = [*CONFIGURE, *REFER, ("REF?", "0.0E+00,0.0E+00,0,NONE")]

    assert "holds no reference" in failure(Fluke5790A, lines, ratio)


@pytest.mark.parametrize(
    ("check", "argument", "why"),
    [
        ("check_setup", setup("DCI", 1), "not DCI"),
        ("check_setup", setup("ACV", 1), "no 1 V range"),
        ("check_setup", setup("ACV", 7, nplc=10), "no setting nplc"),
        ("check_setup", setup("ACV", 7, input=3), "inputs 1 and 2"),
        ("check_input", output("ACV", 1001, 50), "at most 1000 V"),
        ("check_input", output("ACV", 1000, 200_000), "V·Hz"),
        ("check_input", output("ACI", 1, 50), "no input for ACI"),
    ],
)
def test_refusals(check, argument, why):
    assert why in refusal(Fluke5790A, check, argument)
