"""What a calibration or a check found of a standard, against what budgets took it to be worth."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from core.quantities import display
from instruments import doubts, lookup
from instruments.functions import Setting
from instruments.lookup import NotInRegister
from instruments.models import Calibration, CertificateValue, EventKind, Instrument, IntermediateCheck, Stage
from instruments.trend import Trend

Result = CertificateValue | IntermediateCheck


@dataclass(frozen=True, kw_only=True)
class Found:
    result: Result
    on: date
    is_outside: bool
    # The last good result at this place. The calibration before may have had no value there.
    good: Result | None
    good_on: date
    # An adjustment against artefacts since then is no result, but it did change the error.
    adjusted_on: date

    @property
    def setting(self) -> Setting:
        return self.result.setting

    def __str__(self) -> str:
        result, unit = self.result, self.result.unit
        then = f"It was {display.exact(self.good.error, unit)} off" if self.good else "It was last calibrated"
        return (
            f"{result.get_function_display()} at {self.setting}, {display.trimmed(result.range, unit)} "
            f"range: {display.exact(result.error, unit)} off on {self.on}. {then} on {self.good_on}."
        )


def _last_served(standard: Instrument, before: Calibration, function: str, until: date) -> date | None:
    """It may have been away, withdrawn or overdue when it was found so."""
    left = standard.events_until(until, EventKind.AWAY, EventKind.WITHDRAWN, EventKind.REPAIR)
    days = {until, until - timedelta(1), before.due_on or until, *(each.on - timedelta(1) for each in left)}
    for day in sorted((each for each in days if before.calibrated_on <= each <= until), reverse=True):
        try:
            if lookup.valid_calibration(standard, day, function) == before:
                return day
        except NotInRegister:
            continue
    return None


def _is_outside(standard: Instrument, before: Calibration, result: Result, on: date) -> bool:
    day = _last_served(standard, before, result.function, on)
    if day and doubts.is_outside(standard, result, day):
        return True
    bounds = Trend(standard, result.place).bounds
    return bool(bounds and not bounds.is_of_change and abs(result.error) > bounds.half_width)


def _found(standard: Instrument, earlier: list[Calibration], result: Result, on: date) -> Found | None:
    if not (bearing := [each for each in earlier[::-1] if each.bears_on(result.function)]):
        return None
    before, measured = bearing[0], next((each for each in bearing if not each.is_by_artefacts), bearing[-1])
    known = (each for each in before.last_known(result.function) if each.place == result.place)
    good: Result | None = next(known, None)
    good_on = measured.calibrated_on
    for check in standard.checks.all():
        if check.place == result.place and not check.retired_at and before.calibrated_on <= check.on < on:
            # One that passes after one that failed vouches for nothing before it.
            if _is_outside(standard, before, check, check.on):
                break
            good, good_on = check, check.on
    is_outside = _is_outside(standard, before, result, on)
    return Found(
        result=result,
        on=on,
        is_outside=is_outside,
        good=good,
        good_on=good_on,
        adjusted_on=before.calibrated_on,
    )


def calibrations_before(standard: Instrument, subject: Calibration | IntermediateCheck) -> list[Calibration]:
    if isinstance(subject, IntermediateCheck):
        return standard.calibrations_until(subject.on)
    place = (subject.calibrated_on, subject.pk)
    return [each for each in standard.calibrations_until(date.max) if (each.calibrated_on, each.pk) < place]


def _results(standard: Instrument, subject: Calibration | IntermediateCheck) -> Iterator[tuple[Result, date]]:
    if isinstance(subject, IntermediateCheck):
        # All of that day's checks, since together they tell more of a range than one does.
        yield from (
            (each, each.on) for each in standard.checks.all() if each.on == subject.on and not each.retired_at
        )
    elif not (subject.is_as_left_only or subject.void_because):
        yield from (
            (each, subject.calibrated_on) for each in subject.current_values if each.stage != Stage.LEFT
        )


def of(standard: Instrument, subject: Calibration | IntermediateCheck) -> list[Found]:
    earlier = calibrations_before(standard, subject)
    found = (_found(standard, earlier, result, on) for result, on in _results(standard, subject))
    return [each for each in found if each]
