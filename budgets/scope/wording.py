"""The figures of a schedule, in columns of their own or worded as “1 V to 10 V” and “5 µV/V + 2 µV”."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from budgets.scope.models import FIGURES
from core.forms import RELATIVE
from core.imports.figures import DASHES, Numbers, numbers_in
from core.imports.running import MissingColumn
from core.imports.sheet import Sheet
from core.refusal import Refusal, quoted
from core.tables.cells import split_number
from core.tables.numbers import Marks
from instruments.imports import terms

_SPAN = re.compile(r"(?i)\s+(?:up to|to|bis|do|[-–—])\s+|\s*(?:…|\.{3})\s*|(?<=[^eE\s])[-–—](?=[\d<≤])")
_EXCLUDED = re.compile(r"(?i)^(?:[<>](?!=)|above|below|über|unter)\s*")
_INCLUDED = re.compile(r"^(?:[≤≥]|[<>]=)\s*")
QUADRATURE = re.compile(r"Q ?\[(.+?)(?:, |; ?)(.+)\]")
_PLUS = re.compile(r"(?<![\d.,][eE])\+")
_OF_THE_VALUE = re.compile(r"(?i)\s+(?:of (?:the )?(?:reading|value|output|setting)|rdg|vom Messwert)$")
_IS_RELATIVE = re.compile(r"%|pp[mb]|/")
_BLANKS = (*DASHES, "dc")
_LACKING = DASHES[0]
# A column that holds two figures, and the fields that it stands for.
PAIRS = {
    "range": ("value_from", "value_to"),
    "frequency": ("frequency_from", "frequency_to"),
    "cmc": ("of_value", "constant"),
}


def unit_of(name: str, own: str) -> str:
    return "Hz" if name.startswith("frequency") else RELATIVE if name == "of_value" else own


def _ends(cell: str) -> tuple[str, str]:
    """Of "1 V to 10 V", "(1 to 10) V" or "10 V". An end keeps its < or >."""
    low, *rest = _SPAN.split(re.sub(r"^\((.*)\)", r"\1", cell), maxsplit=1)
    if not rest and (_EXCLUDED.match(low) or _INCLUDED.match(low)):
        raise Refusal(f"{quoted(cell)} has only one end. Write both, like 0 V to 10 V.")
    low, high = (_INCLUDED.sub("", end) for end in (low, rest[0] if rest else low))
    first, last = (split_number(_EXCLUDED.sub("", end)) for end in (low, high))
    return f"{low} {last[1]}".strip() if first and last and not first[1] else low, high


def _parts(cell: str, header_unit: str | None) -> tuple[str, str]:
    """The relative and the constant one, of "5 µV/V + 2 µV" or "Q[5 µV/V, 2 µV]"."""
    root = QUADRATURE.fullmatch(cell)
    found: dict[bool, str] = {}
    parts = root.groups() if root else _PLUS.split(re.sub(r"^(?:±\s*)?\((.*)\)$", r"\1", cell))
    for part in (_OF_THE_VALUE.sub("", each.strip()) for each in parts):
        figure = split_number(part.lstrip("± "))
        unit = figure and (figure[1] or (None if parts[1:] else header_unit))
        is_relative = bool(_IS_RELATIVE.search(unit or ""))
        if not unit or is_relative in found:
            raise Refusal(f"{quoted(cell)} is not a CMC like 5 µV/V + 2 µV or Q[5 µV/V, 2 µV].")
        found[is_relative] = part
    return found.get(True, _LACKING), found.get(False, _LACKING)


class Figures:
    """Each figure of each row, and the ends that the table leaves out of their line."""

    def __init__(self, sheet: Sheet, functions: Sequence[str]) -> None:
        self.sheet, self.units = sheet, terms.units_of(functions)
        self.excluded: list[tuple[int, str]] = []
        # For each figure: the field of its column, and its share of each cell.
        texts = {name: (name, sheet.column(name).cells) for name in FIGURES if name in sheet}
        for pair, names in PAIRS.items():
            if pair in sheet and (twice := [name for name in names if name in sheet]):
                both = " and ".join(quoted(sheet.labels[name]) for name in (pair, twice[0]))
                raise Refusal(f"The columns for {both} give the same figure. Leave one out.")
            if pair in sheet:
                texts |= {name: (pair, half) for name, half in zip(names, self._halves(pair), strict=True)}
            elif pair != "frequency" and not any(name in sheet for name in names):
                raise MissingColumn(pair, sheet.labels[pair])
        texts = {name: (field, self._unsigned(name, cells)) for name, (field, cells) in texts.items()}
        # A decimal comma inside one worded cell tells how 1.000 is meant in another.
        inner, outer = Marks.of([cell for _, cells in texts.values() for cell in cells]), sheet.table.marks
        marks = Marks(inner.decimal | outer.decimal, inner.grouped or outer.grouped)
        sheet.table = replace(sheet.table, marks=marks)
        self.numbers: dict[str, Numbers] = {
            name: self._read(name, *texts[name]) if name in texts else [None] * len(sheet) for name in FIGURES
        }
        terms.check_coupling(sheet, functions, "range", *PAIRS["range"])

    def _halves(self, pair: str) -> list[list[str]]:
        column, halves = self.sheet.column(pair), [[""] * len(self.sheet), [""] * len(self.sheet)]
        for row in self.sheet.rows:
            if (cell := column.cells[row]) and cell.casefold() not in _BLANKS:
                with self.sheet.checking(row, pair):
                    parts = _parts(cell, column.header_unit) if pair == "cmc" else _ends(cell)
                    # The cell itself may know that a spreadsheet held it as a number.
                    halves[0][row], halves[1][row] = (cell if part == cell else part for part in parts)
        if self.sheet.faults:
            self.sheet.settle()
        return halves

    def _unsigned(self, name: str, cells: list[str]) -> list[str]:
        cells = list(cells)
        for row in self.sheet.rows if name not in PAIRS["cmc"] else ():
            if sign := _EXCLUDED.match(cells[row]) or _INCLUDED.match(cells[row]):
                cells[row] = cells[row][sign.end() :]
                if sign.re is _EXCLUDED:
                    self.excluded.append((row, name))
        return cells

    def _read(self, name: str, field: str, cells: list[str]) -> Numbers:
        column, unit = self.sheet.column(field), unit_of(name, "")
        if field != name or column.kind != "number":
            column = replace(column, kind="text", cells=cells)
        numbers = numbers_in(
            self.sheet, field, unit or self.units, column=column, blanks=_BLANKS, is_limit=True
        )
        if unit == "Hz":
            return [number or None for number in numbers]
        if field == "cmc":
            return [
                Decimal(0) if cell == _LACKING else each for cell, each in zip(cells, numbers, strict=True)
            ]
        return numbers
