"""The geometry of a Monte Carlo histogram, drawn as deviation from the estimate."""

from dataclasses import dataclass
from typing import Any

from core import axes

LEFT, WIDTH, BASE, HEIGHT = 20, 600, 180, 150


@dataclass(frozen=True)
class Histogram:
    outline: str
    limits: list[tuple[float, str]]
    interval: list[float]
    ticks: list[tuple[float, str]]
    unit: str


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
    ticks, shown_unit = axes.labelled_ticks(low, high, unit)
    return Histogram(
        outline=f"M{LEFT} {BASE}{bars}V{BASE}Z",
        limits=[(x(-result["U"]), "−U"), (x(result["U"]), "+U")],
        interval=[x(end - value) for end in trials["interval"]],
        ticks=[(x(tick), label) for tick, label in ticks],
        unit=shown_unit,
    )
