"""Standards that fall due, or drift."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from core.status import Status
from instruments import due, lookup
from instruments.held import hold
from instruments.models import Instrument
from instruments.trend import Trend, trends


class Sign(NamedTuple):
    rank: tuple[int, float]
    trend: Trend
    status: Status
    text: str


def falling_due(today: date) -> list[tuple[Instrument, Status]]:
    """What cannot be used comes first, then by date."""
    statuses = ((standard, standard.status_on(today)) for standard in due.by_due_date(today))
    found = [(standard, status) for standard, status in statuses if status and status.tone != "good"]
    return sorted(found, key=lambda pair: pair[1].tone != "bad")


def _signs(trend: Trend, today: date) -> Iterator[Sign]:
    latest = lookup.governing(trend.standard, trend.setting.function, date.max)
    since = latest.calibrated_on if latest else date.min
    check = max(trend.checks, key=lambda each: (each.on, each.pk), default=None)
    if check and check.on >= since and trend.is_outside(check):
        yield Sign((0, 0), trend, Status("failed its check", "bad"), f"outside its limit on {check.on}")
    if not (latest and trend.visits and trend.visits[-1].calibration == latest):
        return
    if (share := trend.share_used or 0) > 1:
        text = f"found at {100 * share:.0f} % of its limit on {since}"
        yield Sign((2, -share), trend, Status("found outside", "waiting"), text)
    horizon = ((latest.due_on or since) - since).days + 1
    if (days := trend.days_to_limit_within(horizon)) is not None and days < horizon:
        day = since + timedelta(days)
        text = f"predicted error plus U {'reached' if day <= today else 'reaches'} its limit on {day}"
        yield Sign((1, days), trend, Status("drifting", "bad" if day <= today else "waiting"), text)


def drifting(today: date) -> list[tuple[Sign, int]]:
    """Each standard's gravest sign, and how many other points show one."""
    # Prefetched, standards of one model share its object, and so its rows.
    read = due.standards().select_related(None).prefetch_related("model", "bases", "checks")
    standards = [each for each in read if not each.withdrawal_on(today)]
    lookup.hold_rows(each.model for each in standards)
    found = []
    for standard in standards:
        for record in (standard, *standard.calibrations.all()):
            hold(record)
        if signs := [sign for trend in trends(standard) for sign in _signs(trend, today)]:
            found.append(
                (min(signs, key=lambda sign: sign.rank), len({sign.trend.place for sign in signs}) - 1)
            )
    return sorted(found, key=lambda pair: pair[0].rank)
