"""Decision rules (ILAC G8, ANSI Z540.3) and the risks that go with them (JCGM 106)."""

import math
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from statistics import NormalDist
from typing import Any

from budgets.gum.budget import Budget
from budgets.gum.reporting import Reported
from budgets.gum.request import Tolerance

_REACH = 10  # standard deviations, beyond which a normal density adds nothing


def judge(
    budget: Budget, tolerance: Tolerance, reported: Reported, k: float, warnings: list[str]
) -> dict[str, Any]:
    """Decided in decimals on the reported figures, so that the certificate's reader finds the same."""
    lower, upper, expanded = budget.lower, budget.upper, reported.U
    half = None if lower is None or upper is None else (upper - lower) / 2
    rule = tolerance.rule or "simple"
    band = _guard_band(rule, tolerance.r, expanded, half)
    hopeless = half is not None and (band > half or (rule == "rss" and expanded > half))

    margin = min(_margins(reported.value, lower, upper))
    if margin >= band and not hopeless:
        verdict = "pass"
    elif tolerance.outcomes == 4 and margin >= -band:
        verdict = "conditional-pass" if margin >= 0 else "conditional-fail"
    else:
        verdict = "fail"

    u = float(expanded) / k
    prior = pfa = pfr = None
    if tolerance.in_tolerance_probability is not None:
        if half is None:
            warnings.append("False accept and false reject need both tolerance limits, and are left out.")
        else:
            prior = float(tolerance.in_tolerance_probability)
            pfa, pfr = _global_risks(u / float(half), min(float(band / half), 1), prior)
    if hopeless:
        warnings.append(f"U is so large against the tolerance that no value can pass under the rule {rule}.")
    if tolerance.rule is None:
        warnings.append("No decision rule is named, so the verdict is by simple acceptance.")
    if tolerance.r is not None and rule != "guard-band":
        warnings.append(f"The factor r belongs to the rule guard-band, and has no effect under {rule}.")
    return {
        "verdict": verdict,
        "rule": rule,
        "tur": float(half / expanded) if half and expanded else None,
        "guard_band": float(band),
        "specific_risk": _specific_risk(_margins(budget.value, lower, upper), u),
        "pfa": pfa,
        "pfr": pfr,
        "in_tolerance_probability": prior,
    }


def _guard_band(rule: str, r: Decimal | None, expanded: Decimal, half: Decimal | None) -> Decimal:
    if rule == "guard-band":
        return expanded if r is None else r * expanded
    if rule == "simple" or half is None or not expanded:
        return Decimal(0)
    if rule == "rss":
        return half - max(half * half - expanded * expanded, Decimal(0)).sqrt()
    multiplier = Decimal("1.04") - (Decimal("0.38") * (half / expanded).ln() - Decimal("0.54")).exp()
    return expanded * max(multiplier, Decimal(0))


def _margins(value: Decimal, lower: Decimal | None, upper: Decimal | None) -> list[Decimal]:
    """How far inside each limit the value lies; negative outside."""
    return [sign * (value - limit) for sign, limit in ((1, lower), (-1, upper)) if limit is not None]


def _above(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


def _specific_risk(margins: list[Decimal], u: float) -> float:
    if not u:
        return float(min(margins) < 0)
    return min(1.0, sum(_above(float(margin) / u) for margin in margins))


def _global_risks(u: float, band: float, in_tolerance: float) -> tuple[float, float]:
    """False accept and false reject. Lengths are in half-tolerances; s runs outward from the limit."""
    if band >= 1:
        return 0.0, in_tolerance
    if not u:
        return 0.0, 0.0
    prior = NormalDist(-1, -1 / NormalDist().inv_cdf((1 - in_tolerance) / 2))

    def accepted(s: float) -> float:
        return prior.pdf(s) * (_above((s + band) / u) - _above((s + 2 - band) / u))

    def rejected(s: float) -> float:
        return prior.pdf(s) * (_above(-(s + band) / u) + _above((s + 2 - band) / u))

    # Cut where the integrands turn, so that each piece is smooth on its own scale.
    start, turn = max(-1, -band - _REACH * u), min(0, -band + _REACH * u)
    pfa = _integral(accepted, 0, _REACH * min(u, prior.stdev))
    pfr = _integral(rejected, start, turn) + _integral(rejected, turn, 0)
    return 2 * pfa, 2 * pfr


@cache
def _gauss_legendre() -> list[tuple[float, float]]:
    from numpy.polynomial.legendre import leggauss

    nodes, weights = leggauss(64)
    return list(zip(nodes.tolist(), weights.tolist(), strict=True))


def _integral(function: Callable[[float], float], start: float, end: float) -> float:
    middle, half = (start + end) / 2, (end - start) / 2
    return half * math.fsum(weight * function(middle + half * node) for node, weight in _gauss_legendre())
