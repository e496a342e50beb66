"""Typed numbers to exact decimals."""

import re
from decimal import Context, Decimal

from core.refusal import Refusal, quoted

MAX_DIGITS = 40
MAX_EXPONENT = 100
# Wide enough that sums and products of typed numbers are never rounded.
EXACT = Context(prec=400)

_SAME_SIGN = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | {"\u2019": "'"}
)
_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?")
_PARTS = re.compile(r"([+-]?) ?([0-9.,][0-9.,' ]*?)(?:[eE]([+-]?[0-9]{1,4}))?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*")
_SPACED_FRACTION = re.compile(r"(?:[0-9]{3} )+[0-9]{1,4}")


class QuantityError(Refusal):
    pass


class AmbiguousNumber(QuantityError):
    """A comma that may be a decimal mark or a thousands mark."""


def tidy(text: str) -> str:
    """One spelling for the several minus signs, spaces and apostrophes."""
    return text.translate(_SAME_SIGN).strip()


def read_number(text: str, *, decimal_mark: str | None = None) -> Decimal:
    """Keeps trailing zeros. `decimal_mark` is "." or "," where a file or a language settles it."""
    if len(text) > 4 * MAX_DIGITS:
        raise QuantityError(f"{quoted(text)} is too long for a number.")
    is_plain = decimal_mark != "," and _PLAIN.fullmatch(text)
    number = Decimal(text if is_plain else _respelt(text, decimal_mark))
    if len(text) > MAX_DIGITS and len(number.as_tuple().digits) > MAX_DIGITS:
        raise QuantityError(f"{quoted(text)} has more than {MAX_DIGITS} digits.")
    if abs(number.adjusted()) > MAX_EXPONENT:
        raise QuantityError(f"{quoted(text)} lies outside 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}.")
    return number if number else number.copy_abs()


def _respelt(text: str, decimal_mark: str | None) -> str:
    unreadable = QuantityError(f"{quoted(text)} is not a number.")
    parts = _PARTS.fullmatch(tidy(text))
    if not parts:
        raise unreadable
    sign, digits, exponent = parts.groups()
    whole, _, fraction = digits.partition(decimal_mark or _decimal_mark(digits, text))
    if grouped := _GROUPED.fullmatch(whole):
        whole = whole.replace(grouped[1], "")
    if _SPACED_FRACTION.fullmatch(fraction):
        fraction = fraction.replace(" ", "")
    if not (whole + fraction).isdigit():
        raise unreadable
    return f"{sign}{whole}.{fraction}e{exponent or 0}"


def _decimal_mark(digits: str, text: str) -> str:
    if digits.count(",") != 1 or digits.rfind(".") > digits.rfind(","):
        return "."
    if _GROUPED.fullmatch(digits):
        raise AmbiguousNumber(
            f"{quoted(text)} is ambiguous: its comma may mark decimals or thousands. "
            f"Write {digits.replace(',', '.')} or {digits.replace(',', '')}."
        )
    return ","


def shift(number: Decimal, places: int) -> Decimal:
    """number × 10^places with the same digits."""
    return number.scaleb(places, EXACT)


def plain(number: Decimal) -> str:
    """Every digit, and no exponent."""
    return format(number, "f")
