"""Whether a stored result still follows from its request."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from budgets.gum.errors import BudgetError
from budgets.gum.evaluation import Calculation, calculate, calculating, result_of
from core.refusal import quoted

if TYPE_CHECKING:
    from budgets.gum.monte_carlo import Simulation

RELATIVE = 1e-9
# Where terms cancel, what is left is float rounding, and differs from one maths library to the next.
_ROUNDING = 1e-13
_SIGMAS = 6
_SAMPLED = ("mean", "u", "interval", "shortest", "coverage", "histogram")
_MISSING = object()


def differences(request: Mapping[str, Any], result: Mapping[str, Any]) -> list[str]:
    """Recomputes the request, and says in words where the stored result departs. Never raises."""
    if not isinstance(result, Mapping):
        return ["The stored result is not an object with a value and an uncertainty."]
    try:
        with calculating():
            return list(_differences(calculate(request), result))
    except BudgetError as error:
        return [f"The request cannot be recomputed: {error}"]


def _differences(calculation: Calculation, stored: Mapping[str, Any]) -> Iterator[str]:
    # A U from Monte Carlo is held to the stored interval, and all that follows from U to the stored U.
    stored_U = stored.get("U")
    adopt = calculation.budget.from_monte_carlo and _is_number(stored_U) and 1e-150 < stored["U"] < 1e150
    fresh = result_of(calculation, float(stored["U"]) if adopt and calculation.first.u else None)
    for key in ("monte_carlo", "conformity"):
        if stored.get(key) is not None and key not in fresh:
            yield f"{key} is stored, but the request does not ask for it."
    for key, expected in fresh.items():
        found = stored.get(key, _MISSING)
        if key == "contributions":
            yield from _contributions(found, expected)
        elif key == "monte_carlo" and calculation.run:
            yield from _monte_carlo(found, fresh, calculation.run, calculation.budget.from_monte_carlo)
        elif key != "warnings":
            yield from _compare(key, found, expected)


def _is_number(found: object) -> bool:
    return isinstance(found, int | float) and not isinstance(found, bool) and abs(found) < 1.7e308


def _shown(found: object) -> str:
    if found is _MISSING:
        return "missing"
    if found is None:
        return "null"
    if isinstance(found, str):
        return quoted(found)
    return repr(found) if _is_number(found) or isinstance(found, bool | float) else "malformed"


def _compare(path: str, found: Any, expected: Any, slack: float = 1e-300) -> Iterator[str]:
    if isinstance(expected, dict):
        if not isinstance(found, Mapping):
            yield f"{path} is missing or malformed."
            return
        for key, entry in expected.items():
            yield from _compare(f"{path}.{key}", found.get(key, _MISSING), entry)
        return
    if isinstance(expected, float):
        agrees = _is_number(found) and math.isclose(found, expected, rel_tol=RELATIVE, abs_tol=slack)
    else:
        agrees = type(found) is type(expected) and found == expected
    if not agrees:
        yield f"{path} is {_shown(found)} in the stored result, but recomputes to {_shown(expected)}."


def _contributions(found: Any, expected: list[dict[str, Any]]) -> Iterator[str]:
    if not isinstance(found, list | tuple) or not all(
        isinstance(row, Mapping) and isinstance(row.get("name"), str) for row in found
    ):
        yield "contributions are missing or malformed."
        return
    rows = {row["name"]: row for row in found}
    if len(rows) < len(found):
        yield "contributions list an input twice."
    noise = _ROUNDING * max((row["contribution"] for row in expected), default=0)
    for row in expected:
        name = row["name"]
        if name not in rows:
            yield f"The contribution of {name} is missing."
            continue
        stored = rows.pop(name)
        slack = {
            "contribution": noise,
            "sensitivity": noise / row["u"] if row["u"] else 0,
            "share": _ROUNDING,
        }
        for key, entry in row.items():
            yield from _compare(f"{key} of {name}", stored.get(key, _MISSING), entry, slack.get(key, 0))
    for name in rows:
        yield f"A contribution of {quoted(name)} is stored, but the request has no such uncertain input."


def _monte_carlo(found: Any, fresh: dict[str, Any], run: "Simulation", gives_U: bool) -> Iterator[str]:
    expected = fresh["monte_carlo"]
    yield from _compare("monte_carlo", found, {k: v for k, v in expected.items() if k not in _SAMPLED})
    if not isinstance(found, Mapping):
        return
    noise = _Noise(run, fresh)
    for key in _SAMPLED:
        stored = found.get(key)
        if not _same_shape(stored, expected[key]):
            yield f"monte_carlo.{key} is missing or malformed."
        elif stored != expected[key] and not getattr(noise, key)(stored):
            figures = (
                "" if key == "histogram" else f": {stored} is stored, and it recomputes to {expected[key]}"
            )
            yield f"monte_carlo.{key} differs by more than sampling noise{figures}."
        elif key == "interval" and gives_U and fresh["u"]:
            half = (found[key][1] - found[key][0]) / 2
            if not math.isclose(half, fresh["U"], rel_tol=RELATIVE, abs_tol=noise.rounding):
                yield f"U is {fresh['U']!r}, but half the stored Monte Carlo interval is {half!r}."


def _same_shape(found: Any, expected: Any) -> bool:
    if isinstance(expected, dict):
        return isinstance(found, Mapping) and all(_same_shape(found.get(k), v) for k, v in expected.items())
    if isinstance(expected, list):
        return isinstance(found, list | tuple) and len(found) == len(expected) and all(map(_is_number, found))
    return _is_number(found)


class _Noise:
    """Whether a stored figure could have come from another run of as many trials.

    Intervals are judged by rank among the fresh trials, which assumes nothing about their distribution.
    """

    def __init__(self, run: "Simulation", fresh: dict[str, Any]) -> None:
        self.sample, self.trials, self.dof = run.sample, run.settings.trials, run.fewest_dof
        self.value, self.fresh = fresh["value"], fresh["monte_carlo"]
        self.rounding = 4 * math.ulp(self.value) + 1e-6 * self.sample.half_width(self.fresh["probability"])

    @cached_property
    def kurtosis(self) -> float:
        return self.sample.kurtosis()

    @property
    def wild(self) -> bool:
        """A few trials carry the variance, as near a pole: then only the intervals say anything."""
        return self.dof <= 2 or self.kurtosis > self.sample.size / 100

    def of_share(self, share: float) -> float:
        size = self.sample.size
        return _SIGMAS * math.sqrt(2 * share * (1 - share) / size) + _SIGMAS**2 / size

    def at_share(self, figure: float, share: float) -> bool:
        """Whether this share of the trials could lie below the figure."""
        slack, deviation = self.of_share(share), figure - self.value
        below = self.sample.share_below(deviation - self.rounding)
        up_to = self.sample.share_below(deviation + self.rounding, inclusive=True)
        return below - slack <= share <= up_to + slack

    def mean(self, stored: float) -> bool:
        error = self.fresh["u"] * math.sqrt(2 / self.sample.size) * (3 if self.dof <= 4 else 1)
        return self.wild or abs(stored - self.fresh["mean"]) <= _SIGMAS * error + self.rounding

    def u(self, stored: float) -> bool:
        fresh = self.fresh["u"]
        if self.wild or self.dof <= 8 or self.kurtosis > 10:
            # One far trial can raise u by any amount, but none can lower it below the bulk's own spread.
            bulk = self.sample.spread_of_bulk()
            share = _SIGMAS * math.sqrt(10 / self.sample.size)
            return stored >= bulk * (1 - share) and (
                self.wild or stored <= fresh * (1 + share + 4 ** (4 - self.dof))
            )
        error = fresh * math.sqrt(max(self.kurtosis - 1, 0.1) / (2 * self.sample.size))
        return abs(stored - fresh) <= _SIGMAS * error

    def interval(self, stored: list[float]) -> bool:
        tail = (1 - self.fresh["probability"]) / 2
        return self.at_share(stored[0], tail) and self.at_share(stored[1], 1 - tail)

    def shortest(self, stored: list[float]) -> bool:
        """Its place is ill-defined on a flat top, so its content and width are checked."""
        probability = self.fresh["probability"]
        slack = self.of_share(probability)
        low, high = stored[0] - self.value - self.rounding, stored[1] - self.value + self.rounding
        start, end = self.sample.intervals(probability + slack)[1]
        narrow = probability + slack >= 1 or high - low <= end - start + 4 * self.rounding
        return narrow and self.sample.share_between(low, high) >= probability - slack

    def coverage(self, stored: float) -> bool:
        return abs(stored - self.fresh["coverage"]) <= self.of_share(self.fresh["coverage"])

    def histogram(self, stored: Mapping[str, Any]) -> bool:
        low, high, counts = stored["low"], stored["high"], stored["counts"]
        if not 0 < high - low < math.inf or min(counts) < 0 or max(counts) > self.trials:
            return False
        width, size = (high - low) / len(counts), self.sample.size
        blur = self.rounding + 1e-6 * width
        for place, count in enumerate(counts):
            start = low - self.value + place * width
            most = self.sample.share_between(start - blur, start + width + blur)
            least = self.sample.share_between(start + blur, start + width - blur)
            if not least - self.of_share(least) <= count / size <= most + self.of_share(most):
                return False
        return True
