"""What a single cell looks like, before its column is known."""

import re

from core.quantities import QuantityError, read_number, split_quantity
from core.tables.dates import TIME, is_date
from core.tables.units import cell_unit

_PLAIN = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]+)?(?:[eE][+-]?[0-9]{1,3})?")
_MODEL = re.compile(r"[0-9]{4,}[A-Z]")  # 3458A is no current
_FAULT = re.compile(
    r"(?i)[^\w#]*(?:[o0][.\s]*l|ovl?d?|ovf|ovr\w*|ofl\w*|o?flo|ovfl\w*|ovr?ld|(?:over|under)[ _-]?(?:load|flow|range)\w*"
    r"|over|under|out of range|nan|[qs]nan|inf(?:inity)?|n[./]? ?a|null|none|nil|err|error\W*[0-9]+|timeout"
    r"|time out|timed out|open|short|fail(?:ed|ure)?|fault|invalid|missing|no (?:data|reading|value|signal)"
    r"|fehler|überlauf|#[^\W\d][\w/]*[!?]|#n/?[av]|#{2,}|err\W*[0-9]+)"
    r"(?:\W+(?:[mkMµu]?(?:V|A|Ω|ohm)\s?(?:DC|AC)?))?\W*"
)
_DATE_OR_TIME = re.compile(r"[0-9]{1,4}([./-])[0-9]{1,2}\1[0-9]{2,4}|[0-9]{1,2}(?::[0-9]{2}){1,2}")
_MAX_VALUE = 200


def split_number(cell: str) -> tuple[str, str] | None:
    """The texts of number and unit, if the cell starts like a number and ends in nothing or a unit."""
    if _PLAIN.fullmatch(cell):
        return cell, ""
    try:
        number, unit = split_quantity(cell)
    except QuantityError:
        return None
    return (number, unit) if not unit or (cell_unit(unit) and not _MODEL.fullmatch(cell)) else None


def is_number(cell: str) -> bool:
    """Under one decimal mark or the other."""
    parts = split_number(cell)
    return bool(parts and (reads_with(parts[0], ".") or reads_with(parts[0], ",")))


def reads_with(number: str, mark: str) -> bool:
    try:
        read_number(number, decimal_mark=mark)
    except QuantityError:
        return False
    return True


def is_value(cell: str) -> bool:
    return 0 < len(cell) <= _MAX_VALUE and (is_number(cell) or is_date(cell) or bool(TIME.fullmatch(cell)))


def is_fault(cell: str) -> bool:
    """What meters and spreadsheets show in place of a number."""
    return len(cell) < 40 and bool(_FAULT.fullmatch(cell))


def is_suspect(cell: str) -> bool:
    """Might be a damaged number, so it must not pass for a title or a name."""
    if is_fault(cell) or re.match(r"\W{0,3}\d", cell):
        return True
    text = _DATE_OR_TIME.sub("", cell)
    letters, digits = sum(map(str.isalpha, text)), sum(map(str.isdigit, text))
    if not letters:
        return cell not in ("", "#", "%", "№", "℃")
    return digits > letters or bool(re.search(r"\d[.,]+\d", text))
