"""Checks that drivers share. Each raises OutOfRating, and calls the instrument `who`, such as "a 3458A"."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal

from bench_agent.drivers.base import OutOfRating
from bench_agent.measurement import Function, Output, Setup, plain

OHMS = (Function.OHM, Function.OHMF)
# Of a setpoint, that a source may lose to its last digit: well under any source's uncertainty.
NEGLIGIBLE = Decimal("5E-8")


def decades(first: str, count: int) -> list[Decimal]:
    return [Decimal(first).scaleb(power) for power in range(count)]


@dataclass(frozen=True)
class Range:
    """A source's range, which ends just short of `top`."""

    top: Decimal
    step: Decimal


def ranges(text: str) -> list[Range]:
    """From pairs of top and step, such as "0.22/1E-8 2.2/1E-7"."""
    return [Range(*map(Decimal, pair.split("/"))) for pair in text.split()]


def range_for(value: Decimal, table: Sequence[Range]) -> Range:
    return next((each for each in table if abs(value) < each.top), table[-1])


def check_step(who: str, value: Decimal, unit: str, table: Sequence[Range]) -> None:
    step = range_for(value, table).step
    nearest = (value / step).to_integral_value() * step
    if abs(nearest - value) > NEGLIGIBLE * abs(value):
        raise OutOfRating(
            f"{who} would round {plain(value)} {unit}: its steps there are {plain(step)} {unit}, "
            f"so the nearest is {plain(nearest)} {unit}"
        )


def check_level(
    who: str, output: Output, tables: Mapping[Function, Sequence[Range]], smallest: Decimal = Decimal(0)
) -> None:
    """The function is one of the source's, and the value is one that it can be set to."""
    function, value = output.function, output.value
    if function not in tables:
        raise OutOfRating(f"{who} does not give {function}")
    check_form(output)
    top = tables[function][-1].top
    if not smallest <= abs(value) <= top:
        raise OutOfRating(f"{who} gives {function} from {plain(smallest)} to {plain(top)} {function.unit}")
    check_step(who, value, function.unit, tables[function])


def check_form(output: Output) -> None:
    function = output.function
    if not output.value.is_finite() or not (output.frequency or Decimal(0)).is_finite():
        raise OutOfRating("an output must be a finite number")
    if function.is_ac != bool(output.frequency):
        raise OutOfRating(f"{function} {'needs a' if function.is_ac else 'has no'} frequency")
    if output.value < 0 and (function.is_ac or function in OHMS):
        raise OutOfRating(f"{function} cannot be negative")


def check_range(who: str, setup: Setup, table: Mapping[Function, Collection[Decimal]]) -> None:
    function = setup.function
    if function not in table:
        raise OutOfRating(f"{who} measures {', '.join(table)} here, and not {function}")
    if setup.range not in table[function]:
        known = ", ".join(map(plain, table[function]))
        raise OutOfRating(
            f"{who} has no {plain(setup.range)} {function.unit} range for {function}, only {known}"
        )


def check_settings(who: str, setup: Setup, *has: str) -> None:
    """Any setting but these is refused, as the record would claim what was never done."""
    for field in fields(setup):
        if (
            field.name not in ("function", "range", "frequency", *has)
            and getattr(setup, field.name) is not None
        ):
            raise OutOfRating(f"{who} has no setting {field.name} for {setup.function}")
    if setup.frequency is not None and not setup.function.is_ac:
        raise OutOfRating(f"{setup.function} has no frequency")


def check_band(who: str, setup: Setup, low: int, high: int) -> None:
    if setup.frequency is not None and not low <= setup.frequency <= high:
        raise OutOfRating(f"set like this, {who} measures {setup.function} from {low} Hz to {high} Hz")


def check_withstands(
    who: str, output: Output, largest: Mapping[Function, Decimal | int], volt_hertz: int
) -> None:
    """A resistance does no harm. `largest` is rms for AC."""
    function = output.function
    if function in OHMS:
        return
    if function not in largest:
        raise OutOfRating(f"{who} has no input for {function}")
    if abs(output.value) > largest[function]:
        limit = plain(Decimal(largest[function]))
        raise OutOfRating(f"{who} takes at most {limit} {function.unit} in {function}")
    if function is Function.ACV and abs(output.value) * (output.frequency or 0) > volt_hertz:
        raise OutOfRating(f"{who} takes at most {volt_hertz:.0e} V·Hz, voltage times frequency")
