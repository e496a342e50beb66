"""Tells header and data from titles, comments and footers. What may be data stays data."""

import re
from collections import Counter
from typing import NamedTuple

from core.refusal import quoted
from core.tables.cells import is_fault, is_number, is_suspect, is_value, split_number
from core.tables.dates import is_date
from core.tables.errors import TableError
from core.tables.separators import COMMENT, may_be_cut_number
from core.tables.table import SAMPLE, Grid, Row, check_size
from core.tables.units import cell_unit, header_unit, is_unmistakable, read_heading

_RULE = re.compile(r"[-=_+:| ]*[-=_]{3}[-=_+:| ]*")
_USUAL_NAME = re.compile(
    r"(?i)#|n[or]\.?|index|time|timestamp|date|readings?|values?|measured|nominal|function|range|frequency"
    r"|voltage|current|resistance|temp(?:erature)?|humidity|name|model|datum|zeit|(?:mess)?wert"
)
_SUMMARY = re.compile(
    r"(?i)(?:(?P<sure>(?:grand |sub)?totals?|sum|summe|gesamt|ukupno|укупно|итого|mean|average|avg|mittelwert"
    r"|st(?:an)?d(?:ard)?\.? ?dev(?:iation)?\.?|standardabweichung)|min(?:imum)?|max(?:imum)?|median|count|sd)"
    r"(?: ?[(\[].*[)\]])?[:= ]*(?P<figure>(?<=[:= ])[+-]?[0-9].*)?"
)


class Layout(NamedTuple):
    header: Row | None
    units: Row | None
    data: list[Row]
    skipped: list[Row]
    width: int


def find_layout(grid: Grid) -> Layout:
    single = all(len(row.cells) == 1 for row in grid.rows if not _is_comment(row))
    rows, skipped = [], []
    for row in grid.rows:
        # In a single column "-----" may be a meter's display.
        aside = _is_comment(row) or (not single and _is_rule(row))
        (skipped if aside else rows).append(row)
    if not rows:
        raise TableError("There is no table: no line holds any data.")
    top = rows[:SAMPLE]
    width = _usual_width(top)
    at = _find_header(top, width)
    header = None if at is None else rows[at]
    start = _first_data(top, width) if at is None else at + 1
    above = rows[: start if at is None else at]
    while header and start < len(rows) and _filled(rows[start]) == _filled(header):
        above.append(rows[start])
        start += 1
    units = None
    if header and start + 1 < len(rows) and _is_units(rows[start], rows[start + 1]):
        units, start = rows[start], start + 1
    if start == len(rows):
        raise TableError("There is a header but no data below it.", line=rows[-1].line)
    header = header or _commented_header(skipped, rows[start], width)
    skipped = [row for row in skipped if not header or row.line != header.line] + above
    # A logger that restarts writes its whole heading again.
    again = {tuple(_filled(row)) for row in (*above, header, units) if row and not _count_values(row)}
    leads = {cells[0] for cells in again}
    data = []
    for row in rows[start:]:
        repeated = (row.cells[0] in leads or not row.cells[0]) and tuple(_filled(row)) in again
        (skipped if repeated else data).append(row)
    if not data:
        raise TableError("There is a header but no data below it.", line=rows[-1].line)
    while len(data) > 1 and _is_footer(data[-1], data[0]):
        skipped.append(data.pop())
    _check_unit_above(above, header, units, data[0])
    return Layout(header, units, data, sorted(skipped), _checked_width(header, data, grid.separator))


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _extent(row: Row) -> int:
    extent = len(row.cells)
    while extent and not row.cells[extent - 1]:
        extent -= 1
    return extent


def _count_values(row: Row) -> int:
    return sum(map(is_value, row.cells))


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    return first[:1] in "#/`~" and bool(COMMENT.match(first)) and (first != "#" or _extent(row) == 1)


def _is_rule(row: Row) -> bool:
    return row.cells[0][:1] in "-=_+:|" and all(len(c) < 999 and _RULE.fullmatch(c) for c in _filled(row))


