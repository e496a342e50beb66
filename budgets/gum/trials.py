"""The model over all Monte Carlo trials.

Each step is computed as its deviation from its exact value, so 1 nV of scatter on 1 kV loses no
digits. Sums and constant factors are folded into weights beforehand; only non-linear steps remain.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from budgets.gum.budget import Budget
from budgets.gum.draws import BLOCK, Array, Stream, block, stream_of
from budgets.gum.errors import BudgetError
from budgets.gum.formula import Step
from budgets.gum.limits import MAX_MONTE_CARLO_WORK

# A deviation is a weighted sum of sources: inputs' samples (by name) and earlier stages (by number).
Weights = dict[str | int, float]
_PILOT = 4096
# Single precision is used only if the pilot trials agree with double precision to this share of their spread.
_AGREEMENT = 1e-5


class _Term(NamedTuple):
    value: float
    weights: Weights


class _Stage(NamedTuple):
    step: Step
    value: float
    operands: list[_Term]


class Plan:
    def __init__(self, budget: Budget, seed: int) -> None:
        self._budget = budget
        self.stages: list[_Stage] = []
        self.streams: dict[str, Stream] = {
            name: stream_of(entry, seed, budget.correlations.mixes.get(name, ()))
            for name, entry in budget.inputs.items()
            if entry.u
        }
        self.weights = budget.model.walk(self._fold).weights
        used = {source for stage in self.stages for term in stage.operands for source in term.weights}
        self.streams = {name: s for name, s in self.streams.items() if name in used or name in self.weights}

    def _fold(self, step: Step, terms: list[_Term]) -> _Term:
        value = float(self._budget.values[step])
        if step.op == "name" and step.text in self.streams:
            return _Term(value, {step.text: float(self._budget.inputs[step.text].u)})
        if not any(term.weights for term in terms):
            return _Term(value, {})
        first, last = terms[0], terms[-1]
        if step.op in ("+", "-", "neg"):
            factors = [1.0, 1.0] if step.op == "+" else [1.0, -1.0] if step.op == "-" else [-1.0]
        elif step.op == "*" and not (first.weights and last.weights):
            factors = [last.value, first.value]
        elif step.op == "/" and not last.weights:
            factors = [1 / last.value, 0.0]
        else:
            self.stages.append(_Stage(step, value, terms))
            return _Term(value, {len(self.stages) - 1: 1.0})
        weights: Weights = {}
        for term, factor in zip(terms, factors, strict=True):
            for source, weight in term.weights.items():
                weights[source] = weights.get(source, 0.0) + factor * weight
        return _Term(value, {source: weight for source, weight in weights.items() if weight})

    def check_work(self, trials: int) -> None:
        mixing = sum(len(stream.mix) for stream in self.streams.values())
        sums = sum(len(term.weights) for stage in self.stages for term in stage.operands)
        size = len(self.streams) + len(self.stages) + (mixing + sums) // 10
        if trials * size > MAX_MONTE_CARLO_WORK:
            raise BudgetError(
                f"For a model of this size the limit is {MAX_MONTE_CARLO_WORK // size} Monte Carlo trials.",
                field="monte_carlo.trials",
            )

    def run(self, trials: int) -> tuple[Array, float]:
        """The result's deviation in each trial, and the size of 1 among them in coherent SI units."""
        with np.errstate(all="ignore"):
            pilot = self._block(0, _PILOT, np.float64, 1.0)
            sizes = np.abs(pilot[np.isfinite(pilot)])
            scale = float(sizes.mean()) if sizes.any() else 1.0
            typical = float(np.median(sizes)) / scale if sizes.any() else 0.0
            error = np.abs(self._block(0, _PILOT, np.float32, scale) - pilot / scale)
            if np.all(error <= _AGREEMENT * (typical + np.abs(pilot / scale))):
                deviations = self._all(trials, np.float32, scale)
                if np.isfinite(deviations).all():
                    return deviations, scale
            return self._all(trials, np.float64, scale), scale

    def curvature(self, components: dict[str, float]) -> float:
        """How far the model strays from its tangent, as a share of how far the result strays at all."""
        tangent: Weights = {name: components[name] for name in sorted(self.streams)}
        with np.errstate(all="ignore"):
            sources = self._sources(0, _PILOT, np.float64)
            model, line = (_weighted_sum(w, sources, _PILOT, np.float64) for w in (self.weights, tangent))
            kept = np.isfinite(model)
            bend, spread = np.quantile(np.abs([(model - line)[kept], model[kept]]), 0.95, axis=1)
        return float(bend / spread) if spread else 0.0

    def first_undefined(self, trial: int) -> str:
        """The part of the model at which a trial lost its value."""
        with np.errstate(all="ignore"):
            sources = self._sources(trial // BLOCK, BLOCK, np.float64)
        lost = (s for n, s in enumerate(self.stages) if not np.isfinite(sources[n][trial % BLOCK]))
        return next((stage.step for stage in lost), self._budget.model.steps[-1]).text

    def _all(self, trials: int, precision: type[np.floating], scale: float) -> Array:
        deviations = np.empty(trials, precision)
        for start in range(0, trials, BLOCK):
            size = min(BLOCK, trials - start)
            deviations[start : start + size] = self._block(start // BLOCK, size, precision, scale)
        return deviations

    def _block(self, index: int, size: int, precision: type[np.floating], scale: float) -> Array:
        weights = {source: weight / scale for source, weight in self.weights.items()}
        return _weighted_sum(weights, self._sources(index, size, precision), size, precision)

    def _sources(self, index: int, size: int, precision: type[np.floating]) -> dict[str | int, Array]:
        sources: dict[str | int, Array] = {
            name: block(stream, index)[:size] for name, stream in self.streams.items()
        }
        for number, (step, value, operands) in enumerate(self.stages):
            arguments: list[float | Array] = []
            for term in operands:
                arguments += [term.value, _weighted_sum(term.weights, sources, size, precision)]
            sources[number] = _DEVIATIONS[step.op](value, *arguments)
        return sources


def _weighted_sum(
    weights: Weights, sources: dict[str | int, Array], size: int, precision: type[np.floating]
) -> Array:
    # Not a matrix product: BLAS would start threads, and its sums may differ from run to run.
    parts = (np.multiply(sources[source], weight, dtype=precision) for source, weight in weights.items())
    total = next(parts, None)
    if total is None:
        return np.zeros(size, precision)
    for part in parts:
        total += part
    return total


def _power(y: float, x: float, dx: Array, n: float, dn: Array) -> Array:
    direct = np.power(x + dx, n + dn) - y
    if not x:
        return direct
    growth = (n + dn) * np.log1p(dx / x) + dn * math.log(abs(x))
    return np.where(np.abs(growth) < 1, y * np.expm1(growth), direct)


def _abs(y: float, x: float, dx: Array) -> Array:
    outward = math.copysign(1, x) * dx
    return np.maximum(outward, -outward - 2 * y)


# f(x + dx) − f(x), given y = f(x), each in a form that subtracts no two nearly equal numbers.
_DEVIATIONS: dict[str, Callable[..., Array]] = {
    "*": lambda y, a, da, b, db: da * (b + db) + a * db,
    "/": lambda y, a, da, b, db: (da - y * db) / (b + db),
    "^": _power,
    "abs": _abs,
    "sqrt": lambda y, x, dx: dx / (np.sqrt(x + dx) + y),
    "exp": lambda y, x, dx: y * np.expm1(dx),
    "log": lambda y, x, dx: np.log1p(dx / x),
    "log10": lambda y, x, dx: np.log1p(dx / x) / math.log(10),
    "sin": lambda y, x, dx: math.cos(x) * np.sin(dx) - 2 * y * np.sin(dx / 2) ** 2,
    "cos": lambda y, x, dx: -math.sin(x) * np.sin(dx) - 2 * y * np.sin(dx / 2) ** 2,
    "tan": lambda y, x, dx: (1 + y * y) / (1 / np.tan(dx) - y),
    "atan": lambda y, x, dx: np.arctan2(dx, 1 + x * (x + dx)),
}
