"""Round numbers along a chart's axis."""

import math
from decimal import Decimal

from core.quantities import display, shift


def _ticks(low: float, high: float) -> list[Decimal]:
    rough = (high - low) / 8
    decade = math.floor(math.log10(rough))
    steps = (shift(Decimal(digit), decade) for digit in (1, 2, 5, 10))
    step = next(step for step in steps if step >= rough * 0.999)
    first, last = math.ceil(low / float(step)), math.floor(high / float(step))
    return [(count * step).normalize() for count in range(first, last + 1)]


def labelled_ticks(low: float, high: float, unit: str) -> tuple[list[tuple[float, str]], str]:
    """Each tick with its label, and the one prefixed unit that all labels are in."""
    ticks = _ticks(low, high)
    power = display.natural_power(max(abs(tick) for tick in ticks), unit)
    labels = [display.at_prefix(tick, unit, power) for tick in ticks]
    if max(len(label.number) for label in labels) > 8:
        labels = [display.Figure(f"{float(tick):g}".replace("-", "−"), unit) for tick in ticks]
    return [(float(tick), label.number) for tick, label in zip(ticks, labels, strict=True)], labels[0].unit
