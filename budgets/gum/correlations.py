"""Correlation coefficients: checked, and gathered into groups of inputs that vary together."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from budgets.gum.errors import BudgetError, listed
from budgets.gum.inputs import Input
from budgets.gum.request import Correlation
from core.refusal import quoted

_ROUNDING = 1e-10


@dataclass(frozen=True)
class Correlations:
    pairs: dict[tuple[str, str], Decimal]  # sorted, and none of them zero
    # For each correlated input: the weights of independent normal variables that give these correlations.
    mixes: dict[str, tuple[tuple[str, float], ...]]


def read_correlations(given: list[Correlation], inputs: Mapping[str, Input]) -> Correlations:
    seen: dict[tuple[str, str], Decimal] = {}
    for a, b, r in given:
        for name in (a, b):
            if name not in inputs:
                raise _refusal(f"A correlation names {quoted(name)}, which is not an input.")
            if inputs[name].distribution is None:
                raise _refusal("It is exact, so it cannot be correlated.", name)
        if a == b:
            raise _refusal("It cannot be correlated with itself.", a)
        if seen.setdefault((min(a, b), max(a, b)), r) != r:
            raise _refusal(f"Its correlation with {b} is given twice, with different coefficients.", a)
    pairs = {pair: r for pair, r in sorted(seen.items()) if r}
    mixes = {}
    for names in _groups(pairs):
        mixes.update(_mixes(names, pairs))
    return Correlations(pairs, mixes)


def _refusal(message: str, name: str | None = None) -> BudgetError:
    return BudgetError(message, input=name, field="correlations")


def _groups(pairs: Mapping[tuple[str, str], Decimal]) -> set[tuple[str, ...]]:
    group_of: dict[str, tuple[str, ...]] = {}
    for a, b in pairs:
        if b not in group_of.get(a, ()):
            joined = tuple(sorted(group_of.get(a, (a,)) + group_of.get(b, (b,))))
            group_of.update(dict.fromkeys(joined, joined))
    return set(group_of.values())


def _mixes(
    names: tuple[str, ...], pairs: Mapping[tuple[str, str], Decimal]
) -> dict[str, tuple[tuple[str, float], ...]]:
    import numpy as np

    matrix = [[1.0 if a == b else float(pairs.get((min(a, b), max(a, b)), 0)) for b in names] for a in names]
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -_ROUNDING:
        raise _refusal(
            f"The correlations among {listed(list(names))} contradict each other: no quantities can have "
            "them all (their matrix is not positive semi-definite). A pair that is not listed counts as 0."
        )
    # The symmetric root, since Cholesky's fails at r = ±1.
    root = (vectors * np.sqrt(np.where(eigenvalues > 1e-13, eigenvalues, 0))) @ vectors.T
    rows = root.round(14).tolist()
    return {name: tuple(zip(names, row, strict=True)) for name, row in zip(names, rows, strict=True)}
