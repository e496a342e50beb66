"""Propagation of distributions (JCGM 101): one run of trials, and its part of the result."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from budgets.gum.budget import Budget
from budgets.gum.formula import model_error
from budgets.gum.request import MonteCarlo
from budgets.gum.sample import Sample
from budgets.gum.trials import Plan
from core.refusal import quoted

BINS = 60
# Trials without a value may be dropped while they are this small a part of those outside the interval.
_NEGLIGIBLE = 0.002


@dataclass(frozen=True, kw_only=True)
class Simulation:
    sample: Sample
    settings: MonteCarlo
    plan: Plan
    fewest_dof: float  # of the inputs drawn from t; the mean needs more than 1, the variance more than 2
    undefined_at: str | None  # the part of the model at which dropped trials had no value


def simulate(budget: Budget, settings: MonteCarlo) -> Simulation:
    plan = Plan(budget, settings.seed)
    plan.check_work(settings.trials)
    deviations, scale = plan.run(settings.trials)
    undefined_at = None
    if deviations.dtype == np.float64 and not (defined := np.abs(deviations) < 1e100).all():
        undefined_at = plan.first_undefined(int(np.argmin(defined)))
        lost = 1 - float(defined.mean())
        if lost > _NEGLIGIBLE * float(1 - budget.probability):
            raise model_error(
                f"In {float(f'{100 * lost:.2g}'):g} % of the Monte Carlo trials, {quoted(undefined_at)} in "
                "the model has no finite value: the inputs' distributions reach outside its domain. Use a "
                "bounded distribution or more readings, or check the uncertainties."
            )
        deviations = deviations[defined]
    return Simulation(
        sample=Sample(deviations, scale / float(budget.unit.scale)),
        settings=settings,
        plan=plan,
        fewest_dof=min((s.parameter for s in plan.streams.values() if s.shape == "t"), default=math.inf),
        undefined_at=undefined_at,
    )


def summary(budget: Budget, run: Simulation, expanded: float) -> dict[str, Any]:
    value, probability, sample = float(budget.value), float(budget.probability), run.sample
    mean, u = sample.moments
    interval, shortest = sample.intervals(probability)
    low, high = min(interval[0], shortest[0], -expanded), max(interval[1], shortest[1], expanded)
    # A page divides by the width, which must survive being added to the value.
    room = max((high - low) / 4, BINS * math.ulp(value)) if high > low else abs(value) * 1e-9 or 1.0
    low, high, counts = sample.histogram(low - room, high + room, BINS)
    return {
        "mean": value + mean,
        "u": u,
        "has_variance": run.fewest_dof > 2,
        "interval": [value + end for end in interval],
        "shortest": [value + end for end in shortest],
        "coverage": sample.coverage(expanded),
        "probability": probability,
        "trials": run.settings.trials,
        "seed": run.settings.seed,
        "histogram": {"low": value + low, "high": value + high, "counts": counts},
    }
