"""The 263's dialect on the wire."""

from decimal import Decimal

import pytest

from bench_agent.drivers.keithley263 import Keithley263
from tests.bench_agent.drivers.transcript import CLEAR, failure, output, refusal, transcript

NO_ERROR = ("U1X", "263000000000")


def status(on, function=1, zero=0):
    return "U0X", f"263F{function}R001Z{zero}C1W0G0O{on}M00K0Y0"


def test_identity():
    with transcript(CLEAR, status(0)) as link:
        identity = Keithley263(link).identify()

    assert (identity.model, identity.serial, identity.simulated) == ("263", None, False)


@pytest.mark.parametrize(
    ("wanted", "sent", "shown"),
    [
        (output("DCI", "2E-12"), ["F1X", "R2Z0X", "V2E-12X"], "DCA+2.00000E-12"),
        (output("DCI", "-1.99995E-12"), ["F1X", "R1Z0X", "V-1.99995E-12X"], "DCA-1.99995E-12"),
        (output("DCI", "0.0000000019"), ["F1X", "R4Z0X", "V1.9E-9X"], "DCA+1.90000E-09"),
        (output("DCI", "0.01"), ["F1X", "R11Z0X", "V1E-2X"], "DCA+1.00000E-02"),
        (output("DCV", "10"), ["F2X", "R3Z0X", "V1E1X"], "DCV+1.00000E+01"),
        (output("OHM", "1E9"), ["F0X", "R7Z0X"], "OHM+1.00312E+09"),
    ],
)
def test_a_set_point_keeps_its_digits_and_its_range_is_chosen_in_standby(wanted, sent, shown):
    groups = [line for commands in sent for line in (commands, NO_ERROR)]
    switch_on = [("X", shown), "O1X", NO_ERROR, status(1)]
    with transcript("O0X", NO_ERROR, status(0), *groups, *switch_on, ("X", shown)) as link:
        driver = Keithley263(link)
        driver.source(wanted)

        assert driver.report(wanted).value == Decimal(shown[3:])


@pytest.mark.parametrize(
    ("lines", "why"),
    [
        ([status(0), NO_ERROR], "dropped to standby"),
        ([status(1, function=2)], "another function"),
        ([status(1, zero=1)], "at zero"),
        ([status(1), ("X", "DCA+2.00005E-12")], "should be set to"),
    ],
)
def test_an_output_that_has_changed_is_noticed(lines, why):
    assert why in failure(Keithley263, lines, lambda driver: driver.confirm_output(output("DCI", "2E-12")))


def test_standby_is_confirmed_by_the_status():
    assert "output is on" in failure(Keithley263, ["O0X", NO_ERROR, status(1)], Keithley263.standby)


@pytest.mark.parametrize(
    ("wanted", "why"),
    [
        (output("DCI", "1.00001E-12"), "would round"),
        (output("DCV", 20), "at most 19.9995 V"),
        (output("DCI", "0.03"), "to 0.02 A"),
        (output("OHM", "5E6"), "fixed resistors"),
        (output("OHMF", "1E6"), "does not give OHMF"),
    ],
)
def test_refusals(wanted, why):
    assert why in refusal(Keithley263, "check_output", wanted)
