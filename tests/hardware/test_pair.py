"""A source's voltage output wired to a meter's voltage input."""

from decimal import Decimal

import pytest

from bench_agent.drivers.base import Comparing
from bench_agent.measurement import Output
from tests.hardware.levels import low_voltage, voltage_setup


def test_the_meter_follows_the_source(config, drivers, pair):
    source, meter = pair
    setup = voltage_setup(meter)
    output = low_voltage(config, drivers, source, setup.function)
    meter.configure(setup)
    source.source(output)
    source.wait_until_settled()
    meter.trigger()
    source.confirm_output(output)

    # Wide enough for the coarsest source, and narrow enough to show a wrong sign, scale or range.
    assert meter.fetch().value == pytest.approx(output.value, abs=Decimal("0.06"))
    if isinstance(meter, Comparing):
        meter.set_reference()
        assert meter.ratio().value == pytest.approx(Decimal(1), abs=Decimal("0.001"))
    if not setup.function.is_ac:
        zero = Output(output.function, Decimal(0))
        source.source(zero)
        source.wait_until_settled()
        assert abs(meter.read().value) < Decimal("0.06")
