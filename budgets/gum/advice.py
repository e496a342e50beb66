"""Warnings for the reviewer: when ±U is not what it seems, and why, in plain words."""

import math
from typing import TYPE_CHECKING

from budgets.gum.budget import Budget
from budgets.gum.errors import listed
from budgets.gum.first_order import FirstOrder, coverage_probability
from core.quantities.display import rounded
from core.refusal import quoted

if TYPE_CHECKING:
    from budgets.gum.monte_carlo import Sample

_WANTED = 0.95
_NOISE = 4  # standard deviations: a job of 200 sound points then rarely raises a false alarm
_HALF_WIDTHS_MAY_DIFFER = 0.10
_BENT = 0.05
# JCGM 101, 7.2.2 asks for 10 000 trials outside the interval; a mere check of U can do with fewer.
_IN_TAILS_FOR_U, _IN_TAILS_FOR_A_CHECK = 10_000, 400


def first_order_warnings(budget: Budget, first: FirstOrder) -> list[str]:
    warnings = []
    if first.dof_spoilt_by:
        warnings.append(
            f"Correlated inputs have finite degrees of freedom ({listed(first.dof_spoilt_by)}), so the "
            "Welch-Satterthwaite formula does not hold and no effective degrees of freedom are given. "
            "A k taken from the normal distribution may be too small."
        )
    if not first.u:
        warnings.append(
            "The first-order uncertainty is zero, which no real measurement has: no input is uncertain, "
            "or the terms cancel, or the model is flat at these values."
        )
    if budget.monte_carlo:
        return warnings
    if flat := [name for name, slope in first.sensitivities.items() if not slope and budget.inputs[name].u]:
        warnings.append(
            f"The sensitivity to {listed(flat)} is zero at these values. Unless that is because it cancels, "
            "first order misses its effect; Monte Carlo would show it."
        )
    if budget.k and first.dof:
        found = coverage_probability(float(budget.k), first.dof)
        if found < 0.94 < coverage_probability(float(budget.k), None):
            warnings.append(
                f"With {first.dof:.3g} effective degrees of freedom, k = {budget.k} covers only "
                f"{100 * found:.1f} %. Take more readings, or ask for a probability in place of k."
            )
    return warnings


def monte_carlo_warnings(budget: Budget, first: FirstOrder, sample: "Sample", expanded: float) -> list[str]:
    warnings = []
    probability, trials = float(budget.probability), sample.settings.trials
    if findings := _disagreements(budget, sample, expanded):
        warnings.append(f"{' '.join(findings)} {_causes(budget, first, sample)}")
    for name in sample.drawn:
        entry = budget.inputs[name]
        if entry.is_student and entry.dof and entry.dof <= 2:
            few = f"{entry.dof + 1} readings" if entry.distribution == "t" else f"dof = {entry.dof}"
            lacks, figures = (
                ("mean and no variance", "mean and u do") if entry.dof <= 1 else ("variance", "u does")
            )
            warnings.append(
                f"With only {few}, the t distribution of {name} has no {lacks}. The Monte Carlo {figures} "
                "not settle however many trials are run, but the intervals are valid."
            )
    if sample.undefined_at:
        warnings.append(
            f"{trials - sample.size} of {trials} Monte Carlo trials were dropped, because "
            f"{quoted(sample.undefined_at)} has no finite value in them. They are too few to move the "
            "interval."
        )
    needed = (_IN_TAILS_FOR_U if budget.from_monte_carlo else _IN_TAILS_FOR_A_CHECK) / (1 - probability)
    if trials < round(needed):
        warnings.append(
            f"{trials} Monte Carlo trials are few for a probability of {100 * probability:g} %, so the "
            f"interval's ends are rough. Use {math.ceil(round(needed) / 1000) * 1000} or more."
        )
    return warnings


def _disagreements(budget: Budget, sample: "Sample", expanded: float) -> list[str]:
    findings = []
    coverage = sample.share_within(-expanded, expanded)
    if coverage < _WANTED - _NOISE * math.sqrt(_WANTED * (1 - _WANTED) / sample.size):
        shown = math.floor(1000 * coverage) / 10
        findings.append(f"The coverage of ±U is only {shown} % of the Monte Carlo trials, less than 95 %.")
    half_widths = [sample.half_width(float(budget.probability))]
    if budget.k:
        # Who asks for k = 3 does not expect the width of a 95.45 % interval.
        half_widths.append(sample.half_width(coverage_probability(float(budget.k), None)))
    if all(abs(half - expanded) > _HALF_WIDTHS_MAY_DIFFER * min(half, expanded) for half in half_widths):
        half, unit = half_widths[0], str(budget.unit)
        findings.append(
            f"The half-width of the {float(100 * budget.probability):g} % Monte Carlo interval is "
            f"{rounded(half, unit, 3)}, but U is {rounded(expanded, unit, 3)}: more than 10 % too "
            f"{'large' if expanded > half else 'small'}."
        )
    return findings


def _causes(budget: Budget, first: FirstOrder, sample: "Sample") -> str:
    causes = []
    ranked = sorted(first.components, key=lambda name: -first.share(name))
    leading = [budget.inputs[name] for name in ranked if first.share(name) >= 0.2]
    bounded = [entry for entry in leading if entry.distribution not in ("t", "normal")]
    if (share := sum(first.share(entry.name) for entry in bounded)) >= 0.5:
        terms = listed([f"the {entry.distribution} term {entry.name}" for entry in bounded])
        causes.append(
            f"{terms} {'are' if bounded[1:] else 'is'} dominant ({100 * share:.0f} % of the variance), "
            "so the result is not normally distributed"
        )
    for entry in (budget.inputs[name] for name in ranked if first.share(name) >= 0.02):
        if entry.dof and entry.dof < (30 if entry in leading else 5):
            if entry.distribution == "t":
                causes.append(f"{entry.name} rests on few readings ({entry.dof + 1})")
            else:
                causes.append(f"{entry.name} has few degrees of freedom ({entry.dof})")
    slopes = {name: float(part * budget.unit.scale) for name, part in first.components.items()}
    if sample.plan.curvature(slopes) > _BENT:
        causes.append("the model is non-linear over the spread of its inputs, which first order misses")
    if first.dof_spoilt_by or any(
        budget.inputs[n].distribution != "normal" for n in budget.correlations.mixes
    ):
        causes.append("some correlated inputs are not normally distributed")
    asked = coverage_probability(float(budget.k), None) if budget.k else float(budget.probability)
    if asked < _WANTED - 1e-4:
        chosen = f"k = {budget.k}" if budget.k else f"the probability {budget.probability}"
        causes.append(f"{chosen} gives less than 95 % even for a normal distribution")
    cause = "; ".join(causes) or "the result is not normally distributed"
    cure = "" if budget.from_monte_carlo or not first.u else " Consider taking U from Monte Carlo."
    return f"Why: {cause}.{cure}"
