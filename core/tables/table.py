"""What the reader returns, and what its steps hand to each other."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from core.tables.errors import TableError

if TYPE_CHECKING:
    from core.tables.numbers import Marks

MAX_BYTES = 50_000_000
MAX_COLUMNS = 1000
# Padding short rows could otherwise blow a small file up.
MAX_CELLS = 20_000_000
# Layout and separator are judged by this many lines from the top.
SAMPLE = 300
# Text that would pass for a formula or a comment. Exports put an apostrophe before it.
NEEDS_GUARD = re.compile(r"""'*\s*(?:[=+@-]|#(?!$)|//|```|~~~)""")

# What a caller expects under a header, if it knows that header.
Expected = Callable[[str], Literal["text", "values"] | None]


@dataclass(frozen=True, kw_only=True)
class Column:
    position: int = field(compare=False)  # in the source, counted from 1
    name: str
    kind: Literal["number", "date", "text"]
    unit: str | None  # of `values`, so without prefix
    values: list[Any]  # Decimal, date, datetime or str, by `kind`; None for an empty cell
    cells: list[str]
    header: str  # as typed
    header_unit: str | None  # with its prefix: the unit of those `cells` that name none
    problem: TableError | None = field(compare=False)  # why the column is not numeric
    damaged: bool  # text only because of a few cells, of which `problem` names the first

    def numbers(self) -> list[Decimal | None]:
        if self.problem:
            raise self.problem
        return self.values


@dataclass(frozen=True, kw_only=True)
class Table:
    columns: list[Column]
    lines: list[int]  # where each value stands in the source, counted from 1
    skipped: list[tuple[int, str]]  # every line that is neither empty, header, units nor data
    decimal_mark: str | None  # as given, or as the cells show it; None if they show none or both
    given_mark: str | None = field(compare=False)
    marks: "Marks" = field(compare=False)


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is filled."""
        extent = len(self.cells)
        while extent and not self.cells[extent - 1]:
            extent -= 1
        return extent

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class Grid(NamedTuple):
    """The rows that are not empty, before any is told from another."""

    rows: list[Row]
    separator: str | None  # None for a sheet
    text_of: Callable[[Row], str]


class Stored(str):
    """A number that a spreadsheet holds as such, so its point is a decimal mark in any language."""

    __slots__ = ()


class Verbatim(str):
    """A cell that its file marks as text, so it begins no comment."""

    __slots__ = ()


def check_size(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise TableError(f"The table is larger than the limit of {MAX_COLUMNS} columns or {MAX_CELLS} cells.")
