"""All that a point's budget is built from, besides the register."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db import models

from budgets.gum.expression import Value
from budgets.procedures.situation import Situation
from instruments.functions import Setting


@dataclass(frozen=True, kw_only=True)
class Known:
    """What an earlier calibration found that an instrument gives at a setting."""

    value: Decimal
    expanded: Decimal
    k: Decimal
    record: models.Model
    standards: list[dict[str, Any]]
    simulated: bool = False


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """Without readings, it stands for a perfect device with no scatter."""

    planned: Situation
    days: Sequence[date]
    readings: Mapping[str, Sequence[Decimal]] = field(default_factory=dict)  # by series
    # What the readings' times tell: `elapsed`, and a `slope` that a person accepted.
    timing: Mapping[str, Value] = field(default_factory=dict)
    # How far the temperature really strayed, if that is more than the procedure allows.
    kelvins: Decimal = Decimal(0)
    device_resolution: Decimal | None = None
    # The records that lines link to.
    point: models.Model | None = None
    procedure: models.Model | None = None
    # Finds the lab's own earlier result for the device, where that serves as its own reference.
    earlier: Callable[[Setting], Known | None] | None = None

    @cached_property
    def situation(self) -> Situation:
        planned = self.planned
        means = {
            name: Value(sum(values, Decimal(0)) / len(values), planned.unit_of(planned.series[name]))
            for name, values in self.readings.items()
            if name in planned.series and values
        }
        return replace(planned, observed=means | dict(self.timing)) if means else planned
