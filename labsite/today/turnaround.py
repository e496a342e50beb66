"""How long customers wait for their certificates."""

import statistics
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import NamedTuple

from django.db.models import Exists, OuterRef

from certificates.models import Certificate
from core.models import Lab

# The middle half of fewer jobs would be made up by the interpolation.
FEWEST_FOR_QUARTILES = 4


class Delivery(NamedTuple):
    received_on: date
    promised_on: date | None
    issued_on: date


@dataclass(frozen=True)
class Figures:
    """Of one month, or without one of them all."""

    month: date | None
    deliveries: list[Delivery]

    @property
    def days(self) -> list[int]:
        return [(each.issued_on - each.received_on).days for each in self.deliveries]

    @property
    def median(self) -> float | None:
        return statistics.median(self.days) if self.deliveries else None

    @property
    def quartiles(self) -> tuple[float, float] | None:
        if len(self.deliveries) < FEWEST_FOR_QUARTILES:
            return None
        lower, _, upper = statistics.quantiles(self.days, method="inclusive")
        return lower, upper

    @property
    def longest(self) -> int | None:
        return max(self.days, default=None)

    @property
    def promised(self) -> int:
        return sum(each.promised_on is not None for each in self.deliveries)

    @property
    def on_time(self) -> int:
        return sum(each.issued_on <= each.promised_on for each in self.deliveries if each.promised_on)

    @property
    def percent_on_time(self) -> int | None:
        """Rounded down, so that 100 means all."""
        return 100 * self.on_time // self.promised if self.promised else None


def _month(today: date, back: int) -> date:
    year, month = divmod(12 * today.year + today.month - 1 - back, 12)
    return date(year, month + 1, 1)


def by_month(lab: Lab, months: int) -> tuple[list[Figures], Figures]:
    """The latest month first, back to the first with a certificate; and all of them together."""
    today = lab.today()
    start = datetime.combine(_month(today, months - 1), time(), lab.zone)
    earlier = Certificate.objects.filter(job=OuterRef("job"), pk__lt=OuterRef("pk"), issued_at__isnull=False)
    issued = Certificate.objects.filter(~Exists(earlier), issued_at__gte=start, job__customer__isnull=False)
    found = defaultdict(list)
    for received_on, promised_on, at in issued.order_by().values_list(
        "job__received_on", "job__promised_on", "issued_at"
    ):
        day = lab.day_of(at or start)
        found[day.replace(day=1)].append(Delivery(received_on, promised_on, day))
    shown = (_month(today, back) for back in range(months))
    rows = [Figures(month, found.get(month, [])) for month in shown if found and month >= min(found)]
    return rows, Figures(None, [each for row in rows for each in row.deliveries])
