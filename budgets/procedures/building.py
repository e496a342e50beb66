"""From a procedure, a point's readings and the register to a budget request."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import models

from budgets.procedures import terms
from budgets.procedures.definition import DEVICE, Definition
from core.quantities import plain
from core.records import source_of
from core.refusal import Refusal
from instruments import lookup
from instruments.doubts import noted
from instruments.functions import Setting
from instruments.models import Calibration, Instrument
from instruments.worth import Worth, worth

# One seed for all points lets the engine reuse its draws, and makes each budget reproducible.
MONTE_CARLO = {"trials": 1_000_000, "seed": 1}


@dataclass(frozen=True, kw_only=True)
class Measurement:
    point: models.Model
    setting: Setting
    instruments: dict[str, Instrument]
    readings: dict[str, list[Decimal]]
    days: list[date]
    device_resolution: Decimal | None = None


def _worth(procedure: Definition, role: str, measurement: Measurement) -> Worth:
    """On the last day of measurement, when the standard had drifted longest."""
    standard, setting, days = measurement.instruments[role], measurement.setting, measurement.days
    if len({lookup.valid_calibration(standard, day, setting.function) for day in days}) > 1:
        raise Refusal(f"{standard} was calibrated between these readings. Exclude the earlier ones.")
    found = worth(
        standard,
        replace(setting, range=None),  # The point's range is the device's; a standard picks its own.
        max(days),
        kelvins=procedure.ambient.kelvins,
        by_age=procedure.roles[role].row_by_age,
        uncorrected=procedure.roles[role].leave_uncorrected,
    )
    return noted(found, min(days))


def build(procedure: Definition, measurement: Measurement) -> dict[str, Any]:
    """The request, with where each of its lines came from. Refuses where a term has no record.

    The register is read as it stood on the days of measurement. With no readings yet, this tells
    whether the point could be budgeted at all.
    """
    setting = measurement.setting
    if setting.function not in procedure.functions:
        raise Refusal(f"The procedure “{procedure.title}” does not cover {setting.function.label}.")
    players = {
        role: terms.Player(
            instrument=instrument,
            point=measurement.point,
            setting=setting,
            readings=measurement.readings.get(role, []),
            worth=None if role == DEVICE else _worth(procedure, role, measurement),
            stated_resolution=measurement.device_resolution if role == DEVICE else None,
        )
        for role, instrument in measurement.instruments.items()
    }
    inputs, origins = [], {}
    left_out: list[dict[str, Any]] = [
        {"label": each.label, "how": each.reason, "sources": []} for each in procedure.not_applicable
    ]
    for each in procedure.inputs:
        term = terms.term_of(each.source, players[each.role])
        origin = {"how": term.how, "sources": [source_of(record) for record in term.records]}
        origins[each.name] = origin | {"source": each.source, "role": each.role}
        if term.fields is None:
            left_out.append(origin | {"label": each.label, "name": each.name})
        fields = term.fields or {"value": f"0 {setting.function.unit}"}
        inputs.append({"name": each.name, "label": each.label, **fields})
    request = {
        "model": procedure.model,
        "unit": setting.function.unit,
        "inputs": inputs,
        "coverage": {"probability": procedure.coverage_probability},
        "monte_carlo": dict(MONTE_CARLO),
    }
    standards = {role: player.worth for role, player in players.items() if player.worth}
    return {
        "request": request,
        "origins": origins,
        "left_out": left_out,
        "standards": [_standard(role, each) for role, each in standards.items()],
        "warnings": [
            *(note for each in standards.values() for note in each.notes),
            *_doubts(procedure, players[DEVICE]),
        ],
    }


def _evidence(calibration: Calibration) -> dict[str, Any]:
    instrument = calibration.instrument
    return {
        "number": instrument.number,
        "model": str(instrument.model),
        "description": instrument.model.description,
        "serial": instrument.serial,
        "issuer": calibration.issuer,
        "certificate": calibration.number,
        "calibrated_on": str(calibration.calibrated_on),
        "due_on": str(calibration.due_on),
        "source": source_of(calibration),
    }


def _standard(role: str, found: Worth) -> dict[str, Any]:
    cited = [each for each in found.terms["certificate"].records if isinstance(each, Calibration)]
    return _evidence(found.calibration) | {
        "role": role,
        "basis": found.basis.value,
        "deviation": plain(found.deviation),
        # An artefact adjustment is traceable only through these.
        "through": [_evidence(each) for each in cited if each != found.calibration],
    }


def is_likely_slip(reading: Decimal, applied: Decimal, on_range: Decimal) -> bool:
    return abs(reading - applied) > abs(applied) / 10 + on_range / 1000


def _doubts(procedure: Definition, device: terms.Player) -> list[str]:
    """What a reviewer should know of readings that do make a budget."""
    readings, value = device.readings, device.setting.value
    if not readings:
        return []
    doubts = []
    if len(readings) < procedure.readings:
        doubts.append(
            f"The procedure asks for {procedure.readings} readings; this point has {len(readings)}."
        )
    if far := [each for each in readings if is_likely_slip(each, value, device.setting.range or Decimal(0))]:
        doubts.append(
            f"The reading {device.shown(far[0])} is more than 10 % from the applied {device.shown(value)}. "
            "Check its prefix and sign, and that it belongs to this point."
        )
    if any(each.source == "resolution" and each.role == DEVICE for each in procedure.inputs):
        digit, _ = terms.last_digit(device)
        # Among three or more readings, a finer digit that was shown would hardly be zero throughout.
        if len(readings) > 2 and all(reading % (10 * digit) == 0 for reading in readings):
            doubts.append(
                f"No reading uses the last digit of {device.shown(digit)}. If the meter showed fewer digits, "
                "state its resolution at the point."
            )
    return doubts
