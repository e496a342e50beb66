"""Columns of numbers, and the decimal mark of a file."""

import re
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from core.quantities import QuantityError, read_number, shift
from core.refusal import quoted
from core.tables.cells import reads_with, split_number
from core.tables.table import Stored
from core.tables.units import CellUnit, cell_unit

MARKS = (".", ",")
# SCPI answers 9.9E37 to an overload and 9.91E37 for no number; older meters answer 1E38.
_OVERLOAD = Decimal("9.9E37")
_SHAPE = str.maketrans("123456789", "111111111")
_EITHER = "either"


class Unreadable(Exception):
    def __init__(self, index: int, reason: str) -> None:
        self.index, self.reason = index, reason


class Doubtful(Unreadable):
    """A cell such as 1,500 that nothing in the file settles."""


class Numbers(NamedTuple):
    values: list[Decimal | None]
    unit: str | None


@dataclass
class Marks:
    """What the cells that allow only one reading show."""

    decimal: set[str]
    grouped: bool = False  # a point or comma is shown to mark thousands

    @classmethod
    def of(cls, cells: list[str]) -> "Marks":
        marks = cls(set())
        for shape in {cell.translate(_SHAPE) for cell in cells if type(cell) is not Stored}:
            parts = split_number(shape)
            mark = _mark_of(parts[0]) if parts else None
            if parts and mark in MARKS:
                marks.decimal.add(mark)
                marks.grouped |= _other(mark) in parts[0]
        return marks

    @property
    def only(self) -> str | None:
        return next(iter(self.decimal)) if len(self.decimal) == 1 else None


def read_numbers(
    cells: list[str], stated: str | None, *, given: str | None, own: Marks, file: Marks
) -> Numbers:
    """`stated` is the header's unit, `given` the user's decimal mark."""
    values: list[Decimal | None] = []
    units: list[CellUnit | None] = []
    doubtful = {}
    default = (cell_unit(stated) or CellUnit(stated, 0)) if stated else None
    for index, cell in enumerate(cells):
        if not cell:
            values.append(None)
            units.append(None)
            continue
        parts = split_number(cell)
        if not parts:
            raise Unreadable(index, f"{quoted(cell)} is not a number.")
        mark = "." if type(cell) is Stored else given or _mark_of(parts[0].translate(_SHAPE))
        if mark == _EITHER:
            doubtful[index] = parts[0]
            mark = "." if "." in parts[0] else ","
        unit = cell_unit(parts[1]) if parts[1] else default
        values.append(_read(index, parts[0], mark, unit))
        units.append(unit)
    name = _common_unit(cells, units, default)
    for index in _thousands(cells, values, doubtful, own, file):
        values[index] = _read(index, doubtful[index], "," if "." in doubtful[index] else ".", units[index])
    return Numbers(values, name)


def _read(index: int, text: str, mark: str | None, unit: CellUnit | None) -> Decimal:
    try:
        number = read_number(text, decimal_mark=mark)
    except QuantityError as error:
        settled = mark in MARKS and reads_with(text, _other(mark))
        raise Unreadable(index, f"{error} The decimal mark is “{mark}”." if settled else str(error)) from None
    if number.adjusted() > 36 and number.copy_abs() >= _OVERLOAD:
        raise Unreadable(index, f"{quoted(text)} is an instrument's code for an overload, not a reading.")
    return shift(number, unit.power) if unit and unit.power else number


def _other(mark: str) -> str:
    return "," if mark == "." else "."


@lru_cache(maxsize=4096)
def _mark_of(shape: str) -> str | None:
    """The decimal mark that a number of this shape needs; None if it needs none or is unreadable."""
    if "." not in shape and "," not in shape:
        return None
    fitting = [mark for mark in MARKS if reads_with(re.sub("[eE].*", "e0", shape), mark)]
    if len(fitting) == 2 and "e" in shape.lower():
        return "." if "." in shape else ","  # nobody groups thousands before an exponent
    return _EITHER if len(fitting) == 2 else next(iter(fitting), None)


def _common_unit(cells: list[str], units: list[CellUnit | None], default: CellUnit | None) -> str | None:
    names = Counter(unit and unit.name for cell, unit in zip(cells, units, strict=True) if cell)
    name = default.name if default else max(names, key=names.__getitem__, default=None)
    if names.keys() - {name}:
        for index, (cell, unit) in enumerate(zip(cells, units, strict=True)):
            if cell and (unit and unit.name) != name:
                rest = f"is in {name}" if name else "has none"
                own = f"is in {unit.name}" if unit and name else "has a unit" if unit else "has no unit"
                raise Unreadable(index, f"{quoted(cell)} {own}, while the rest of the column {rest}.")
    return name


def _thousands(
    cells: list[str],
    values: list[Decimal | None],
    doubtful: dict[int, str],
    own: Marks,
    file: Marks,
) -> list[int]:
    """Which of the cells like 1.500 and 1,500 are thousands. `values` has them as decimals so far."""
    if not doubtful:
        return []
    signs = {"." if "." in text else "," for text in doubtful.values()}
    shown = own.decimal or file.decimal
    mark = next(iter(shown)) if len(shown) == 1 else "." if not shown and signs == {"."} else None
    largest = max((abs(v) for index, v in enumerate(values) if v and index not in doubtful), default=0)
    thousands = []
    for index, text in doubtful.items():
        if mark and mark in text:
            continue
        # One mistyped mark among readings must not make a value a thousand times too large.
        in_scale = 10 * abs(values[index] or 0) <= largest
        if not mark or not (in_scale or own.grouped or (file.grouped and not largest)):
            sign = "point" if "." in text else "comma"
            raise Doubtful(
                index,
                f"{quoted(cells[index])} is ambiguous: its {sign} may be a decimal or a thousands mark.",
            )
        thousands.append(index)
    return thousands
