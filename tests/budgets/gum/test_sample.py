"""Statistics found without a full sort, against those of a full sort."""

import numpy as np
import pytest

from budgets.gum.sample import Sample

SHAPES = {
    "normal": lambda random, size: random.standard_normal(size),
    "flat": lambda random, size: random.uniform(-1, 1, size),
    "no mean": lambda random, size: random.standard_cauchy(size),
    "one-sided": lambda random, size: -(random.standard_normal(size) ** 8),
    "two peaks": lambda random, size: np.sin(random.uniform(0, 7, size)),
    "ties": lambda random, size: random.integers(-2, 3, size),
    "constant": lambda random, size: np.zeros(size),
    "far from zero": lambda random, size: 1e5 + random.standard_normal(size),
    "misleading start": lambda random, size: np.sort(random.standard_normal(size)),
}


@pytest.fixture(params=[(shape, size) for shape in SHAPES for size in (101, 150_001)], ids=str)
def trials(request):
    shape, size = request.param
    return SHAPES[shape](np.random.default_rng(5), size).astype(np.float32)


def test_intervals_are_those_of_jcgm_101(trials):
    sample, ordered = Sample(trials, 2.0), 2 * np.sort(trials).astype(float)
    for probability in (0.001, 0.3, 0.6827, 0.95, 0.9545, 0.99):
        q = int(probability * len(ordered) + 0.5)
        r = (len(ordered) - q + 1) // 2
        shortest = np.argmin(ordered[q:] - ordered[: len(ordered) - q])
        assert sample.intervals(probability) == (
            (ordered[r - 1], ordered[r - 1 + q]),
            (ordered[shortest], ordered[shortest + q]),
        )


def test_moments_and_coverage(trials):
    sample, wide = Sample(trials, 2.0), 2 * trials.astype(float)
    mean, u = sample.moments
    assert u == pytest.approx(wide.std(ddof=1), rel=1e-4)
    assert mean == pytest.approx(wide.mean(), abs=1e-5 * u)
    assert sample.coverage(1.5) == np.mean(np.abs(wide) <= 1.5)


@pytest.mark.parametrize("reach", [0.013, 5.3, 1e200])
def test_histogram(trials, reach):
    low, high, counts = Sample(trials, 2.0).histogram(-reach, 1.1 * reach, 60)
    assert low <= -reach < 1.1 * reach <= high <= 1.4 * reach
    # A trial within rounding of an edge may fall on either side.
    ordered, edges = 2 * np.sort(trials).astype(float), np.linspace(low, high, 61)
    before, after = (ordered.searchsorted(edges + side * 1e-6 * reach) for side in (-1, 1))
    assert np.all((before[1:] - after[:-1] <= counts) & (counts <= after[1:] - before[:-1]))
