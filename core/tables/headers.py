"""Finds the header among titles and preambles. What may be a damaged reading is never a name."""

import re
from collections import Counter

from core.tables.cells import is_fault, is_misspelt, is_number, is_prefaced, is_suspect, is_value
from core.tables.dates import is_date
from core.tables.separators import COMMENT
from core.tables.table import Expected, Row, Verbatim
from core.tables.units import cell_unit, header_unit, read_heading

_USUAL = (
    r"#|n[or]\.?|index|time|timestamp|date|readings?|values?|measured|nominal|function|range|frequency"
    r"|voltage|current|resistance|temp(?:erature)?|humidity|name|model|datum|zeit|(?:mess)?werte?"
)
_USUAL_NAME = re.compile(rf"(?i)(?:{_USUAL}):?")
_NUMBERED_NAME = re.compile(rf"(?i)(?:{_USUAL}|ch|channel|run|series|sample|point)[ _#]?[0-9]+")


def count_values(row: Row) -> int:
    return sum(map(is_value, row.cells))


def is_comment(row: Row) -> bool:
    first = row.cells[0]
    if type(first) is Verbatim:
        return False
    return first[:1] in "#/`~" and bool(COMMENT.match(first)) and (first != "#" or row.extent == 1)


def usual_width(rows: list[Row]) -> int:
    """How far the rows of data reach, which are those at the end, short of a footer."""
    body = [row for row in rows if _is_data(row, 2)] or rows[len(rows) // 2 :]
    counts = Counter(row.extent for row in body)
    return max(counts, key=lambda extent: (counts[extent], extent))


def _is_data(row: Row, width: int) -> bool:
    """Surely no title and no "Serial; 1234" of a preamble."""
    cells = row.filled
    values = count_values(row)
    if len(cells) == 1 and width > 1:
        return is_number(cells[0]) or (is_suspect(cells[0]) and not is_prose(cells[0]) and not values)
    if len(cells) == 1:
        return bool(values) or is_suspect(cells[0])
    if values:
        return is_value(cells[0]) or 2 * values > len(cells)
    return all(is_suspect(cell) and not is_prose(cell) for cell in cells)


def is_prose(cell: str) -> bool:
    return bool(re.search(r"[^\W\d]{4}", cell)) and not is_fault(cell) and not re.match(r"\W*\d+[.,]\d", cell)


def _is_names(row: Row, below: list[Row]) -> bool:
    """No value, and nothing above a column of numbers that might be a damaged one."""
    if count_values(row):
        return bool(below) and _heads_with_values(row, below[0])
    beneath = below[0].cells if below else []
    lone = len(row.filled) == 1
    doubtful = any(
        is_suspect(cell)
        or (is_misspelt(cell, under) and (lone or cell[0] in "lOo"))  # among others, I1 and x2 are names
        or (lone and is_prefaced(cell, under) and not _NUMBERED_NAME.fullmatch(cell))
        for cell, under in zip(row.cells, beneath, strict=False)
        if is_number(under)
    )
    return not doubtful or (not lone and (any(map(_USUAL_NAME.fullmatch, row.cells)) or score(row) > 1))


def _heads_with_values(row: Row, below: Row) -> bool:
    """As "Nominal; 1; 2; 3" and "Range; 50 Hz; 1 kHz" do: a name stands where the rows have a value."""
    first, *rest = row.cells[: row.extent]
    if not first or is_suspect(first) or is_value(first) or not is_value(below.cell(0)):
        return False
    counted = len(rest) > 1 and rest == [str(count) for count in range(1, len(rest) + 1)]
    return row.extent == below.extent and (counted or score(row) > 0)


def score(row: Row) -> int:
    headings = [read_heading(cell) for cell in row.filled]
    return sum(
        2 * bool(unit and name not in ("", unit) and cell_unit(unit)) + bool(_USUAL_NAME.fullmatch(name))
        for name, unit in headings
    )


def find_header(rows: list[Row], width: int) -> int | None:
    end = _sure_data(rows, width)
    names = [at for at in range(end) if _is_names(rows[at], rows[at + 1 : at + 2])]
    wide = [at for at in names if rows[at].extent >= width]
    if not wide:
        # Too narrow for its data, which is then refused: to skip it would lose its units.
        narrow = [at for at in names if len(rows[at].filled) > 1 or (at == end - 1 and score(rows[at]) > 1)]
        wide = narrow[-1:]
    if not wide:
        return None
    best = wide[0]
    if _looks_like_data_above(rows, best):
        return None
    for at in wide[1:]:
        if rows[at].filled == rows[best].filled or at + 1 == len(rows):
            continue
        if at == best + 1 and is_units(rows[at], rows[at + 1]):
            continue
        if _outranks(rows, at, best):
            best = at
    return best


def expected_header(rows: list[Row], found: int | None, expected: Expected) -> int | None:
    """Among rows of words, only the names that the caller knows tell the header from the data."""
    counts = [sum(bool(expected(cell)) for cell in row.filled) for row in rows[:50]]
    best = counts.index(max(counts))
    if counts[best] < 2 or (found is not None and found < len(counts) and found < best and counts[found] > 1):
        return found
    is_below_data = any(len(row.filled) >= rows[best].extent and count_values(row) > 1 for row in rows[:best])
    return found if is_below_data else best


def _sure_data(rows: list[Row], width: int) -> int:
    """Where the search for a header ends. Above wider rows, a lone cell may still be a title."""
    for at, row in enumerate(rows):
        may_be_title = width > 1 and row.extent == 1
        may_be_header = at + 1 < len(rows) and count_values(row) and _heads_with_values(row, rows[at + 1])
        if _is_data(row, width) and not may_be_title and not may_be_header:
            return at
    return len(rows)


def _shape(row: Row) -> list[bool]:
    return [is_value(cell) for cell in row.cells[: row.extent]]


def _looks_like_data_above(rows: list[Row], at: int) -> bool:
    """Rows such as "R1; 1.5" on both sides make the words between them damage, not a header."""
    if at + 1 == len(rows):
        return any(count_values(row) for row in rows[:at])
    set_apart = at and rows[at].line > rows[at - 1].line + 1
    alike = any(count_values(row) and _shape(row) == _shape(rows[at + 1]) for row in rows[:at])
    return alike and not set_apart and not score(rows[at])


def _outranks(rows: list[Row], later: int, earlier: int) -> bool:
    """Whether the later row is the header, and all above it preamble."""
    row, rival, below = rows[later], rows[earlier], rows[later + 1]
    if not count_values(below) and not (later + 2 < len(rows) and is_units(below, rows[later + 2])):
        return False
    if count_values(rival) and not count_values(row):
        return True
    if score(row) != score(rival):
        return score(row) > score(rival)
    set_apart = row.line > rows[later - 1].line + 1 and below.line == row.line + 1
    fuller = len(row.filled) > len(rival.filled) and later == earlier + 1
    return (set_apart or fuller or rival.filled[0].endswith(":")) and is_value(below.filled[0])


def first_data(rows: list[Row], width: int) -> int:
    """With no header, only lone lines of prose above wider rows are titles."""
    for at, row in enumerate(rows):
        cells = row.filled
        led_by_values = _is_data(rows[-1], width) and is_value(rows[-1].cells[0])
        prose = len(cells) == 1 and (" " in cells[0] or led_by_values)
        if width == 1 or not prose or _is_data(row, width) or is_date(cells[0]):
            return at
    return 0


def is_units(row: Row, below: Row) -> bool:
    pairs = [(cell.strip("[]()"), under) for cell, under in zip(row.cells, below.cells, strict=False) if cell]
    if count_values(row) or len(pairs) < len(row.filled):
        return False
    if any(is_suspect(cell) and not cell_unit(cell) and cell not in ("-", "1", "") for cell, _ in pairs):
        return False
    if any(cell == "l" for cell, _ in pairs):
        return False  # rather a mistyped 1 than litres
    known = [header_unit(cell) for cell, under in pairs if is_number(under) and cell not in ("-", "1", "")]
    return any(known) and all(is_value(under) or not under or cell in ("-", "") for cell, under in pairs)


def commented_header(comments: list[Row], first: Row, width: int) -> Row | None:
    """Scripts write "# time (s), reading (mV)" above their data."""
    for row in reversed([row for row in comments if row.line < first.line and is_comment(row)]):
        named = Row(row.line, [row.cells[0].lstrip("#/ "), *row.cells[1:]])
        if named.extent != width or count_values(named) or any(map(is_suspect, named.cells)):
            continue
        if score(named) > 1 or (width > 1 and (score(named) or not any(" " in c for c in named.cells))):
            return named
    return None
