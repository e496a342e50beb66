"""Propagation of distributions (JCGM 101): the sorted trials and what is read from them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from budgets.gum.budget import Budget
from budgets.gum.draws import BLOCK, Array
from budgets.gum.formula import model_error
from budgets.gum.request import MonteCarlo
from budgets.gum.trials import Plan
from core.refusal import quoted

BINS = 60
# Trials without a value may be dropped while they are this small a part of those outside the interval.
_NEGLIGIBLE = 0.002


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Every figure here is a deviation from the budget's value, in the result's unit."""

    ordered: Array  # in units of `scale`
    scale: float
    settings: MonteCarlo
    plan: Plan
    undefined_at: str | None  # the part of the model at which dropped trials had no value

    @property
    def size(self) -> int:
        return len(self.ordered)

    @property
    def drawn(self) -> list[str]:
        """The inputs that vary the result."""
        return sorted(self.plan.streams)

    def at(self, rank: int) -> float:
        return float(self.ordered[min(max(rank, 0), self.size - 1)]) * self.scale

    def _span(self, probability: float) -> int:
        return min(max(int(probability * self.size + 0.5), 0), self.size - 1)

    def symmetric(self, probability: float) -> tuple[float, float]:
        """JCGM 101, 7.7.1."""
        span = self._span(probability)
        low = (self.size - span + 1) // 2 - 1
        return self.at(low), self.at(low + span)

    def half_width(self, probability: float) -> float:
        low, high = self.symmetric(probability)
        return (high - low) / 2

    def shortest(self, probability: float) -> tuple[float, float]:
        """JCGM 101, 7.7.2."""
        span = self._span(probability)
        low = int(np.argmin(self.ordered[span:] - self.ordered[: self.size - span]))
        return self.at(low), self.at(low + span)

    def ranks(self, deviations: Any, *, inclusive: bool = False) -> list[int]:
        """How many trials lie below each deviation."""
        # In the trials' own precision, or NumPy would convert all of them for the search.
        with np.errstate(over="ignore"):
            keys = (np.asarray(deviations) / self.scale).astype(self.ordered.dtype)
        return self.ordered.searchsorted(keys, "right" if inclusive else "left").tolist()

    def share_within(self, low: float, high: float) -> float:
        return (self.ranks([high], inclusive=True)[0] - self.ranks([low])[0]) / self.size

    @cached_property
    def moments(self) -> tuple[float, float]:
        """Mean and standard deviation."""
        centre = self.ordered[self.size // 2]
        total = squares = 0.0
        for start in range(0, self.size, BLOCK):
            part = self.ordered[start : start + BLOCK] - centre
            if part.dtype != np.float64 and max(-part[0], part[-1]) > 1e15:
                part = part.astype(np.float64)
            total += float(part.sum())
            squares += float(np.square(part, out=part).sum())
        variance = max(squares - total * total / self.size, 0) / (self.size - 1)
        return (float(centre) + total / self.size) * self.scale, math.sqrt(variance) * self.scale

    def kurtosis(self) -> float:
        mean, u = self.moments
        if not u:
            return 0.0
        parts = (self.ordered[start : start + BLOCK] for start in range(0, self.size, BLOCK))
        squares = (np.square((part.astype(np.float64) * self.scale - mean) / u) for part in parts)
        return sum(float(np.square(square).sum()) for square in squares) / self.size

    def spread_of_bulk(self) -> float:
        """The standard deviation with the outermost trials drawn in, which no rare trial can sway."""
        cut = max(self.size // 5000, 20)
        bulk = self.ordered.clip(self.ordered[cut], self.ordered[-cut - 1])
        return float(bulk.std(dtype=np.float64)) * self.scale


def simulate(budget: Budget, settings: MonteCarlo) -> Sample:
    plan = Plan(budget, settings.seed)
    plan.check_work(settings.trials)
    deviations, scale = plan.run(settings.trials)
    undefined_at = None
    if deviations.dtype == np.float64 and not (defined := np.abs(deviations) < 1e100).all():
        undefined_at = plan.first_undefined(int(np.argmin(defined)))
        lost = 1 - float(defined.mean())
        if lost > _NEGLIGIBLE * float(1 - budget.probability):
            raise model_error(
                f"In {100 * lost:.2g} % of the Monte Carlo trials, {quoted(undefined_at)} in the model has "
                "no finite value: the inputs' distributions reach outside its domain. Use a bounded "
                "distribution or more readings, or check the uncertainties."
            )
        deviations = deviations[defined]
    deviations.sort()
    return Sample(
        ordered=deviations,
        scale=scale / float(budget.unit.scale),
        settings=settings,
        plan=plan,
        undefined_at=undefined_at,
    )


def fewest_dof(budget: Budget, sample: Sample) -> float:
    """Of the inputs drawn from t. The mean needs more than 1, the variance more than 2."""
    drawn = (budget.inputs[name] for name in sample.drawn)
    return min((float(entry.dof or 0) for entry in drawn if entry.is_student), default=math.inf)


def summary(budget: Budget, sample: Sample, expanded: float) -> dict[str, Any]:
    value, probability = float(budget.value), float(budget.probability)
    mean, u = sample.moments
    interval, shortest = sample.symmetric(probability), sample.shortest(probability)
    low, high = min(interval[0], shortest[0], -expanded), max(interval[1], shortest[1], expanded)
    # A page divides by the width, which must survive being added to the value.
    room = max((high - low) / 4, BINS * math.ulp(value)) if high > low else abs(value) * 1e-9 or 1.0
    low, high = low - room, high + room
    edges = sample.ranks(np.linspace(low, high, BINS + 1))
    return {
        "mean": value + mean,
        "u": u,
        "has_variance": fewest_dof(budget, sample) > 2,
        "interval": [value + end for end in interval],
        "shortest": [value + end for end in shortest],
        "coverage": sample.share_within(-expanded, expanded),
        "probability": probability,
        "trials": sample.settings.trials,
        "seed": sample.settings.seed,
        "histogram": {"low": value + low, "high": value + high, "counts": np.diff(edges).tolist()},
    }
