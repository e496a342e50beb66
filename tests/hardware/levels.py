"""The harmless settings that the hardware tests use: voltage only, and 1 V at most."""

from decimal import Decimal

import pytest

from bench_agent.drivers.base import Meter, OutOfRating
from bench_agent.measurement import Function, Output, Setup

HERTZ = Decimal(1000)


def accepts(check, *arguments):
    try:
        check(*arguments)
    except OutOfRating:
        return False
    return True


def voltage_setup(meter):
    """A DC range that holds 1 V, or an AC range for a meter that has no DC."""
    setups = [Setup(Function.DCV, Decimal(span)) for span in (10, 20, 2, 1)]
    setups += [Setup(Function.ACV, Decimal(span), HERTZ) for span in ("2.2", 10, 2, 1)]
    for setup in setups:
        if accepts(meter.check_setup, setup):
            return setup
    return pytest.skip(f"{meter.name} has no range for 1 V.")


def low_voltage(config, drivers, source, function=Function.DCV):
    """Within bench.toml's limit, and the ratings of every meter on the bench."""
    for volts in (Decimal(1), Decimal("0.1")):
        output = Output(function, volts, HERTZ if function.is_ac else None)
        checks = [source.check_output, *(d.check_input for d in drivers.values() if isinstance(d, Meter))]
        if volts <= config.limits["V"] and all(accepts(check, output) for check in checks):
            return output
    return pytest.skip(f"Neither 1 V nor 0.1 V of {function} from {source.name} is allowed on this bench.")
