"""Patterns of certificate numbers, such as C-{YYYY}-{NNNN}."""

import re
from datetime import date
from urllib.parse import urlsplit

from django.core.exceptions import ValidationError

from core.pdf import check_printable
from core.refusal import Refusal, quoted

DEFAULT = "C-{YYYY}-{NNNN}"
_COUNT = re.compile(r"\{(N{1,8})\}")
_DATES = {"{YYYY}": "%Y", "{YY}": "%y", "{MM}": "%m"}


def _dated(pattern: str, day: date) -> str:
    for name, code in _DATES.items():
        pattern = pattern.replace(name, day.strftime(code))
    return pattern


def series_of(pattern: str, day: date) -> str:
    """All that its numbers share. More or fewer leading zeros make no new series."""
    return _COUNT.sub("{N}", _dated(pattern, day)).upper()


def filled(pattern: str, day: date, count: int) -> str:
    return _COUNT.sub(lambda found: str(count).zfill(len(found[1])), _dated(pattern, day))


def validate(pattern: str) -> None:
    if len(_COUNT.findall(pattern)) != 1:
        raise ValidationError("It needs the count just once: {N}, or such as {NNNN} for four digits.")
    if "{MM}" in pattern and "{YY" not in pattern:
        raise ValidationError("With the month it also needs the year: {YYYY} or {YY}.")
    example = filled(pattern, date(2000, 1, 1), 1)
    if stray := re.search(r"\{[^{}]*\}|[^\w ./-]", example):
        raise ValidationError(
            f"{quoted(stray[0])} cannot stand in a number. Use letters, digits, spaces and - / . _ "
            "with {YYYY}, {YY}, {MM} and the count."
        )
    if not example[0].isalnum() or "  " in example:
        raise ValidationError("A number begins with a letter or a digit, and has no two spaces in a row.")
    validate_printable(example)


def validate_printable(text: str) -> None:
    try:
        check_printable(text)
    except Refusal as refusal:
        raise ValidationError(str(refusal)) from refusal


def validate_address(address: str) -> None:
    parts = urlsplit(address)
    if parts.scheme not in ("http", "https") or set("?#@") & set(address) or not address.isascii():
        raise ValidationError("Give an address that begins with https://, in ASCII and with no ?, # or @.")
