"""The Monte Carlo trials of one budget, and the statistics read from them.

Sorting a million trials takes several times as long as computing them. So they are counted into
narrow bins, and only the few bins in which an interval can end are sorted. The figures are exactly
those of a full sort.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from budgets.gum.draws import BLOCK, Array

_PILOT = 2048
_NARROW_BINS = 16_000

Interval = tuple[float, float]


class Sample:
    """Every figure here is a deviation from the budget's value, in the result's unit."""

    def __init__(self, trials: Array, scale: float) -> None:
        self._trials = trials  # in units of `scale`
        self._scale = scale
        self._intervals: dict[float, tuple[Interval, Interval]] = {}
        self.size = len(trials)
        # A poor guess at the range costs time, not accuracy.
        low, high = np.sort(trials[:_PILOT])[[10, -11]].tolist()
        room = (high - low) / 2 or 1.0
        self._low, self._width = low - room, 4 * room / _NARROW_BINS
        self._numbers, self._ends = self._count()

    def _slices(self) -> Iterator[slice]:
        return (slice(start, start + 2 * BLOCK) for start in range(0, self.size, 2 * BLOCK))

    def _blocks(self) -> Iterator[Array]:
        return (self._trials[part] for part in self._slices())

    def _count(self) -> tuple[NDArray[np.uint16], NDArray[np.intp]]:
        """Each trial's bin, and how many trials lie in or below each bin. The two outer bins are endless."""
        numbers, counts = np.empty(self.size, np.uint16), np.zeros(_NARROW_BINS + 2, np.intp)
        with np.errstate(over="ignore"):
            for part in self._slices():
                places = self._trials[part] - (self._low - self._width)
                places *= 1 / self._width
                numbers[part] = places.clip(0, _NARROW_BINS + 1, out=places)
                counts += np.bincount(numbers[part], minlength=len(counts))
        return numbers, counts.cumsum()

    def _ranked(self, first: int, last: int, span: int) -> tuple[Array, Array]:
        """The trials of rank `first` to `last`, counted from 0, and those `span` ranks above them."""
        ends, numbers = self._ends, self._numbers
        a, b, c, d = ends.searchsorted([first, last, first + span, last + span], "right").tolist()
        c = max(c, b + 1)
        picked = []
        for part in self._slices():
            # Unsigned numbers wrap below zero, so one comparison tests both ends of a range.
            wanted = numbers[part] - a <= b - a
            if c <= d:
                wanted |= numbers[part] - c <= d - c
            picked.append(self._trials[part].compress(wanted))
        ordered = np.sort(np.concatenate(picked))
        low = first - (ends[a - 1] if a else 0)
        high = low + span - (ends[c - 1] - ends[b])
        return ordered[low : low + last - first + 1], ordered[high : high + last - first + 1]

    def _find(self, probability: float) -> tuple[Interval, Interval]:
        span = min(max(int(probability * self.size + 0.5), 0), self.size - 1)
        starts = self.size - span
        middle = (starts - 1) // 2
        # Counted in bins, each interval's width is known to one bin, which rules out most as the shortest.
        ends, bins = self._ends, np.arange(_NARROW_BINS + 2, dtype=np.int16)
        lows = bins.repeat(np.diff(ends.clip(0, starts), prepend=0))
        highs = bins.repeat(np.diff(ends.clip(span, None), prepend=span))
        widths = highs - lows
        least = widths.min(where=(lows > 0) & (highs <= _NARROW_BINS), initial=_NARROW_BINS)
        possible = np.flatnonzero(widths <= least + 2)
        first, last = min(int(possible[0]), middle), max(int(possible[-1]), middle)
        below, above = (end.astype(np.float64) for end in self._ranked(first, last, span))
        symmetric, shortest = (
            (float(below[place]) * self._scale, float(above[place]) * self._scale)
            for place in (middle - first, int(np.argmin(above - below)))
        )
        return symmetric, shortest

    def intervals(self, probability: float) -> tuple[Interval, Interval]:
        """The probabilistically symmetric and the shortest (JCGM 101, 7.7)."""
        if probability not in self._intervals:
            self._intervals[probability] = self._find(probability)
        return self._intervals[probability]

    def half_width(self, probability: float) -> float:
        low, high = self.intervals(probability)[0]
        return (high - low) / 2

    def _key(self, deviation: float) -> np.floating:
        # In the trials' own precision, or NumPy would convert all of them to compare.
        with np.errstate(over="ignore"):
            return self._trials.dtype.type(deviation / self._scale)

    def coverage(self, expanded: float) -> float:
        limit = self._key(expanded)
        return sum(int(np.count_nonzero(np.abs(part) <= limit)) for part in self._blocks()) / self.size

    def histogram(self, low: float, high: float, bins: int) -> tuple[float, float, list[int]]:
        """The ends and counts of equal bins that reach from `low` to `high`, or a little further."""
        origin, width = self._low * self._scale, self._width * self._scale
        first, last = (low - origin) / width, (high - origin) / width
        if first >= 0 and first + 10 * bins <= last <= _NARROW_BINS - bins - 1:
            start = math.floor(first)
            each = math.ceil((last - start) / bins)
            counts = np.diff(self._ends[start::each][: bins + 1])
            return origin + start * width, origin + (start + bins * each) * width, counts.tolist()
        parts = (part.astype(np.float64) * self._scale for part in self._blocks())
        return low, high, np.sum([np.histogram(part, bins, (low, high))[0] for part in parts], 0).tolist()

    @cached_property
    def moments(self) -> tuple[float, float]:
        """Mean and standard deviation."""
        with np.errstate(over="ignore", invalid="ignore"):
            mean, u = self._moments(self._trials.dtype.type)
        return (mean, u) if math.isfinite(u) else self._moments(np.float64)

    def _moments(self, precision: type[np.floating]) -> tuple[float, float]:
        centre = self._trials[:_PILOT].mean(dtype=precision)
        total = squares = 0.0
        for block in self._blocks():
            part = np.subtract(block, centre, dtype=precision)
            total += float(np.einsum("i->", part))
            squares += float(np.einsum("i->", np.square(part, out=part)))
        variance = max(squares - total * total / self.size, 0) / (self.size - 1)
        return (float(centre) + total / self.size) * self._scale, math.sqrt(variance) * self._scale

    # What follows sorts every trial, and serves only to check a stored result.

    @cached_property
    def _ordered(self) -> Array:
        return np.sort(self._trials)

    def share_below(self, deviation: float, *, inclusive: bool = False) -> float:
        rank = self._ordered.searchsorted(self._key(deviation), "right" if inclusive else "left")
        return int(rank) / self.size

    def share_between(self, low: float, high: float) -> float:
        return max(self.share_below(high, inclusive=True) - self.share_below(low), 0)

    def kurtosis(self) -> float:
        mean, u = self.moments
        if not u:
            return 0.0
        squares = (np.square((part.astype(np.float64) * self._scale - mean) / u) for part in self._blocks())
        return sum(float(np.square(square).sum()) for square in squares) / self.size

    def spread_of_bulk(self) -> float:
        """The standard deviation with the outermost trials drawn in, which no rare trial can sway."""
        cut = max(self.size // 5000, 20)
        bulk = self._ordered.clip(self._ordered[cut], self._ordered[-cut - 1])
        return float(bulk.std(dtype=np.float64)) * self._scale
