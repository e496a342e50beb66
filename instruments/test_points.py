"""Where to calibrate a model, and within which tolerance, by its specification rows."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import ROUND_DOWN, Context, Decimal
from itertools import groupby
from typing import NamedTuple

from core.quantities import plain
from instruments import lookup
from instruments.functions import Function, Setting
from instruments.intervals import in_years
from instruments.lookup import NotInRegister
from instruments.models import InstrumentModel, Kind, SpecificationRow

USUAL_FREQUENCY = Decimal(1000)
_FREQUENCIES = [Decimal(digit * 10**power) for power in range(9) for digit in (1, 2, 3, 4, 5, 7)]
# Where the range in the middle is also tried for linearity.
_SHARES = (Decimal("0.1"), Decimal("0.5"))


class Tolerance(NamedTuple):
    size: Decimal
    row: SpecificationRow


def tolerance(model: InstrumentModel, setting: Setting, interval: str) -> Tolerance:
    """On the edge of two bands the wider limit, as for a standard."""
    years = in_years(interval)
    rows = [row for row in lookup.rows_at(model, setting) if in_years(row.interval) == years]
    if not rows:
        raise NotInRegister(f"No row at {setting} is for {interval}.")
    for is_better in (lambda row: row.confidence == model.confidence, lambda row: not row.is_relative):
        rows = [row for row in rows if is_better(row)] or rows
    row = lookup.confirmed(max(rows, key=lambda row: row.limit_at(setting.value)))
    if row.least_value and abs(setting.value) < row.least_value:
        raise NotInRegister(f"The row “{row}” does not hold for so small a value.")
    if not (size := row.limit_at(setting.value) or (row.stability or 0) * abs(setting.value) * years):
        raise NotInRegister(f"The row “{row}” gives no limit at {setting}.")
    return Tolerance(Decimal(plain(Decimal(f"{size:.9g}").normalize())), row)


def _top(kind: str, row: SpecificationRow) -> Decimal:
    """The largest round value that stays on the range."""
    reach = row.range if row.full_scale is None else min(row.range, row.full_scale)
    is_one_resistor = row.unit == "Ω" and row.range == row.full_scale
    rounded = Context(prec=1, rounding=ROUND_DOWN).plus(reach)
    if kind == Kind.SOURCE and not is_one_resistor:
        return rounded if rounded < row.range else row.range * Decimal("0.9")
    return next(each for each in (row.range, row.range * Decimal("0.95"), rounded) if each <= reach)


def _inside(row: SpecificationRow) -> Decimal:
    """Clear of the band's edges, where two limits meet."""
    low, high = row.frequency_from or Decimal(0), row.frequency_to or Decimal(0)
    if low < USUAL_FREQUENCY < high:
        return USUAL_FREQUENCY
    inside = [each for each in _FREQUENCIES if low < each < high]
    # Errors grow away from the middle of the spectrum.
    return (inside[0] if high <= USUAL_FREQUENCY else inside[-1]) if inside else (low + high) / 2


def _settings(kind: str, function: Function, rows: Sequence[SpecificationRow]) -> Iterator[Setting]:
    ranges = [
        list(alike) for _, alike in groupby(sorted(rows, key=lambda row: row.range), lambda row: row.range)
    ]
    for place, alike in enumerate(ranges):
        on, top = alike[0].range, _top(kind, alike[0])
        frequencies = sorted({_inside(row) for row in alike}) if function.is_ac else []
        values = [top]
        if kind != Kind.FIXED and function.unit != "Ω":
            values = [top * share for share in _SHARES if place == len(ranges) // 2] + values
            values += [] if function.is_ac else [-top]
        for value in values:
            usual = sorted(frequencies, key=lambda each: abs(each.ln() - USUAL_FREQUENCY.ln()))[:1]
            at: Sequence[Decimal | None] = frequencies if value == top else usual
            for frequency in at or [None]:
                yield Setting(function, Decimal(plain(value.normalize())), frequency, on)


def functions_of(model: InstrumentModel) -> list[Function]:
    """Those at which a job can calibrate it."""
    return [each for each in model.functions if each.is_electrical and each != Function.VOUT]


def proposed(model: InstrumentModel, function: Function) -> list[Setting]:
    """The top of each range, in both polarities or in each band."""
    found = []
    for setting in _settings(
        model.kind, function, list(model.rows.filter(function=function, retired_at=None))
    ):
        with suppress(NotInRegister):
            lookup.rows_at(model, setting)
            # A calibrator picks its range by the value.
            if model.kind != Kind.SOURCE or lookup.range_for(model, function, setting.value) == setting.range:
                found.append(setting)
    return found
