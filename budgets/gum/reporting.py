"""Rounding for the certificate (ILAC P14): two digits of U, the value to match, never under the CMC."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, ROUND_HALF_UP, Context, Decimal

from core.quantities import EXACT, shift

# U rests on floats. What lies beyond its twelfth digit is noise, and must not decide a rounding.
_WITHOUT_NOISE = Context(prec=12)
# A CMC is exact, but for the last digits of a division by its unit's size.
_WITHOUT_RESIDUE = Context(prec=60)
_VALUE_GUARD_DIGITS = 25
_DIGITS_WITHOUT_U = 15


@dataclass(frozen=True, kw_only=True)
class Reported:
    value: Decimal
    U: Decimal
    relative_U: Decimal | None
    cmc_applied: bool


def report(value: Decimal, expanded: Decimal, cmc: Decimal | None, rounding: str) -> Reported:
    floor = cmc or Decimal(0)
    shown, cmc_applied = _uncertainty(expanded, floor, rounding)
    if shown:
        last = shown.adjusted() - 1
        # Guard digits first, so that 1/3 × 3.75 is the tie it truly is.
        figure = _to_place(_to_place(value, last - _VALUE_GUARD_DIGITS), last)
    else:
        figure = value.normalize(Context(prec=_DIGITS_WITHOUT_U))
    size = abs(value)
    return Reported(
        value=figure if figure else figure.copy_abs(),
        U=shown,
        relative_U=_uncertainty(expanded / size, floor / size, rounding)[0] if figure else None,
        cmc_applied=cmc_applied,
    )


def _uncertainty(expanded: Decimal, floor: Decimal, rounding: str) -> tuple[Decimal, bool]:
    expanded, floor = _WITHOUT_NOISE.plus(expanded), _WITHOUT_RESIDUE.plus(floor)
    shown = _two_digits(expanded, ROUND_CEILING if rounding == "up" else ROUND_HALF_UP)
    return max(shown, _two_digits(floor, ROUND_CEILING)), floor > min(expanded, shown)


def _two_digits(number: Decimal, rounding: str) -> Decimal:
    if not number:
        return Decimal(0)
    rounded = Context(prec=2, rounding=rounding).plus(number)
    return _to_place(rounded, rounded.adjusted() - 1)


def _to_place(number: Decimal, place: int) -> Decimal:
    return number.quantize(shift(Decimal(1), place), ROUND_HALF_EVEN, EXACT)
