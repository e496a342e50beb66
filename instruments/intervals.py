"""Calibration and specification intervals, kept as text such as "90 days" or "1 year"."""

import re
from datetime import date
from decimal import Decimal

from dateutil.relativedelta import relativedelta
from django.core.exceptions import ValidationError

from core.models import Lab

_FIRST_YEAR = 1900
_INTERVAL = re.compile(r"([1-9][0-9]{0,2}) ?(h|hours?|d|days?|mo|months?|y|years?)")
_WORDS = {"h": "hour", "d": "day", "m": "month", "y": "year"}


def _parts(text: str) -> tuple[int, str]:
    parts = _INTERVAL.fullmatch(text.strip().lower())
    if not parts:
        raise ValidationError("Write an interval like 24 hours, 90 days, 6 months or 1 year.")
    return int(parts[1]), _WORDS[parts[2][0]]


def validate_interval(text: str) -> None:
    _parts(text)


def spelt_out(text: str) -> str:
    """What is no interval stays as it is, for its record's validation to refuse."""
    try:
        count, word = _parts(text)
    except ValidationError:
        return text
    return f"{count} {word}{'s' if count > 1 else ''}"


def check_happened(name: str, day: date | None) -> None:
    """Of the date of something on record."""
    if day and day > Lab.current().today():
        raise ValidationError({name: "This date lies in the future."})
    # A browser takes a typed 26 for the year 0026.
    if day and day.year < _FIRST_YEAR:
        raise ValidationError({name: f"This date lies before {_FIRST_YEAR}. Check the year."})


def end_of(interval: str, start: date) -> date:
    """The last day that the interval covers."""
    count, word = _parts(interval)
    days = {"hour": count // 24, "day": count}.get(word, 0)
    months = {"month": count, "year": 12 * count}.get(word, 0)
    return start + relativedelta(days=days, months=months)


def covers(interval: str, start: date, day: date) -> bool:
    """Only the dates are known, so 24 hours are sure to hold on the same day alone."""
    end = end_of(interval, start)
    return day < end if _parts(interval)[1] == "hour" else day <= end


def in_years(interval: str) -> Decimal:
    count, word = _parts(interval)
    per_year = {
        "hour": 24 * Decimal("365.25"),
        "day": Decimal("365.25"),
        "month": Decimal(12),
        "year": Decimal(1),
    }
    return count / per_year[word]
