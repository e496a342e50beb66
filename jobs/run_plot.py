"""A point's readings against time, as deviations from their mean."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import Avg, Count, F, FloatField, Max, Min, QuerySet
from django.db.models.functions import Cast

from budgets.procedures.scales import Scale
from core import axes
from core.quantities import display, shift
from jobs.models import Point, Reading
from jobs.settling import BOTTOM, LEFT, MOST_DRAWN, RIGHT, TOP

INSET = 12  # keeps the first and the last mark off the frame
# Digits go no further than this in a float, which is exact enough for a plot.
_NUMBER = Cast("value", FloatField())


def _groups(readings: QuerySet[Reading], whole: dict[str, Any]) -> list[tuple[datetime, float, float]]:
    """Time, lowest and highest. Many readings are drawn in groups, in which an outlier still shows."""
    width = 1 if whole["count"] <= MOST_DRAWN else (whole["last"] - whole["first"]) // MOST_DRAWN + 1
    grouped = readings.values(group=(F("pk") - whole["first"]) / width)
    found = grouped.annotate(at=Min("taken_at"), low=Min(_NUMBER), high=Max(_NUMBER)).order_by("at", "group")
    return [(each["at"], each["low"], each["high"]) for each in found]


def _plot(readings: QuerySet[Reading], scale: Scale) -> dict[str, Any] | None:
    numbers = readings.exclude(value=None)
    whole = numbers.aggregate(count=Count("pk"), first=Min("pk"), last=Max("pk"), mean=Avg(_NUMBER))
    if not whole["count"]:
        return None
    numbers = numbers.filter(pk__lte=whole["last"])  # More may be coming in.
    groups, mean = _groups(numbers, whole), whole["mean"]
    latest = numbers.values_list("value", flat=True).get(pk=whole["last"]) or Decimal(0)
    digit = shift(Decimal(1), int(latest.as_tuple().exponent))
    low, high = min(each[1] for each in groups) - mean, max(each[2] for each in groups) - mean
    room = max((high - low) / 8, float(digit), abs(mean) * 1e-14)
    low, high = low - room, high + room
    start = groups[0][0]
    span = max((groups[-1][0] - start).total_seconds(), 0.001)

    def x(seconds: float) -> float:
        return round(LEFT + INSET + (RIGHT - LEFT - 2 * INSET) * seconds / span, 1)

    def y(change: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (change - low) / (high - low), 1)

    levels, unit = axes.labelled_ticks(low, high, scale.unit)
    times, time_unit = axes.labelled_ticks(0, span, "s") if len(groups) > 1 else ([(0.0, "0")], "s")
    marks = [(x((at - start).total_seconds()), y(least - mean), y(most - mean)) for at, least, most in groups]
    shown = (
        round(Decimal(mean), -digit.adjusted()) if mean and abs(Decimal(mean)) / digit < 10**20 else latest
    )
    return {
        "label": scale.label,
        "count": whole["count"],
        "overloads": readings.filter(value=None).count(),
        "mean": scale.shown(shown),
        "spread": display.rounded(high - low - 2 * room, scale.unit, 2) if len(groups) > 1 else "",
        "unit": unit,
        "time_unit": time_unit,
        "levels": [(y(tick), label) for tick, label in levels],
        "times": [(x(tick), label) for tick, label in times],
        "zero": y(0),
        "marks": marks,
        "is_grouped": len(groups) < whole["count"],
    }


def plots(point: Point, readings: QuerySet[Reading]) -> Iterator[dict[str, Any]]:
    """One for each series that `readings` hold of the point."""
    own = readings.filter(point=point).order_by()
    for name, scale in point.scales.items():
        if plot := _plot(own.filter(series=name), scale):
            yield plot
