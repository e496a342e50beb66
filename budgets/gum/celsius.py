"""Which Celsius values are temperatures, and which are differences.

The engine computes with Celsius numbers as typed. That is right for every difference, and for a
temperature wanted in °C. Here 273.15 K is put in where the model plainly needs it, and a model is
refused where it could go either way.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from budgets.gum.dimensions import same_dimension
from budgets.gum.errors import BudgetError, listed
from budgets.gum.exact import Values
from budgets.gum.formula import Model, Step
from budgets.gum.inputs import ZERO_CELSIUS, Input
from core.quantities import Unit, plain, read_unit
from core.refusal import quoted

KELVIN = read_unit("K")
# From here up, a value in kelvin is taken for a temperature rather than for a correction.
WARM = 100


@dataclass(frozen=True)
class _Sum:
    """How often each temperature input counts in a part of the model."""

    step: Step
    weights: dict[str, Decimal] = field(default_factory=dict)
    literal: bool = False  # made of numbers alone


def settle_celsius(
    model: Model, inputs: Mapping[str, Input], values: Values, result: Unit, warnings: list[str]
) -> tuple[Model, bool]:
    """The model with its offsets, and whether its result is known to be a temperature difference."""
    if not result.is_celsius and not any(entry.unit.is_celsius for entry in inputs.values()):
        return model, False
    reader = _Reader(inputs, values, warnings)
    whole = model.walk(reader.apply)
    is_difference = reader.result_in_celsius(whole) if result.is_celsius else reader.result(whole)
    steps: list[Step] = []
    for step in model.steps:
        steps.append(step)
        if offset := reader.offsets.get(step):
            steps += [Step("number", plain(offset), offset), Step("+", step.text)]
    return Model(model.measurand, tuple(steps)), is_difference


class _Reader:
    def __init__(self, inputs: Mapping[str, Input], values: Values, warnings: list[str]) -> None:
        self.inputs, self.values, self.warnings = inputs, values, warnings
        self.offsets: dict[Step, Decimal] = {}
        self.celsius = {name for name, entry in inputs.items() if entry.unit.is_celsius}
        self.warm = {
            name
            for name, entry in inputs.items()
            if name not in self.celsius and same_dimension(entry.unit, KELVIN) and entry.value >= WARM
        }
        for name in sorted(self.celsius):
            if inputs[name].value < -ZERO_CELSIUS:
                raise BudgetError("It is colder than absolute zero.", input=name, field="value")

    def apply(self, step: Step, parts: list[_Sum]) -> _Sum:
        if not parts:
            counts = step.text in self.celsius or step.text in self.warm
            return _Sum(step, {step.text: Decimal(1)} if counts else {}, step.op == "number")
        first, last = parts[0], parts[-1]
        if all(part.literal for part in parts):
            return _Sum(step, literal=True)
        factors: list[Decimal | int]
        if step.op in ("+", "-", "neg"):
            factors = [1, 1] if step.op == "+" else [1, -1] if step.op == "-" else [-1]
        elif step.op == "*" and (first.literal or last.literal):
            factors = [self.values[last.step], self.values[first.step]]
        elif step.op == "/" and last.literal:
            factors = [1 / self.values[last.step], 0]
        else:
            for part in parts:
                self.operand(part)
            return _Sum(step)
        weights: dict[str, Decimal] = {}
        for part, factor in zip(parts, factors, strict=True):
            for name, weight in part.weights.items():
                weights[name] = weights.get(name, 0) + weight * factor
        return _Sum(step, {name: weight for name, weight in weights.items() if weight})

    def weights(self, part: _Sum) -> tuple[list[Decimal], list[Decimal], list[Decimal]]:
        """Of the Celsius values, of those that are 0 °C and so may be corrections, and of warm kelvins."""
        celsius = [(self.inputs[name].value, w) for name, w in part.weights.items() if name in self.celsius]
        warm = [w for name, w in part.weights.items() if name in self.warm]
        return [w for value, w in celsius if value], [w for value, w in celsius if not value], warm

    def is_difference(self, part: _Sum) -> bool:
        """Whether its temperatures cancel. Where kelvins cancel Celsius values, the offset is put in."""
        firm, zeros, warm = self.weights(part)
        if not _total(warm):
            return not _total(firm + zeros) or (bool(firm) and not _total(firm))
        for celsius in (firm + zeros, firm):
            if not _total(celsius + warm):
                self.offsets[part.step] = ZERO_CELSIUS * sum(celsius)
                return True
        return False

    def operand(self, part: _Sum) -> None:
        """A factor, or a function's argument: only a difference is the same in °C and in K."""
        firm, zeros, warm = self.weights(part)
        if not (firm or zeros) or self.is_difference(part):
            return
        per_degree = any(
            symbol == "°C" and power < 0
            for entry in self.inputs.values()
            for _, symbol, power in entry.unit.factors
        )
        if warm or not _may_cancel(firm, zeros) or not (firm or per_degree):
            raise self.ambiguous(part, "enters a product or function")

    def result(self, whole: _Sum) -> bool:
        firm, zeros, warm = self.weights(whole)
        if not (firm or zeros):
            return False
        if self.is_difference(whole):
            return True
        alone = not firm and zeros == [1]
        corrected = _total(firm) == 1 and min(firm) > 0 and not _may_cancel(firm, zeros)
        if warm or not (alone or corrected):
            raise self.ambiguous(whole, "is wanted in kelvin")
        self.offsets[whole.step] = ZERO_CELSIUS
        return False

    def result_in_celsius(self, whole: _Sum) -> bool:
        firm, zeros, warm = self.weights(whole)
        if firm or (zeros and not warm):
            if _total(warm):
                raise self.ambiguous(whole, f"mixes °C with {WARM} K or more")
            return self.is_difference(whole)
        if warm and not _total(warm):
            return True
        if _total(warm) == 1 and not zeros:
            self.offsets[whole.step] = -ZERO_CELSIUS
            self.warnings.append("The result is taken as a temperature, and converted from kelvin to °C.")
            return False
        if warm or abs(self.values[whole.step]) >= WARM:
            raise BudgetError(
                "The model gives kelvins that may be a temperature or a difference, which differ by 273.15 "
                "in °C. Ask for the result in K.",
                field="unit",
            )
        self.warnings.append("The result is taken as a temperature difference: 1 K is reported as 1 °C.")
        return True

    def ambiguous(self, part: _Sum, use: str) -> BudgetError:
        names = [name for name in part.weights if name in self.celsius]
        value = self.inputs[names[0]].value
        return BudgetError(
            f"{quoted(part.step.text)} {use}, where it is ambiguous whether {listed(names)} in °C "
            f"{'are temperatures or differences' if names[1:] else 'is a temperature or a difference'}. "
            f"Write a difference or correction in kelvin ({float(value):g} K), and a thermodynamic "
            f"temperature too ({float(value + ZERO_CELSIUS):g} K), or subtract a reference temperature.",
            input=names[0],
            field="readings" if self.inputs[names[0]].distribution == "t" else "value",
        )


def _total(weights: list[Decimal]) -> float:
    # Rounded, so that three thirds make one.
    return round(float(sum(weights)), 12)


def _may_cancel(firm: list[Decimal], zeros: list[Decimal]) -> bool:
    return _total(firm + [w for w in zeros if w < 0]) <= 0 <= _total(firm + [w for w in zeros if w > 0])
