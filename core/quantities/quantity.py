"""A typed number with its unit."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from core.quantities.numbers import EXACT, AmbiguousNumber, QuantityError, read_number, shift, tidy
from core.quantities.units import Unit, read_unit
from core.refusal import quoted

MAX_LENGTH = 200
# The "1" of a unit such as 1/K is no part of the number before it.
_NUMBER = re.compile(r"[+-]? ?[0-9.,](?:[0-9.,']| (?!1 ?/)(?=[0-9]))*(?:[eE][+-]?[0-9]+)?")


@dataclass(frozen=True)
class Quantity:
    number: Decimal
    unit: Unit

    @property
    def unprefixed(self) -> Decimal:
        """The number in the unit without its prefix, with the digits as typed."""
        return shift(self.number, self.unit.prefix_exponent)

    @property
    def si(self) -> Decimal:
        """The number in the coherent SI unit. °C counts as a difference."""
        return EXACT.multiply(self.number, self.unit.scale)

    def expressed_in(self, unit: str) -> Decimal:
        """The number in `unit`, from which the typed unit may differ by prefix only."""
        wanted = read_unit(unit)
        if self.unit.unprefixed != wanted.unprefixed:
            typed = f"{self.number} {self.unit}".strip()
            raise QuantityError(f"{quoted(typed)} is not " + (f"in {wanted}." if unit else "a plain number."))
        return shift(self.unprefixed, -wanted.prefix_exponent)


def split_quantity(text: str) -> tuple[str, str]:
    """The texts of number and unit, neither of them read yet."""
    spelt = tidy(text)
    number = _NUMBER.match(spelt) if len(spelt) <= MAX_LENGTH else None
    if not number:
        raise QuantityError(f"{quoted(text)} is not a number with its unit, such as 1.5 mV.")
    return number[0], spelt[number.end() :].strip()


@lru_cache(maxsize=2048)
def read_quantity(text: str, *, decimal_mark: str | None = None) -> Quantity:
    number, unit = split_quantity(text)
    try:
        return Quantity(read_number(number, decimal_mark=decimal_mark), read_unit(unit))
    except QuantityError as error:
        if not unit or isinstance(error, AmbiguousNumber):
            raise
        raise QuantityError(f"Cannot read {quoted(text)}: {error}") from None
