"""Figures as people read them: a sensible prefix and a true minus sign."""

import math
from decimal import Context, Decimal
from functools import lru_cache
from typing import NamedTuple

from core.quantities.numbers import EXACT, plain, shift
from core.quantities.units import PREFIXES, read_unit

_PREFIX_OF = {power: prefix for prefix, power in PREFIXES.items() if power % 3 == 0} | {0: ""}


class Figure(NamedTuple):
    number: str
    unit: str

    def __str__(self) -> str:
        return f"{self.number}\u00a0{self.unit}" if self.unit else self.number


def at_prefix(number: Decimal, unit: str, power: int) -> Figure:
    """`number` in `unit`, shown under the prefix for 10^power where the unit takes one."""
    given = read_unit(unit)
    if not given.takes_prefix:
        return Figure(plain(number).replace("-", "−"), str(given))
    power = max(-18, min(15, power))
    shown = plain(shift(number, given.prefix_exponent - power))
    return Figure(shown.replace("-", "−"), f"{_PREFIX_OF[power]}{given.unprefixed}")


def natural_power(number: Decimal, unit: str) -> int:
    """The prefix that leaves one to three digits before the decimal mark."""
    given = read_unit(unit).prefix_exponent
    return 3 * ((given + (number.adjusted() if number else 0)) // 3)


def exact(number: Decimal, unit: str = "") -> Figure:
    """Every recorded digit."""
    return at_prefix(number, unit, natural_power(number, unit))


def like(number: Decimal, unit: str, other: Decimal) -> Figure:
    """Every recorded digit under the prefix of `other`, so that 0.99 V stands beside 1 V."""
    return at_prefix(number, unit, natural_power(other, unit))


def trimmed(number: Decimal, unit: str = "") -> Figure:
    """For nominal values, whose trailing zeros say nothing."""
    return _spelt(str(number.normalize(EXACT)), unit)


@lru_cache(maxsize=1024)
def _spelt(number: str, unit: str) -> Figure:
    return exact(Decimal(number), unit)


def significant(number: float, digits: int) -> Decimal:
    rounded = Context(prec=digits).create_decimal(repr(float(number)))
    if not rounded:
        return Decimal(0)
    return rounded.quantize(shift(Decimal(1), rounded.adjusted() - digits + 1))


def rounded(number: float, unit: str = "", digits: int = 4) -> Figure:
    """A computed figure, for reading only."""
    shown = significant(number, digits)
    if shown and not read_unit(unit).takes_prefix and not -5 < shown.adjusted() < 7:
        return Figure(f"{shown:e}".replace("e+", "e").replace("-", "−"), str(read_unit(unit)))
    return exact(shown, unit)


def reported(value: str, expanded: str, unit: str) -> tuple[Figure, Figure]:
    """A reported value and its U under one prefix, which never pads U's two digits with zeros."""
    number, uncertainty = Decimal(value), Decimal(expanded)
    if not uncertainty:
        power = natural_power(number, unit)
        return at_prefix(number, unit, power), at_prefix(uncertainty, unit, power)
    last = uncertainty.adjusted() - 1
    step = shift(Decimal(1), last)
    finest = 3 * math.ceil((last + read_unit(unit).prefix_exponent) / 3)
    power = max(natural_power(max(abs(number), uncertainty), unit), finest)
    return (
        at_prefix(number.quantize(step, context=EXACT), unit, power),
        at_prefix(uncertainty.quantize(step, context=EXACT), unit, power),
    )


def plus_minus(value: float, expanded: float, unit: str) -> str:
    """For a glance: two digits of U, and the value to match."""
    shown, uncertainty = reported(repr(value), str(significant(expanded, 2)), unit)
    number = shown.number if shown.number.strip("−0.") else shown.number.lstrip("−")
    return f"({number} ± {uncertainty.number})\u00a0{shown.unit}".strip("\u00a0")
