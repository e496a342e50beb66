"""The dimension check of a model. Pint sees only names from the strict reader's own table."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cache, lru_cache
from threading import Lock
from typing import TYPE_CHECKING, Any, NamedTuple

from budgets.gum.errors import BudgetError
from budgets.gum.exact import Values
from budgets.gum.formula import Model, Step, model_error
from core.quantities import Unit, read_unit
from core.refusal import quoted

if TYPE_CHECKING:
    from pint.util import UnitsContainer

PLAIN = Unit(())
_PINT = Lock()
# Symbols that are not coherent SI units, and what stands in for them.
_COHERENT: dict[str, tuple[tuple[str, str], ...]] = {
    "g": (("k", "g"),), "L": (("", "m"),) * 3, "bar": (("", "Pa"),), "Wh": (("", "J"),), "Ah": (("", "C"),),
    "eV": (("", "J"),), "min": (("", "s"),), "h": (("", "s"),), "d": (("", "s"),), "°": (("", "rad"),),
    "%": (), "ppm": (), "ppb": (),
}  # fmt: skip
_BASE_SYMBOLS = {
    "[mass]": "kg", "[length]": "m", "[time]": "s", "[current]": "A", "[temperature]": "K",
    "[substance]": "mol", "[luminosity]": "cd",
}  # fmt: skip
_FAMILIAR = (
    "V", "A", "Ω", "S", "W", "F", "H", "C", "J", "Hz", "N", "Pa", "T", "Wb", "V²", "Ω²", "V·Ω", "A/Ω",
    "V/K", "A/K", "Ω/K", "V·K", "A·K", "Ω·K", "V/s", "Ω/s", "1/W",
)  # fmt: skip


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@lru_cache(maxsize=512)
def dimension_of(unit: Unit) -> "UnitsContainer":
    from pint.util import UnitsContainer

    # Fractions, so that the cube of a cube root is whole again.
    dimension = UnitsContainer(non_int_type=Fraction)
    with _PINT:
        for name, power in unit.si_factors:
            for base, exponent in _registry().Unit(name).dimensionality.items():
                dimension *= UnitsContainer({base: int(exponent) * power}, non_int_type=Fraction)
    return dimension


def same_dimension(a: Unit, b: Unit) -> bool:
    return a.si_factors == b.si_factors or dimension_of(a) == dimension_of(b)


def coherent(unit: Unit) -> Unit:
    """The unit in which `Quantity.si` is given."""
    factors: list[tuple[str, str, int]] = []
    for _, symbol, power in unit.factors:
        parts = _COHERENT.get(symbol, (("", symbol),))
        if len(parts) == 3 and abs(power) <= 3:
            parts, power = parts[:1], 3 * power
        factors += [(*part, power) for part in parts]
    return Unit(tuple(factors))


def unit_for(dimension: "UnitsContainer") -> str:
    """One spelling for each dimension, so that units compare as text."""
    symbol = _symbol(dimension)
    if any(power not in range(-9, 10) for power in dimension.values()):
        raise BudgetError(f"No quantity has the unit {symbol}. Divide by a unit before a root or a power.")
    return symbol


def in_words(dimension: "UnitsContainer") -> str:
    return f"in {_symbol(dimension)}" if dimension else "a plain number"


def _symbol(dimension: "UnitsContainer") -> str:
    for symbol in _FAMILIAR:
        if dimension_of(read_unit(symbol)) == dimension:
            return symbol
    powers = [(symbol, dimension[base]) for base, symbol in _BASE_SYMBOLS.items() if base in dimension]
    return "·".join(symbol if power == 1 else f"{symbol}^{power}" for symbol, power in powers)


class _Term(NamedTuple):
    step: Step
    dimension: "UnitsContainer"
    uncertain: bool

    def __str__(self) -> str:
        return f"{quoted(self.step.text)} is {in_words(self.dimension)}"


def found_dimension(
    model: Model, units: Mapping[str, Unit], uncertain: set[str], values: Values
) -> "UnitsContainer":
    def apply(step: Step, terms: list[_Term]) -> _Term:
        if not terms:
            return _Term(step, dimension_of(units.get(step.text, PLAIN)), step.text in uncertain)
        return _Term(step, _dimension(step, terms, values), any(term.uncertain for term in terms))

    return model.walk(apply).dimension


def check_dimensions(
    model: Model, units: Mapping[str, Unit], uncertain: set[str], values: Values, result: Unit
) -> None:
    found = found_dimension(model, units, uncertain, values)
    if found != dimension_of(result):
        wanted = f"the unit {result}" if result.factors else "an empty unit"
        raise BudgetError(
            f"By its inputs' units the model's result is {in_words(found)}, another dimension than {wanted}.",
            field="unit",
        )


def _dimension(step: Step, terms: list[_Term], values: Values) -> "UnitsContainer":
    first, last = terms[0], terms[-1]
    match step.op:
        case "+" | "-":
            if first.dimension != last.dimension:
                named = [t.step.text for t in (last, first) if t.step.op == "name" and t.step.text != "pi"]
                raise BudgetError(
                    f"The model adds or subtracts units of different dimensions: {first}, but {last}.",
                    input=named[0] if named and last.step.op != "number" else None,
                    field="model",
                )
            return first.dimension
        case "neg" | "abs":
            return first.dimension
        case "*":
            return first.dimension * last.dimension
        case "/":
            return first.dimension / last.dimension
        case "sqrt":
            return first.dimension ** Fraction(1, 2)
    if last.dimension:
        role = "An exponent" if step.op == "^" else f"The argument of {step.op}"
        raise model_error(f"{role} in the model must have no dimension, but {last}. Divide it by its unit.")
    if step.op != "^" or not first.dimension:
        return last.dimension
    exact = Fraction(values[last.step])
    power = exact.limit_denominator(100)
    if last.uncertain or abs(power - exact) > 1e-30 or abs(power) > 100:
        raise model_error(
            f"In the model, {first}, so its exponent must be an exact whole number or simple fraction, "
            f"up to 100. {quoted(last.step.text)} is not."
        )
    return first.dimension**power if power else last.dimension
