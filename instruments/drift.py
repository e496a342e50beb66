"""A standard's error at one point over the years: its history, a weighted line, and a prediction."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby, pairwise

from instruments.held import remembered
from instruments.models import Calibration, CertificateValue, EventKind, Instrument, Stage
from instruments.models.calibrations import Place

YEAR = 365.25  # days


@dataclass(frozen=True, kw_only=True)
class Visit:
    """One calibration at the point. Visits of one `stretch` are joined by known adjustments or none."""

    calibration: Calibration
    found: CertificateValue | None
    left: CertificateValue | None
    stretch: int

    @property
    def day(self) -> date:
        return self.calibration.calibrated_on


def places(standard: Instrument) -> list[Place]:
    found = {value.place for each in standard.calibrations_until(date.max) for value in each.current_values}
    return sorted(found, key=lambda place: (*place[:3], place[3] or 0))


@remembered
def history(standard: Instrument, place: Place, until: date = date.max) -> list[Visit]:
    visits: list[Visit] = []
    repairs = [event.on for event in standard.events_until(until, EventKind.REPAIR)]
    is_joined, stretch = False, 0
    for calibration in standard.calibrations_until(until):
        by_stage = {value.stage: value for value in calibration.current_values if value.place == place}
        both = by_stage.get(Stage.BOTH)
        found, left = by_stage.get(Stage.FOUND, both), by_stage.get(Stage.LEFT, both)
        if not (found or left):
            is_joined = is_joined and not calibration.involved_adjustment
            continue
        if calibration.is_as_left_only:
            found = None
        was_repaired = bool(visits) and any(
            visits[-1].day < day <= calibration.calibrated_on for day in repairs
        )
        if not (is_joined and found) or was_repaired:
            stretch += 1
        visits.append(Visit(calibration=calibration, found=found, left=left, stretch=stretch))
        is_joined = left is not None
    return visits


def drifts(visits: list[Visit]) -> Iterator[tuple[Visit, Visit, Decimal]]:
    """From each calibration to the next: as found, minus the previous as left."""
    for earlier, later in pairwise(visits):
        if earlier.stretch == later.stretch and earlier.left and later.found:
            yield earlier, later, later.found.error - earlier.left.error


def standard_uncertainty(value: CertificateValue) -> float:
    return float(value.expanded / value.k)


@dataclass(frozen=True, kw_only=True)
class Fit:
    """Rates are per year. `wander` is the scatter about the line that the certificates' U do not explain."""

    rate: float
    u_rate: float
    wander: float
    count: int
    last: CertificateValue
    since: date
    # Of the last value with the rate: that value has pulled the line its way.
    covariance: float

    def drift_until(self, day: date) -> tuple[float, float]:
        """The change since the last calibration, and what that adds to the certificate's uncertainty."""
        age = (day - self.since).days / YEAR
        variance = (self.u_rate * age) ** 2 + 2 * age * self.covariance + self.wander**2
        return self.rate * age, math.sqrt(variance)

    def predict(self, day: date) -> tuple[float, float]:
        """The error on that day, and its standard uncertainty."""
        change, u = self.drift_until(day)
        return float(self.last.error) + change, math.hypot(u, standard_uncertainty(self.last))


def _stretches(visits: list[Visit]) -> list[list[tuple[float, float, float]]]:
    """Time, error and weight, each stretch with its adjustments taken out again."""
    stretches: dict[int, list[tuple[float, float, float]]] = {}
    steps = Decimal(0)
    for visit in visits:
        value = visit.found or visit.left
        assert value
        if visit.stretch not in stretches:
            steps = Decimal(0)
        time = (visit.day - visits[-1].day).days / YEAR
        stretches.setdefault(visit.stretch, []).append(
            (time, float(value.error - steps), standard_uncertainty(value) ** -2)
        )
        if visit.found and visit.left:
            steps += visit.left.error - visit.found.error
    return list(stretches.values())


def fit(visits: list[Visit]) -> Fit | None:
    """One rate for all stretches, each with its own offset. None unless there is a point to spare."""
    stretches = _stretches(visits)
    dof = len(visits) - len(stretches) - 1
    if dof < 1 or not (last := visits[-1].left):
        return None
    centred = []
    for stretch in stretches:
        total = sum(w for _, _, w in stretch)
        mean_t, mean_y = (sum(point[axis] * point[2] for point in stretch) / total for axis in (0, 1))
        centred += [(t - mean_t, y - mean_y, w) for t, y, w in stretch]
    spread = sum(w * t * t for t, _, w in centred)
    if not any(abs(t) > 0.1 / YEAR for t, _, _ in centred):
        return None
    rate = sum(w * t * y for t, y, w in centred) / spread
    # Birge's ratio squared. Scatter under the certificates' U is no reason to trust the line more.
    excess = max(1.0, sum(w * (y - rate * t) ** 2 for t, y, w in centred) / dof)
    return Fit(
        rate=rate,
        u_rate=math.sqrt(excess / spread),
        wander=math.sqrt((excess - 1) * len(centred) / sum(w for _, _, w in centred)),
        count=len(visits),
        last=last,
        since=visits[-1].day,
        covariance=excess * max(centred[-1][0], 0) / spread,
    )


def fitted_line(visits: list[Visit], rate: float) -> Iterator[tuple[date, float, date, float]]:
    """The line from each calibration to the next, with the adjustments put back in."""
    for (_, joined), points in zip(
        groupby(visits, lambda visit: visit.stretch), _stretches(visits), strict=True
    ):
        offset = sum(w * (y - rate * t) for t, y, w in points) / sum(w for _, _, w in points)
        for (earlier, (start, _, _)), (later, (end, y, _)) in pairwise(zip(joined, points, strict=True)):
            assert later.found
            steps = float(later.found.error) - y
            yield earlier.day, offset + rate * start + steps, later.day, offset + rate * end + steps
