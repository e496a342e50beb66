"""From what was typed for an input to its estimate and standard uncertainty."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from budgets.gum.dimensions import dimension_of, in_words, same_dimension
from budgets.gum.errors import BudgetError, listed
from budgets.gum.formula import is_name
from budgets.gum.limits import MAX_NAME
from budgets.gum.request import InputRequest
from core.quantities import EXACT, Quantity, QuantityError, Unit, read_quantity
from core.refusal import quoted

ZERO_CELSIUS = Decimal("273.15")
_HALF_WIDTH_SQUARED_OVER_VARIANCE = {"rectangular": 3, "triangular": 6, "u-shaped": 2}
_TYPE_B_KEYS = ("distribution", "standard", "expanded", "k", "half_width", "beta", "dof")


@dataclass(frozen=True, kw_only=True)
class Input:
    name: str
    label: str
    unit: Unit  # as typed
    value: Decimal  # in the coherent SI unit, as is u; a Celsius value stays in °C
    u: Decimal = Decimal(0)
    distribution: str | None = None  # None if exact, "t" for readings
    dof: Decimal | None = None
    beta: Decimal | None = None

    @property
    def is_student(self) -> bool:
        """Whether Monte Carlo draws it from a t distribution."""
        return self.distribution in ("t", "normal") and self.dof is not None


def quantity(text: str, field: str, input: str | None = None) -> Quantity:
    try:
        return read_quantity(text)
    except QuantityError as error:
        raise BudgetError(f"In “{field}”: {error}", input=input, field=field) from None


def size_of(text: str, field: str, like: Unit, *, of: str, input: str | None = None) -> Quantity:
    """A quantity that must have the dimension of `like`, the unit of what it belongs to."""
    size = quantity(text, field, input)
    if same_dimension(size.unit, like):
        return size
    found = dimension_of(size.unit)
    problem = f"{quoted(text)} in “{field}” is {in_words(found)}, but {of} is {in_words(dimension_of(like))}."
    if found:
        cure = "Their units must have the same dimension."
    elif size.unit.factors:
        cure = f"A relative figure is not converted: give it in {like}, or put it on a factor of value 1."
    else:
        cure = "Give its unit."
    raise BudgetError(f"{problem} {cure}", input=input, field=field)


def not_negative(size: Quantity, text: str, field: str, input: str | None = None) -> Decimal:
    if size.number < 0:
        message = f"{quoted(text)} in “{field}” is negative; an uncertainty is zero or positive."
        raise BudgetError(message, input=input, field=field)
    return size.si


def read_input(given: InputRequest, warnings: list[str]) -> Input:
    if not is_name(given.name):
        raise BudgetError(
            f"{quoted(given.name)} cannot name an input. Use up to {MAX_NAME} letters, digits and "
            "underscores, and do not start with a digit.",
            field="name",
        )
    if given.readings is not None:
        _only(given, ("value", *_TYPE_B_KEYS), (), "readings, which give their own value and uncertainty")
        return _type_a(given, given.readings, warnings)
    if given.value is None:
        raise BudgetError("It needs a value or readings.", input=given.name, field="value")
    value = quantity(given.value, "value", given.name)
    u = _type_b(given, value, warnings)
    return Input(
        name=given.name,
        label=given.label,
        unit=value.unit,
        value=value.si,
        u=u,
        distribution=given.distribution,
        dof=given.dof,
        beta=given.beta,
    )


def _only(given: InputRequest, keys: Iterable[str], needed: tuple[str, ...], kind: str) -> None:
    """Of `keys`, exactly those `needed` must be given: nothing that was typed is ignored."""
    for key in keys:
        if key not in needed and getattr(given, key) is not None:
            takes = f" It takes {listed([f'“{word}”' for word in needed])}." if needed else ""
            raise BudgetError(f"“{key}” does not go with {kind}.{takes}", input=given.name, field=key)
    for key in needed:
        if getattr(given, key) is None:
            raise BudgetError(f"“{key}” is missing for {kind}.", input=given.name, field=key)


def _type_b(given: InputRequest, value: Quantity, warnings: list[str]) -> Decimal:
    shape, keys = given.distribution, _TYPE_B_KEYS[1:-1]
    if shape is None:
        if stray := [key for key in _TYPE_B_KEYS if getattr(given, key) is not None]:
            message = f"It has “{stray[0]}” but no distribution. Name one, such as normal or rectangular."
            raise BudgetError(message, input=given.name, field="distribution")
        return Decimal(0)
    kind = f"a {shape} distribution"
    if shape == "normal" and given.expanded is not None:
        _only(given, keys, ("expanded", "k"), "an expanded uncertainty")
        return _width(given, "expanded", value, warnings) / (given.k or 1)
    if shape == "normal":
        _only(given, keys, ("standard",), f"{kind} without “expanded”")
        return _width(given, "standard", value, warnings)
    _only(given, keys, ("half_width", "beta") if shape == "trapezoidal" else ("half_width",), kind)
    half_width = _width(given, "half_width", value, warnings)
    if given.beta is not None:
        return half_width * ((1 + given.beta**2) / 6).sqrt()
    return half_width / Decimal(_HALF_WIDTH_SQUARED_OVER_VARIANCE[shape]).sqrt()


def _width(given: InputRequest, field: str, value: Quantity, warnings: list[str]) -> Decimal:
    text = getattr(given, field)
    size = size_of(text, field, value.unit, of="the value", input=given.name)
    width = not_negative(size, text, field, given.name)
    if not width or bool(size.unit.factors) == bool(value.unit.factors) or dimension_of(value.unit):
        return width
    if value.unit.scale != 1:
        warnings.append(f"{given.name}: {quoted(text)} is read as a plain number, not in {value.unit}.")
    elif size.unit.scale != 1 and value.si and abs(abs(value.si) - 1) > Decimal("0.05"):
        warnings.append(
            f"{given.name}: {quoted(text)} is read as the plain number {float(width):g}, "
            f"not as a share of the value {value.number}."
        )
    return width


def _type_a(given: InputRequest, texts: list[str], warnings: list[str]) -> Input:
    name, n = given.name, len(texts)
    if n < 2:
        message = f"Scatter needs at least two readings, not {n}. Give a single reading as a value."
        raise BudgetError(message, input=name, field="readings")
    unit = _reading(texts[0], 1, name).unit
    scales = {unit: unit.scale}
    total = squares = Decimal(0)
    for place, text in enumerate(texts, 1):
        reading = _reading(text, place, name)
        scale = scales.get(reading.unit)
        if scale is None:
            if not _comparable(reading.unit, unit):
                message = f"Reading {place}, {quoted(text)}, is not in the unit of {quoted(texts[0])}."
                raise BudgetError(message, input=name, field="readings")
            scale = scales[reading.unit] = reading.unit.scale
        number = EXACT.multiply(reading.number, scale)
        total, squares = EXACT.add(total, number), EXACT.fma(number, number, squares)
    # The sums are exact, so the short formula loses nothing.
    spread = max(EXACT.subtract(EXACT.multiply(squares, n), EXACT.multiply(total, total)), Decimal(0))
    if not spread:
        warnings.append(
            f"The readings of {name} are all the same, so they add no uncertainty. "
            "Check that the budget has a term for the resolution."
        )
    return Input(
        name=name,
        label=given.label,
        unit=unit,
        value=total / n,
        u=(spread / (n * n * (n - 1))).sqrt(),
        distribution="t",
        dof=Decimal(n - 1),
    )


def _reading(text: str, place: int, name: str) -> Quantity:
    try:
        return read_quantity(text)
    except QuantityError as error:
        raise BudgetError(f"Reading {place}: {error}", input=name, field="readings") from None


def _comparable(a: Unit, b: Unit) -> bool:
    """Not °C with K, nor ppm with a bare number: one of the two was probably typed without thought."""
    forgotten = bool(a.factors) != bool(b.factors) and a.scale != b.scale
    return same_dimension(a, b) and a.is_celsius == b.is_celsius and not forgotten
