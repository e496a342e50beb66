"""One point by Monte Carlo, in each of the programs compared.

Each function sets a point up, which is not timed, and returns the call that is. That call gives the
standard uncertainty and the width of the symmetric 95.45 % interval. Each imports its own library,
so that its process's memory is its own.
"""

import itertools
from collections.abc import Callable
from typing import Any

from benchmarks.shunt_job import Point, Term

PROBABILITY = 0.9545
Run = Callable[[], tuple[float, float]]
_seeds = itertools.count(2)


def etalon(point: Point, trials: int, seed: int = 1) -> Run:
    """The whole of `evaluate`: typed text, dimensions, first order, both intervals, histogram, warnings."""
    from budgets.gum import evaluate

    def typed(term: Term, unit: str) -> dict[str, str]:
        entry = {"name": term.name, "value": f"{term.value!r} {unit}"}
        if term.shape:
            key = "standard" if term.shape == "normal" else "half_width"
            entry |= {"distribution": term.shape, key: f"{term.width!r} {unit}"}
        return entry

    request = {
        "model": point.model,
        "unit": "A",
        "inputs": [typed(term, "V") for term in point.volts] + [typed(term, "ohm") for term in point.ohms],
        "monte_carlo": {"trials": trials, "seed": seed},
    }

    def run() -> tuple[float, float]:
        found = evaluate(request)["monte_carlo"]
        return found["u"], found["interval"][1] - found["interval"][0]

    return run


def etalon_with_new_seeds(point: Point, trials: int) -> Run:
    return etalon(point, trials, next(_seeds))


def tuned_numpy(point: Point, trials: int) -> Run:
    """Written for this one model: single precision, the fastest generator, in place, cache-sized blocks."""
    import numpy as np

    generator = np.random.Generator(np.random.SFC64(next(_seeds)))
    result, above, below, draw = (np.empty(size, np.float32) for size in (trials, 32_768, 32_768, 32_768))

    def relative_deviation(terms: list[Term], total: Any) -> Any:
        part, nominal = draw[: len(total)], terms[0].value
        total.fill(-sum(term.width for term in terms if term.shape != "normal") / nominal)
        for term in terms:
            # A triangle is the sum of two rectangles.
            for factor in {"normal": [1], "rectangular": [2], "triangular": [1, 1]}.get(term.shape or "", []):
                fill = generator.standard_normal if term.shape == "normal" else generator.random
                fill(dtype=np.float32, out=part)
                part *= factor * term.width / nominal
                total += part
        return total

    def run() -> tuple[float, float]:
        for start in range(0, trials, len(draw)):
            out = result[start : start + len(draw)]
            volts = relative_deviation(point.volts, above[: len(out)])
            ohms = relative_deviation(point.ohms, below[: len(out)])
            volts -= ohms
            ohms += 1
            np.divide(volts, ohms, out=out)
        u, tail = float(result.std()), round(trials * (1 - PROBABILITY) / 2)
        result.partition(tail)
        result[tail + 1 :].partition(-tail)
        current = point.volts[0].value / point.ohms[0].value
        return current * u, current * float(result[-tail] - result[tail])

    return run


def suncal(point: Point, trials: int) -> Run:
    """Without units and without the shortest interval, both of which would slow it."""
    from suncal import Model  # type: ignore[import-not-found]

    # Suncal reads some bare letters as constants.
    model = Model(point.model.replace("I =", "current ="))
    for term in (*point.volts, *point.ohms):
        variable = model.var(term.name).measure(term.value)
        if term.shape == "normal":
            variable.typeb(dist="normal", std=term.width)
        elif term.shape:
            variable.typeb(dist=term.shape.replace("rectangular", "uniform"), a=term.width)

    def run() -> tuple[float, float]:
        found = model.monte_carlo(samples=trials)
        interval = found.expand("current", conf=PROBABILITY)
        return float(found.uncertainty["current"]), float(interval.high - interval.low)

    return run


def metrolopy(point: Point, trials: int) -> Run:
    import metrolopy as library  # type: ignore[import-not-found]

    def uncertain(term: Term) -> Any:
        if term.shape == "rectangular":
            return library.gummy(library.UniformDist(center=term.value, half_width=term.width))
        if term.shape == "triangular":
            return library.gummy(library.TriangularDist(term.value, half_width=term.width))
        return library.gummy(term.value, term.width) if term.shape else term.value

    current: Any = sum(map(uncertain, point.volts)) / sum(map(uncertain, point.ohms))
    current.p, current.cimethod = PROBABILITY, "symmetric"

    def run() -> tuple[float, float]:
        current.sim(trials)
        low, high = current.cisim
        return float(current.usim), float(high - low)

    return run


CONTENDERS: dict[str, Callable[[Point, int], Run]] = {
    "Etalon": etalon,
    "Etalon, a new seed for each point": etalon_with_new_seeds,
    "Tuned NumPy, drawing afresh": tuned_numpy,
    "MetroloPy": metrolopy,
    "Suncal": suncal,
}
