"""Columns whose rows differ in their unit, as where one table holds volts and amperes."""

import re
from collections import defaultdict
from collections.abc import Collection
from decimal import Decimal
from typing import Any

from core.tables.cells import not_a_number, split_number
from core.tables.errors import Ambiguous, TableError
from core.tables.numbers import MARKS, Doubtful, Marks, Unreadable, read_numbers
from core.tables.table import Column, Table
from core.tables.units import cell_unit, read_heading

_EITHER_WAY = re.compile(r"(?:±|\+/-)\s*")


def quantities(
    table: Table, column: Column, *, blanks: Collection[str] = (), is_limit: bool = False
) -> tuple[list[Decimal | None], list[str | None]]:
    """Each row's number and its unit without prefix. `blanks` count as empty; a limit may begin with ±."""
    if column.kind == "number":
        return column.values, [column.unit] * len(column.values)
    cells = ["" if cell.casefold() in blanks else cell for cell in column.cells]
    if is_limit:
        cells = [cell[sign.end() :] if (sign := _EITHER_WAY.match(cell)) else cell for cell in cells]
    groups: dict[str | None, list[int]] = defaultdict(list)
    for index, cell in enumerate(cells):
        if cell:
            parts = split_number(cell)
            if not parts:
                raise TableError(not_a_number(cell), **place(table, column, index))
            own = cell_unit(parts[1])
            groups[own.name if own else None].append(index)
    stated, marks = column.header_unit or read_heading(column.header).unit, Marks.of(cells)
    numbers: list[Decimal | None] = [None] * len(cells)
    units: list[str | None] = [None] * len(cells)
    for name, rows in groups.items():
        try:
            values, unit = read_numbers(
                [cells[row] for row in rows],
                None if name else stated,
                given=table.given_mark,
                own=marks,
                file=table.marks,
            )
        except Doubtful as doubt:
            at = place(table, column, rows[doubt.index])
            raise Ambiguous(doubt.reason, option="decimal_mark", choices=MARKS, **at) from None
        except Unreadable as fault:
            raise TableError(fault.reason, **place(table, column, rows[fault.index])) from None
        for row, value in zip(rows, values, strict=True):
            numbers[row], units[row] = value, unit
    return numbers, units


def place(table: Table, column: Column, index: int) -> dict[str, Any]:
    return {"line": table.lines[index], "column": column.position, "name": column.header}
