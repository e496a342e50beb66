"""A tolerance as people type it, and its ratio to U."""

from decimal import ROUND_DOWN, Context, Decimal
from typing import NamedTuple

from core.forms import RELATIVE, number_in
from core.quantities import QuantityError, plain

GOOD_TUR = 4


class Tur(NamedTuple):
    """The test uncertainty ratio: the tolerance over U."""

    ratio: float

    @property
    def is_poor(self) -> bool:
        return self.ratio < GOOD_TUR

    def __str__(self) -> str:
        """Rounded down, so that 3.96 does not pass for 4."""
        digits = max(2, Decimal(self.ratio).adjusted() + 1)
        return plain(Context(prec=digits, rounding=ROUND_DOWN).create_decimal(f"{self.ratio:.9e}"))


def tolerance_in(text: str, unit: str, value: Decimal, on_range: Decimal | None = None) -> Decimal:
    """A sum of amounts and of shares of the value or range, such as 30 ppm + 5 ppm of range + 1 µV."""
    total = Decimal(0)
    for part in text.strip().removeprefix("±").split(" + "):
        if (share := part.rstrip().removesuffix(" of range")) != part.rstrip():
            if on_range is None:
                raise QuantityError("A share of the range needs the range. Give it.")
            amount = number_in(share, RELATIVE) * on_range
        else:
            try:
                amount = number_in(part, RELATIVE) * abs(value)
            except QuantityError:
                amount = number_in(part, unit)
        if amount < 0:
            raise QuantityError("A tolerance has no sign.")
        total += amount
    return Decimal(plain(total.normalize()))
