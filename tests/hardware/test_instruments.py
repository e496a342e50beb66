"""Each instrument on its own. The terminals may be open, or wired voltage output to voltage input."""

from decimal import Decimal

from bench_agent.drivers.base import Autocalibrating, Digitising
from bench_agent.measurement import Function, Output, Sampling, Setup, Trigger
from tests.hardware.levels import accepts, low_voltage, voltage_setup


def test_it_says_who_it_is_and_has_no_error(instrument):
    first, second = instrument.identify(), instrument.identify()

    assert (first.model, first.serial) == (second.model, second.serial)
    assert instrument.errors() == []
    if isinstance(instrument, Autocalibrating):
        assert 10 < instrument.temperature() < 70


def test_a_meter_takes_its_setup_and_reads(meter):
    setup = voltage_setup(meter)
    meter.configure(setup)
    meter.confirm_setup(setup)

    # An AC standard refuses to read an open input.
    if setup.function is Function.DCV:
        for reading in (meter.read(), meter.read()):
            assert reading.value is None or abs(reading.value) <= setup.range * Decimal("1.2")
    if isinstance(meter, Digitising):
        fast, burst = (
            Setup(setup.function, setup.range, nplc=Decimal("0.1")),
            Sampling(5, Trigger.TIMER, Decimal("0.05")),
        )
        meter.configure(fast)
        assert len(meter.samples(burst)) == meter.statistics(burst).samples == 5
    assert meter.errors() == []


def test_a_source_goes_on_and_off_and_says_so(config, drivers, source):
    # A resistance gives out no energy.
    resistances = [Output(Function.OHM, Decimal(10_000))]
    for output in [
        low_voltage(config, drivers, source),
        *(r for r in resistances if accepts(source.check_output, r)),
    ]:
        source.source(output)  # it raises unless the status shows the output on
        source.wait_until_settled()
        source.confirm_output(output)
        assert abs(source.report(output).value / output.value - 1) < Decimal("0.01")
        source.standby()

    assert source.errors() == []
