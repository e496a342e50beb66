"""A standard's own specification: its largest deviation plus its largest drift, point by point."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from core.quantities import display, plain
from instruments import drift, lookup
from instruments.functions import Function, Setting
from instruments.lookup import NotInRegister
from instruments.models import BasisChoice, Instrument

# Calibrations never fall on the day, but a drift over 90 days says little of a year.
AGE_ALLOWED = Decimal("1.25")


@dataclass(frozen=True)
class OwnLimit:
    setting: Setting
    deviation: Decimal
    drift: Decimal
    days: int
    certificates: tuple[str, ...]

    @property
    def limit(self) -> Decimal:
        return self.deviation + self.drift

    @property
    def unit(self) -> str:
        return self.setting.function.unit

    def as_json(self) -> dict[str, Any]:
        at = self.setting
        figures = {"range": at.range, "nominal": at.value, "frequency": at.frequency}
        figures |= {"deviation": self.deviation, "drift": self.drift}
        texts = {name: None if figure is None else plain(figure) for name, figure in figures.items()}
        return texts | {"days": self.days, "certificates": list(self.certificates)}


def stored(choice: BasisChoice) -> list[OwnLimit]:
    return [
        OwnLimit(
            Setting(
                Function(choice.function),
                Decimal(each["nominal"]),
                each["frequency"] and Decimal(each["frequency"]),
                Decimal(each["range"]),
            ),
            Decimal(each["deviation"]),
            Decimal(each["drift"]),
            each["days"],
            tuple(each["certificates"]),
        )
        for each in choice.limits
    ]


def _limit_of(visits: list[drift.Visit]) -> OwnLimit:
    """From two or more of one stretch."""
    steps = list(drift.drifts(visits))
    values = [value for visit in visits for value in (visit.found, visit.left) if value]
    return OwnLimit(
        values[-1].setting,
        deviation=max(abs(value.error) for value in values),
        drift=max(abs(change) for _, _, change in steps),
        days=max((later.day - earlier.day).days for earlier, later, _ in steps),
        certificates=tuple(visit.calibration.number for visit in visits),
    )


def propose(standard: Instrument, function: str) -> list[OwnLimit]:
    """For each point that two or more consecutive calibrations share, up to the latest."""
    latest, limits = lookup.governing(standard, function, date.max), []
    for place in drift.places(standard):
        visits = drift.history(standard, place) if place[0] == function else []
        visits = [visit for visit in visits if visit.stretch == visits[-1].stretch]
        if len(visits) > 1 and visits[-1].calibration == latest:
            limits.append(_limit_of(visits))
    return limits


def check_borne_out(standard: Instrument, choice: BasisChoice, at: Setting, day: date) -> None:
    """The limits were frozen on approval. Their certificates may have been mended, or outdone, since."""
    name = f"The own specification of {standard.number}"
    cure = "A quality manager chooses the basis again."
    for approved in (each for each in stored(choice) if each.setting.range == at.range):
        point, count = approved.setting, len(approved.certificates)
        assert point.range
        visits = drift.history(standard, (point.function, point.range, point.value, point.frequency))
        numbers = tuple(visit.calibration.number for visit in visits)
        starts = [each for each in range(len(visits)) if numbers[each:][:count] == approved.certificates]
        used = visits[starts[-1] :][:count] if starts else []
        if not used or used[0].stretch != used[-1].stretch or _limit_of(used).limit > approved.limit:
            raise NotInRegister(
                f"{name} rests at {point} on changed certificates, which no longer bear it out. {cure}"
            )
        for visit in visits[starts[-1] + count :]:
            if visit.day <= day and visit.found and abs(visit.found.error) > approved.limit:
                raise NotInRegister(
                    f"{name} is ±{display.trimmed(approved.limit, approved.unit)} at {point}, where it was "
                    f"found {display.exact(visit.found.error, approved.unit)} off on {visit.day}. {cure}"
                )


def limit_at(choice: BasisChoice, at: Setting, age: int = 0) -> tuple[Decimal, OwnLimit]:
    """Between points, the largest of the neighbours' limits, each scaled up to the value."""
    found = lookup.neighbours(stored(choice), lambda each: each.setting, at)
    name = f"The own specification of {choice.instrument.number}"
    if not found:
        raise NotInRegister(f"{name} has no limit at or around {at} on this range.")
    if age > AGE_ALLOWED * (days := min(each.days for each in found)):
        raise NotInRegister(f"{name} rests on drift over {days} days, but the calibration is {age} days old.")
    decisive = max(found, key=lambda each: lookup.scaled_up(each.limit, each.setting, at))
    return lookup.scaled_up(decisive.limit, decisive.setting, at), decisive
