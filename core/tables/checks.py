"""Refuses tables that would read without a fault and still give wrong figures."""

import re
from collections import Counter

from core.refusal import quoted
from core.tables.cells import counts_up, is_number, is_value, split_number
from core.tables.errors import TableError
from core.tables.layout import Layout
from core.tables.separators import may_be_cut_number
from core.tables.table import SAMPLE, Column, Expected, Row, Stored
from core.tables.units import cell_unit, prefixed_unit

_HALF = re.compile(r"0[0-9].*|[.,][0-9]+|[+-]?[0-9]+[.,]")
_THREE_PLACES = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


def check_slips(layout: Layout, separator: str | None, expected: Expected | None = None) -> None:
    """Refuses rows whose cells may have slipped into other columns. In a sheet none can."""
    if separator is None:
        return
    if layout.header:
        _check_long_rows(layout.header, layout.data, separator)
    _check_short_rows(layout.data, named=bool(layout.header))
    if separator == ",":
        _check_cut_numbers(layout.data, _places_to_cut(layout, expected))
    if layout.width == 1 and all(re.match("[-–] ", row.cells[0]) for row in layout.data):
        raise TableError(
            "The dashes may be minus signs or the bullets of a list. Remove them, or the space after them.",
            line=layout.data[0].line,
        )


def _check_long_rows(header: Row, data: list[Row], separator: str) -> None:
    # Only a comma can have cut a number in two; elsewhere a last column may lack its name.
    allowed = header.extent if separator == "," else len(header.cells)
    usual = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    for row in data:
        if len(row.cells) > allowed and (
            row.extent > allowed
            or (separator == "," and len(row.cells) > usual and may_be_cut_number(row.cells))
        ):
            raise TableError(
                f"There are {max(row.extent, allowed + 1)} cells, but the header in line {header.line} "
                f"names {allowed}. Name every column, and put cells that hold the separator in quotes.",
                line=row.line,
            )


def _check_short_rows(data: list[Row], *, named: bool) -> None:
    """A row may leave out its last cells, unless one of its values might belong to those."""
    width = max(row.extent for row in data)
    sample = data[:SAMPLE]
    follows: dict[int, bool] = {}
    for row in data:
        length = len(row.cells)
        if length >= width:
            continue
        if length not in follows:
            follows[length] = 2 * sum(is_value(other.cell(length)) for other in sample) >= len(sample)
            if not named and (longer := next((r for r in data if is_number(r.cell(length))), None)):
                raise TableError(
                    f"The number of cells is {length} in line {row.line} but {len(longer.cells)} in line "
                    f"{longer.line}. One of them has a separator too few or too many.",
                    line=row.line if follows[length] else longer.line,
                )
        if follows[length] and (is_value(row.cells[0]) or is_number(row.cells[-1])):
            raise TableError(
                f"This line has {length} of the {width} cells that others have. "
                "Add the missing one, or its separator.",
                line=row.line,
            )


def _places_to_cut(layout: Layout, expected: Expected | None) -> list[int]:
    """In rows of full length, not after text, nor before a column that is meant for numbers."""
    places, header = range(layout.width - 1), layout.header
    if not (expected and header and all(len(row.cells) == len(header.cells) for row in layout.data)):
        return list(places)
    kinds = [expected(cell) for cell in header.cells]
    return [index for index in places if kinds[index] != "text" and kinds[index + 1] != "values"]


def _check_cut_numbers(data: list[Row], places: list[int]) -> None:
    """A decimal comma among decimal points pushes the fraction into a column that has no numbers."""
    for index in places:
        pointed = [row for row in data[:SAMPLE] if "." in row.cell(index) and is_number(row.cell(index))]
        if not pointed or any(is_number(row.cell(index + 1)) for row in pointed):
            continue
        for row in data:
            pair = row.cells[index : index + 2]
            if may_be_cut_number(pair) and is_number(pair[1]):
                raise TableError(
                    f"{quoted(','.join(pair))} may be one number or two cells. "
                    "Write the number with a decimal point, as in the other lines.",
                    line=row.line,
                    column=index + 1,
                )


def check_lone_row(layout: Layout) -> None:
    """The cells of a row of readings are columns of their own, yet must agree like those of one."""
    if layout.header or len(layout.data) > 1 or layout.width == 1:
        return
    row = layout.data[0]
    cells = [cell for cell in row.filled if not cell_unit(cell)]
    numbers = [parts for cell in cells if (parts := split_number(cell))]
    units = [unit for _, unit in numbers if unit] + [cell for cell in row.filled if cell_unit(cell)]
    if len(numbers) == len(cells) and 0 < len(units) < len(numbers):
        raise TableError(
            "Only some of the numbers have a unit. "
            f"Write it after each, or begin with “Reading ({units[0]})”.",
            line=row.line,
        )
    typed = [parts[0] for cell in cells if type(cell) is not Stored and (parts := split_number(cell))]
    halves = [number for number in typed if _HALF.fullmatch(number)]
    if halves and len(halves) < len(typed) and any(re.search("[0-9][.,][0-9]", number) for number in typed):
        raise TableError(
            f"{quoted(halves[0])} looks like part of a number that a separator has cut in two.", line=row.line
        )
    marks = Counter(mark for number in typed for mark in ".," if mark in number)
    for number in sorted(typed, key=lambda number: marks["." if "." in number else ","]):
        doubtful = _THREE_PLACES.fullmatch(number)
        if doubtful and any(doubtful[1] not in other and re.search("[.,]", other) for other in typed):
            raise TableError(
                f"{quoted(number)} has another decimal mark than others in its line, or is in thousands. "
                "Write all with the same mark.",
                line=row.line,
            )


def check_units_elsewhere(skipped: list[tuple[int, str]], columns: list[Column]) -> None:
    """A prefix in a title, a comment or over a group of columns would be lost without a word."""
    if not any(c.kind == "number" and not c.unit and not counts_up(c.cells) for c in columns):
        return
    stated = {column.unit for column in columns}
    for line, text in skipped:
        unit = prefixed_unit(text)
        known = cell_unit(unit) if unit else None
        if known and known.name not in stated:
            raise TableError(
                f"{quoted(text)} names a unit, but not the columns that have it. "
                f"Write it in their headers, as in “Reading ({unit})”.",
                line=line,
            )
