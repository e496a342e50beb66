"""Columns of dates, and the order of day, month and year in a file."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import NamedTuple

ORDERS = ("dmy", "mdy", "ymd")

_MONTH_NAMES = (
    "january januar jänner janvier", "february februar février", "march märz mrz mart mars", "april avril",
    "may mai maj", "june juni juin", "july juli juillet", "august avgust août",
    "september septembar septembre sept", "october oktober oktobar octobre", "november novembar novembre",
    "december dezember decembar décembre",
)  # fmt: skip
_MONTHS = {
    spelling: str(number)
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}
_WEEKDAY = "(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?)"
_OFFSET = r"(?P<sign>[+-])(?P<hours>[01]?[0-9])(?::?(?P<minutes>[0-5][0-9]))?"
_TIME = (
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:[.,](?P<fraction>[0-9]{1,9}))?)?"
    rf"(?:\s?(?P<half>[AP])\.?M\.?)?(?:\s?(?P<utc>Z|UTC|GMT))?(?:\s?{_OFFSET})?"
)
TIME = re.compile(_TIME, re.IGNORECASE)
_DATE = re.compile(
    rf"(?:{_WEEKDAY}\.?,? )?"
    r"(?:(?P<a>[0-9]{4}|[0-9]{1,2})(?P<mark>[./-]) ?(?P<b>[0-9]{1,2})(?P=mark) ?(?P<c>[0-9]{4}|[0-9]{1,2})\.?"
    r"|(?P<day>[0-9]{1,2})(?:st|nd|rd|th|\.)?[ /-]?(?P<name>[^\W\d]{3,9})\.?,?[ /-]?"
    r"(?P<year>[0-9]{4}|[0-9]{2})"
    r"|(?P<name2>[^\W\d]{3,9})\.?[ -](?P<day2>[0-9]{1,2})(?:st|nd|rd|th)?,?[ -](?P<year2>[0-9]{4}))"
    rf"(?:(?:T|,?\s+){_TIME})?",
    re.IGNORECASE,
)
_ZONE = re.compile(rf"(?i)\b(?:UTC|GMT)\b(?! ?[0-9]) ?(?:{_OFFSET})?")
_PATTERN = re.compile(r"(?i)\b([dtmyj])\1{0,3}[./-]([dtmyj])\2{0,3}[./-]([dtmyj])\3{1,3}\b")


class _Spelling(NamedTuple):
    parts: tuple[str, str, str]
    orders: tuple[str, ...]  # those that the spelling allows
    dotted: bool = False


def is_date(cell: str) -> bool:
    """Shaped like one; it may still name a day that does not exist."""
    found = _DATE.fullmatch(cell)
    return bool(found and _spelling(found))


def stated_order(header: str) -> str | None:
    """From a header such as "Date (dd/mm/yyyy)" or "Datum (TT.MM.JJ)"."""
    found = _PATTERN.search(header)
    order = "".join(found.groups()).lower().replace("t", "d").replace("j", "y") if found else None
    return order if order in ORDERS else None


def stated_zone(header: str) -> timezone | None:
    found = _ZONE.search(header.replace("−", "-"))
    return _zone(found) if found else None


def possible_orders(cell: str) -> dict[str, date] | None:
    """The day that each order makes of `cell`; None if its spelling fixes the order."""
    found = _DATE.fullmatch(cell)
    spelling = _spelling(found) if found else None
    if not spelling or len(spelling.orders) == 1:
        return None
    days = {order: day for order in spelling.orders if (day := _day(spelling.parts, order))}
    # Nobody who writes points between the parts means the month first, unless nothing else fits.
    return {"dmy": days["dmy"]} if spelling.dotted and "dmy" in days else days


def read_date(cell: str, order: str, zone: timezone | None) -> date | None:
    found = _DATE.fullmatch(cell)
    spelling = _spelling(found) if found else None
    if not found or not spelling or (len(spelling.orders) > 1 and order not in spelling.orders):
        return None
    day = _day(spelling.parts, order if len(spelling.orders) > 1 else spelling.orders[0])
    if not day or not found["hour"]:
        return day
    hour = int(found["hour"])
    if found["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if found["half"] in "Pp" else 0)
    microsecond = int((found["fraction"] or "").ljust(6, "0")[:6])
    try:
        clock = time(hour, int(found["minute"]), int(found["second"] or 0), microsecond)
    except ValueError:
        return None
    return datetime.combine(day, clock, _zone(found) if found["utc"] or found["sign"] else zone)


def _spelling(found: re.Match[str]) -> _Spelling | None:
    if not found["mark"]:
        month = _MONTHS.get((found["name"] or found["name2"]).lower())
        day, year = found["day"] or found["day2"], found["year"] or found["year2"]
        return _Spelling((day, month, year), ("dmy",)) if month else None
    parts = first, second, third = found["a"], found["b"], found["c"]
    if len(first) == 4:
        return _Spelling(parts, ("ymd",)) if len(third) < 4 else None
    dotted = found["mark"] == "."
    if len(third) == 4:
        return _Spelling(parts, ("dmy", "mdy"), dotted)
    # "1.2.10" is a version and "1-2-10" a part number.
    if len(third) == 1 or (found["mark"] != "/" and len(first + second) < 4):
        return None
    return _Spelling(parts, ORDERS if len(first) == 2 else ("dmy", "mdy"), dotted)


def _day(parts: tuple[str, str, str], order: str) -> date | None:
    year = int(parts[order.index("y")])
    if len(parts[order.index("y")]) == 2:
        year += 2000 if year < 69 else 1900
    try:
        day = date(year, int(parts[order.index("m")]), int(parts[order.index("d")]))
    except ValueError:
        return None
    return day if 1900 <= year < 2200 else None


def _zone(found: re.Match[str]) -> timezone:
    if not found["sign"]:
        return UTC
    offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
    return timezone(-offset if found["sign"] == "-" else offset)
