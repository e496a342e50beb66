"""A standard's worth, and the terms that it is made of."""

import math
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from django.db import models

from core.quantities import EXACT, display
from instruments.functions import Setting
from instruments.models import Basis, Calibration, Instrument

Shape = Literal["normal", "rectangular", "triangular", "u-shaped"]
TERMS = ("specification", "certificate", "drift", "interpolation", "temperature", "resolution")
DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u-shaped": math.sqrt(2)}
_COMPUTED_DIGITS = 9


@dataclass(frozen=True)
class Term:
    """`size` is a half-width, or U where there is a `k`. One with no `shape` does not apply."""

    how: str
    records: list[models.Model] = field(default_factory=list)
    shape: Shape | None = None
    size: Decimal = Decimal(0)
    k: Decimal | None = None
    value: Decimal = Decimal(0)

    @property
    def u(self) -> float:
        return float(self.size) / (float(self.k) if self.k else DIVISORS[self.shape]) if self.shape else 0.0


@dataclass(frozen=True, kw_only=True)
class Worth:
    standard: Instrument
    setting: Setting
    calibration: Calibration
    basis: Basis
    terms: dict[str, Term]
    notes: list[str]

    @property
    def deviation(self) -> Decimal:
        return sum((term.value for term in self.terms.values()), Decimal(0))

    @property
    def value(self) -> Decimal:
        return EXACT.subtract(self.setting.value, self.deviation)

    @property
    def u(self) -> float:
        return math.hypot(*(term.u for term in self.terms.values()))


def computed(number: float | Decimal) -> Decimal:
    """Short enough to read, and the same on every machine, so that an unchanged budget is seen as such."""
    return display.significant(float(number), _COMPUTED_DIGITS).normalize()
