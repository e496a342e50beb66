"""A change of one cell as the browser sends it, and what its text and time come to."""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Annotated
from uuid import UUID

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, field_validator

from budgets.procedures.scales import Scale
from core.fields import storable
from core.models import Lab
from core.quantities import AmbiguousNumber, QuantityError, read_quantity, split_quantity
from core.refusal import quoted
from jobs import entry
from jobs.grid import slips

MISTYPED = "Mistyped."
Id = Annotated[int, Field(ge=0, lt=2**62)]


class Change(BaseModel):
    """A new reading, one over another (`replaces`), or with no text the clearing of one."""

    model_config = ConfigDict(frozen=True, str_strip_whitespace=True)

    id: UUID  # becomes the reading's
    point: Id
    series: str
    text: str
    unit: str = ""  # of a bare number, as the row showed it
    has_decimal_comma: bool = False
    typed_at: AwareDatetime
    # Stated for readings that were taken before they were typed.
    day: date | None = None
    time_of_day: time | None = None
    block: UUID | None = None  # those of one block are stored together or not at all
    is_pasted: bool = False
    replaces: UUID | None = None
    is_mistyped: bool = False
    reason: str = ""

    @field_validator("text", "reason", "series", "unit")
    @classmethod
    def _storable(cls, text: str) -> str:
        return text.replace("\0", "\ufffd")[:1000]

    def moment(self, lab: Lab) -> date:
        """With its time of day, if that is known. The time of a paste is not that of its readings."""
        if self.day and self.time_of_day:
            return datetime.combine(self.day, self.time_of_day, lab.zone)
        return self.day or (lab.day_of(self.typed_at) if self.is_pasted else self.typed_at)


class Doubt(QuantityError):
    """With texts that would be taken instead."""

    def __init__(self, message: str, offers: list[str], *, is_of_comma: bool = False) -> None:
        super().__init__(message)
        self.offers, self.is_of_comma = offers, is_of_comma


def _beyond(raw: str, value: Decimal, scale: Scale) -> Doubt:
    series = slips.Series(name="", scale=scale, values={})
    meant = slips.meant_by(value, series)
    cure = "Check its unit and decimal mark. For an overload type OL."
    return Doubt(f"{quoted(raw)} is {scale.beyond(value)}. {cure}", [series.shown(meant[1])] if meant else [])


def raw_of(change: Change) -> str:
    """As it was typed, with the row's unit if it names none."""
    try:
        is_bare = not split_quantity(change.text)[1]
    except QuantityError:
        is_bare = False
    return f"{change.text} {change.unit}".strip() if is_bare else change.text


def value_of(change: Change, scale: Scale) -> Decimal | None:
    """In the scale's unit, with every typed digit. None is an overload."""
    if entry.is_overload(change.text):
        return None
    raw = raw_of(change)
    try:
        quantity = read_quantity(raw)
    except AmbiguousNumber as doubt:
        # Only here: with a comma for the decimal mark throughout, 1.500 would be read as 1500.
        if not change.has_decimal_comma:
            offers = [change.text.replace(",", mark) for mark in (".", "")]
            raise Doubt(str(doubt), offers, is_of_comma=True) from doubt
        quantity = read_quantity(raw, decimal_mark=",")
    value = storable(quantity.expressed_in(scale.unit))
    if scale.beyond(value):
        raise _beyond(raw, value, scale)
    return value
