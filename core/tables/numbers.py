"""Columns of numbers, and the decimal mark of a file."""

import re
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from core.quantities import QuantityError, read_number, shift
from core.refusal import quoted
from core.tables.cells import not_a_number, reads_with, split_number
from core.tables.table import Stored
from core.tables.units import CellUnit, cell_unit

MARKS = (".", ",")
# SCPI answers 9.9E37 to an overload, others 1E30 or 1E38. No measurement comes near.
_OVERLOAD_EXPONENT = 20
# The codes of older meters, which might also be gigaohms.
_OLD_OVERLOAD = re.compile(r"[+-](?:(?P<nines>9[.,]9+0*)|1(?:[.,]0*)?)[eE]\+?0*(?:9|1[0-9])")
_SHAPE = str.maketrans("123456789", "111111111")
_PLAIN_COMMA = re.compile(r"[+-]?[0-9]{1,15},[0-9]{1,20}")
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
            raise Unreadable(index, not_a_number(cell))
        mark = "." if type(cell) is Stored else _mark_of(parts[0].translate(_SHAPE))
        if mark == _EITHER:
            mark = "." if "." in parts[0] else ","
            if mark != given:
                doubtful[index] = parts[0]
        elif given and type(cell) is not Stored:
            if mark != given and mark and "e" in parts[0].lower():
                raise Unreadable(index, f"{quoted(cell)} is not a number. The decimal mark is “{given}”.")
            mark = given
        unit = cell_unit(parts[1]) if parts[1] else default
        values.append(_read(index, parts[0], mark, unit))
        units.append(unit)
    name = _common_unit(cells, units, default)
    _check_old_overloads(cells, values)
    if given and doubtful:
        _check_stray_marks(cells, values, doubtful, given)
    for index in doubtful if given else _thousands(cells, values, doubtful, own, file):
        values[index] = _read(index, doubtful[index], "," if "." in doubtful[index] else ".", units[index])
    return Numbers(values, name)


def _read(index: int, text: str, mark: str | None, unit: CellUnit | None) -> Decimal:
    try:
        if mark == "," and _PLAIN_COMMA.fullmatch(text):
            number = read_number(text.replace(",", "."))  # several times as fast
        else:
            number = read_number(text, decimal_mark=mark)
    except QuantityError as error:
        settled = mark in MARKS and reads_with(text, _other(mark))
        raise Unreadable(index, f"{error} The decimal mark is “{mark}”." if settled else str(error)) from None
    if number.adjusted() >= _OVERLOAD_EXPONENT and number:
        raise _overload(index, text)
    return shift(number, unit.power) if unit and unit.power else number


def _overload(index: int, text: str) -> Unreadable:
    return Unreadable(index, f"{quoted(text)} is an instrument's code for an overload, not a reading.")


def _check_old_overloads(cells: list[str], values: list[Decimal | None]) -> None:
    """+9.99999E+9 and +1E+9 are readings only among others of their size."""
    large = (index for index, value in enumerate(values) if value and value.adjusted() >= 9)
    parts = {index: (split_number(cells[index]) or ("", ""))[0] for index in large}
    codes = {index: code for index, text in parts.items() if (code := _OLD_OVERLOAD.fullmatch(text))}
    if not codes:
        return
    others = [abs(value) for index, value in enumerate(values) if value is not None and index not in codes]
    for index, code in codes.items():
        if (max(others) < 10**8) if others else code["nines"]:
            raise _overload(index, code[0])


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


def _largest(values: list[Decimal | None], doubtful: dict[int, str]) -> Decimal:
    sure = (abs(value) for index, value in enumerate(values) if value and index not in doubtful)
    return max(sure, default=Decimal(0))


def _check_stray_marks(
    cells: list[str], values: list[Decimal | None], doubtful: dict[int, str], given: str
) -> None:
    """Even where the comma is said to be the decimal mark, 1.999 among 1,998 and 1,997 is a slip."""
    largest = _largest(values, doubtful)
    for index in doubtful:
        if largest / 2 < abs(values[index] or Decimal(0)) < 2 * largest:
            raise Unreadable(
                index,
                f"{quoted(cells[index])} would be about a thousand times the other values, "
                f"as the decimal mark is “{given}”. Mend or remove its “{_other(given)}”.",
            )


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
    largest = _largest(values, doubtful)
    has_whole = any(cell and "." not in cell and "," not in cell for cell in cells)
    thousands = []
    for index, text in doubtful.items():
        if mark and mark in text:
            continue
        # One mistyped mark among readings must not make a value a thousand times too large.
        in_scale = 10 * abs(values[index] or Decimal(0)) <= largest
        if not mark or not ((in_scale and (has_whole or own.grouped)) or (file.grouped and not largest)):
            sign = "point" if "." in text else "comma"
            raise Doubtful(
                index,
                f"{quoted(cells[index])} is ambiguous: its {sign} may be a decimal or a thousands mark.",
            )
        thousands.append(index)
    return thousands
