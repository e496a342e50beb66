"""What an instrument measures or sources, and where on its scale."""

from dataclasses import dataclass
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models

from core.quantities import display


class Function(models.TextChoices):
    DCV = "DCV", "DC voltage"
    ACV = "ACV", "AC voltage"
    DCI = "DCI", "DC current"
    ACI = "ACI", "AC current"

    @property
    def unit(self) -> str:
        return "V" if self in (Function.DCV, Function.ACV) else "A"

    @property
    def is_ac(self) -> bool:
        return self in (Function.ACV, Function.ACI)


@dataclass(frozen=True)
class Setting:
    """A value of a function. `range` is None where the instrument picks its own, as a calibrator does."""

    function: Function
    value: Decimal
    frequency: Decimal | None = None
    range: Decimal | None = None

    def __str__(self) -> str:
        value = display.trimmed(self.value, self.function.unit)
        return f"{value}, {display.trimmed(self.frequency, 'Hz')}" if self.frequency else f"{value} DC"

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
        # No instrument reaches past twice its nominal range, so this is a slip of prefix.
        if self.range is not None and abs(self.value) > 2 * self.range:
            raise ValidationError({value_field: "The value is far beyond the range. Check both prefixes."})
