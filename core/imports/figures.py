"""The numbers of a field, each in the unit that its row calls for. No unit is ever assumed."""

import re
from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from functools import lru_cache

from core.fields import storable
from core.forms import PER_KELVIN, RELATIVE, number_in
from core.imports.mapping import folded
from core.imports.sheet import Sheet
from core.quantities import QuantityError, shift
from core.refusal import Refusal, quoted
from core.tables import Column
from core.tables.mixed import quantities
from core.tables.units import cell_unit, header_unit

Numbers = list[Decimal | None]
DASHES = ("-", "–", "—")
# Answers for a column whose rows differ in their unit.
_UNPREFIXED, _AS_UNIT_COLUMN = "base", "column"
_UNIT_WORD = re.compile(r"units?|uom|einheit|masseinheit|jedinica(?: mere)?")
_NAMES_UNIT = re.compile(rf"(?:\w+ )+(?:{_UNIT_WORD.pattern})|(?:{_UNIT_WORD.pattern})(?: \w+)+")
_HUMIDITY = re.compile(r"% ?(?:RH|rh|rH|rF|r\.F\.)")


def is_unit_column(column: Column) -> bool:
    name = folded(column.header)
    return bool(_UNIT_WORD.fullmatch(name) or _NAMES_UNIT.fullmatch(name)) and column.kind == "text"


def _unit_columns(sheet: Sheet, column: Column) -> tuple[Column | None, Column | None]:
    """The column of units that is this column's own, and the one that serves the whole table."""
    every = sheet.mapping.get("unit", [])
    plain = [each for each in every if _UNIT_WORD.fullmatch(folded(each.header))]
    shared = plain[0] if len(plain) == 1 else None
    beside = [each for each in every if each.position == column.position + 1 and each is not shared]
    return next(iter(beside), None), shared


def stated(
    sheet: Sheet,
    name: str,
    offered: Sequence[str],
    *,
    column: Column | None = None,
    wanted: Sequence[str] = (),
    blanks: Collection[str] = DASHES,
    is_limit: bool = False,
    is_apart: bool = False,
) -> tuple[Numbers, list[str | None]]:
    """Numbers and their units without prefix, from cells, header, a column of units, or the user's answer.

    A column that `is_apart` is often in a smaller unit than the rest of its row, as a deviation is.
    """
    if name not in sheet:
        return [None] * len(sheet), [None] * len(sheet)
    column = column or sheet.column(name)
    numbers, units = quantities(sheet.table, column, blanks=blanks, is_limit=is_limit)
    bare = [row for row in sheet.rows if units[row] is None and numbers[row]]
    if not bare or not offered:
        return numbers, units
    own, shared = _unit_columns(sheet, column)
    source = own or (shared if wanted and not is_apart else None)
    if not source and any(units[row] and numbers[row] for row in sheet.rows):
        raise sheet.error(
            bare[0], column, f"{quoted(column.cells[bare[0]])} has no unit, unlike others here."
        )
    texts: Sequence[str] = (
        source.cells if source else _asked(sheet, name, column, offered, wanted, shared if is_apart else None)
    )
    numbers, units = list(numbers), list(units)
    for row in sheet.rows if texts else ():
        number, unit = numbers[row], _unit_in(texts[row])
        if number is None or units[row] or not (number or unit):
            continue
        if not unit:
            reason = f"{quoted(texts[row])} is not a known unit." if texts[row] else "The unit is missing."
            raise sheet.error(row, source or column, reason)
        numbers[row], units[row] = shift(number, unit[1]), unit[0]
    return (numbers, units) if texts else ([None] * len(sheet), units)


@lru_cache(maxsize=256)
def _unit_in(text: str) -> tuple[str, int] | None:
    # In capitals, mV has become MV.
    return None if re.match("M(?:[VA]|OHM)", text) else cell_unit(header_unit(text) or "")


