"""A table's rows as lines of text, typed or pasted from a spreadsheet. The checker judges each cell."""

import re

from core.quantities import QuantityError, read_number
from core.tables.units import cell_unit, in_symbols, read_heading

SEPARATOR = ";  "
_DASH = re.compile(
    r"(?<=[^\seE+-])\s+-\s+|(?<=\S)\s*(?:[–—…]|\.\.\.?)\s*(?=[-+−]?\d)|(?<=[A-DF-Za-df-zΩ])-(?=\d)"
)
_BEGINS_AS_NUMBER = re.compile(r"[-+−±]?\s*[.,]?\d")
_HINTS_AT_UNIT = re.compile(r"(?i)[\d(\[%‰µμ/]|pp[mb]|\bper|parts")
_UPPER_END = re.compile(r"(?i)\b(to|max|maximum|upper|high)\b")


def as_lines(rows: list[list[object]]) -> str:
    return "\n".join(SEPARATOR.join(map(str, row)) for row in rows)


def _is_bare(text: str) -> bool:
    try:
        read_number(text, decimal_mark="," if "," in text else None)
    except QuantityError:
        return False
    return True


def _cell(text: str, unit: str) -> str:
    """In "40 to 100 Hz" both ends are in Hz."""
    ends = [end.strip() for end in _DASH.sub(" to ", text.removeprefix("±")).split(" to ")]
    if len(ends) == 2 and not unit and not _is_bare(ends[1]):
        unit = re.sub(r"^[-+−]?[\d., ]+(?:[eE][-+]?\d+)?\s*", "", ends[1])
    return " to ".join(f"{end} {unit}" if unit and _is_bare(end) else end for end in ends)


def _units(heading: list[str], rows: list[list[str]]) -> list[str] | None:
    """None where the heading may say something of bare numbers that is not understood."""
    units = [in_symbols(read_heading(each).unit or "") for each in heading]
    for place, (text, unit) in enumerate(zip(heading, units, strict=True)):
        has_bare = any(_is_bare(row[place]) for row in rows if place < len(row))
        if has_bare and not (unit and cell_unit(unit)) and (unit or _HINTS_AT_UNIT.search(text)):
            return None
    return units


def from_lines(text: str, width: int) -> list[list[str]]:
    """A first line of words is a heading, whose units go to the bare numbers below it."""
    lines = [line.rstrip("\t; ") for line in text.split("\n")]
    rows = [[" ".join(cell.split()) for cell in re.split(r"[\t;|]", line)] for line in lines if line.strip()]
    heading: list[str] = []
    units: list[str] = []
    is_heading = len(rows) > 1 and not any(_BEGINS_AS_NUMBER.match(cell) for cell in rows[0])
    if is_heading and (found := _units(rows[0], rows[1:])) is not None:
        heading, units = rows.pop(0), found
    rows = [[_cell(cell, "".join(units[n : n + 1])) for n, cell in enumerate(row)] for row in rows]
    # A band may have a column for each end.
    uppers = [n for n, each in enumerate(heading[:-1]) if n and _UPPER_END.search(each)]
    for row in (row for row in rows if len(row) == len(heading) == width + len(uppers)):
        for place in reversed(uppers):
            row[place - 1 : place + 1] = [f"{row[place - 1]} to {row[place]}"]
    return rows
