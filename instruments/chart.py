"""The geometry of a drift chart."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from core import axes
from core.quantities import display
from instruments import drift
from instruments.models import CertificateValue, IntermediateCheck, Stage
from instruments.trend import Trend

LEFT, RIGHT, TOP, BOTTOM = 70, 880, 28, 320
# A limit further out than this many times the data's spread would flatten the data to a line.
LIMITS_SHOWN_WITHIN = 12


@dataclass(frozen=True)
class Frame:
    start: date
    end: date
    low: float
    high: float

    def x(self, day: date) -> float:
        return round(LEFT + (RIGHT - LEFT) * (day - self.start).days / (self.end - self.start).days, 1)

    def y(self, error: float | Decimal) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (float(error) - self.low) / (self.high - self.low), 1)


def _prediction(trend: Trend, end: date) -> list[tuple[date, float, float]]:
    if not (fit := trend.fit):
        return []
    days = [fit.since + (end - fit.since) * step / 24 for step in range(25)]
    return [(day, error, 2 * u) for day in days for error, u in [fit.predict(day)]]


def _marker(
    frame: Frame, day: date, found: CertificateValue | IntermediateCheck, kind: str
) -> dict[str, Any]:
    expanded = found.expanded or Decimal(0)
    # Side by side, where an adjustment gave one day two values.
    x = frame.x(day) + {Stage.FOUND.value: -4, Stage.LEFT.value: 4}.get(kind, 0)
    spread = f" ± {display.exact(expanded, found.unit)}" if expanded else ""
    what = found.get_stage_display() if isinstance(found, CertificateValue) else "intermediate check"
    return {
        "kind": kind,
        "x": round(x, 1),
        "y": frame.y(found.error),
        "top": frame.y(found.error + expanded),
        "bottom": frame.y(found.error - expanded),
        "title": f"{day}, {what}: {display.exact(found.error, found.unit)}{spread}",
        "url": found.get_absolute_url(),
    }


def dates_along(frame: Frame) -> list[tuple[float, str]]:
    years = frame.end.year - frame.start.year
    months = (1,) if years > 2 else (1, 4, 7, 10)
    days = [
        date(year, month, 1)
        for year in range(frame.start.year, frame.end.year + 1, years // 12 + 1)
        for month in months
    ]
    shown = "%Y" if years > 2 else "%Y-%m"
    return [(frame.x(day), f"{day:{shown}}") for day in days if frame.start <= day <= frame.end]


def draw(trend: Trend, today: date) -> dict[str, Any]:
    found: list[tuple[date, CertificateValue | IntermediateCheck, str]] = [
        (visit.day, value, value.stage)
        for visit in trend.visits
        for value in dict.fromkeys(filter(None, (visit.found, visit.left)))
    ]
    found += [(check.on, check, "outside" if trend.is_outside(check) else "check") for check in trend.checks]
    due = trend.standard.due_on
    first, last = min(day for day, _, _ in found), max(today, due or today)
    margin = max(timedelta(20), (last - first) / 16)
    band = _prediction(trend, last + margin)

    reach = [float(each.error + sign * (each.expanded or 0)) for _, each, _ in found for sign in (-1, 1)]
    reach += [error + sign * expanded for _, error, expanded in band for sign in (-1, 1)]
    bounds, limits = trend.bounds, []
    if bounds and (
        max(reach) == min(reach) or bounds.half_width < LIMITS_SHOWN_WITHIN * (max(reach) - min(reach))
    ):
        limits = [float(bounds.centre + sign * bounds.half_width) for sign in (-1, 1)]
    low, high = min(reach + limits), max(reach + limits)
    room = (high - low) / 12 or abs(high) or float(trend.place[1]) * 1e-6
    frame = Frame(first - margin, last + margin, low - room, high + room)

    ticks, unit = axes.labelled_ticks(frame.low, frame.high, trend.unit)
    line = drift.fitted_line(trend.visits, trend.fit.rate) if trend.fit else []
    edge = [(day, error + expanded) for day, error, expanded in band]
    edge += [(day, error - expanded) for day, error, expanded in reversed(band)]
    return {
        "unit": unit,
        "levels": [(frame.y(tick), label) for tick, label in ticks],
        "dates": dates_along(frame),
        "limits": [frame.y(limit) for limit in limits],
        "limits_from": frame.x(trend.visits[-1].day) if bounds and bounds.is_of_change else LEFT,
        "fitted": "".join(f"M{frame.x(a)} {frame.y(ya)}L{frame.x(b)} {frame.y(yb)}" for a, ya, b, yb in line),
        "band": " ".join(f"{frame.x(day)},{frame.y(error)}" for day, error in edge),
        "predicted": " ".join(f"{frame.x(day)},{frame.y(error)}" for day, error, _ in band),
        "markers": [_marker(frame, *each) for each in found],
        "today": frame.x(today),
        "due": due and frame.x(due),
    }
