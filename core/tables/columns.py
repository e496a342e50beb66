"""Gives each column its name, kind, unit and values."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from core.refusal import Refusal, quoted
from core.tables import dates
from core.tables.cells import counts_up, is_number, is_suspect, split_number
from core.tables.errors import Ambiguous, TableError
from core.tables.layout import Layout
from core.tables.numbers import MARKS, Doubtful, Marks, Unreadable, read_numbers
from core.tables.table import SAMPLE, Column, Expected, Row
from core.tables.units import (
    Heading,
    cell_unit,
    check_capitals,
    header_unit,
    in_symbols,
    is_unmistakable,
    read_heading,
)

_UNIT_NAME = re.compile(r"(?i)units?|uom|einheit|unité|unidad|jedinica|јединица|единица")
_MEASURED = re.compile(
    r"(?i)(?:reading|value|nominal|measured|indicat|reference|applied|(?:mess|nenn|soll|ist|)wert).*"
)
_COUNTER = re.compile(r"(?i).*(?:#|№|[ _.-](?:n[or]\.?|num(?:ber|mer)?|index|count))")  # as in "Reading #"
_IDENTIFIER = re.compile(
    r"(?i).*\b(?:serial|s/?n|id|asset|code|model|type|phone|zip|postcode|seriennummer)\b.*"
)
# Read as numbers, 00123, 12E3 and 742A would change.
_LABEL = re.compile("0[0-9]+|[0-9]+[A-Z][0-9A-Z]*|[0-9]{20,}")


@dataclass
class _Draft:
    position: int
    header: str
    heading: Heading
    cells: list[str]
    lines: list[int]

    def place(self, index: int) -> dict[str, Any]:
        return {"line": self.lines[index], "column": self.position, "name": self.header}

    def mostly(self, test: Callable[[str], bool]) -> bool:
        sample = [cell for cell in self.cells[:SAMPLE] if cell]
        return 2 * sum(map(test, sample)) >= len(sample) > 0


def read_columns(
    layout: Layout,
    lines: list[int],
    *,
    decimal_mark: str | None,
    date_order: str | None,
    expected: Expected | None,
) -> tuple[list[Column], Marks]:
    """The columns, and the marks that their numbers show."""
    every = _drafts(layout, lines)
    drafts = [draft for draft in every if not (expected and expected(draft.header) == "text")]
    dated = [draft for draft in drafts if draft.mostly(dates.is_date)]
    orders = _date_orders(dated, date_order)
    marks = {draft.position: Marks.of(draft.cells) for draft in drafts if draft.position not in orders}
    file = Marks(
        {mark for own in marks.values() for mark in own.decimal}, any(own.grouped for own in marks.values())
    )
    columns = [
        _date_column(draft, orders[draft.position])
        if draft.position in orders
        else _number_column(draft, decimal_mark, marks[draft.position], file)
        if draft.position in marks
        else _text_column(draft, 0, "This column is taken for text.", damaged=False)
        for draft in every
    ]
    return columns, file


def _cell(row: Row | None, index: int) -> str:
    return row.cell(index) if row else ""


def _drafts(layout: Layout, lines: list[int]) -> list[_Draft]:
    drafts: list[_Draft] = []
    for index in range(layout.width):
        header = _cell(layout.header, index)
        cells = [row.cell(index) for row in layout.data]
        if not drafts and not header and not any(cells):
            continue  # the margin of a sheet
        if not header and drafts and _are_units(cells) and _is_bare(drafts[-1]):
            _append_units(drafts[-1], cells, index + 1)
            continue
        try:
            heading = _heading(layout, index)
        except Refusal as refusal:
            line = layout.header.line if layout.header else None
            raise TableError(str(refusal), line=line, column=index + 1) from None
        drafts.append(_Draft(index + 1, header, heading, cells, lines))
    _apply_unit_columns(drafts)
    return drafts


def _are_units(cells: list[str]) -> bool:
    """A block from a spreadsheet often has "1999.8" and "mV" side by side."""
    return any(map(is_unmistakable, set(cells)))


def _is_bare(draft: _Draft) -> bool:
    return draft.mostly(lambda cell: is_number(cell) and split_number(cell) == (cell, ""))


def _append_units(draft: _Draft, units: list[str], position: int) -> None:
    """`position` is that of the column of units."""
    for unit in dict.fromkeys(units):
        try:
            check_capitals(unit, [])
        except Refusal as refusal:
            raise TableError(str(refusal), line=draft.lines[units.index(unit)], column=position) from None
    pairs = zip(draft.cells, units, strict=True)
    draft.cells = [type(number)(f"{number} {unit}".strip()) if number else "" for number, unit in pairs]


def _apply_unit_columns(drafts: list[_Draft]) -> None:
    """A column named "Unit" serves the measured values, or the only numbers that there are."""
    sources = [at for at, draft in enumerate(drafts) if draft.mostly(_is_unit)]
    for at in sources:
        source, left = drafts[at], drafts[max(at - 1, 0) : at]
        named = bool(_UNIT_NAME.fullmatch(source.header))
        if not named and not (source.header and _are_units(source.cells)):
            continue
        near = drafts if named and len(sources) == 1 else left
        bare = [draft for draft in near if not draft.heading.unit and _is_bare(draft)]
        if sum(draft.mostly(is_number) for draft in drafts) > 1:
            bare = [draft for draft in bare if not _COUNTER.fullmatch(draft.header)]
        uncounted = [draft for draft in bare if not counts_up(draft.cells)]
        served = [draft for draft in bare if _MEASURED.fullmatch(draft.header)]
        served = served or (uncounted if named and len(uncounted) == 1 else [])
        units = [header_unit(cell) or cell for cell in source.cells]
        for draft in served:
            _append_units(draft, units, source.position)
        if named and left and not served:
            _check_agreement(left[0], units)


def _is_unit(cell: str) -> bool:
    return len(cell) < 20 and not cell[0].isdigit() and bool(header_unit(cell))


def _check_agreement(draft: _Draft, units: list[str]) -> None:
    stated = cell_unit(draft.heading.unit or "")
    for index, unit in enumerate(units):
        beside = cell_unit(unit)
        if stated and beside and beside.name == stated.name and beside != stated:
            raise TableError(
                f"The header says {quoted(draft.heading.unit)}, but the cell beside it {quoted(unit)}.",
                **draft.place(index),
            )


def _heading(layout: Layout, index: int) -> Heading:
    name, unit = read_heading(_cell(layout.header, index))
    below = _cell(layout.units, index).strip("[]()")
    if below not in ("", "-", "1"):
        below = header_unit(below) or below
        if unit and cell_unit(unit) and cell_unit(unit) != cell_unit(below):
            raise Refusal(f"The header says {quoted(unit)}, but the line below it {quoted(below)}.")
        unit = below
    if unit and layout.header:
        check_capitals(unit, layout.header.cells)
    return Heading(name, unit)


def _number_column(draft: _Draft, given: str | None, own: Marks, file: Marks) -> Column:
    if _IDENTIFIER.fullmatch(draft.header[:100].replace("_", " ")) and not draft.heading.unit:
        for index, cell in enumerate(draft.cells):
            if _LABEL.fullmatch(cell):
                return _text_column(draft, index, f"{quoted(cell)} is a label, not a number.", damaged=False)
    try:
        values, unit = read_numbers(draft.cells, draft.heading.unit, given=given, own=own, file=file)
    except Doubtful as doubt:
        raise Ambiguous(
            doubt.reason, option="decimal_mark", choices=MARKS, **draft.place(doubt.index)
        ) from None
    except Unreadable as fault:
        in_a_row = len(draft.cells) == 1 and not draft.header and is_suspect(draft.cells[0])
        return _text_column(draft, fault.index, fault.reason, damaged=in_a_row or draft.mostly(is_number))
    return _column(draft, "number" if unit or any(draft.cells) else "text", values, unit=unit)


def _date_orders(dated: list[_Draft], given: str | None) -> dict[int, str]:
    """One order serves the whole file, except where a header states its own."""
    stated = {draft.position: given or dates.stated_order(draft.header) for draft in dated}
    fitting = set(dates.ORDERS)
    open_cells: list[tuple[_Draft, int, dict[str, date]]] = []
    for draft in dated:
        if stated[draft.position]:
            continue
        seen = set()
        for index, cell in enumerate(draft.cells):
            day = cell.partition(":")[0].rpartition(" ")[0] or cell
            if day in seen:
                continue
            seen.add(day)
            if days := dates.possible_orders(cell):
                if not fitting & days.keys():
                    raise TableError(
                        f"The date {quoted(cell)} has day and month in another order than those before it.",
                        **draft.place(index),
                    )
                fitting &= days.keys()
                open_cells.append((draft, index, days))
    choices = [order for order in dates.ORDERS if order in fitting]
    for draft, index, days in open_cells:
        if len({days[order] for order in choices}) > 1:
            meanings = " or ".join(f"{days[order]} ({order})" for order in choices)
            raise Ambiguous(
                f"The date {quoted(draft.cells[index])} may be {meanings}: "
                "nothing shows the order of day, month and year.",
                option="date_order",
                choices=choices,
                **draft.place(index),
            )
    return {position: order or choices[0] for position, order in stated.items()}


def _date_column(draft: _Draft, order: str) -> Column:
    zone = dates.stated_zone(draft.header)
    values = []
    for index, cell in enumerate(draft.cells):
        values.append(dates.read_date(cell, order, zone) if cell else None)
        if cell and not values[-1]:
            return _text_column(draft, index, f"{quoted(cell)} is not a date.", damaged=True)
    first = next(index for index, cell in enumerate(draft.cells) if cell)
    problem = TableError(f"{quoted(draft.cells[first])} is a date, not a number.", **draft.place(first))
    return _column(draft, "date", values, problem=problem)


def _text_column(draft: _Draft, index: int, reason: str, *, damaged: bool) -> Column:
    values = [str(cell) or None for cell in draft.cells]
    return _column(draft, "text", values, problem=TableError(reason, **draft.place(index)), damaged=damaged)


def _column(
    draft: _Draft,
    kind: Literal["number", "date", "text"],
    values: list[Any],
    *,
    unit: str | None = None,
    problem: TableError | None = None,
    damaged: bool = False,
) -> Column:
    name, stated = draft.heading
    if kind != "number" and stated and not cell_unit(stated) and not damaged:
        name, stated = " ".join(draft.header.split()), None  # "Name (short)" names no unit
    return Column(
        position=draft.position,
        name=name,
        kind=kind,
        unit=unit,
        values=values,
        cells=draft.cells,
        header=draft.header,
        header_unit=stated and in_symbols(stated),
        problem=problem,
        damaged=damaged,
    )
