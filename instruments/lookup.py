"""Which of the register's records hold for an instrument at a setting on a day. None is ever guessed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import TypeVar

from core.quantities import display
from core.refusal import Refusal
from instruments.functions import Setting
from instruments.intervals import end_of
from instruments.models import Calibration, CertificateValue, Instrument, InstrumentModel, SpecificationRow

Item = TypeVar("Item")


class NotInRegister(Refusal):
    pass


def valid_calibration(standard: Instrument, day: date) -> Calibration:
    """A standard is valid through its due date."""
    calibration = standard.calibration_on(day)
    if not standard.is_standard:
        raise NotInRegister(f"{standard} is not one of the lab's reference standards.")
    if calibration is None or calibration.due_on is None:
        raise NotInRegister(f"{standard} has no calibration on or before {day}. Enter its certificate.")
    if day > calibration.due_on:
        raise NotInRegister(
            f"{standard} is overdue on {day}: its calibration was due on {calibration.due_on}."
        )
    return calibration


def _reaches(row: SpecificationRow, value: Decimal, *, fixed_range: bool) -> bool:
    if row.full_scale is not None:
        return abs(value) <= row.full_scale
    # A calibrator changes range at the nominal value itself; a meter held on a range reads it.
    return abs(value) <= row.range if fixed_range else abs(value) < row.range


def rows_at(model: InstrumentModel, setting: Setting) -> list[SpecificationRow]:
    """The rows, of every interval and confidence level, that cover the setting."""
    rows = list(model.rows.filter(function=setting.function, retired_at=None).order_by("pk"))
    outside = f"{setting} is outside every {setting.function.label} specification row of the {model}"
    if setting.range is not None:
        outside += f" on its {display.trimmed(setting.range, setting.function.unit)} range"
        rows = [row for row in rows if row.range == setting.range]
    top = max((row.range for row in rows), default=None)
    rows = [row for row in rows if _reaches(row, setting.value, fixed_range=row.range == top)]
    # The range follows from the value alone: a band that only a higher range has is not on offer.
    lowest = min((row.range for row in rows), default=None)
    rows = [row for row in rows if row.range == lowest]
    if (frequency := setting.frequency) is not None:
        rows = [row for row in rows if (row.frequency_from or 0) <= frequency <= (row.frequency_to or 0)]
    if not rows:
        raise NotInRegister(f"{outside}.")
    return rows


def confirmed(row: SpecificationRow) -> SpecificationRow:
    if not row.confirmed_at:
        raise NotInRegister(
            f"The row “{row}” is not confirmed. A quality manager confirms it on the model's page."
        )
    return row


def specification(calibration: Calibration, setting: Setting) -> SpecificationRow:
    """The row for the standard's whole calibration interval. On a band's edge, the wider limit."""
    model, start = calibration.instrument.model, calibration.calibrated_on
    rows = [
        row
        for row in rows_at(model, setting)
        if end_of(row.interval, start) >= (calibration.due_on or date.max)
    ]
    if not rows:
        raise NotInRegister(
            f"No specification row of the {model} at {setting} lasts from the calibration of "
            f"{calibration.instrument.number} on {start} to its due date, {calibration.due_on}."
        )
    best = []
    for band in dict.fromkeys(row.band for row in rows):
        in_band = [row for row in rows if row.band == band]
        in_band = [row for row in in_band if row.confidence == model.confidence] or in_band
        shortest = min(end_of(row.interval, start) for row in in_band)
        best += [row for row in in_band if end_of(row.interval, start) == shortest]
    return max(best, key=lambda row: row.limit.at(setting.value))


@dataclass(frozen=True)
class Traceability:
    expanded: Decimal
    decisive: CertificateValue
    neighbours: list[CertificateValue]


def _around(
    items: Iterable[Item], key: Callable[[Item], Decimal], at: Decimal
) -> tuple[list[Item], list[Item]]:
    """The nearest items at or below `at`, and at or above it."""
    items = list(items)
    below = max((key(item) for item in items if key(item) <= at), default=None)
    above = min((key(item) for item in items if key(item) >= at), default=None)
    return [item for item in items if key(item) == below], [item for item in items if key(item) == above]


def traceability(calibration: Calibration, setting: Setting, on_range: Decimal) -> Traceability:
    """The certificate's U at the point, else the largest of its neighbours', each scaled up to the value.

    Never across ranges or polarity, and never beyond the certified frequencies.
    """
    size = abs(setting.value)
    values = [
        value
        for value in calibration.values.filter(function=setting.function, retired_at=None).order_by("pk")
        if value.range == on_range and value.indicated * setting.value >= 0
    ]
    below, above = _around(
        values, lambda value: value.frequency or Decimal(0), setting.frequency or Decimal(0)
    )
    neighbours: list[CertificateValue] = []
    for side in (below, above) if below and above else ():
        lower, upper = _around(side, lambda value: abs(value.indicated), size)
        neighbours += [value for value in dict.fromkeys(lower + upper) if value not in neighbours]
    # A certified zero alone says nothing about gain.
    if not any(value.indicated or not size for value in neighbours):
        raise NotInRegister(
            f"{calibration} has no {setting.function.label} value at or around {setting} on the "
            f"{display.trimmed(on_range, setting.function.unit)} range. Enter it on the calibration's page."
        )

    def scaled(value: CertificateValue) -> Decimal:
        grows = 0 < abs(value.indicated) < size
        return value.expanded * size / abs(value.indicated) if grows else value.expanded

    decisive = max(neighbours, key=lambda value: scaled(value) / value.k)
    return Traceability(scaled(decisive), decisive, neighbours)


def check_within_specification(calibration: Calibration, setting: Setting, on_range: Decimal) -> None:
    """The maker's specification does not hold on a range that the certificate found outside it."""
    for value in calibration.values.filter(function=setting.function, retired_at=None).order_by("pk"):
        if value.range != on_range:
            continue
        try:
            limit = specification(calibration, value.setting).limit.at(value.indicated)
        except NotInRegister:
            continue  # Certified where the maker promises nothing.
        if abs(value.error) > limit:
            raise NotInRegister(
                f"{value} shows an error of {display.exact(value.error, value.unit)}, beyond the "
                f"specification of ±{display.trimmed(limit, value.unit)}, which therefore cannot be used "
                "on this range."
            )
