"""Tells header and data from titles, comments and footers. What may be data stays data."""

import re
from typing import NamedTuple

from core.tables.cells import is_number, is_suspect, is_value
from core.tables.errors import TableError
from core.tables.headers import (
    commented_header,
    count_values,
    expected_header,
    find_header,
    first_data,
    is_comment,
    is_prose,
    is_units,
    score,
    usual_width,
)
from core.tables.table import SAMPLE, Expected, Grid, Row, Verbatim, check_size
from core.tables.units import read_heading

_RULE = re.compile(r"[-=_+:| ]*[-=_]{3}[-=_+:| ]*")
_SUMMARY = re.compile(
    r"(?i)(?:(?P<sure>(?:grand |sub)?totals?|sum|summe|gesamt|ukupno|укупно|итого|mean|average|avg"
    r"|mittelwert|st(?:an)?d(?:ard)?\.? ?dev(?:iation)?\.?|standardabweichung)"
    r"|min(?:imum)?|max(?:imum)?|median|count|sd)"
    r"(?: ?[(\[].*[)\]])?[:= ]*(?P<figure>(?<=[:= ])[+-]?[0-9].*)?"
)


class Layout(NamedTuple):
    header: Row | None
    units: Row | None
    data: list[Row]
    skipped: list[Row]
    width: int


def find_layout(grid: Grid, expected: Expected | None = None) -> Layout:
    single = all(len(row.cells) == 1 for row in grid.rows if not is_comment(row))
    rows: list[Row] = []
    skipped: list[Row] = []
    for row in grid.rows:
        # In a single column "-----" may be a meter's display.
        aside = is_comment(row) or (not single and _is_rule(row))
        (skipped if aside else rows).append(row)
    if not rows:
        raise TableError("There is no table: no line holds any data.")
    if upright := _upright(rows):
        return Layout(upright[0], None, upright[1:], skipped, 1)
    top = rows[:SAMPLE]
    width = usual_width(top)
    at = find_header(top, width)
    if expected:
        at = expected_header(top, at, expected)
    header = None if at is None else rows[at]
    start = first_data(top, width) if at is None else at + 1
    above = rows[: start if at is None else at]
    while (
        header
        and start < len(rows)
        and (_spelling(rows[start]) == _spelling(header) or (width > 1 and set(rows[start].filled) == {"-"}))
    ):
        above.append(rows[start])
        start += 1
    units = None
    if header and start + 1 < len(rows) and is_units(rows[start], rows[start + 1]):
        units, start = rows[start], start + 1
    if start == len(rows):
        raise TableError("There is a header but no data below it.", line=rows[-1].line)
    header = header or commented_header(skipped, rows[start], width)
    skipped = [row for row in skipped if not header or row.line != header.line] + above
    # A logger that restarts writes its whole heading again.
    heading = [row for row in (*above, header, units) if row and not count_values(row)]
    again = {_spelling(row) for row in heading if set(row.filled) != {"-"}}
    leads = {row.cells[0].lower() for row in heading}
    data: list[Row] = []
    for row in rows[start:]:
        repeated = row.cells[0].lower() in leads and _spelling(row) in again
        (skipped if repeated or (header and row.cells == header.cells) else data).append(row)
    if not data:
        raise TableError("There is a header but no data below it.", line=rows[-1].line)
    while len(data) > 1 and _is_footer(data[-1], data[0]):
        skipped.append(data.pop())
    width = max(row.extent for row in (*data, header) if row)
    check_size(len(data), width)
    return Layout(header, units, data, sorted(skipped), width)


def _upright(rows: list[Row]) -> list[Row] | None:
    """One row of readings with its name before or above it, as a column with that header."""
    name, *cells = (cell for row in rows[:2] for cell in row.filled)
    if (
        len(rows) > 2
        or len(cells) < 2
        or is_suspect(name)
        or not (score(Row(0, [name])) or read_heading(name).unit)
    ):
        return None
    if len(rows) == 1 and re.search(r"[0-9#]", read_heading(name).name):
        return None  # "about 101 V" is a reading
    if len(rows) == 2:
        under_name = len(rows[0].filled) == 1 and rows[1].cells.index(rows[1].filled[0]) == rows[0].extent - 1
        # Two cells of unlike length are rather a count and its reading.
        if not under_name or (len(cells) == 2 and len(cells[0]) != len(cells[1])):
            return None
    if 2 * sum(map(is_number, cells)) < len(cells):
        return None
    return [Row(rows[0].line, [name.rstrip(":")]), *(Row(rows[-1].line, [cell]) for cell in cells)]


def _spelling(row: Row) -> tuple[tuple[str, str | None], ...]:
    """Letter case matters in units only."""
    return tuple((cell.lower(), read_heading(cell).unit) for cell in row.filled)


def _is_rule(row: Row) -> bool:
    if type(row.cells[0]) is Verbatim:
        return False
    return row.cells[0][:1] in "-=_+:|" and all(len(c) < 999 and _RULE.fullmatch(c) for c in row.filled)


def names_summary(cell: str) -> bool:
    return len(cell) < 200 and bool(_SUMMARY.fullmatch(cell))


def _is_footer(row: Row, first: Row) -> bool:
    cells = row.filled
    at = row.cells.index(cells[0])
    among_values = at < len(first.cells) and is_value(first.cells[at])
    labels = [cell for cell in cells if not is_value(cell)]
    summary = _SUMMARY.fullmatch(labels[0]) if len(labels) == 1 and len(labels[0]) < 200 else None
    if summary and (len(cells) > 1 or summary["figure"]):
        at = row.cells.index(labels[0])
        # "Max" may be a name, unless it stands among numbers or dates.
        return bool(summary["sure"]) or (at < len(first.cells) and is_value(first.cells[at]))
    if len(cells) > 1 or len(first.filled) == 1 or at or not among_values:
        return False
    return (" " in cells[0] and is_prose(cells[0])) or bool(re.fullmatch(r"(?i)\W*(?:end|eof)\W*", cells[0]))
