"""Each source that a procedure's input may name, looked up in the register."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db import models

from core.quantities import display
from instruments import lookup
from instruments.functions import Setting
from instruments.lookup import NotInRegister
from instruments.models import Calibration, Instrument, SpecificationRow


@dataclass(frozen=True)
class Term:
    """`fields` go into the budget request; a term without them does not apply, and `how` says why."""

    fields: dict[str, Any] | None
    how: str
    records: list[models.Model] = field(default_factory=list)


@dataclass
class Player:
    """An instrument in its role at one point. The device has no `calibration`."""

    instrument: Instrument
    point: models.Model
    setting: Setting
    kelvins: Decimal
    readings: list[Decimal]
    calibration: Calibration | None = None
    stated_resolution: Decimal | None = None

    @property
    def certificate(self) -> Calibration:
        assert self.calibration, "A sound procedure asks this only of a standard."
        return self.calibration

    @cached_property
    def own_setting(self) -> Setting:
        """The point's range is the device's; a standard picks its own."""
        return replace(self.setting, range=None) if self.calibration else self.setting

    @cached_property
    def row(self) -> SpecificationRow:
        return lookup.confirmed(lookup.specification(self.certificate, self.own_setting))

    def text(self, number: Decimal) -> str:
        return f"{number} {self.setting.function.unit}"

    def shown(self, number: Decimal) -> display.Figure:
        return display.trimmed(number, self.setting.function.unit)

    def limit(self, distribution: str, half_width: Decimal) -> dict[str, Any]:
        return {
            "value": self.text(Decimal(0)),
            "distribution": distribution,
            "half_width": self.text(half_width),
        }


def readings(player: Player) -> Term:
    count = len(player.readings)
    fields = {"readings": [player.text(reading) for reading in player.readings]}
    return Term(fields, f"s/√n of {count} readings")


def setting(player: Player) -> Term:
    return Term({"value": player.text(player.setting.value)}, "A digital setting is exact", [player.point])


def specification(player: Player) -> Term:
    row = player.row
    lookup.check_within_specification(player.certificate, player.own_setting, row.range)
    limit = row.limit.at(player.setting.value)
    return Term(player.limit("rectangular", limit), f"±({row.limit}) = ±{player.shown(limit)}", [row])


def temperature(player: Player) -> Term:
    row, kelvins = player.row, player.kelvins
    if row.per_kelvin:
        limit = row.per_kelvin.at(player.setting.value) * kelvins
        how = f"±({row.per_kelvin})/K × {kelvins} K = ±{player.shown(limit)}"
        return Term(player.limit("triangular", limit), how, [row])
    if row.temperature_band is not None and kelvins <= row.temperature_band:
        return Term(
            None, f"Included in the specification, which holds within ±{row.temperature_band} K.", [row]
        )
    raise NotInRegister(
        f"The row “{row}” has no temperature coefficient, and no temperature band of at least ±{kelvins} K."
    )


def last_digit(player: Player) -> tuple[Decimal, models.Model]:
    """The resolution, and the record that states it."""
    if player.stated_resolution is not None:
        return player.stated_resolution, player.point
    if player.calibration:
        if player.row.resolution is None:
            raise NotInRegister(f"The row “{player.row}” states no resolution.")
        return player.row.resolution, player.row
    try:
        rows = [row for row in lookup.rows_at(player.instrument.model, player.setting) if row.resolution]
        if not rows:
            raise NotInRegister(
                f"No row of the {player.instrument.model} at {player.setting} has a resolution."
            )
        row = lookup.confirmed(max(rows, key=lambda row: (row.resolution, row.confirmed_at is not None)))
    except NotInRegister as refusal:
        raise NotInRegister(f"{refusal} Or state the meter's resolution at the point.") from refusal
    assert row.resolution
    return row.resolution, row


def resolution(player: Player) -> Term:
    digit, record = last_digit(player)
    return Term(
        player.limit("rectangular", digit / 2), f"Half the last digit of {player.shown(digit)}", [record]
    )


def certificate(player: Player) -> Term:
    found = lookup.traceability(player.certificate, player.own_setting, player.row.range)
    value = found.decisive
    how = f"U = {player.shown(value.expanded)}, k = {value.k}"
    if (value.indicated, value.frequency) != (player.setting.value, player.setting.frequency):
        how += f" at {value.setting}, the largest among the neighbouring certified points"
    if found.expanded != value.expanded:
        how += f", scaled up to {display.rounded(float(found.expanded), value.unit)}"
    fields = {
        "value": player.text(Decimal(0)),
        "distribution": "normal",
        "expanded": player.text(found.expanded),
    }
    return Term(fields | {"k": float(value.k)}, how, [value])


SOURCES: dict[str, Callable[[Player], Term]] = {
    source.__name__: source
    for source in (readings, setting, specification, temperature, resolution, certificate)
}
