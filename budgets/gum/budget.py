"""A request, read and checked in full: what the calculations start from."""

from dataclasses import dataclass
from decimal import Decimal

from budgets.gum.celsius import settle_celsius
from budgets.gum.correlations import Correlations, read_correlations
from budgets.gum.dimensions import check_dimensions
from budgets.gum.errors import BudgetError, listed
from budgets.gum.exact import Values, step_values
from budgets.gum.formula import Model, parse
from budgets.gum.inputs import Input, not_negative, read_input, size_of
from budgets.gum.request import DEFAULT_PROBABILITY, Coverage, MonteCarlo, Request, read_request
from core.quantities import Quantity, QuantityError, Unit, read_unit
from core.refusal import quoted

# Trials that must fall outside the interval for its ends to mean anything.
_FEWEST_IN_TAILS = 10


@dataclass(frozen=True, kw_only=True)
class Budget:
    request: Request
    model: Model
    unit: Unit
    is_celsius_temperature: bool
    inputs: dict[str, Input]
    values: Values  # of each step, in coherent SI units
    correlations: Correlations
    k: Decimal | None  # if the request fixes it
    probability: Decimal
    from_monte_carlo: bool
    monte_carlo: MonteCarlo | None
    cmc: Decimal | None  # in `unit`, as are the limits
    lower: Decimal | None
    upper: Decimal | None
    warnings: tuple[str, ...]

    @property
    def value(self) -> Decimal:
        return self.values[self.model.steps[-1]] / self.unit.scale


def read_budget(given: object) -> Budget:
    request = read_request(given)
    model = parse(request.model)
    try:
        unit = read_unit(request.unit)
    except QuantityError as error:
        raise BudgetError(f"The result's unit: {error}", field="unit") from None
    coverage = request.coverage or Coverage.model_validate({})
    monte_carlo = _monte_carlo(request, coverage)
    warnings: list[str] = []
    inputs = _inputs(request, model, warnings)
    correlations = read_correlations(request.correlations, inputs)

    estimates = {name: entry.value for name, entry in inputs.items()}
    values = step_values(model, estimates)
    uncertain = {name for name, entry in inputs.items() if entry.distribution}
    check_dimensions(model, {name: entry.unit for name, entry in inputs.items()}, uncertain, values, unit)
    settled, is_difference = settle_celsius(model, inputs, values, unit, warnings)
    if len(settled.steps) > len(model.steps):
        values = step_values(settled, estimates)

    cmc = None
    if request.cmc is not None:
        cmc = not_negative(_like_result(request.cmc, "cmc", unit), request.cmc, "cmc") / unit.scale
    lower, upper = _limits(request, unit, is_difference)
    return Budget(
        request=request,
        model=settled,
        unit=unit,
        is_celsius_temperature=unit.is_celsius and not is_difference,
        inputs=inputs,
        values=values,
        correlations=correlations,
        k=coverage.k,
        probability=coverage.probability or DEFAULT_PROBABILITY,
        from_monte_carlo=coverage.source is not None,
        monte_carlo=monte_carlo,
        cmc=cmc,
        lower=lower,
        upper=upper,
        warnings=tuple(sorted(warnings)),
    )


def _monte_carlo(request: Request, coverage: Coverage) -> MonteCarlo | None:
    if coverage.k is not None and (coverage.probability is not None or coverage.source):
        other = "from" if coverage.source else "probability"
        raise BudgetError(f"The coverage has both “k” and “{other}”. Give one of them.", field="coverage.k")
    settings = request.monte_carlo or (MonteCarlo() if coverage.source else None)
    probability = coverage.probability or DEFAULT_PROBABILITY
    if settings and settings.trials * (tails := min(probability, 1 - probability)) < _FEWEST_IN_TAILS:
        raise BudgetError(
            f"{settings.trials} Monte Carlo trials are too few to find an interval of probability "
            f"{probability}. That needs at least {int(_FEWEST_IN_TAILS / tails) + 1}.",
            field="monte_carlo.trials",
        )
    return settings


def _inputs(request: Request, model: Model, warnings: list[str]) -> dict[str, Input]:
    inputs: dict[str, Input] = {}
    for given in request.inputs:
        if given.name in inputs:
            raise BudgetError("It is listed twice; each name is one input.", input=given.name, field="name")
        inputs[given.name] = read_input(given, warnings)
    used = model.names
    if missing := [name for name in used if name not in inputs and name != "pi"]:
        raise BudgetError(f"The model uses {listed(missing)}, for which there is no input.", field="model")
    if not inputs:
        raise BudgetError("A budget needs at least one input.", field="inputs")
    for name, entry in inputs.items():
        if name in used:
            continue
        if entry.distribution:
            message = "The model does not use it, so its uncertainty would be left out. Use it or remove it."
            raise BudgetError(message, input=name, field="name")
        warnings.append(f"The model does not use the input {name}.")
    if "pi" in inputs and "pi" in used:
        warnings.append("In this model pi is the input of that name, not 3.14159.")
    return inputs


def _like_result(text: str, field: str, unit: Unit) -> Quantity:
    size = size_of(text, field, unit, of="the result")
    if size.number and not size.unit.factors and unit.scale != 1:
        message = f"{quoted(text)} in “{field}” may be a plain number or in {unit}. Give its unit."
        raise BudgetError(message, field=field)
    return size


def _limits(request: Request, unit: Unit, is_difference: bool) -> tuple[Decimal | None, Decimal | None]:
    tolerance = request.tolerance
    if tolerance is None:
        return None, None

    def limit(text: str | None, field: str) -> Decimal | None:
        if text is None:
            return None
        size = _like_result(text, field, unit)
        if size.unit.is_celsius != unit.is_celsius and not is_difference:
            message = f"{quoted(text)} in “{field}” may be a temperature or a difference. Give it in {unit}."
            raise BudgetError(message, field=field)
        return size.si / unit.scale

    lower, upper = limit(tolerance.lower, "tolerance.lower"), limit(tolerance.upper, "tolerance.upper")
    if lower is None and upper is None:
        raise BudgetError("The tolerance needs a lower or an upper limit.", field="tolerance.upper")
    if lower is None or upper is None:
        if tolerance.rule in ("rss", "method-6"):
            message = f"The rule {tolerance.rule} needs both limits of the tolerance, lower and upper."
            raise BudgetError(message, field="tolerance.rule")
    elif lower >= upper:
        raise BudgetError(
            f"The tolerance's lower limit {quoted(tolerance.lower)} must be below its upper limit "
            f"{quoted(tolerance.upper)}.",
            field="tolerance.lower",
        )
    return lower, upper
