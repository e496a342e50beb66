"""Formulas and comparisons over exact quantities, such as `11e-6 * (frequency / [1 kHz])^2 * value`.

They are read by the parser of model equations. A quantity in square brackets stands for itself.
"""

import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from budgets.gum.dimensions import coherent, dimension_of, found_dimension, in_words, unit_for
from budgets.gum.errors import BudgetError
from budgets.gum.evaluation import calculating
from budgets.gum.exact import step_values, values_where_defined
from budgets.gum.formula import Model, parse
from core.quantities import QuantityError, read_quantity, read_unit
from core.refusal import quoted

_BRACKETED = re.compile(r"\[([^\[\]]*)\]")
# A number with a word after it is no formula, so it can only be a quantity.
_LONE_QUANTITY = re.compile(
    r"\s*[-+−]?[0-9.]+(?:[eE][-+]?[0-9]+)?\s*(?![eE][-+]?[0-9])[%°]?[^\W\d]*(?<=[^\s\d.])"
)
_SIGNS = {
    "<=": operator.le, ">=": operator.ge, "==": operator.eq, "!=": operator.ne, "≤": operator.le,
    "≥": operator.ge, "<": operator.lt, ">": operator.gt,
}  # fmt: skip
_SIGN = re.compile(f"({'|'.join(_SIGNS)})")


class Value(NamedTuple):
    """In a coherent SI unit."""

    number: Decimal
    unit: str

    @classmethod
    def of(cls, text: str) -> "Value":
        quantity = read_quantity(text)
        return cls(quantity.si, unit_for(dimension_of(coherent(quantity.unit))))


LookUp = Callable[[str], Value]


@dataclass(frozen=True)
class _Formula:
    model: Model
    literals: Mapping[str, Value]
    names: tuple[str, ...]


def _in_own_words(error: BudgetError, text: str) -> BudgetError:
    said = re.sub(r" \(character \d+\)", "", str(error)).replace("model", "formula")
    said = said.removeprefix(f"Input {error.input}: ").replace("At the inputs' values, ", "")
    written = _BRACKETED.findall(text)
    own = {f"_{place}": f"[{quantity}]" for place, quantity in enumerate(written)}
    said = re.sub(r"\b_\d+\b", lambda name: own.get(name[0], name[0]), said)
    worded = BudgetError(said)
    worded.input = error.input
    return worded


@lru_cache(maxsize=1024)
def _read(text: str) -> _Formula:
    literals: dict[str, Value] = {}

    def named(literal: re.Match[str]) -> str:
        name = f"_{len(literals)}"
        try:
            literals[name] = Value.of(literal[1])
        except QuantityError as error:
            raise BudgetError(str(error)) from None
        return name

    if re.search(r"\b_", text):
        raise BudgetError("No name in a formula begins with an underscore.")
    body = _BRACKETED.sub(named, f"[{text}]" if _LONE_QUANTITY.match(text) else text)
    try:
        model = parse(f"_ = {body}")
    except BudgetError as error:
        raise _in_own_words(error, text) from None
    return _Formula(model, literals, tuple(name for name in model.names if name not in (*literals, "pi")))


def names_in(formula: str) -> tuple[str, ...]:
    return _read(formula).names


@lru_cache(maxsize=4096)
def _unit(text: str, units: tuple[str, ...]) -> str:
    formula = _read(text)
    known = dict(zip(formula.names, units, strict=True))
    known |= {name: each.unit for name, each in formula.literals.items()}
    # Exponents alone need a value here. One that is no plain number would make the unit depend on the point.
    values = values_where_defined(
        formula.model, {name: each.number for name, each in formula.literals.items()}
    )
    try:
        spelt = {name: read_unit(unit) for name, unit in known.items()}
        return unit_for(found_dimension(formula.model, spelt, set(formula.names), values))
    except BudgetError as error:
        raise _in_own_words(error, text) from None


def unit_of(formula: str, unit_of_name: Callable[[str], str]) -> str:
    # Outside the engine's guard, which would take a refused name for a failure of its own.
    units = tuple(map(unit_of_name, names_in(formula)))
    with calculating():
        return _unit(formula, units)


def value_of(text: str, look_up: LookUp) -> Value:
    formula = _read(text)
    known = {name: look_up(name) for name in formula.names}
    with calculating():
        unit = _unit(text, tuple(each.unit for each in known.values()))
        numbers = {name: each.number for name, each in (known | dict(formula.literals)).items()}
        try:
            return Value(step_values(formula.model, numbers)[formula.model.steps[-1]], unit)
        except BudgetError as error:
            raise _in_own_words(error, text) from None


def described(unit: str) -> str:
    return in_words(dimension_of(read_unit(unit)))


@lru_cache(maxsize=512)
def comparisons(test: str) -> list[tuple[str, str, str]]:
    """The left side, sign and right side of each."""
    parts = [[side.strip() for side in _SIGN.split(each)] for each in re.split(r"\band\b", test)]
    if any(len(sides) != 3 for sides in parts):
        raise BudgetError(
            f"{quoted(test)} must compare two formulas with <, <=, >, >=, == or !=. Join several with “and”."
        )
    return [(left, sign, right) for left, sign, right in parts]


def sides_of(test: str) -> list[str]:
    return [side for left, _, right in comparisons(test) for side in (left, right)]


def names_in_test(test: str) -> list[str]:
    return [name for side in sides_of(test) for name in names_in(side)]


def check_test(test: str, unit_of_name: Callable[[str], str]) -> None:
    for left, _, right in comparisons(test):
        one, other = unit_of(left, unit_of_name), unit_of(right, unit_of_name)
        if one != other and "0" not in (left, right):
            raise BudgetError(
                f"{quoted(left)} is {described(one)}, but {quoted(right)} is {described(other)}: "
                "they have different dimensions."
            )


def holds(test: str, look_up: LookUp) -> bool:
    """Stops at the first comparison that fails, so a later one may use what only then is known."""
    return all(
        _SIGNS[sign](value_of(left, look_up).number, value_of(right, look_up).number)
        for left, sign, right in comparisons(test)
    )
