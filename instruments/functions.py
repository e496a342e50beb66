"""What an instrument measures or sources, and where on its scale."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from core.quantities import display, plain


class Function(models.TextChoices):
    DCV = "DCV", "DC voltage"
    ACV = "ACV", "AC voltage"
    DCI = "DCI", "DC current"
    ACI = "ACI", "AC current"
    OHMF = "OHMF", "Resistance, four-wire"
    OHM = "OHM", "Resistance, two-wire"
    SQV = "SQV", "Square wave, peak to peak"
    VOUT = "VOUT", "DC voltage of a meter's own source"
    TEMP = "TEMP", "Temperature"
    RH = "RH", "Relative humidity"

    @property
    def unit(self) -> str:
        return _UNITS[self]

    @property
    def is_electrical(self) -> bool:
        return self not in (Function.TEMP, Function.RH)

    @property
    def is_ac(self) -> bool:
        return self in (Function.ACV, Function.ACI, Function.SQV)


_UNITS = {
    "DCV": "V", "ACV": "V", "DCI": "A", "ACI": "A", "OHMF": "Ω", "OHM": "Ω", "SQV": "V", "VOUT": "V",
    "TEMP": "°C", "RH": "%",
}  # fmt: skip


@dataclass(frozen=True)
class Setting:
    """A value of a function. `range` is None where the instrument picks its own, as a calibrator does."""

    function: Function
    value: Decimal
    frequency: Decimal | None = None
    range: Decimal | None = None

    def __str__(self) -> str:
        value = display.trimmed(self.value, self.function.unit)
        if self.frequency:
            return f"{value}, {display.trimmed(self.frequency, 'Hz')}"
        return f"{value} DC" if self.function in (Function.DCV, Function.DCI, Function.VOUT) else str(value)

    def stored(self) -> dict[str, str | None]:
        figures = {name: getattr(self, name) for name in ("value", "frequency", "range")}
        texts = {name: None if each is None else plain(each) for name, each in figures.items()}
        return {"function": self.function.value, **texts}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Setting":
        frequency, on_range = (stored[name] and Decimal(stored[name]) for name in ("frequency", "range"))
        return cls(Function(stored["function"]), Decimal(stored["value"]), frequency, on_range)

    def check(self, value_field: str = "value") -> None:
        """Raises ValidationError for a setting that no instrument can have."""
        if self.range is not None and self.range <= 0:
            raise ValidationError({"range": "A range is greater than zero."})
        if not self.function.is_ac:
            if self.frequency is not None:
                raise ValidationError({"frequency": f"{self.function.label} has no frequency."})
        elif self.frequency is None or self.frequency <= 0:
            raise ValidationError({"frequency": f"{self.function.label} needs a frequency above zero."})
        elif self.value <= 0:
            raise ValidationError({value_field: "An AC value is greater than zero."})
        if self.value < 0 and self.function.unit in ("Ω", "%"):
            raise ValidationError({value_field: "This cannot be negative."})
        # No instrument reaches past twice its nominal range, so this is a slip of prefix.
        if self.range is not None and abs(self.value) > 2 * self.range:
            raise ValidationError({value_field: "The value is far beyond the range. Check both prefixes."})
