"""The geometry of a Monte Carlo histogram, drawn as deviation from the estimate."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from core.quantities import display, shift

LEFT, WIDTH, BASE, HEIGHT = 20, 600, 180, 150


@dataclass(frozen=True)
class Histogram:
    outline: str
    limits: list[tuple[float, str]]
    interval: list[float]
    ticks: list[tuple[float, str]]
    unit: str


def _ticks(low: float, high: float) -> list[Decimal]:
    rough = (high - low) / 8
    decade = math.floor(math.log10(rough))
    steps = (shift(Decimal(digit), decade) for digit in (1, 2, 5, 10))
    step = next(step for step in steps if step >= rough * 0.999)
    first, last = math.ceil(low / float(step)), math.floor(high / float(step))
    return [(count * step).normalize() for count in range(first, last + 1)]


def draw(result: dict[str, Any]) -> Histogram | None:
    trials, value, unit = result["monte_carlo"], result["value"], result["unit"]
    counts = trials["histogram"]["counts"]
    low, high = trials["histogram"]["low"] - value, trials["histogram"]["high"] - value
    if not (high > low and max(counts)):
        return None

    def x(deviation: float) -> float:
        return round(LEFT + WIDTH * (deviation - low) / (high - low), 1)

    bars = "".join(
        f"V{BASE - HEIGHT * count / max(counts):.1f}H{LEFT + WIDTH * index / len(counts):.1f}"
        for index, count in enumerate(counts, 1)
    )
    ticks = _ticks(low, high)
    power = display.natural_power(max(abs(tick) for tick in ticks), unit)
    labels = [display.at_prefix(tick, unit, power) for tick in ticks]
    if max(len(label.number) for label in labels) > 8:
        labels = [display.Figure(f"{float(tick):g}".replace("-", "−"), unit) for tick in ticks]
    return Histogram(
        outline=f"M{LEFT} {BASE}{bars}V{BASE}Z",
        limits=[(x(-result["U"]), "−U"), (x(result["U"]), "+U")],
        interval=[x(end - value) for end in trials["interval"]],
        ticks=[(x(float(tick)), label.number) for tick, label in zip(ticks, labels, strict=True)],
        unit=labels[0].unit,
    )