def _check_unit(text: str) -> None:
    if text not in (_UNPREFIXED, _AS_UNIT_COLUMN) and not _unit_in(text):
        raise Refusal(f"{quoted(text)} is not a known unit.")


def _asked(
    sheet: Sheet,
    name: str,
    column: Column,
    offered: Sequence[str],
    wanted: Sequence[str],
    shared: Column | None,
) -> Sequence[str]:
    choices = [
        (unit, "V, A or Ω, as the function has it" if unit == _UNPREFIXED else unit) for unit in offered
    ]
    if shared:
        choices.insert(0, (_AS_UNIT_COLUMN, f"As in the column {quoted(shared.header)}"))
    text = f"The numbers in column {column.position} name no unit."
    label = f"Unit of {quoted(sheet.labels[name])}"
    answer = sheet.answers.ask("unit", label, text, choices=choices, subject=name, check=_check_unit)
    if answer == _AS_UNIT_COLUMN and shared:
        return shared.cells
    if answer == _UNPREFIXED and wanted:
        return [unit.removesuffix(PER_KELVIN) for unit in wanted]
    return [answer] * len(sheet) if answer else []


def offers(wanted: Collection[str]) -> list[str]:
    units = {unit.removesuffix(PER_KELVIN) for unit in wanted if unit}
    if len(units) != 1:
        return [_UNPREFIXED] if units else []
    (unit,) = units
    if unit == RELATIVE:
        return ["ppm", "%"]
    prefixes = {"V": "m µ n k", "A": "m µ n p", "Ω": "k M m µ", "Hz": "k M"}.get(unit, "")
    return [unit, *(prefix + unit for prefix in prefixes.split())]


@lru_cache(maxsize=256)
def power_of(unit: str, wanted: str, is_difference: bool = False) -> int:
    """Of ten, which takes a number in `unit` to `wanted`."""
    unit = _HUMIDITY.sub("%", unit)
    if not cell_unit(unit):
        raise Refusal(f"{quoted(unit)} names no sure unit. Write one in the header, such as (mV) or (ppm).")
    if is_difference and unit in ("K", "°C") and wanted in ("K", "°C"):
        return 0
    try:
        return number_in(f"1 {unit}", wanted).adjusted()
    except QuantityError:
        name = "ppm, µV/V or %" if wanted.startswith(RELATIVE) else wanted.removesuffix(PER_KELVIN)
        raise Refusal(
            f"This is in {unit}, but must be " + (f"in {name}." if name else "a plain number.")
        ) from None


def converted(
    sheet: Sheet,
    at: str | Column,
    numbers: Numbers,
    units: list[str | None],
    convert: Callable[[int, Decimal, str], Decimal],
) -> Numbers:
    results: Numbers = [None] * len(sheet)
    for row in sheet.rows:
        number, unit = numbers[row], units[row]
        if number is not None:
            try:
                results[row] = storable(convert(row, number, unit) if unit else number)
            except Refusal as refusal:
                sheet.fault(row, at, str(refusal))
    return results


def numbers_in(
    sheet: Sheet,
    name: str,
    wanted: str | Sequence[str],
    *,
    column: Column | None = None,
    blanks: Collection[str] = DASHES,
    is_limit: bool = False,
) -> Numbers:
    """`wanted` is one unit for all rows or one for each, as `core.forms.number_in` names them."""
    by_row = [wanted] * len(sheet) if isinstance(wanted, str) else wanted
    offered = offers({by_row[row] for row in sheet.rows})
    numbers, units = stated(
        sheet,
        name,
        offered,
        column=column,
        wanted=() if isinstance(wanted, str) else wanted,
        blanks=blanks,
        is_limit=is_limit,
    )

    def convert(row: int, number: Decimal, unit: str) -> Decimal:
        return number if unit == by_row[row] else shift(number, power_of(unit, by_row[row], is_limit))

    return converted(sheet, column or name, numbers, units, convert)
