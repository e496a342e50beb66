"""What is now known of a standard's error at a point on a day.

Each kind answers for one use in a budget, or with None where that use did not rely on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Protocol

from certificates.recall.findings import Found, Result
from certificates.revising import Use
from core.quantities import display
from instruments import interpolation
from instruments.functions import Setting
from instruments.interpolation import Value
from instruments.models import Calibration, CertificateValue
from instruments.worth import Worth

_DIGITS = 9
_ONE = Decimal(1)


class Kind(StrEnum):
    """From the surest to the least sure."""

    CLEARED = "cleared"
    RECOMPUTED = "recomputed"
    ESTIMATED = "estimated"
    UNKNOWN = "unknown"


def least_sure(*kinds: Kind) -> Kind:
    return max(kinds, key=list(Kind).index)


@dataclass(frozen=True)
class Answer:
    """`spread` is how far the truth may lie from `deviation`, as nobody knows when the standard moved."""

    kind: Kind
    how: str
    deviation: Decimal | None = None
    spread: Decimal = Decimal(0)
    u: float = 0.0


class Knowledge(Protocol):
    @property
    def through(self) -> tuple[str, ...]:
        """The in-house standards by way of which it is known."""

    def answer(self, use: Use, day: date) -> Answer | None: ...


def _short(number: Decimal) -> Decimal:
    return display.significant(float(number), _DIGITS).normalize() if number else Decimal(0)


def _shown(number: Decimal, at: Setting) -> display.Figure:
    return display.rounded(float(number), at.function.unit)


def _on_its_range(values: Sequence[Value], at: Setting) -> list[Value]:
    """A method that takes a certified value as it stands names no range."""
    alike = [each for each in values if each.setting.function == at.function]
    if at.range is None:
        return [
            each for each in alike if (each.setting.value, each.setting.frequency) == (at.value, at.frequency)
        ][:1]
    return [each for each in alike if each.setting.range == at.range]


def _weights(values: list[Value], at: Setting) -> tuple[list[tuple[Value, Decimal]], Kind]:
    """Where the register would not interpolate, the nearest value is taken to show an error of gain."""
    if at.range is None:
        return [(values[0], Decimal(1))], Kind.RECOMPUTED
    if weights := interpolation.weights(values, at):
        return weights, Kind.RECOMPUTED

    def distance(value: Value) -> tuple[object, ...]:
        its = value.setting
        octaves = abs((its.frequency / at.frequency).ln()) if its.frequency and at.frequency else 0
        return not its.value, octaves, abs(its.value - at.value)

    nearest = min(values, key=distance)
    share = at.value / nearest.setting.value if nearest.setting.value else Decimal(1)
    return [(nearest, share)], Kind.ESTIMATED


def _error(result: Result, use: Use) -> Decimal:
    shown = use.shown
    return result.error if shown is None or result.nominal != use.at.value else shown - result.reference


@dataclass(frozen=True, kw_only=True)
class FoundOut:
    """The standard itself, between its last good result and what was found."""

    found: list[Found]
    is_linear: bool
    through: tuple[str, ...] = ()

    @property
    def outside(self) -> list[Found]:
        """All, if the quality manager asks though none is outside its limit."""
        return [each for each in self.found if each.is_outside] or self.found

    @property
    def since(self) -> date:
        return min(each.good_on for each in self.outside)

    def _share(self, found: Found, day: date) -> Decimal:
        if not self.is_linear or day >= found.on:
            return Decimal(1)
        return Decimal(max((day - found.good_on).days, 0)) / max((found.on - found.good_on).days, 1)

    def answer(self, use: Use, day: date) -> Answer | None:
        if day < self.since:
            return None
        if not use.carrier:
            return Answer(Kind.CLEARED, "Its error cancels in this method.")
        at, number = use.at, use.evidence["number"]
        if not (on_range := _on_its_range(self.found, at)):
            if any(each.setting.function == at.function for each in self.outside):
                return Answer(
                    Kind.UNKNOWN, f"{number} was not measured as found on the range that gave {at}."
                )
            return Answer(Kind.CLEARED, f"Nothing was found against the {at.function.label} of {number}.")
        if not (outside := _on_its_range(self.outside, at)):
            return Answer(Kind.CLEARED, f"{number} was found within its limits on this range.")
        if day < (good_on := min(each.good_on for each in outside)):
            return Answer(Kind.CLEARED, f"{number} was still good on this range on {good_on}.")
        if day > outside[0].on and isinstance(outside[0].result, CertificateValue):
            return Answer(
                Kind.UNKNOWN, f"It was measured after {number} was calibrated anew. Recalculate it."
            )
        weights, kind = _weights(on_range, at)
        kind = Kind.ESTIMATED if day < outside[0].adjusted_on else kind
        whole = sum(weight for _, weight in weights) or 1
        start = end = deviation = Decimal(0)
        for each, weight in weights:
            good, found = (
                _error(each.good, use) if each.good else use.deviation / whole,
                _error(each.result, use),
            )
            start, end = start + weight * good, end + weight * found
            deviation += weight * (good + (found - good) * self._share(each, day))
        how = f"{number} was found {_shown(end, at)} off at {at} on {outside[0].on}"
        how += (
            f"; grown linearly, that is {_shown(deviation, at)} on {day}."
            if self.is_linear
            else ", taken in full."
        )
        u = max(
            float(max(abs(weight), _ONE) * (each.result.expanded or 0) / getattr(each.result, "k", 2))
            for each, weight in weights
        )
        return Answer(
            kind, how, _short(deviation), _short(max(abs(deviation - start), abs(end - deviation))), u
        )


@dataclass(frozen=True, kw_only=True)
class Mark:
    """A certified value as it now stands."""

    value: CertificateValue
    kind: Kind
    error: Decimal
    u: float
    spread: Decimal = Decimal(0)

    @property
    def setting(self) -> Setting:
        return self.value.setting


@dataclass(frozen=True, kw_only=True)
class Restated:
    """A calibration whose values have moved, as that of an in-house standard does with its own standards."""

    marks: list[Mark]
    through: tuple[str, ...] = ()

    def answer(self, use: Use, day: date) -> Answer | None:
        if not use.carrier:
            return Answer(Kind.CLEARED, "Its error cancels in this method.")
        at, number = use.at, use.evidence["number"]
        on_range = _on_its_range(self.marks, at)
        if all(each.kind == Kind.CLEARED for each in on_range):
            return Answer(Kind.CLEARED, f"The certified values of {number} stand on this range.")
        weights, kind = _weights(on_range, at)
        if (kind := least_sure(kind, *(each.kind for each, _ in weights))) == Kind.UNKNOWN:
            return Answer(kind, f"The certified value of {number} at {at} cannot be recomputed.")
        errors = (
            weight * (_error(each.value, use) + each.error - each.value.error) for each, weight in weights
        )
        error = sum(errors, Decimal(0))
        spread = _short(sum((abs(weight) * each.spread for each, weight in weights), Decimal(0)))
        u = max(each.u * float(max(abs(weight), _ONE)) for each, weight in weights)
        how = f"The certified error of {number} at {at} becomes {_shown(error, at)}"
        if use.limit is None:
            return Answer(kind, f"{how}.", _short(error + use.drift), spread, u)
        if abs(error) <= use.limit:
            return Answer(
                kind, f"{how}, still within the specification that it served by.", use.deviation, u=u
            )
        return Answer(
            kind,
            f"{how}, outside its specification, and is taken in full.",
            _short(error),
            spread,
            u,
        )


@dataclass(frozen=True, kw_only=True)
class Adjusted:
    """A calibrator that took on its artefacts' errors. Only it knows how, so this is an estimate."""

    artefacts: list[tuple[Worth, Answer]] = field(default_factory=list)
    through: tuple[str, ...] = ()

    def answer(self, use: Use, day: date) -> Answer | None:
        if not use.carrier:
            return Answer(Kind.CLEARED, "Its error cancels in this method.")
        at, number = use.at, use.evidence["number"]
        # A current is a voltage over a resistance.
        signs = {"V": {"V": 1}, "Ω": {"Ω": 1}, "A": {"V": 1, "Ω": -1}}.get(at.function.unit, {})
        bearing = [
            (worth, answer) for worth, answer in self.artefacts if worth.setting.function.unit in signs
        ]
        if any(answer.kind == Kind.UNKNOWN for _, answer in bearing):
            return Answer(
                Kind.UNKNOWN, f"{number} was adjusted against an artefact whose error is not known."
            )
        shares = [
            signs[worth.setting.function.unit] * (answer.deviation - worth.deviation) / worth.setting.value
            for worth, answer in bearing
            if answer.deviation is not None
        ]
        if not shares:
            return Answer(Kind.CLEARED, f"The artefacts behind the {at.function.label} of {number} stand.")
        deviation = _short(use.deviation + sum(shares) * at.value)
        how = f"{number} took on its artefact's error, which makes {_shown(deviation, at)} at {at}."
        return Answer(Kind.ESTIMATED, how, deviation)


def as_it_stands(calibration: Calibration) -> Restated:
    marks = [
        Mark(value=each, kind=Kind.RECOMPUTED, error=each.error, u=float(each.expanded / each.k))
        for function in {each.function for each in calibration.current_values}
        for each in calibration.as_left(function)
    ]
    return Restated(marks=marks)
