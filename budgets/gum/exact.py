"""The model's value in decimals, so that a small difference of large values keeps every digit."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Context, Decimal, DivisionByZero, InvalidOperation, Overflow

from budgets.gum.errors import BudgetError
from budgets.gum.formula import Model, Step, model_error
from budgets.gum.limits import MAX_MAGNITUDE
from core.refusal import quoted

# All of the engine's decimal arithmetic runs in this context: twice the digits that can be typed.
WORKING = Context(prec=80, Emin=-9999, Emax=9999, traps=[InvalidOperation, DivisionByZero, Overflow])
PI = Decimal("3.1415926535897932384626433832795028841971693993751058209749445923078164062862090")
_RESIDUE = Decimal("1e-75")
# The degree is known to 31 digits, so that cos(90°) is zero only to that many.
_TRIGONOMETRIC_ZERO = Decimal("1e-29")
_MAX_ANGLE = 10**15

Values = dict[Step, Decimal]


def step_values(model: Model, inputs: Mapping[str, Decimal]) -> Values:
    """The value of every step at the inputs' values."""
    values: Values = {}

    def apply(step: Step, operands: list[Decimal]) -> Decimal:
        if step.op == "name":
            value = inputs.get(step.text, PI)  # pi is the one name that needs no input
        elif step.op == "number":
            value = step.number
        else:
            value = _operate(step, operands)
        values[step] = value
        return value

    model.walk(apply)
    return values


def values_where_defined(model: Model, inputs: Mapping[str, Decimal]) -> Values:
    """For a check of dimensions before the inputs are known: 1 stands in for whatever has no value."""
    values: Values = {}

    def apply(step: Step, operands: list[Decimal]) -> Decimal:
        values[step] = step.number if step.op == "number" else inputs.get(step.text, Decimal(1))
        if operands:
            with suppress(BudgetError):
                values[step] = _operate(step, operands)
        return values[step]

    model.walk(apply)
    return values


def _operate(step: Step, operands: list[Decimal]) -> Decimal:
    where = f"At the inputs' values, {quoted(step.text)} in the model"
    try:
        value = _OPERATIONS[step.op](*operands)
    except ZeroDivisionError:
        raise model_error(f"{where} divides by zero, and has no finite value.") from None
    except InvalidOperation:
        shown = " to the power ".join(f"{float(operand):g}" for operand in operands)
        raise model_error(f"{where} is undefined: it has no finite real value for {shown}.") from None
    except Overflow:
        value = Decimal("Infinity")
    if value.is_infinite() or (value and value.adjusted() > MAX_MAGNITUDE):
        raise model_error(f"{where} is too large: it overflows the limit of 1e{MAX_MAGNITUDE}.")
    # Such as exp(−1000): floats, which the slopes and trials use, would have it as zero.
    return value if value.adjusted() >= -2 * MAX_MAGNITUDE else Decimal(0)


def _add(a: Decimal, b: Decimal) -> Decimal:
    # What is left of 1/3*3 - 1 is rounding, and must not pass for a divisor.
    total = a + b
    return total if abs(total) > abs(a) * _RESIDUE else Decimal(0)


def _divide(a: Decimal, b: Decimal) -> Decimal:
    if not b:
        raise ZeroDivisionError
    return a / b


def _power(base: Decimal, exponent: Decimal) -> Decimal:
    if not base and exponent < 0:
        raise ZeroDivisionError
    return base**exponent


def _positive(x: Decimal) -> Decimal:
    if x <= 0:
        raise InvalidOperation
    return x


def _sin(x: Decimal) -> Decimal:
    if abs(x) > _MAX_ANGLE:
        raise Overflow
    term = total = angle = x.remainder_near(2 * PI)
    for n in range(2, 90, 2):
        term *= -angle * angle / (n * (n + 1))
        total += term
    return total if abs(total) > abs(x) * _TRIGONOMETRIC_ZERO else Decimal(0)


def _cos(x: Decimal) -> Decimal:
    return _sin(x + PI / 2) if x else Decimal(1)


def _atan(x: Decimal) -> Decimal:
    # The float is right to 16 digits; tan(a − b) gives the rest, where atan r = r − r³/3.
    guess = Decimal(math.atan(x))
    sine, cosine = _sin(guess), _cos(guess)
    rest = (x * cosine - sine) / (cosine + x * sine)
    return guess + rest - rest**3 / 3


_OPERATIONS: dict[str, Callable[..., Decimal]] = {
    "+": _add,
    "-": lambda a, b: _add(a, -b),
    "*": lambda a, b: a * b,
    "/": _divide,
    "^": _power,
    "neg": lambda x: -x,
    "abs": abs,
    "sqrt": Decimal.sqrt,
    "exp": Decimal.exp,
    "log": lambda x: _positive(x).ln(),
    "log10": lambda x: _positive(x).log10(),
    "sin": _sin,
    "cos": _cos,
    "tan": lambda x: _divide(_sin(x), _cos(x)),
    "atan": _atan,
}
