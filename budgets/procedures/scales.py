"""What the instrument of a series shows: for entering its readings, and for printing them."""

from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from budgets.procedures.definition import Series
from budgets.procedures.situation import Situation
from core.quantities import display
from core.refusal import Refusal

PREFIXES = ("T", "G", "M", "k", "", "m", "µ", "n", "p", "f")


@dataclass(frozen=True)
class Scale:
    """Range and expected value are None while the register cannot tell them."""

    unit: str
    range: Decimal | None = None
    expected: Decimal | None = None
    label: str = ""

    @property
    def units(self) -> list[str]:
        return [prefix + self.unit for prefix in PREFIXES] if self.unit else []

    @property
    def usual_unit(self) -> str:
        size = self.range or Decimal(1)
        power = display.natural_power(size, self.unit)
        # No meter shows its 1000 V range in kV.
        return display.at_prefix(size, self.unit, min(power, 0) if self.unit == "V" else power).unit

    def shown(self, value: Decimal) -> display.Figure:
        return display.like(value, self.unit, self.expected or self.range or value)

    def beyond(self, value: Decimal) -> str:
        """Why no instrument on this scale shows the value, or nothing."""
        if self.range is None or abs(value) <= 2 * self.range:
            return ""
        return f"far beyond the {display.trimmed(self.range, self.unit)} range" if self.unit else "far from 1"


def scale_of(situation: Situation, series: Series) -> Scale:
    on_range = expected = None
    with suppress(Refusal):
        expected = situation.expected(series)
        on_range = situation.scale_of(series)
    return Scale(situation.unit_of(series), on_range, expected, series.label)
