"""The 617's dialect on the wire."""

from decimal import Decimal

import pytest

from bench_agent.drivers.keithley617 import Keithley617
from tests.bench_agent.drivers.transcript import CLEAR, failure, output, refusal, setup, transcript

NO_ERROR = ("U1X", "617000000000")
TWO_PICOAMPERES = setup("DCI", "2E-12")


def status(*, check=0, correct=0, on=0, span=1):
    """Laid out 617FRRCZNTOBGDQMKYY."""
    return "U0X", f"6171{span:02d}{check}{correct}06{on}000700=:"


CONFIGURE = ["C1X", NO_ERROR, "F1R1Z0N0T6G0X", NO_ERROR, "C0X", NO_ERROR, status()]


def read(meter):
    meter.configure(TWO_PICOAMPERES)
    return meter.read()


def test_it_is_known_by_its_status_word_and_has_no_serial_number():
    with transcript(CLEAR, status()) as link:
        identity = Keithley617(link).identify()

    assert (identity.model, identity.serial, identity.simulated) == ("617", None, False)
    assert "should be a 617" in failure(Keithley617, [CLEAR, ("U0X", "263F2R001Z0O0")], Keithley617.identify)


def test_errors_are_named():
    why = failure(Keithley617, ["O0C1Z0N0T6B0G0D0Q7X", ("U1X", "617100001000")], Keithley617.reset)

    assert "an illegal command; a number out of range" in why


@pytest.mark.parametrize(
    ("raw", "value"), [("NDCA-1.23456E-12", Decimal("-1.23456E-12")), ("ODCA+2.00000E-12", None)]
)
def test_only_the_prefix_tells_an_overflow(raw, value):
    with transcript(*CONFIGURE, ("B0X", raw), NO_ERROR, status()) as link:
        assert read(Keithley617(link)).value == value


@pytest.mark.parametrize(
    ("after", "why"),
    [(status(check=1), "zero check on"), (status(span=2), "F1R2"), (status(correct=1), "Z1")],
)
def test_a_plausible_number_does_not_count_if_the_status_has_changed(after, why):
    assert why in failure(Keithley617, [*CONFIGURE, ("B0X", "NDCA+0.00020E-12"), NO_ERROR, after], read)


@pytest.mark.parametrize("raw", ["-1.23456E-12", "NDCV-1.23456E+00", "VSRC+1.0000E+01"])
def test_a_number_without_its_prefix_is_no_reading(raw):
    assert "makes no sense" in failure(Keithley617, [*CONFIGURE, ("B0X", raw)], read)


def test_a_current_at_the_limit_of_its_own_source_does_not_count():
    def overloading(meter):
        meter.configure(setup("DCI", "0.02"))
        meter.read()

    live = status(on=1, span=11)
    lines = ["C1X", NO_ERROR, "F1R11Z0N0T6G0X", NO_ERROR, "C0X", NO_ERROR, live]

    assert "2 mA limit" in failure(
        Keithley617, [*lines, ("B0X", "NDCA+0.20310E-02"), NO_ERROR, live], overloading
    )


def test_zero():
    correct = ["Z0C1X", NO_ERROR, "Z1X", NO_ERROR, "C0X", NO_ERROR]
    with transcript(*CONFIGURE, *correct, ("B0X", "NDCA+0.00300E-12"), NO_ERROR, status(correct=1)) as link:
        meter = Keithley617(link)
        meter.configure(TWO_PICOAMPERES)

        assert meter.zero() == Decimal("3E-15")


def test_the_source_is_read_back_before_and_after_it_is_switched_on():
    lines = ["V-10.05X", NO_ERROR, ("B4X", "VSRC-1.0050E+01"), "O1X", NO_ERROR]
    with transcript(*lines, status(on=1)) as link:
        Keithley617(link).source(output("DCV", "-10.05"))

    assert "stayed in standby" in failure(
        Keithley617, [*lines, status()], lambda it: it.source(output("DCV", "-10.05"))
    )


def test_standby_is_confirmed_by_the_status():
    assert "output is on" in failure(Keithley617, ["O0X", NO_ERROR, status(on=1)], Keithley617.standby)


def test_a_status_left_over_does_not_confirm_standby():
    assert "makes no sense" in failure(Keithley617, ["O0X", ("U1X", status()[1])], Keithley617.standby)


def test_standby_loses_no_error():
    with transcript("O0X", ("U1X", "617010000000"), status(), NO_ERROR) as link:
        driver = Keithley617(link)
        driver.standby()

        assert driver.errors() == ["an illegal option"]


@pytest.mark.parametrize(
    ("check", "argument", "why"),
    [
        ("check_setup", setup("DCV", 2, nplc=1), "no setting nplc"),
        ("check_setup", setup("ACV", 2), "not ACV"),
        ("check_input", output("DCV", 250), "at most 200 V"),
        ("check_output", output("DCV", "10.02"), "steps there are 0.05 V"),
        ("check_output", output("DCV", 103), "to 102 V"),
    ],
)
def test_refusals(check, argument, why):
    assert why in refusal(Keithley617, check, argument)
