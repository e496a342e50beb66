"""The geometry of the capability's plot: relative U over the value's size, both logarithmic."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from budgets.scope.capability import Sample
from budgets.scope.models import ScopeLine
from budgets.sheet import ratio
from core.quantities import display, shift

LEFT, RIGHT, TOP, BOTTOM = 90, 870, 28, 320
_STEPS = 40


@dataclass(frozen=True)
class _Axis:
    """From one power of ten to another."""

    low: float
    high: float
    start: int
    end: int

    @classmethod
    def around(cls, numbers: list[float], start: int, end: int) -> "_Axis":
        low, high = math.log10(min(numbers)), math.log10(max(numbers))
        room = max((high - low) / 30, (1 - high + low) / 2)
        return cls(low - room, high + room, start, end)

    def at(self, number: float | Decimal) -> float:
        return round(
            self.start + (self.end - self.start) * (math.log10(number) - self.low) / (self.high - self.low), 1
        )

    @property
    def ticks(self) -> list[Decimal]:
        span = self.high - self.low
        powers = range(math.floor(self.low), math.ceil(self.high) + 1, int(span // 13) + 1)
        ticks = [
            shift(Decimal(digit), power) for power in powers for digit in ((1, 2, 5) if span < 3.5 else (1,))
        ]
        return [tick for tick in ticks if self.low <= math.log10(tick) <= self.high]


def _curve(line: ScopeLine, smallest: float) -> list[tuple[float, float]]:
    low, high = float(line.value_from) or smallest, float(line.value_to)
    sizes = [low * (high / low) ** (step / _STEPS) for step in range(_STEPS + 1)]
    return [(size, float(line.cmc.at(Decimal(size))) / size) for size in sizes]


def _marker(sample: Sample, across: _Axis, up: _Axis) -> dict[str, Any]:
    found = f"{sample.shown_U}, {sample.shown_share}" if sample.share else "no method serves"
    return {
        "x": across.at(abs(sample.setting.value)),
        "y": up.at(sample.share) if sample.share else TOP - 8,
        "is_served": bool(sample.share),
        "is_unmet": sample.is_unmet,
        "is_negative": sample.setting.value < 0,
        "title": f"{sample.setting}: {found}",
    }


def draw(samples: list[Sample], lines: list[ScopeLine]) -> dict[str, Any] | None:
    """Of one function at one frequency. Zero has no place on it."""
    if not (samples := [each for each in samples if each.setting.value]):
        return None
    unit, sizes = samples[0].unit, [abs(float(each.setting.value)) for each in samples]
    curves = {line: _curve(line, min(*sizes, float(line.value_to))) for line in lines if line.value_to}
    claimed = [place for curve in curves.values() for place in curve]
    across = _Axis.around([*sizes, *(size for size, _ in claimed)], LEFT, RIGHT)
    shares = [*(each.share for each in samples if each.share), *(share for _, share in claimed)]
    if not shares:
        return None
    up = _Axis.around(shares, BOTTOM, TOP)
    markers = [_marker(each, across, up) for each in samples]
    return {
        "values": [(across.at(tick), display.trimmed(tick, unit)) for tick in across.ticks],
        "levels": [(up.at(tick), ratio(tick, unit)) for tick in up.ticks],
        "curves": [
            (line, " ".join(f"{across.at(size)},{up.at(share)}" for size, share in curve))
            for line, curve in curves.items()
        ],
        "markers": sorted(markers, key=lambda marker: not marker["is_negative"]),
        "has_negative": any(marker["is_negative"] for marker in markers),
    }
