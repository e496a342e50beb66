"""From a certificate's columns to indicated value, reference value, U and k. No sign is ever assumed."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from core.forms import RELATIVE
from core.imports.figures import Numbers, converted, numbers_in, offers, power_of, stated
from core.imports.sheet import Sheet
from core.quantities import EXACT, display, read_number, shift
from core.refusal import Refusal, quoted
from instruments.models import Kind

INDICATED_FIRST, REFERENCE_FIRST = "indicated-minus-reference", "reference-minus-indicated"
_STATED_K = re.compile(r"(?<![^\W\d])k ?= ?([0-9]+(?:[.,][0-9]+)?)")
_OF_SOMETHING_ELSE = re.compile(r"(?i)range|spec|tol|limit|\bfs\b|full|bereich|opseg")


class Findings(NamedTuple):
    nominal: Numbers
    indicated: Numbers
    reference: Numbers
    expanded: Numbers


def _roles(sheet: Sheet, kind: str) -> tuple[str, str]:
    """The fields that give the indicated and the reference value; one may be missing."""
    own = "reference" if kind == Kind.METER else "indicated"
    indicated, reference = (
        name if name in sheet else "nominal" if name == own and "nominal" in sheet else ""
        for name in ("indicated", "reference")
    )
    if not (indicated and reference) and not ((indicated or reference) and "deviation" in sheet):
        raise Refusal(
            "Columns must give the indicated and the reference value, or a nominal value and a deviation. "
            "Say which ones do."
        )
    return indicated, reference


def _check_k(text: str) -> None:
    if not 1 <= read_number(text) <= 15:
        raise Refusal("A coverage factor lies between 1 and 15; most certificates give 2.")


def coverage_factors(sheet: Sheet) -> Numbers:
    factors, header = numbers_in(sheet, "k", ""), sheet.column("expanded").header
    said = _STATED_K.search(header)
    if None in factors:
        text = f"The header says {quoted(said[0])}." if said else "As the certificate states it."
        answer = sheet.answers.ask("k", "Coverage factor k", text, check=_check_k)
        factors = [read_number(answer) if answer and k is None else k for k in factors]
    if said and (others := set(factors) - {None, Decimal(said[1].replace(",", "."))}):
        raise Refusal(f"The header {quoted(header)} does not go with k = {others.pop()}.")
    return factors


def sign_choices(kind: str) -> list[tuple[str, str]]:
    if kind == Kind.METER:
        words = (
            "Indicated − reference: positive if it reads high",
            "Reference − indicated: positive if it reads low",
        )
    else:
        words = (
            "Set − actual: positive if the actual value is low",
            "Actual − set: positive if the actual value is high",
        )
    return list(zip((INDICATED_FIRST, REFERENCE_FIRST), words, strict=True))


def sign_of_deviations(sheet: Sheet, kind: str) -> str:
    if all(_roles(sheet, kind)):
        return ""
    text = (
        f"Labs differ in this. The certificate says how it defines {quoted(sheet.column('deviation').name)}."
    )
    return sheet.answers.ask("sign", "Sign of the deviation", text, choices=sign_choices(kind))


def _differences(sheet: Sheet, name: str, units: Sequence[str], bases: Numbers) -> Numbers:
    """Deviations or uncertainties, each given as such or relative to its value."""
    offered = [*offers(set(units)), "ppm", "%"]
    numbers, given = stated(sheet, name, offered, wanted=units, is_limit=name == "expanded", is_apart=True)

    def convert(row: int, number: Decimal, unit: str) -> Decimal:
        is_relative = unit in ("ppm", "ppb", "V/V", "A/A", "Ω/Ω") or (unit == "%" and units[row] != "%")
        if not is_relative:
            return shift(number, power_of(unit, units[row], True))
        base = bases[row]
        if not base or units[row] in ("°C", "%") or _OF_SOMETHING_ELSE.search(sheet.column(name).header):
            raise Refusal(f"It is not clear what this is a share of. Give it in {units[row]}.")
        if base > 0 or name == "expanded" or _base_of_shares(sheet) == "magnitude":
            base = base.copy_abs()
        return EXACT.multiply(shift(number, power_of(unit, RELATIVE)), base.normalize(EXACT))

    return converted(sheet, name, numbers, given, convert)


def _base_of_shares(sheet: Sheet) -> str:
    choices = [("value", "Divided by the value with its sign"), ("magnitude", "Divided by its magnitude")]
    text = "Some relative deviations are of negative values, where labs differ in the sign."
    return sheet.answers.ask("relative_to", "Relative deviations", text, choices=choices)


def _last_digit(number: Decimal) -> Decimal:
    return shift(Decimal(1), int(number.as_tuple().exponent))


def _check_deviation(
    sheet: Sheet, row: int, indicated: Decimal, reference: Decimal, deviation: Decimal, unit: str
) -> None:
    """Where all three are given, they show a slip in any one."""
    error = EXACT.subtract(indicated, reference)
    room = _last_digit(deviation) + min(_last_digit(indicated), _last_digit(reference))
    if abs(abs(error) - abs(deviation)) > room:
        reason = f"Indicated and reference value differ by {display.exact(abs(error), unit)}, not by this."
        sheet.fault(row, "deviation", reason)


def findings_in(sheet: Sheet, kind: str, units: Sequence[str], sign: str) -> Findings:
    values = {name: numbers_in(sheet, name, units) for name in ("nominal", "indicated", "reference")}
    sheet.settle()
    roles = _roles(sheet, kind)
    for name in filter(None, roles):
        sheet.need(name, values[name])
    indicated, reference = (list(values.get(name, [None] * len(sheet))) for name in roles)
    sheet.settle()
    bases = values[roles[1] or roles[0]]
    deviations, expanded = (_differences(sheet, name, units, bases) for name in ("deviation", "expanded"))
    sheet.settle()
    sheet.need("expanded", expanded)
    if sign:
        sheet.need("deviation", deviations)
    for row in sheet.rows:
        shown, true, deviation = indicated[row], reference[row], deviations[row]
        if deviation is None:
            continue
        error = deviation if sign == INDICATED_FIRST else deviation.copy_negate()
        if shown is not None and true is not None:
            _check_deviation(sheet, row, shown, true, deviation, units[row])
        elif shown is not None:
            reference[row] = EXACT.subtract(shown, error)
        elif true is not None:
            indicated[row] = EXACT.add(true, error)
    sheet.settle()
    return Findings(values["nominal"], indicated, reference, expanded)
