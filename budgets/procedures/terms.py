"""Each source that a procedure's input may name, as the fields of a budget request."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from django.db import models

from budgets.gum import expression
from budgets.gum.expression import Value
from budgets.procedures.definition import DEVICE, Input
from budgets.procedures.measurement import Measurement
from budgets.procedures.situation import NoDevice, short, shown
from budgets.procedures.standards import Standards
from core.quantities import display, plain, shift
from core.refusal import Refusal
from instruments import lookup
from instruments import worth as register
from instruments.lookup import NotInRegister


@dataclass(frozen=True)
class Term:
    """`fields` go into the budget request. One that does not apply keeps the model whole; `how` says why."""

    fields: dict[str, Any]
    how: str
    records: Sequence[models.Model | None] = field(default_factory=list)
    applies: bool = True


def _text(number: Decimal, unit: str) -> str:
    return f"{plain(number)} {unit}".strip()


def readings_of(measurement: Measurement, role: str) -> list[Decimal]:
    """What its display showed."""
    series = measurement.situation.series.values()
    own = (each.name for each in series if each.role == role and not each.is_ratio)
    return [reading for name in own for reading in measurement.readings.get(name, [])]


def last_digit(measurement: Measurement, role: str = DEVICE) -> tuple[Decimal, models.Model | None]:
    """The resolution of a meter whose other terms do not count, and the record that states it."""
    situation = measurement.situation
    if role == DEVICE and measurement.device_resolution is not None:
        return measurement.device_resolution, measurement.point
    model, unit = situation.playing(role).model, situation.function_of(role).unit
    at = replace(situation.setting_of(role), range=situation.range_of(role))
    cure = "State the meter's resolution at the point." if role == DEVICE else "Enter every digit shown."
    try:
        rows = [row for row in lookup.rows_at(model, at) if row.resolution]
        if not rows:
            raise NotInRegister(f"No row of the {model} at {at} has a resolution.")
        row = lookup.confirmed(max(rows, key=lambda row: (row.resolution, row.confirmed_at is not None)))
    except NotInRegister as refusal:
        raise NotInRegister(f"{refusal} Or s{cure[1:]}" if role == DEVICE else str(refusal)) from refusal
    assert row.resolution
    # A data sheet gives the finest digit. A meter set to fewer would get too small a U from it.
    if (recorded := _recorded_to(readings_of(measurement, role))) > row.resolution:
        raise Refusal(
            f"The readings are recorded to {display.trimmed(recorded, unit)}, but the row “{row}” has a last "
            f"digit of {display.trimmed(row.resolution, unit)}. {cure}"
        )
    return row.resolution, row


def _recorded_to(readings: Sequence[Decimal]) -> Decimal:
    finest = min((int(reading.as_tuple().exponent) for reading in readings), default=None)
    return Decimal(0) if finest is None else shift(Decimal(1), finest)


def _from_register(term: register.Term, unit: str) -> Term:
    if not term.shape:
        return Term({"value": f"0 {unit}"}, term.how, term.records, applies=False)
    size = (
        {"expanded": _text(term.size, unit), "k": float(term.k)}
        if term.k
        else {"half_width": _text(term.size, unit)}
    )
    return Term(
        {"value": _text(term.value, unit), "distribution": term.shape, **size}, term.how, term.records
    )


def _half_digit(digit: Decimal, unit: str, record: models.Model | None, remark: str = "") -> Term:
    how = f"Half the last digit of {display.trimmed(digit, unit)}{remark}"
    return replace(_from_register(register.Term(how, [], "rectangular", digit / 2), unit), records=[record])


def _resolution(role: str, measurement: Measurement, standards: Standards) -> Term:
    situation = measurement.situation
    unit = situation.function_of(role).unit
    if role == DEVICE and not (situation.instrument(role) or measurement.device_resolution):
        return Term({"value": f"0 {unit}"}, "No device is at hand.", applies=False)
    if role not in standards.worths:
        digit, record = last_digit(measurement, role)
        return _half_digit(digit, unit, record)
    term = standards.worths[role].terms["resolution"]
    if term.shape and (recorded := _recorded_to(readings_of(measurement, role))) > 2 * term.size:
        return _half_digit(recorded, unit, measurement.point, ", to which the readings are recorded")
    return _from_register(term, unit)


def _readings(given: Input, measurement: Measurement) -> Term:
    situation = measurement.situation
    if not (series := situation.series.get(given.series_name)):
        raise Refusal(f"The procedure takes no readings for {given.name} at {situation.setting}.")
    unit, readings = situation.unit_of(series), measurement.readings.get(series.name)
    if not readings:
        return Term({"value": _text(situation.expected(series), unit)}, "As a perfect device would give it")
    if series.count == 1:
        if len(set(readings)) > 1:
            raise Refusal(f"“{series.label}” is one value, but several are recorded. Exclude the wrong ones.")
        return Term({"value": _text(readings[0], unit)}, "As the instrument gives it, and so exact")
    if len(readings) < 2:
        raise Refusal("One reading has no scatter. Take at least one more.")
    return Term({"readings": [_text(each, unit) for each in readings]}, f"s/√n of {len(readings)} readings")


def _formula(given: Input, measurement: Measurement) -> Term:
    situation = measurement.situation
    value = situation.value_of(given.value) if given.value else None
    limit = situation.value_of(given.limit) if given.limit else None
    unit = (limit or value or Value(Decimal(0), situation.function_of(given.role).unit)).unit
    fields: dict[str, Any] = {"value": _text(short(value.number, 15) if value else Decimal(0), unit)}
    if given.source == "none":
        return Term(fields, given.reason or "", applies=False)
    names = [
        name for formula in (given.value, given.limit) if formula for name in expression.names_in(formula)
    ]
    how, figures = (
        given.value or "",
        [f"{name} = {situation.shown(name)}" for name in dict.fromkeys(names)],
    )
    if limit:
        size = _text(short(abs(limit.number)), unit)
        sized = {"expanded": size, "k": float(given.k)} if given.k else {"half_width": size}
        fields |= {"distribution": given.distribution, **sized}
        how = f"±{shown(Value(short(abs(limit.number), 4), unit))}" + (f", k = {given.k}" if given.k else "")
        how += f", as {given.limit}" if names and names != [given.limit] else ""
        figures = [] if names == [given.limit] else figures
    how += f", with {', '.join(figures)}" if figures else ""
    is_stated = any(name in situation.parameters for name in names)
    records = [measurement.procedure, *situation.records_of(names), measurement.point if is_stated else None]
    return Term(fields, how, records)


def term_of(given: Input, measurement: Measurement, standards: Standards) -> Term:
    situation, role = measurement.situation, given.role
    unit = situation.function_of(role).unit
    match given.source:
        case "readings":
            return _readings(given, measurement)
        case "setting":
            is_fixed = situation.kind_of(role) == "fixed"
            how = "Its nominal value" if is_fixed else "A digital setting is exact"
            record = situation.instrument(role) if is_fixed and role != DEVICE else measurement.point
            return Term({"value": _text(situation.setting_of(role).value, unit)}, how, [record])
        case "resolution":
            return _resolution(role, measurement, standards)
        case "certified":
            known = standards.certified[role]
            how = (
                f"U = {display.trimmed(known.expanded, unit)}, k = {known.k}, at {situation.setting_of(role)}"
            )
            term = register.Term(how, [known.record], "normal", known.expanded, known.k, known.value)
            return _from_register(term, unit)
        case "formula" | "none":
            try:
                return _formula(given, measurement)
            except NoDevice:
                if given.value:
                    raise
                return Term({"value": f"0 {unit}"}, "No device is at hand.", applies=False)
    return _from_register(standards.worths[role].terms[given.source], unit)
