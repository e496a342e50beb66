"""The law of propagation of uncertainty (GUM 5), effective degrees of freedom and k (GUM G)."""

import math
import operator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from threading import Lock
from typing import Any

from budgets.gum.budget import Budget
from budgets.gum.errors import BudgetError
from budgets.gum.formula import Step, model_error
from core.refusal import quoted

# GTC numbers its uncertain numbers from one unguarded counter.
_GTC = Lock()
_OPERATORS: dict[str, Any] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow,
    "neg": operator.neg,
}  # fmt: skip
_AS_GOOD_AS_INFINITE = Decimal("1e100")
_CANCELLED = 1e-14


@dataclass(frozen=True, kw_only=True)
class FirstOrder:
    sensitivities: dict[str, Decimal]  # result unit per coherent unit of the input
    components: dict[str, Decimal]  # sensitivity × u, with its sign
    u: Decimal
    dof: float | None
    dof_spoilt_by: list[str]  # correlated inputs with finite degrees of freedom

    def share(self, name: str) -> float:
        """Of the sum of squared contributions, which without correlations is the variance."""
        return (
            float((self.components[name] / self._root_sum_of_squares) ** 2) if self.components[name] else 0.0
        )

    @cached_property
    def _root_sum_of_squares(self) -> Decimal:
        return sum((part * part for part in self.components.values()), Decimal(0)).sqrt()


def propagate(budget: Budget) -> FirstOrder:
    inputs, scale = budget.inputs, budget.unit.scale
    sensitivities = {name: Decimal(repr(slope)) / scale for name, slope in _slopes(budget).items()}
    components = {name: slope * inputs[name].u for name, slope in sensitivities.items()}
    variance = squares = sum((part * part for part in components.values()), Decimal(0))
    spoilt: set[str] = set()
    for (a, b), r in budget.correlations.pairs.items():
        if covariance := 2 * r * components[a] * components[b]:
            variance += covariance
            spoilt.update(name for name in (a, b) if inputs[name].dof)
    if variance < squares * Decimal("1e-30"):
        # Full correlation cancelled everything, down to the sensitivities' float rounding.
        variance = Decimal(0)
    fourths = sum(part**4 / dof for name, part in components.items() if (dof := inputs[name].dof))
    dof = variance**2 / fourths if fourths and variance and not spoilt else _AS_GOOD_AS_INFINITE
    return FirstOrder(
        sensitivities=sensitivities,
        components=components,
        u=variance.sqrt(),
        dof=float(dof) if dof < _AS_GOOD_AS_INFINITE else None,
        dof_spoilt_by=sorted(spoilt),
    )


def _slopes(budget: Budget) -> dict[str, float]:
    """The partial derivatives in coherent SI units, by GTC's automatic differentiation."""
    import GTC

    def apply(step: Step, operands: list[Any]) -> Any:
        value = float(budget.values[step])
        if all(isinstance(operand, float) for operand in operands):
            return probes.get(step, value)
        if step.op in ("sin", "cos") and _is_crest(GTC.value(operands[0]), budget.values[step]):
            return 0 * operands[0] + value
        if step.op == "^" and not isinstance(operands[1], float) and GTC.value(operands[0]) <= 0:
            raise model_error(
                f"In {quoted(step.text)} the exponent is uncertain, so the base must be positive."
            )
        # GTC's abs() returns a bare float, which would drop the uncertainty.
        function = _OPERATORS.get(step.op) or getattr(GTC, step.op.replace("abs", "magnitude"))
        try:
            result = function(*operands)
        except (ArithmeticError, ValueError):
            raise model_error(
                f"At the inputs' values, {quoted(step.text)} in the model has no finite slope, so "
                "uncertainty cannot be propagated through it. Is its argument zero?"
            ) from None
        # Carry on from the exact value, or the float's cancellation would enter the next slope.
        found = GTC.value(result)
        return result if found == value else result - found + value

    # One slope for each place where the model uses the input.
    parts: dict[str, list[float]] = {
        n: [] for n, entry in sorted(budget.inputs.items()) if entry.distribution
    }
    with _GTC:
        # With u = 1 a component is the derivative itself, also for an input whose own u is zero.
        probes = {
            step: GTC.ureal(float(budget.values[step]), 1)
            for step in budget.model.steps
            if step.op == "name" and step.text in parts
        }
        result = budget.model.walk(apply)
        for step, probe in probes.items():
            parts[step.text].append(0.0 if isinstance(result, float) else float(result.sensitivity(probe)))
    return {name: _total_slope(name, slopes) for name, slopes in parts.items()}


def _is_crest(angle: float, height: Decimal) -> bool:
    """Such as sin(90°), whose slope in floats would be 6e-17 and pass for a very small uncertainty."""
    return abs(angle) > 1 and 1 - abs(height) < Decimal("1e-55")


def _total_slope(name: str, parts: list[float]) -> float:
    """Where an input's uses cancel, as in x·a/x, float rounding must not pass for a sensitivity."""
    size = sum(map(abs, parts))
    if not math.isfinite(size):
        raise BudgetError("The model's sensitivity to it is not finite.", input=name, field="model")
    total = math.fsum(parts)
    return total if abs(total) > _CANCELLED * size else 0.0


def _whole(dof: float) -> float:
    # 8.999999999999 is 9 with rounding error, and must not be truncated to 8.
    return float(max(1, math.floor(dof * (1 + 1e-12))))


def coverage_factor(probability: Decimal, dof: float | None) -> float:
    from scipy.special import ndtri, stdtrit

    tail = float((1 - probability) / 2)
    return -float(ndtri(tail) if dof is None else stdtrit(_whole(dof), tail))


def coverage_probability(k: float, dof: float | None) -> float:
    from scipy.special import ndtr, stdtr

    return 1 - 2 * float(ndtr(-k) if dof is None else stdtr(_whole(dof), -k))
