"""What a single cell looks like, before its column is known."""

import re
from collections.abc import Sequence

from core.quantities import QuantityError, read_number, split_quantity
from core.refusal import quoted
from core.tables.dates import TIME, is_date
from core.tables.units import CONDITION, cell_unit

_PLAIN = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]+)?(?:[eE][+-]?[0-9]{1,3})?")
_MODEL = re.compile(r"[0-9]{4,}[A-Z]")  # 3458A is no current
_FAULT = re.compile(
    r"(?i)[^\w#]*(?:[o0][./\s]*[lf]|ovl?d?|ovf|ovr\w*|ofl\w*|o?flo|ovfl\w*|over|under|out ?of ?range"
    r"|(?:over|under)[ _-]?(?:load|flow|range)\w*|[qs]?nan|inf(?:inity)?|n[./]? ?a|null|none|nil"
    r"|err(?:or)?\W*[0-9]+|err|(?-i:ERROR|TRUE|FALSE)|timed? ?out|open|short|fail(?:ed|ure)?|fault|invalid"
    r"|missing|no (?:data|reading|value|signal)|überlauf|(?-i:FEHLER)|#[^\W\d][\w/]*[!?]|#n/?[av]|#{2,})"
    r"(?:\W+(?:[mkMµu]?(?:V|A|Ω|ohm)\s?(?:DC|AC)?))?\W*"
)
_LOOKALIKES = str.maketrans("OoОоlI|", "0000111")
_SHAPE = str.maketrans("0123456789,", "1111111111.", "+-− ")
_CHANNEL = re.compile(r"[^\W\d_]{2,}[ _#-]?[0-9]{1,4}")
_BRACKETED = re.compile(r"(?<=[^\W\d]) ?[(\[]([^()\[\]]*)[)\]]")
_DATE_OR_TIME = re.compile(r"[0-9]{1,4}([./-])[0-9]{1,2}\1[0-9]{2,4}|[0-9]{1,2}(?::[0-9]{2}){1,2}")
_MAX_VALUE = 200
# Only with a raised exponent or a caret: 1.5×103 may have lost either.
_POWER_OF_TEN = re.compile(
    r"(?<=[0-9])[^\S\t\n]?[×xX*·⋅∙][^\S\t\n]?"
    r"(10(?:[⁺⁻]?[⁰¹²³⁴-⁹]{1,3}|\^[+−–-]?[0-9]{1,3}|\^\([+−–-]?[0-9]{1,3}\)))"
)
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻−–", "0123456789+---", "^()")
_ADVICE = (
    (r"\([0-9][^()]*\).*", "Brackets may mean a negative value or a remark. Write it with its sign."),
    (r"[0-9][0-9.,]* ?[−-]", "If it is negative, put the minus sign first."),
    (r".*[0-9] ?[×x*·] ?10.*", "Write a power of ten like 1.5e-3 or 1.5×10^-3."),
    (r"[^()]*[0-9] ?(?:\([0-9]+\)|± ?[0-9]).*", "Give the uncertainty a column of its own."),
)


def split_number(cell: str) -> tuple[str, str] | None:
    """The texts of number and unit, if the cell starts like a number and ends in nothing or a unit."""
    if _PLAIN.fullmatch(cell):
        return cell, ""
    cell = _POWER_OF_TEN.sub(lambda power: f"e{power[1][2:].translate(_LOWERED)}", cell, count=1)
    try:
        number, unit = split_quantity(cell)
    except QuantityError:
        return None
    return (number, unit) if not unit or (cell_unit(unit) and not _MODEL.fullmatch(cell)) else None


def not_a_number(cell: str) -> str:
    advice = (text for pattern, text in _ADVICE if len(cell) <= _MAX_VALUE and re.fullmatch(pattern, cell))
    return f"{quoted(cell)} is not a number. {next(advice, '')}".rstrip()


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


def counts_up(cells: Sequence[str]) -> bool:
    """Like the numbers of rows."""
    return len(cells) > 1 and any(
        all(cell == str(count) for count, cell in enumerate(cells, start)) for start in (0, 1)
    )


def is_fault(cell: str) -> bool:
    """What meters and spreadsheets show in place of a number."""
    return len(cell) < 40 and bool(_FAULT.fullmatch(cell))


def is_suspect(cell: str) -> bool:
    """Might be a damaged number, so it must not pass for a title or a name."""
    if is_fault(cell):
        return True
    if len(cell) > _MAX_VALUE:
        return False
    cell = _BRACKETED.sub(lambda inner: inner[0] if is_number(inner[1]) else "", cell)
    cell = CONDITION.sub("setting", cell)
    if re.match(r"\W{0,3}\d|[^\w#%№]+ [^\W\d]{1,3}$", cell):
        return True
    text = _DATE_OR_TIME.sub("", cell)
    letters, digits = sum(map(str.isalpha, text)), sum(map(str.isdigit, text))
    if not letters:
        return cell not in ("", "#", "%", "№", "℃")
    if _CHANNEL.fullmatch(cell):
        return digits > 1 and is_number(cell.translate(_LOOKALIKES))
    if re.search(r"\d[.,]+\d|^\W?\w?[.,]\d", text) or digits > letters:
        return True
    return bool(re.search(r"[.,]\w", cell)) and is_number(cell.translate(_LOOKALIKES))


def is_misspelt(cell: str, number: str) -> bool:
    """Whether `cell`, but for letters in place of digits, is written like `number`: "lO" like "10"."""
    shapes = (cell.translate(_LOOKALIKES), re.sub("[a-z]", "0", cell, count=1) if len(cell) > 1 else "")
    return cell != "I" and number.translate(_SHAPE) in (shape.translate(_SHAPE) for shape in shapes)


def is_prefaced(cell: str, number: str) -> bool:
    """Whether `cell`, but for a word before it, is written like `number`: "about 100" like "101"."""
    return re.sub(r"^\D+", "", cell).translate(_SHAPE) == number.translate(_SHAPE)
