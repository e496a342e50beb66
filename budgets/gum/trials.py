"""The model over all Monte Carlo trials.

Each step is computed as its deviation from its exact value, so 1 nV of scatter on 1 kV loses no
digits. Sums and constant factors are folded into weights beforehand; only non-linear steps remain.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from budgets.gum.budget import Budget
from budgets.gum.draws import BLOCK, Array, Stream, block, stream_of
from budgets.gum.errors import BudgetError
from budgets.gum.formula import Step
from budgets.gum.limits import MAX_MONTE_CARLO_WORK

# A deviation is a weighted sum of sources: inputs' samples (by name) and earlier stages (by number).
Weights = dict[str | int, float]
Sources = dict[str | int, Array]
_PILOT = 4096
# Single precision is used only if the pilot trials agree with double precision to this share of their spread.
_AGREEMENT = 1e-5


@dataclass(frozen=True)
class _Term:
    value: float
    weights: Weights

    @cached_property
    def _chain(self) -> list[tuple[str | int, float]]:
        """Horner's form, ((z₁·w₁/w₂ + z₂)·w₂/w₃ + z₃)·w₃, needs no array but the sum's own."""
        rising = sorted(self.weights, key=lambda source: abs(self.weights[source]))
        weights = [self.weights[source] for source in rising]
        return [(s, w / after) for s, w, after in zip(rising, weights, [*weights[1:], 1.0], strict=False)]

    def deviation(self, sources: Sources, total: Array) -> Array:
        """Computed into `total`, in its precision."""
        # Not a matrix product: BLAS would start threads, and its sums may differ from run to run.
        if not self._chain:
            total.fill(0)
            return total
        (source, factor), *others = self._chain
        np.multiply(sources[source], factor, out=total, dtype=total.dtype)
        for source, factor in others:
            total += sources[source]
            total *= factor
        return total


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
        self._result = budget.model.walk(self._fold)
        terms = [self._result, *(term for stage in self.stages for term in stage.operands)]
        used = {source for term in terms for source in term.weights}
        self.streams = {name: stream for name, stream in self.streams.items() if name in used}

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
            pilot = self._all(self._result, _PILOT, np.float64)
            sizes = np.abs(pilot[np.isfinite(pilot) & (pilot != 0)])
            scale = float(np.median(sizes)) if len(sizes) else 1.0
            scaled = _Term(0, {source: weight / scale for source, weight in self._result.weights.items()})
            error = np.abs(self._all(scaled, _PILOT, np.float32) - pilot / scale)
            if np.isfinite(pilot).all() and np.all(error <= _AGREEMENT * (1 + np.abs(pilot / scale))):
                deviations = self._all(scaled, trials, np.float32)
                if np.isfinite(deviations).all():
                    return deviations, scale
            return self._all(scaled, trials, np.float64), scale

    def curvature(self, components: dict[str, float]) -> float:
        """How far the model strays from its tangent, as a share of how far the result strays at all."""
        tangent = _Term(0, {name: components[name] for name in sorted(self.streams) if components[name]})
        with np.errstate(all="ignore"):
            model, line = (self._all(term, _PILOT, np.float64) for term in (self._result, tangent))
            kept = np.isfinite(model)
            bend, spread = np.quantile(np.abs([(model - line)[kept], model[kept]]), 0.95, axis=1)
        return float(bend / spread) if spread else 0.0

    def first_undefined(self, trial: int) -> str:
        """The part of the model at which a trial lost its value."""
        index, place = divmod(trial, BLOCK)
        with np.errstate(all="ignore"):
            for stage, deviations in self._stages(self._draws(index, BLOCK), BLOCK, np.float64):
                if not np.isfinite(deviations[place]):
                    return stage.step.text
        return self._budget.model.steps[-1].text

    def _all(self, term: _Term, trials: int, precision: type[np.floating]) -> Array:
        deviations = np.empty(trials, precision)
        for start in range(0, trials, BLOCK):
            size = min(BLOCK, trials - start)
            sources = self._draws(start // BLOCK, size)
            for _ in self._stages(sources, size, precision):
                pass
            term.deviation(sources, deviations[start : start + size])
        return deviations

    def _draws(self, index: int, size: int) -> Sources:
        return {name: block(stream, index)[:size] for name, stream in self.streams.items()}

    def _stages(
        self, sources: Sources, size: int, precision: type[np.floating]
    ) -> Iterator[tuple[_Stage, Array]]:
        """Computes the stages in turn, and adds each to the sources."""
        for number, stage in enumerate(self.stages):
            arguments: list[float | Array] = []
            for term in stage.operands:
                arguments += [term.value, term.deviation(sources, np.empty(size, precision))]
                # The model is a tree, so nothing else needs the stages that this operand has taken in.
                for source in term.weights.keys() - self.streams.keys():
                    del sources[source]
            sources[number] = _DEVIATIONS[stage.step.op](stage.value, *arguments)
            yield stage, sources[number]


def _product(y: float, a: float, da: Array, b: float, db: Array) -> Array:
    da *= b + db
    db *= a
    da += db
    return da


def _quotient(y: float, a: float, da: Array, b: float, db: Array) -> Array:
    da -= y * db
    db += b
    da /= db
    return da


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
# Each may overwrite the arrays that it is given.
_DEVIATIONS: dict[str, Callable[..., Array]] = {
    "*": _product,
    "/": _quotient,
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
