"""How a circuit settled: the slope of its trial readings, and their plot."""

import statistics
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from budgets.procedures import steps
from budgets.procedures.situation import Situation, short
from core import axes
from core.quantities import display
from instruments.functions import Function
from jobs.models import Point, Run

LEFT, RIGHT, TOP, BOTTOM = 70, 880, 24, 220
FEWEST = 5  # trial readings for a slope, as on the bench
MOST_DRAWN = 400


def _trials(run: Run, index: int) -> list[tuple[float, Decimal]]:
    """Seconds since the first, and values."""
    rows = list(
        run.trials.filter(step=index).exclude(value=None).values_list("taken_at", "after_seconds", "value")
    )
    is_timed = all(after is not None for _, after, _ in rows)
    times = [float(after or 0) if is_timed else at.timestamp() for at, after, _ in rows]
    first = min(times, default=0)
    return sorted((at - first, row[2]) for at, row in zip(times, rows, strict=True) if row[2] is not None)


def _per_second(trials: Sequence[tuple[float, Decimal]], window: float) -> float | None:
    recent = [each for each in trials if trials[-1][0] - each[0] <= window]
    recent = recent if len(recent) >= FEWEST else list(trials[-FEWEST:])
    if len({seconds for seconds, _ in recent}) < FEWEST:
        return None
    changes = [float(value - recent[0][1]) for _, value in recent]
    return statistics.linear_regression([seconds for seconds, _ in recent], changes).slope


def _slope_at(run: Run, index: int) -> float | None:
    return _per_second(_trials(run, index), float(run.steps[index]["slope"]["window_seconds"]))


def has_slope(run: Run, index: int) -> bool:
    return _slope_at(run, index) is not None


def unit_at(run: Run, index: int) -> str:
    role = run.steps[index]["slope"]["role"]
    setups = [step for step in run.steps[:index] if step["op"] == "configure" and step["role"] == role]
    return Function(setups[-1]["function"]).unit


def accepted(run: Run, point: Point, situation: Situation) -> Iterator[Decimal]:
    """Each slope that a person let pass for this point, as a share of the value for each second."""
    for index in (index for index in run.accepted if run.step_points[index] == point.pk):
        slope, per_second = run.steps[index]["slope"], _slope_at(run, index)
        assert per_second is not None, "Nobody can accept it sooner."
        role = next(
            step.slope.role
            for step in situation.applying(situation.procedure.steps)
            if step.slope and steps.bench_role(situation, step.slope.role) == slope["role"]
        )
        yield short(abs(Decimal(per_second)) / steps.size_at(situation, role), 4)


def plot(run: Run, index: int) -> dict[str, Any] | None:
    """Each trial reading minus the latest, against time."""
    trials = _trials(run, index)
    if len(trials) < 2 or not trials[-1][0]:
        return None
    slope, unit, (span, latest) = run.steps[index]["slope"], unit_at(run, index), trials[-1]
    changes = [(seconds, float(value - latest)) for seconds, value in trials]
    # The first rush of charge would flatten the rest to a line, so it is left out.
    later = [change for _, change in changes[len(changes) // 5 :]]
    room = (max(later) - min(later)) / 8 or float(slope["limit"])
    low, high = min(later) - room, max(later) + room

    def x(seconds: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * seconds / span, 1)

    def y(change: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (change - low) / (high - low), 1)

    levels, axis_unit = axes.labelled_ticks(low, high, unit)
    times, time_unit = axes.labelled_ticks(0, span, "s")
    per_second = _per_second(trials, float(slope["window_seconds"]))
    drawn = [each for each in changes[:: -(len(changes) // MOST_DRAWN + 1)] if low <= each[1] <= high]
    return {
        "unit": axis_unit,
        "time_unit": time_unit,
        "levels": [(y(tick), label) for tick, label in levels],
        "times": [(x(tick), label) for tick, label in times],
        "line": " ".join(f"{x(seconds)},{y(change)}" for seconds, change in drawn),
        "latest": display.exact(latest, unit),
        "limit": display.trimmed(Decimal(slope["limit"]), unit),
        "slope": "" if per_second is None else display.rounded(60 * per_second, unit, 2),
        "is_accepted": index in run.accepted,
    }
