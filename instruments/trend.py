"""One point of a standard over the years, against the limit that it is held to."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

from core.quantities import display, plain
from instruments import drift, lookup, own_specification
from instruments.functions import Function, Setting
from instruments.intervals import in_years
from instruments.lookup import NotInRegister
from instruments.models import Basis, Instrument, IntermediateCheck
from instruments.models.calibrations import Place

HORIZON = 3660  # days


@dataclass(frozen=True)
class Bounds:
    centre: Decimal
    half_width: Decimal
    name: str
    # A stability bounds the change since the last calibration, not the error.
    is_of_change: bool = False


@dataclass(frozen=True)
class Trend:
    standard: Instrument
    place: Place

    @property
    def setting(self) -> Setting:
        function, on_range, nominal, frequency = self.place
        return Setting(Function(function), nominal, frequency, on_range)

    @property
    def key(self) -> str:
        """Names the point in the address of its chart."""
        function, *figures = self.place
        return "_".join([function, *(plain(figure.normalize()) for figure in figures if figure is not None)])

    @property
    def unit(self) -> str:
        return self.setting.function.unit

    @cached_property
    def visits(self) -> list[drift.Visit]:
        return drift.history(self.standard, self.place)

    @cached_property
    def fit(self) -> drift.Fit | None:
        """Only while nothing unknown has been done to the standard since its last visit."""
        if not self.visits:
            return None
        last = self.visits[-1].calibration
        later = self.standard.calibrations_until(date.max)
        is_current = not any(each.involved_adjustment for each in later[later.index(last) + 1 :])
        return (
            drift.fit(self.visits) if is_current and not self.standard.repair_since(last, date.max) else None
        )

    @property
    def yearly_drift(self) -> str:
        """With its U at k = 2."""
        return display.plus_minus(self.fit.rate, 2 * self.fit.u_rate, self.unit) if self.fit else ""

    @cached_property
    def checks(self) -> list[IntermediateCheck]:
        return [
            each for each in self.standard.checks.all() if each.place == self.place and not each.retired_at
        ]

    @cached_property
    def bounds(self) -> Bounds | None:
        function = self.setting.function
        choice = lookup.basis_choice(self.standard, function)
        latest = lookup.governing(self.standard, function, date.max)
        try:
            if choice and choice.basis == Basis.OWN:
                return Bounds(
                    Decimal(0), own_specification.limit_at(choice, self.setting)[0], "Own specification"
                )
            rows = lookup.rows_at(self.standard.model, self.setting)
            if latest and any(row.has_limit for row in rows):
                limit = lookup.specification(latest, self.setting).limit_at(self.setting.value)
                return Bounds(Decimal(0), limit, "Specification") if limit else None
        except NotInRegister:
            return None
        left = self.visits[-1].left if self.visits else None
        if not (left and rows[0].stability and self.standard.interval):
            return None
        change = rows[0].stability * abs(left.nominal or left.range) * in_years(self.standard.interval)
        return Bounds(left.error, change, "Stability over the interval", is_of_change=True)

    def is_outside(self, check: IntermediateCheck) -> bool:
        if not (bounds := self.bounds):
            return False
        before = [visit.left.error for visit in self.visits if visit.left and visit.day <= check.on]
        if bounds.is_of_change and not before:
            return False
        return abs(check.error - (before[-1] if bounds.is_of_change else 0)) > bounds.half_width

    @property
    def share_used(self) -> float | None:
        """Of the limit, as found at the last calibration."""
        if not (self.bounds and self.visits and (found := self.visits[-1].found)):
            return None
        if not self.bounds.is_of_change:
            return float(abs(found.error) / self.bounds.half_width)
        changes = [change for _, later, change in drift.drifts(self.visits) if later is self.visits[-1]]
        return float(abs(changes[0]) / self.bounds.half_width) if changes else None

    @cached_property
    def days_to_limit(self) -> int | None:
        """From the last calibration until prediction plus U (k = 2) reaches the limit.

        None where that cannot be told, as when the certificate's U alone is wider than the limit.
        """
        return self.days_to_limit_within(HORIZON)

    def days_to_limit_within(self, horizon: int) -> int | None:
        """The horizon itself, if the limit is not reached before it."""
        fit, bounds = self.fit, self.bounds
        if not (fit and bounds) or 2 * drift.standard_uncertainty(fit.last) >= bounds.half_width:
            return None
        for days in range(horizon):
            error, u = fit.predict(fit.since + timedelta(days))
            if abs(error - float(bounds.centre)) + 2 * u >= bounds.half_width:
                return days
        return horizon


def trends(standard: Instrument) -> list[Trend]:
    """Of every point that has been certified or checked."""
    places = {*drift.places(standard), *(each.place for each in standard.checks.all() if not each.retired_at)}
    return [Trend(standard, place) for place in sorted(places, key=lambda place: (*place[:3], place[3] or 0))]
