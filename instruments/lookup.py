"""Which of the register's records hold for an instrument at a setting on a day. None is ever guessed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import TypeVar

from core.quantities import display
from core.refusal import Refusal
from instruments.functions import Function, Setting
from instruments.held import hold, remembered
from instruments.intervals import covers, end_of
from instruments.models import (
    Basis,
    BasisChoice,
    Calibration,
    CertificateValue,
    Instrument,
    InstrumentModel,
    Kind,
    SpecificationRow,
)

Item = TypeVar("Item")
USUAL_EXCURSION = Decimal(2)  # K
# Calendar arithmetic is most of the work of choosing a row.
_covers, _end_of = lru_cache(1024)(covers), lru_cache(1024)(end_of)


class NotInRegister(Refusal):
    pass


def governing(standard: Instrument, function: str, day: date) -> Calibration | None:
    """The latest calibration, but past those that left this function alone."""
    latest_first = standard.calibrations_until(day)[::-1]
    bearing = (each for each in latest_first if each.bears_on(function))
    return next(bearing, next(iter(latest_first), None))


@remembered
def valid_calibration(standard: Instrument, day: date, function: str | None = None) -> Calibration:
    """A standard is valid through its due date, and on the day that it is sent away."""
    calibration = governing(standard, function, day) if function else standard.calibration_on(day)
    if not standard.is_standard:
        raise NotInRegister(f"{standard} is not one of the lab's reference standards.")
    if withdrawal := standard.withdrawal_on(day):
        raise NotInRegister(f"{standard} has been withdrawn since {withdrawal.on}: {withdrawal.text}")
    if (absence := standard.absence_on(day)) and absence.on < day:
        raise NotInRegister(f"{standard} was not in the lab on {day}: it was sent away on {absence.on}.")
    if calibration is None or calibration.due_on is None:
        raise NotInRegister(f"{standard} has no calibration on or before {day}. Enter its certificate.")
    if repair := standard.repair_since(calibration, day):
        raise NotInRegister(f"{standard} was repaired or adjusted on {repair.on}, and not calibrated since.")
    if day > calibration.due_on:
        raise NotInRegister(
            f"{standard} is overdue on {day}: its calibration was due on {calibration.due_on}."
        )
    return calibration


def rested_on(calibration: Calibration) -> list[Calibration]:
    return sorted(calibration.rests_on.all(), key=lambda each: each.pk)


@remembered
def basis_choice(standard: Instrument, function: str) -> BasisChoice | None:
    return next((choice for choice in standard.bases.all() if choice.function == function), None)


@remembered
def values_on(calibration: Calibration, function: str, on_range: Decimal | None) -> list[CertificateValue]:
    """As they were last known."""
    return [each for each in calibration.last_known(function) if each.range == on_range]


def basis_of(standard: Instrument, function: str) -> Basis:
    """Until the lab has chosen: a fixed standard counts at its certified value, any other by its maker."""
    if choice := basis_choice(standard, function):
        return Basis(choice.basis)
    return Basis.CORRECTED if standard.model.kind == Kind.FIXED else Basis.MAKER


def _reaches(row: SpecificationRow, value: Decimal, *, fixed_range: bool) -> bool:
    if row.full_scale is not None:
        return abs(value) <= row.full_scale
    # A calibrator changes range at the nominal value itself; a meter held on a range reads it.
    return abs(value) <= row.range if fixed_range else abs(value) < row.range


def hold_rows(models: Iterable[InstrumentModel]) -> None:
    """Reads their rows once, for many look-ups. These objects then see no later change of the register."""
    held: dict[int, dict[str, list[SpecificationRow]]] = {}
    by_pk = {model.pk: model for model in models}
    for row in SpecificationRow.objects.filter(model__in=list(by_pk), retired_at=None).order_by("pk"):
        row.model = by_pk[row.model_id]
        held.setdefault(row.model_id, {}).setdefault(row.function, []).append(row)
    for pk, model in by_pk.items():
        hold(model)
        vars(model)["held_rows"] = held.get(pk, {})


@remembered
def rows_of(model: InstrumentModel, function: str) -> list[SpecificationRow]:
    if (held := vars(model).get("held_rows")) is not None:
        return list(held.get(function, ()))
    return list(model.rows.filter(function=function, retired_at=None).order_by("pk"))


@remembered
def rows_at(model: InstrumentModel, setting: Setting) -> list[SpecificationRow]:
    """The rows, of every interval and confidence level, that cover the setting."""
    rows = rows_of(model, setting.function)
    if setting.range is not None:
        rows = [row for row in rows if row.range == setting.range]
    top = max((row.range for row in rows), default=None)
    is_held = model.kind != Kind.SOURCE
    rows = [row for row in rows if _reaches(row, setting.value, fixed_range=is_held or row.range == top)]
    # The range follows from the value alone: a band that only a higher range has is not on offer.
    lowest = min((row.range for row in rows), default=None)
    rows = [row for row in rows if row.range == lowest]
    if (frequency := setting.frequency) is not None:
        rows = [row for row in rows if (row.frequency_from or 0) <= frequency <= (row.frequency_to or 0)]
    if not rows:
        outside = f"{setting} is outside every {setting.function.label} specification row of the {model}"
        if setting.range is not None:
            outside += f" on its {display.trimmed(setting.range, setting.function.unit)} range"
        raise NotInRegister(f"{outside}.")
    return rows


def range_for(model: InstrumentModel, function: Function, value: Decimal) -> Decimal:
    """The range that the instrument takes for a value, for certificates that do not name it."""
    return rows_at(model, Setting(function, value))[0].range


@remembered
def nominal_of(standard: Instrument, function: Function) -> Decimal:
    """The one value of a fixed standard."""
    values = {row.range for row in rows_of(standard.model, function)}
    if len(values) != 1:
        count = "several values" if values else "no value"
        raise NotInRegister(f"The rows of the {standard.model} give {count} of {function.label}.")
    return values.pop()


def confirmed(row: SpecificationRow) -> SpecificationRow:
    if not row.confirmed_at:
        raise NotInRegister(
            f"The row “{row}” is not confirmed. A quality manager confirms it on the model's page."
        )
    return row


def _prefer(
    rows: list[SpecificationRow], is_better: Callable[[SpecificationRow], object]
) -> list[SpecificationRow]:
    return [row for row in rows if is_better(row)] or rows


@remembered
def specification(
    calibration: Calibration,
    setting: Setting,
    *,
    kelvins: Decimal = USUAL_EXCURSION,
    aged_to: date | None = None,
) -> SpecificationRow:
    """The row for the whole interval, or with `aged_to` the shortest whose conditions hold then."""
    model, start = calibration.instrument.model, calibration.calibrated_on

    def is_within_band(row: SpecificationRow) -> bool:
        return row.temperature_band is None or kelvins <= row.temperature_band

    def lasts(row: SpecificationRow) -> bool:
        is_young_enough = aged_to and _covers(row.interval, start, aged_to) and is_within_band(row)
        return is_young_enough or _covers(row.interval, start, calibration.due_on or date.max)

    rows = [row for row in rows_at(model, setting) if lasts(row)]
    if not rows:
        raise NotInRegister(
            f"No specification row of the {model} at {setting} lasts from the calibration of "
            f"{calibration.instrument.number} on {start} to its due date, {calibration.due_on}."
        )
    best = []
    for band in dict.fromkeys(row.band for row in rows):
        fit = _prefer(
            [row for row in rows if row.band == band], lambda row: row.confidence == model.confidence
        )
        fit = _prefer(fit, lambda row: row.is_relative == calibration.is_by_artefacts)
        fit = _prefer(fit, is_within_band)
        best.append(min(fit, key=lambda row: (_end_of(row.interval, start), row.limit_at(setting.value))))
    # On the edge of two bands, the wider limit.
    return max(best, key=lambda row: row.limit_at(setting.value))


def around(
    items: Iterable[Item], key: Callable[[Item], Decimal], at: Decimal
) -> tuple[list[Item], list[Item]]:
    """The nearest items at or below `at`, and at or above it."""
    items = list(items)
    below = max((key(item) for item in items if key(item) <= at), default=None)
    above = min((key(item) for item in items if key(item) >= at), default=None)
    return [item for item in items if key(item) == below], [item for item in items if key(item) == above]


def neighbours(items: Iterable[Item], place: Callable[[Item], Setting], at: Setting) -> list[Item]:
    """The points next to `at`: never across ranges or polarity, and never beyond the outermost frequency."""
    items = [item for item in items if place(item).range == at.range and place(item).value * at.value >= 0]
    below, above = around(items, lambda item: place(item).frequency or Decimal(0), at.frequency or Decimal(0))
    found: list[Item] = []
    for side in (below, above) if below and above else ():
        lower, upper = around(side, lambda item: abs(place(item).value), abs(at.value))
        for item in lower + upper:
            if item not in found:
                found.append(item)
    # A zero alone says nothing about gain.
    return found if any(place(item).value or not at.value for item in found) else []


def scaled_up(size: Decimal, known_at: Setting, wanted_at: Setting) -> Decimal:
    known, wanted = abs(known_at.value), abs(wanted_at.value)
    return size * wanted / known if 0 < known < wanted else size


@dataclass(frozen=True)
class Traceability:
    expanded: Decimal
    decisive: CertificateValue


def traceability(calibration: Calibration, setting: Setting, on_range: Decimal) -> Traceability:
    """The certificate's U at the point, else the largest of its neighbours', each scaled up to the value."""
    at = Setting(setting.function, setting.value, setting.frequency, on_range)
    found = neighbours(calibration.as_left(setting.function), lambda value: value.setting, at)
    if not found:
        raise NotInRegister(
            f"{calibration} has no {setting.function.label} value at or around {setting} on the "
            f"{display.trimmed(on_range, setting.function.unit)} range. Enter it on the calibration's page."
        )
    decisive = max(found, key=lambda value: scaled_up(value.expanded, value.setting, at) / value.k)
    return Traceability(scaled_up(decisive.expanded, decisive.setting, at), decisive)


def check_as_left(
    values: Iterable[CertificateValue],
    limit_at: Callable[[Setting], Decimal],
    what: str = "the specification",
) -> None:
    """No specification holds on a range that the certificate left outside it."""
    for value in values:
        try:
            limit = limit_at(value.setting)
        except NotInRegister:
            continue  # Certified where nothing is promised.
        if abs(value.error) > limit:
            raise NotInRegister(
                f"{value} shows an error of {display.exact(value.error, value.unit)}, beyond {what} of "
                f"±{display.trimmed(limit, value.unit)}, which therefore cannot be used on this range."
            )
