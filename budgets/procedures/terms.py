"""Each source that a procedure's input may name, as the fields of a budget request."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django.db import models

from core.quantities import display, plain, shift
from core.refusal import Refusal
from instruments import lookup
from instruments import worth as register
from instruments.functions import Setting
from instruments.lookup import NotInRegister
from instruments.models import Instrument


@dataclass(frozen=True)
class Term:
    """`fields` go into the budget request; a term without them does not apply, and `how` says why."""

    fields: dict[str, Any] | None
    how: str
    records: list[models.Model] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Player:
    """An instrument in its role at one point. The device has no `worth`."""

    instrument: Instrument
    point: models.Model
    setting: Setting
    readings: list[Decimal]
    worth: register.Worth | None = None
    stated_resolution: Decimal | None = None

    def text(self, number: Decimal) -> str:
        return f"{plain(number)} {self.setting.function.unit}"

    def shown(self, number: Decimal) -> display.Figure:
        return display.trimmed(number, self.setting.function.unit)


def last_digit(device: Player) -> tuple[Decimal, models.Model]:
    """The device's resolution, and the record that states it."""
    if device.stated_resolution is not None:
        return device.stated_resolution, device.point
    model = device.instrument.model
    try:
        rows = [row for row in lookup.rows_at(model, device.setting) if row.resolution]
        if not rows:
            raise NotInRegister(f"No row of the {model} at {device.setting} has a resolution.")
        row = lookup.confirmed(max(rows, key=lambda row: (row.resolution, row.confirmed_at is not None)))
    except NotInRegister as refusal:
        raise NotInRegister(f"{refusal} Or state the meter's resolution at the point.") from refusal
    assert row.resolution
    # A data sheet gives the finest digit. A meter set to fewer would get too small a U from it.
    finest = min((int(reading.as_tuple().exponent) for reading in device.readings), default=None)
    if finest is not None and (recorded := shift(Decimal(1), finest)) > row.resolution:
        raise Refusal(
            f"The readings are recorded to {device.shown(recorded)}, but the row “{row}” has a last digit of "
            f"{device.shown(row.resolution)}. State the meter's resolution at the point."
        )
    return row.resolution, row


def _as_input(term: register.Term, player: Player) -> Term:
    if not term.shape:
        return Term(None, term.how, term.records)
    size = (
        {"expanded": player.text(term.size), "k": float(term.k)}
        if term.k
        else {"half_width": player.text(term.size)}
    )
    return Term(
        {"value": player.text(term.value), "distribution": term.shape, **size}, term.how, term.records
    )


def term_of(source: str, player: Player) -> Term:
    if source == "readings":
        fields = {"readings": [player.text(reading) for reading in player.readings]}
        return Term(fields, f"s/√n of {len(player.readings)} readings")
    if source == "setting":
        return Term(
            {"value": player.text(player.setting.value)}, "A digital setting is exact", [player.point]
        )
    if player.worth:
        return _as_input(player.worth.terms[source], player)
    digit, record = last_digit(player)
    how = f"Half the last digit of {player.shown(digit)}"
    return _as_input(register.Term(how, [record], "rectangular", digit / 2), player)
