"""Warnings for the reviewer: when ±U is not what it seems, and why, in plain words."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from budgets.gum.budget import Budget
from budgets.gum.errors import listed
from budgets.gum.first_order import FirstOrder, coverage_probability
from core.quantities.display import rounded
from core.refusal import quoted

if TYPE_CHECKING:
    from budgets.gum.monte_carlo import Simulation

_WANTED = 0.95
_NOISE = 4  # standard deviations: a job of 200 sound points then rarely raises a false alarm
_HALF_WIDTHS_MAY_DIFFER = 0.10
_BENT = 0.05
_DOMINANT, _LEADING = 0.5, 0.2  # shares of the variance
# Up to so many degrees of freedom, an input's long tails show from this share of the variance.
_TAILS_SHOW = ((2, 1e-4), (5, 0.02), (30, _LEADING))
# JCGM 101, 7.2.2 asks for 10 000 trials outside the interval; a mere check of U can do with fewer.
_IN_TAILS_FOR_U, _IN_TAILS_FOR_A_CHECK = 10_000, 400


def first_order_warnings(budget: Budget, first: FirstOrder) -> Iterator[str]:
    if first.dof_spoilt_by:
        yield (
            f"Correlated inputs have finite degrees of freedom ({listed(first.dof_spoilt_by)}), so the "
            "Welch-Satterthwaite formula does not hold and no effective degrees of freedom are given. "
            "A k taken from the normal distribution may be too small."
        )
    if not first.u:
        yield (
            "The first-order uncertainty is zero, which no real measurement has: no input is uncertain, "
            "or the terms cancel, or the model is flat at these values."
        )
    if budget.monte_carlo:
        return
    if flat := [name for name, slope in first.sensitivities.items() if not slope and budget.inputs[name].u]:
        yield (
            f"The sensitivity to {listed(flat)} is zero at these values. Unless that is because it cancels, "
            "first order misses its effect; Monte Carlo would show it."
        )
    if budget.k and first.dof:
        found = coverage_probability(float(budget.k), first.dof)
        if found < 0.94 < coverage_probability(float(budget.k), None):
            yield (
                f"With {first.dof:.3g} effective degrees of freedom, k = {budget.k} covers only "
                f"{100 * found:.1f} %. Take more readings, or ask for a probability in place of k."
            )


def monte_carlo_warnings(
    budget: Budget, first: FirstOrder, run: "Simulation", result: Mapping[str, Any]
) -> Iterator[str]:
    probability, trials, expanded = float(budget.probability), run.settings.trials, result["U"]
    half = run.sample.half_width(probability)
    findings = [*_low_coverage(run, result["monte_carlo"]["coverage"]), *_other_width(budget, run, expanded)]
    if findings:
        causes = "; ".join(_causes(budget, first, run, too_large=expanded > half))
        yield f"{' '.join(findings)} Why: {causes}.{_cure(budget, first)}"
    yield from _missing_moments(budget, run)
    if run.fewest_dof > 2 and result["monte_carlo"]["u"] > 2 * run.sample.half_width(max(probability, 0.95)):
        yield (
            "A few extreme trials carry the Monte Carlo mean and u, as when a divisor comes close to zero. "
            "Rely on the intervals only."
        )
    if run.undefined_at:
        yield (
            f"{trials - run.sample.size} of {trials} Monte Carlo trials were dropped, because "
            f"{quoted(run.undefined_at)} has no finite value in them. They are too few to move the interval."
        )
    needed = (_IN_TAILS_FOR_U if budget.from_monte_carlo else _IN_TAILS_FOR_A_CHECK) / (1 - probability)
    if trials < round(needed):
        yield (
            f"{trials} Monte Carlo trials are few for a probability of {100 * probability:g} %, so the "
            f"interval's ends are rough. It takes {math.ceil(round(needed) / 1000) * 1000} to settle them."
        )


def _missing_moments(budget: Budget, run: "Simulation") -> Iterator[str]:
    for name in sorted(run.plan.streams):
        entry = budget.inputs[name]
        if entry.is_student and entry.dof and entry.dof <= 2:
            few = f"{entry.dof + 1} readings" if entry.distribution == "t" else f"dof = {entry.dof}"
            lacks, figures = (
                ("mean and no variance", "mean and u do") if entry.dof <= 1 else ("variance", "u does")
            )
            yield (
                f"With only {few}, the t distribution of {name} has no {lacks}. The Monte Carlo {figures} "
                "not settle however many trials are run, but the intervals are valid."
            )


def _low_coverage(run: "Simulation", coverage: float) -> Iterator[str]:
    if coverage < _WANTED - _NOISE * math.sqrt(_WANTED * (1 - _WANTED) / run.sample.size):
        shown = math.floor(1000 * coverage) / 10
        yield f"The coverage of ±U is only {shown} % of the Monte Carlo trials, less than 95 %."


def _other_width(budget: Budget, run: "Simulation", expanded: float) -> Iterator[str]:
    def differs(half: float) -> bool:
        return abs(half - expanded) > _HALF_WIDTHS_MAY_DIFFER * min(half, expanded)

    half, unit = run.sample.half_width(float(budget.probability)), str(budget.unit)
    # Who asks for k = 3 does not expect the width of a 95.45 % interval.
    if differs(half) and differs(run.sample.half_width(_asked(budget))):
        yield (
            f"The half-width of the {float(100 * budget.probability):g} % Monte Carlo interval is "
            f"{rounded(half, unit, 3)}, but U is {rounded(expanded, unit, 3)}: more than 10 % too "
            f"{'large' if expanded > half else 'small'}."
        )


def _asked(budget: Budget) -> float:
    """The coverage that the request would get from a normal distribution."""
    return coverage_probability(float(budget.k), None) if budget.k else float(budget.probability)


def _asks_too_little(budget: Budget) -> bool:
    return _asked(budget) < _WANTED - 1e-4


def _causes(budget: Budget, first: FirstOrder, run: "Simulation", *, too_large: bool) -> list[str]:
    ranked = sorted(first.components, key=lambda name: (-first.share(name), name))
    causes = list(_few_readings(budget, first, ranked))
    slopes = {name: float(part * budget.unit.scale) for name, part in first.components.items()}
    if run.plan.curvature(slopes) > _BENT:
        causes.append("the model is non-linear over the spread of its inputs, which first order misses")
    if first.dof_spoilt_by or any(
        budget.inputs[name].distribution != "normal" for name in budget.correlations.mixes
    ):
        causes.append("some correlated inputs are not normally distributed")
    # Short tails make U too large. They do not explain one that is too small, if anything else does.
    if too_large or not causes:
        causes[:0] = _dominant_shapes(budget, first, ranked)
    if _asks_too_little(budget):
        chosen = f"k = {budget.k}" if budget.k else f"the probability {budget.probability}"
        causes.append(f"{chosen} gives less than 95 % even for a normal distribution")
    return causes or ["the result is not normally distributed"]


def _few_readings(budget: Budget, first: FirstOrder, ranked: list[str]) -> Iterator[str]:
    for name in ranked:
        entry = budget.inputs[name]
        if entry.dof and any(entry.dof <= dof and first.share(name) >= share for dof, share in _TAILS_SHOW):
            if entry.distribution == "t":
                yield f"{name} rests on few readings ({entry.dof + 1})"
            else:
                yield f"{name} has few degrees of freedom ({entry.dof})"


def _dominant_shapes(budget: Budget, first: FirstOrder, ranked: list[str]) -> Iterator[str]:
    leading = (budget.inputs[name] for name in ranked if first.share(name) >= _LEADING)
    bounded = [entry for entry in leading if entry.distribution not in ("t", "normal")]
    if (share := sum(first.share(entry.name) for entry in bounded)) >= _DOMINANT:
        terms = listed([f"the {entry.distribution} term {entry.name}" for entry in bounded])
        yield (
            f"{terms} {'are' if bounded[1:] else 'is'} dominant ({100 * share:.0f} % of the variance), "
            "so the result is not normally distributed"
        )


def _cure(budget: Budget, first: FirstOrder) -> str:
    if _asks_too_little(budget):
        return " Ask for a probability of 95 % or more."
    if budget.from_monte_carlo or not first.u:
        return ""
    return " Consider taking U from Monte Carlo."
