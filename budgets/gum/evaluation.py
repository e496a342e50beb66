"""From a budget request to its result."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import TYPE_CHECKING, Any

from budgets.gum.advice import first_order_warnings, monte_carlo_warnings
from budgets.gum.budget import Budget, read_budget
from budgets.gum.conformity import judge
from budgets.gum.dimensions import coherent
from budgets.gum.errors import BudgetError
from budgets.gum.exact import WORKING
from budgets.gum.first_order import FirstOrder, coverage_factor, coverage_probability, propagate
from budgets.gum.limits import MAX_MAGNITUDE
from budgets.gum.reporting import report
from core.quantities import plain

if TYPE_CHECKING:
    from budgets.gum.monte_carlo import Simulation

_MOST_REPORTED_DIGITS = 45


def evaluate(request: Mapping[str, Any]) -> dict[str, Any]:
    """The result of a budget request, as docs/budgets.md describes both. Raises only BudgetError."""
    with calculating():
        return result_of(calculate(request))


@contextmanager
def calculating() -> Iterator[None]:
    """The engine's own decimal context, whatever the calling thread has set, and its last guard."""
    try:
        with localcontext(WORKING):
            yield
    except BudgetError:
        raise
    except (ArithmeticError, LookupError, ValueError) as error:
        raise BudgetError(
            f"This budget cannot be computed ({type(error).__name__}). Check it for extreme values."
        ) from error


@dataclass(frozen=True)
class Calculation:
    budget: Budget
    first: FirstOrder
    run: "Simulation | None"


def calculate(request: object) -> Calculation:
    budget = read_budget(request)
    first = propagate(budget)
    _check_range(budget.value, first.u)
    if not budget.monte_carlo:
        return Calculation(budget, first, None)
    from budgets.gum.monte_carlo import simulate

    return Calculation(budget, first, simulate(budget, budget.monte_carlo))


def result_of(calculation: Calculation, monte_carlo_U: float | None = None) -> dict[str, Any]:
    """`monte_carlo_U` stands in for this run's half-width, to check what follows from a stored one."""
    budget, first, run = calculation.budget, calculation.first, calculation.run
    k, expanded = _expansion(calculation, monte_carlo_U)
    value = budget.value
    _check_range(value, max(expanded, budget.cmc or Decimal(0)))
    reported = report(value, expanded, budget.cmc, budget.request.rounding)
    # A share of a Celsius temperature would depend on where that scale has its zero.
    relative_U = None if budget.is_celsius_temperature else reported.relative_U
    has_ratio = value and value.adjusted() >= -MAX_MAGNITUDE and not budget.is_celsius_temperature
    warnings = [*budget.warnings, *first_order_warnings(budget, first)]
    result: dict[str, Any] = {
        "measurand": budget.model.measurand,
        "unit": budget.request.unit,
        "value": _float(value),
        "u": _float(first.u),
        "dof": first.dof,
        "dof_known": not first.dof_spoilt_by,
        "k": k,
        "probability": coverage_probability(k, first.dof) if budget.k else float(budget.probability),
        "U": _float(expanded),
        "relative_U": _float(expanded / abs(value)) if has_ratio else None,
        "reported": {"value": plain(reported.value), "U": plain(reported.U)},
        "reported_relative_U": None if relative_U is None else plain(relative_U),
        "cmc_applied": reported.cmc_applied,
        "contributions": _contributions(budget, first),
    }
    if run:
        from budgets.gum.monte_carlo import summary

        result["monte_carlo"] = summary(budget, run, result["U"])
        warnings += monte_carlo_warnings(budget, first, run, result)
    if budget.request.tolerance:
        result["conformity"] = judge(budget, budget.request.tolerance, reported, k, warnings)
    result["warnings"] = warnings
    _check_finite(result, "result")
    return result


def _expansion(calculation: Calculation, monte_carlo_U: float | None) -> tuple[float, Decimal]:
    budget, first, run = calculation.budget, calculation.first, calculation.run
    if budget.k:
        return float(budget.k), budget.k * first.u
    if run and budget.from_monte_carlo:
        half = run.sample.half_width(float(budget.probability)) if monte_carlo_U is None else monte_carlo_U
        if half and first.u:
            return half / float(first.u), Decimal(repr(half))
        if first.u:
            raise BudgetError(
                "The Monte Carlo interval has no width, because the model gives one value in nearly every "
                "trial. Check the inputs' uncertainties.",
                field="coverage.from",
            )
        if half:
            raise BudgetError(
                "The first-order uncertainty is zero here, so U from Monte Carlo has no coverage factor. "
                "Leave out “from”, and read the interval in the Monte Carlo result.",
                field="coverage.from",
            )
    k = coverage_factor(budget.probability, first.dof)
    return k, Decimal(repr(k)) * first.u


def _contributions(budget: Budget, first: FirstOrder) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "label": entry.label,
            "type": "A" if entry.distribution == "t" else "B",
            "distribution": entry.distribution,
            "value": _float(entry.value),
            "u": _float(entry.u),
            "unit": str(coherent(entry.unit)),
            "dof": None if entry.dof is None else float(entry.dof),
            "sensitivity": _float(first.sensitivities[name]),
            "contribution": _float(abs(first.components[name])),
            "share": first.share(name),
        }
        for name, entry in budget.inputs.items()
        if entry.distribution
    ]


def _float(number: Decimal) -> float:
    return float(number) + 0.0  # no negative zero


def _check_range(value: Decimal, uncertainty: Decimal) -> None:
    too_large = value and value.adjusted() > MAX_MAGNITUDE
    finest = uncertainty or value
    if too_large or (finest and abs(finest.adjusted()) > MAX_MAGNITUDE):
        raise BudgetError(
            f"The result or its uncertainty is too large or too small: the limits are 1e-{MAX_MAGNITUDE} "
            f"and 1e{MAX_MAGNITUDE}. Check the inputs' units and exponents.",
            field="model",
        )
    if value and uncertainty and value.adjusted() - uncertainty.adjusted() > _MOST_REPORTED_DIGITS:
        raise BudgetError(
            f"The uncertainty is less than 1e-{_MOST_REPORTED_DIGITS} of the result, too small to report. "
            "Check the inputs' units and exponents.",
            field="model",
        )


def _check_finite(part: object, key: str) -> None:
    if isinstance(part, dict):
        for name, entry in part.items():
            _check_finite(entry, name)
    elif isinstance(part, list):
        for entry in part:
            _check_finite(entry, key)
    elif isinstance(part, float) and not math.isfinite(part):
        raise BudgetError(f"The result's “{key}” is too large to be finite. Check the units and exponents.")
