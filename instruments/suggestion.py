"""A suggested calibration interval, by the staircase and the control chart of ILAC G24."""

from dataclasses import dataclass
from datetime import date

from instruments import lookup
from instruments.intervals import in_years, spelt_out
from instruments.lookup import NotInRegister
from instruments.models import Basis, Instrument
from instruments.trend import HORIZON, Trend, trends

STEPS = ("90 days", "6 months", "9 months", "1 year", "18 months", "2 years", "3 years", "5 years")
LENGTHEN_WITHIN = 0.8


@dataclass(frozen=True)
class Suggestion:
    interval: str | None
    reasons: list[str]


def _days(interval: str) -> float:
    return float(in_years(interval)) * 365.25


def _longest_within(days: int) -> str:
    return next((step for step in reversed(STEPS) if _days(step) <= days), spelt_out(f"{days} d"))


def _staircase(points: list[Trend]) -> tuple[str, str] | None:
    """A step from the time that was really served, so that accepting twice gains nothing."""
    judged = [
        (point.share_used, point) for point in points if point.share_used is not None and point.visits[1:]
    ]
    if not judged:
        return None
    share, worst = max(judged, key=lambda pair: pair[0])
    served = (worst.visits[-1].day - worst.visits[-2].day).days
    index = min(range(len(STEPS)), key=lambda index: abs(_days(STEPS[index]) - served))
    is_good = share <= LENGTHEN_WITHIN
    step = STEPS[min(index + 1, len(STEPS) - 1) if is_good else max(index - 1, 0)]
    # After a late calibration, a step down from the time served may still be longer than the interval.
    if not is_good and worst.standard.interval:
        step = min(step, worst.standard.interval, key=_days)
    return step, (
        f"Staircase: after {served} days, the worst point, {worst.setting}, was found at "
        f"{100 * share:.0f} % of its limit. That is {'within' if is_good else 'beyond'} 80 %, "
        f"which gives {step}."
    )


def _control_chart(points: list[Trend]) -> tuple[str, str] | None:
    told = [(point.days_to_limit, point) for point in points if point.days_to_limit is not None]
    if not told:
        return None
    days, first = min(told, key=lambda pair: pair[0])
    step = _longest_within(days)
    if days == HORIZON:
        return step, "Control chart: no point is predicted to reach its limit within ten years."
    return step, (
        f"Control chart: at {first.setting}, the predicted error plus its U reaches the limit "
        f"{days} days after the last calibration, which gives {step}."
    )


def _specified(standard: Instrument, points: list[Trend]) -> tuple[str, str] | None:
    """Past its longest row, the maker's specification would give no budget."""
    longest = []
    for point in points:
        if lookup.basis_of(standard, point.setting.function) == Basis.MAKER:
            try:
                longest.append(
                    max((row.interval for row in lookup.rows_at(standard.model, point.setting)), key=_days)
                )
            except NotInRegister:
                continue
    if not longest:
        return None
    interval = min(longest, key=_days)
    return interval, f"The maker's specification, on which budgets rest, holds for at most {interval}."


def suggest(standard: Instrument) -> Suggestion:
    """The shortest that any of the methods allows."""
    points = [
        point
        for point in trends(standard)
        if point.visits
        and point.visits[-1].calibration == lookup.governing(standard, point.place[0], date.max)
    ]
    if spent := next((point for point in points if point.days_to_limit == 0), None):
        reason = (
            f"At {spent.setting}, the error plus its U reaches the limit on the day of calibration. "
            "No interval mends that: it takes an adjustment, or a calibration with a smaller U."
        )
        return Suggestion(None, [reason])
    found = list(filter(None, (_staircase(points), _control_chart(points))))
    if not found:
        return Suggestion(
            None, ["A suggestion needs two calibrations of a point that has a limit, up to the latest."]
        )
    found += filter(None, [_specified(standard, points)])
    return Suggestion(min((interval for interval, _ in found), key=_days), [reason for _, reason in found])
