"""The dialect of the 5500A, 5520A and 5522A on the wire."""

from decimal import Decimal

import pytest

from bench_agent.drivers.base import Identity
from bench_agent.drivers.fluke55xx import Fluke5500A, Fluke5520A, Fluke5522A
from tests.bench_agent.drivers.transcript import CLEAR, failure, output, refusal, transcript

NO_ERROR = ("ERR?", '0,"No Error"')
OFF, ON = ("ISR?", "2048"), ("ISR?", "6145")


def test_identity():
    reply = "FLUKE,5522A,1234567,1.2+1.3+2.0+*"
    with transcript(CLEAR, ("*IDN?", reply)) as link:
        assert Fluke5522A(link).identify() == Identity("5522A", "1234567", reply)

    assert "should be a 5520A" in failure(Fluke5520A, [CLEAR, ("*IDN?", reply)], Fluke5520A.identify)


def test_errors_come_with_their_text():
    lines = ["*RST", ("ERR?", '539,"Can\'t change compensation now."'), NO_ERROR]

    assert "error 539 (Can't change compensation now.)" in failure(Fluke5500A, lines, Fluke5500A.reset)


@pytest.mark.parametrize(
    ("wanted", "sent", "reported"),
    [
        (output("DCV", "-15.2"), ["OUT -15.2 V, 0 HZ"], "-1.520000E+01,V,0E+00,0,0.00E+00"),
        (output("ACI", "10", 400), ["OUT 10 A, 400 HZ"], "1.000000E+01,A,0E+00,0,4.00E+02"),
        (output("OHMF", "123.456"), ["OUT 123.456 OHM", "ZCOMP WIRE4"], "1.234560E+02,OHM,0E+00,0,0.00E+00"),
        (output("OHM", "1000"), ["OUT 1000 OHM", "ZCOMP NONE"], "1.000000E+03,OHM,0E+00,0,0.00E+00"),
        (output("OHM", "110E3"), ["OUT 110000 OHM"], "1.100000E+05,OHM,0E+00,0,0.00E+00"),
    ],
)
def test_a_set_point_is_read_back_from_five_fields(wanted, sent, reported):
    with transcript(*sent, NO_ERROR, ("OUT?", reported), "OPER", NO_ERROR, ON, ("OUT?", reported)) as link:
        driver = Fluke5500A(link)
        driver.source(wanted)

        assert driver.report(wanted).value == wanted.value


@pytest.mark.parametrize("reported", ["1.000000E+01,V,0.000000E+00", "1.000000E+01,V,1E+00,A,0.00E+00"])
def test_three_fields_or_a_second_output_are_not_switched_on(reported):
    lines = ["OUT 10 V, 0 HZ", NO_ERROR, ("OUT?", reported)]

    assert "makes no sense" in failure(Fluke5500A, lines, lambda driver: driver.source(output("DCV", 10)))


def test_lost_compensation_is_noticed():
    why = failure(
        Fluke5520A, [ON, ("ZCOMP?", "NONE")], lambda driver: driver.confirm_output(output("OHMF", 10))
    )

    assert "has ZCOMP NONE" in why


def test_standby_is_confirmed_by_the_status():
    assert "output is on" in failure(Fluke5520A, ["STBY", ON, ON, NO_ERROR], Fluke5520A.standby)
    with transcript("STBY", OFF) as link:
        Fluke5520A(link).standby()


@pytest.mark.parametrize(
    ("wanted", "why"),
    [
        (output("DCI", 20), "from 0 to 11 A"),
        (output("DCV", "10.000001"), "would round"),
        (output("OHM", "331E6"), "to 330000000 Ω"),
        (output("OHM", -1), "cannot be negative"),
        (output("OHMF", "110E3"), "two-wire only"),
        (output("ACV", 100, 40), "from 45 Hz"),
    ],
)
def test_what_a_5500a_cannot_give_is_refused(wanted, why):
    assert why in refusal(Fluke5500A, "check_output", wanted)


def test_a_5520a_goes_further():
    with transcript() as link:
        Fluke5520A(link).check_output(output("DCI", 20))

    assert "to 20.5 A" in refusal(Fluke5520A, "check_output", output("DCI", Decimal(21)))