def _usual_width(rows: list[Row]) -> int:
    """How far the rows of data reach, which are those at the end, short of a footer."""
    body = [row for row in rows if _is_data(row, 2)] or rows[len(rows) // 2 :]
    counts = Counter(map(_extent, body))
    return max(counts, key=lambda extent: (counts[extent], extent))


def _is_data(row: Row, width: int) -> bool:
    """Surely no title and no "Serial; 1234" of a preamble."""
    cells = _filled(row)
    values = _count_values(row)
    if len(cells) == 1 and width > 1:
        return is_number(cells[0]) or (is_suspect(cells[0]) and not _is_prose(cells[0]) and not values)
    if len(cells) == 1:
        return bool(values) or is_suspect(cells[0])
    if values:
        return is_value(cells[0]) or 2 * values > len(cells)
    return all(is_suspect(cell) and not _is_prose(cell) for cell in cells)


def _is_prose(cell: str) -> bool:
    return bool(re.search(r"[^\W\d]{4}", cell)) and not is_fault(cell) and not re.match(r"\W*\d+[.,]\d", cell)


def _is_names(row: Row, below: list[Row]) -> bool:
    """No value, and nothing above a column of numbers that might be a damaged one."""
    if _count_values(row):
        return False
    beneath = below[0].cells if below else []
    doubtful = [c for c, under in zip(row.cells, beneath, strict=False) if is_number(under) and is_suspect(c)]
    return not doubtful or any(_USUAL_NAME.fullmatch(cell) for cell in row.cells) or _score(row) > 1


def _score(row: Row) -> int:
    headings = [read_heading(cell) for cell in _filled(row)]
    return sum(
        2 * bool(name and unit and cell_unit(unit)) + bool(_USUAL_NAME.fullmatch(name))
        for name, unit in headings
    )


def _find_header(rows: list[Row], width: int) -> int | None:
    end = _sure_data(rows, width)
    names = [at for at in range(end) if _is_names(rows[at], rows[at + 1 : at + 2])]
    wide = [at for at in names if _extent(rows[at]) >= width]
    if not wide:
        # Too narrow for its data, which is then refused: to skip it would lose its units.
        narrow = [
            at for at in names if len(_filled(rows[at])) > 1 or (at == end - 1 and _score(rows[at]) > 1)
        ]
        wide = narrow[-1:]
    if not wide:
        return None
    best = wide[0]
    if _looks_like_data_above(rows, best):
        return None
    for at in wide[1:]:
        if _filled(rows[at]) == _filled(rows[best]) or at + 1 == len(rows):
            continue
        if at == best + 1 and _is_units(rows[at], rows[at + 1]):
            continue
        if _outranks(rows, at, best):
            best = at
    return best


def _sure_data(rows: list[Row], width: int) -> int:
    return next((at for at, row in enumerate(rows) if _is_data(row, width)), len(rows))


def _shape(row: Row) -> list[bool]:
    return [is_value(cell) for cell in row.cells[: _extent(row)]]


def _looks_like_data_above(rows: list[Row], at: int) -> bool:
    """Rows such as "R1; 1.5" on both sides make the words between them damage, not a header."""
    if at + 1 == len(rows):
        return any(_count_values(row) for row in rows[:at])
    set_apart = at and rows[at].line > rows[at - 1].line + 1
    alike = any(_count_values(row) and _shape(row) == _shape(rows[at + 1]) for row in rows[:at])
    return alike and not set_apart and not _score(rows[at])


def _outranks(rows: list[Row], later: int, earlier: int) -> bool:
    """Whether the later row is the header, and all above it preamble."""
    row, rival, below = rows[later], rows[earlier], rows[later + 1]
    if not _count_values(below) and not (later + 2 < len(rows) and _is_units(below, rows[later + 2])):
        return False
    if _score(row) != _score(rival):
        return _score(row) > _score(rival)
    set_apart = row.line > rows[later - 1].line + 1 and below.line == row.line + 1
    fuller = len(_filled(row)) > len(_filled(rival)) and later == earlier + 1
    return (set_apart or fuller or _filled(rival)[0].endswith(":")) and is_value(_filled(below)[0])


def _first_data(rows: list[Row], width: int) -> int:
    """With no header, only lone lines of prose above wider rows are titles."""
    for at, row in enumerate(rows):
        cells = _filled(row)
        prose = len(cells) == 1 and (
            " " in cells[0] or _is_data(rows[-1], width) and is_value(rows[-1].cells[0])
        )
        if width == 1 or not prose or _is_data(row, width) or is_date(cells[0]):
            return at
    return 0


def _is_units(row: Row, below: Row) -> bool:
    pairs = [(cell.strip("[]()"), under) for cell, under in zip(row.cells, below.cells, strict=False) if cell]
    if _count_values(row) or len(pairs) < len(_filled(row)):
        return False
    if any(is_suspect(cell) and not cell_unit(cell) and cell not in ("-", "1", "") for cell, _ in pairs):
        return False
    known = [header_unit(cell) for cell, under in pairs if is_number(under) and cell not in ("-", "1", "")]
    return any(known) and all(is_value(under) or not under or cell in ("-", "") for cell, under in pairs)


def _commented_header(comments: list[Row], first: Row, width: int) -> Row | None:
    """Scripts write "# time (s), reading (mV)" above their data."""
    for row in reversed([row for row in comments if row.line < first.line and _is_comment(row)]):
        named = Row(row.line, [row.cells[0].lstrip("#/ "), *row.cells[1:]])
        if _extent(named) == width and not _count_values(named) and not any(map(is_suspect, named.cells)):
            if _score(named) > 1 or (width > 1 and (_score(named) or not any(" " in c for c in named.cells))):
                return named
    return None


def _is_footer(row: Row, first: Row) -> bool:
    cells = _filled(row)
    at = row.cells.index(cells[0])
    among_values = at < len(first.cells) and is_value(first.cells[at])
    labels = [cell for cell in cells if not is_value(cell)]
    summary = _SUMMARY.fullmatch(labels[0]) if len(labels) == 1 and len(labels[0]) < 200 else None
    if summary and (len(cells) > 1 or summary["figure"]):
        at = row.cells.index(labels[0])
        # "Max" may be a name, unless it stands among numbers or dates.
        return bool(summary["sure"]) or (at < len(first.cells) and is_value(first.cells[at]))
    if len(cells) > 1 or len(_filled(first)) == 1 or at or not among_values:
        return False
    return (" " in cells[0] and _is_prose(cells[0])) or bool(re.fullmatch(r"(?i)\W*(?:end|eof)\W*", cells[0]))


def _check_unit_above(above: list[Row], header: Row | None, units: Row | None, first: Row) -> None:
    """A prefix in a title or over a group of columns would be lost without a word."""
    stated = [read_heading(cell).unit for cell in (header.cells if header else [])]
    if units or any(stated) or any((split_number(cell) or ("", ""))[1] for cell in first.cells):
        return
    for row in above:
        for cell in _filled(row):
            unit = read_heading(cell).unit
            known = cell_unit(unit) if unit and is_unmistakable(unit) else None
            if known and known.power and not re.search(r"\d", "".join(row.cells)):
                raise TableError(
                    f"{quoted(cell)} names a unit, but not the columns that have it. "
                    f"Write it in their headers, as in “Reading ({unit})”.",
                    line=row.line,
                )


def _checked_width(header: Row | None, data: list[Row], separator: str | None) -> int:
    """Refuses rows whose cells may have slipped into other columns."""
    width = max(map(_extent, data))
    if header and separator is not None:
        # Only a comma can have cut a number in two; elsewhere a last column may lack its name.
        allowed = _extent(header) if separator == "," else len(header.cells)
        usual = Counter(len(row.cells) for row in data).most_common(1)[0][0]
        for row in data:
            if len(row.cells) > allowed and (
                _extent(row) > allowed
                or (separator == "," and len(row.cells) > usual and may_be_cut_number(row.cells))
            ):
                raise TableError(
                    f"There are {max(_extent(row), allowed + 1)} cells, but the header in line {header.line} "
                    f"names {allowed}. Name every column, and put cells that hold the separator in quotes.",
                    line=row.line,
                )
    if separator is not None:
        _check_short_rows(data, width)
    width = max(width, _extent(header) if header else 0)
    check_size(len(data), width)
    return width


def _check_short_rows(data: list[Row], width: int) -> None:
    """A row led by a name may leave out its last cells. In a row of values, any may be the missing one."""
    short = [row for row in data if len(row.cells) < width]
    if not short:
        return
    sample = data[:SAMPLE]
    for length, row in {len(row.cells): row for row in reversed(short) if is_value(row.cells[0])}.items():
        if 2 * sum(len(r.cells) > length and is_value(r.cells[length]) for r in sample) >= len(sample):
            raise TableError(
                f"There are {length} cells where other lines have {width}. Add the missing one, or its separator.",
                line=row.line,
            )
