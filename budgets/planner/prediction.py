"""The budget that a point would get before it is measured: a perfect device's, with no scatter."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, NamedTuple

from budgets import gum
from budgets.models import Procedure
from budgets.procedures import parameters
from budgets.procedures.building import build
from budgets.procedures.definition import DEVICE, LIKE_VALUE, Definition
from budgets.procedures.measurement import Measurement
from budgets.procedures.situation import Situation
from budgets.procedures.standards import Appraise
from core.forms import text_of
from core.quantities import QuantityError, display
from core.tolerances import Tur, tolerance_in
from instruments.functions import Setting
from instruments.models import Instrument, Kind
from instruments.worth import Worth


@dataclass(frozen=True, kw_only=True)
class Question:
    """A point to plan. With neither a device nor its kind, each method is taken for its own kind."""

    setting: Setting
    device: Instrument | None = None
    device_kind: Kind | None = None
    tolerance: Decimal | None = None
    resolution: Decimal | None = None
    # As a point stores them, and as they were typed for the rest. Each method takes those that it knows.
    parameters: Mapping[str, str] = field(default_factory=dict)
    typed: Mapping[str, str] = field(default_factory=dict)

    def kind_for(self, procedure: Definition) -> Kind:
        kind = Kind(self.device.model.kind) if self.device else self.device_kind
        return kind or procedure.roles[DEVICE].kind[0]

    def is_covered_by(self, procedure: Definition) -> bool:
        return self.kind_for(procedure) in procedure.roles[DEVICE].kind and procedure.reaches(self.setting)

    def situation(self, procedure: Definition, mains: int) -> Situation:
        """With no standard yet. Raises BadParameter."""
        bare = Situation(
            procedure=procedure,
            setting=self.setting,
            cast={DEVICE: self.device} if self.device else {},
            device_kind=self.kind_for(procedure),
            parameters=self.parameters,
            mains=mains,
        )
        if self.parameters:
            bare = replace(bare, parameters=parameters.fitting(bare))
        texts = parameters.texts_of(bare)
        # Choices first, since they decide which of the others apply.
        for name in (each.name for each in sorted(procedure.parameters, key=lambda each: not each.choices)):
            text = "" if name in texts else self.typed.get(name, "").strip()
            if text and (given := bare.first(procedure.parameters, name)):
                texts[name] = self._as_amount(text) if given.unit == LIKE_VALUE else text
                bare = replace(bare, parameters=parameters.read(bare, texts))
        return bare

    def _as_amount(self, text: str) -> str:
        """A share of the value lets one figure serve many points."""
        unit = self.setting.function.unit
        try:
            return text_of(tolerance_in(text, unit, self.setting.value), unit)
        except QuantityError:
            return text  # Reading it as a parameter says what is wrong, under its label.


class Dominant(NamedTuple):
    label: str
    share: float  # of the variance


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """By first order. Figures are in the unit of the point's function."""

    measurement: Measurement
    tolerance: Decimal | None
    cmc: Decimal | None
    built: dict[str, Any]
    worths: list[Worth]
    request: dict[str, Any]
    result: dict[str, Any]

    @property
    def situation(self) -> Situation:
        return self.measurement.planned

    @property
    def U(self) -> float:
        return float(self.result["U"])

    @property
    def u(self) -> float:
        return float(self.result["u"])

    @property
    def k(self) -> float:
        return float(self.result["k"])

    @property
    def relative(self) -> float | None:
        """U as a share of the value."""
        value = self.situation.setting.value
        return self.U / float(abs(value)) if value else None

    @property
    def shown_relative(self) -> str:
        if not (share := self.relative):
            return ""
        if share >= 1e-3:
            return str(display.rounded(share * 100, "%", 2))
        return f"{display.rounded(share * 1e6, '', 3)}\u00a0×\u00a010⁻⁶"

    @property
    def reportable(self) -> float:
        """U, but no less than the accredited CMC."""
        return max(self.U, float(self.cmc or 0))

    @property
    def tur(self) -> float | None:
        return float(self.tolerance) / self.reportable if self.tolerance and self.reportable else None

    @property
    def shown_tur(self) -> str:
        return "" if self.tur is None else str(Tur(self.tur))

    @property
    def is_poor(self) -> bool:
        return self.tur is not None and Tur(self.tur).is_poor

    @property
    def dominant(self) -> Dominant:
        terms = (Dominant(each["label"], each["share"]) for each in self.result["contributions"])
        return max(terms, key=lambda term: term.share, default=Dominant("", 0))


@dataclass(frozen=True, kw_only=True)
class Option(Prediction):
    procedure: Procedure

    @property
    def cast(self) -> dict[str, Instrument]:
        """The standards by role, those of the point's own too. The device is not among them."""
        cast = self.situation.cast
        return {role: cast[role] for role in self.situation.procedure.roles if role in cast.keys() - {DEVICE}}


def key_of(procedure: Procedure, cast: Mapping[str, Instrument]) -> str:
    """Names a method and its standards in a form or an address."""
    return ",".join([f"procedure:{procedure.pk}", *(f"role_{role}:{cast[role].pk}" for role in sorted(cast))])


def choices_in(key: str) -> dict[str, str]:
    """The inverse of `key_of`, under the names of the job form's fields."""
    return dict(re.findall(r"(procedure|role_\w+):([0-9]{1,18})", key))


def predict(
    measurement: Measurement, appraise: Appraise, tolerance: Decimal | None = None, cmc: Decimal | None = None
) -> Prediction:
    """Refuses as the budget of the measured point would."""
    worths: list[Worth] = []

    def noting(*args: Any, **options: Any) -> Worth:
        worths.append(appraise(*args, **options))
        return worths[-1]

    built = build(measurement, noting)
    request = {key: part for key, part in built["request"].items() if key != "monte_carlo"}
    request["coverage"] = {key: part for key, part in request["coverage"].items() if key != "from"}
    return Prediction(
        measurement=measurement,
        tolerance=tolerance,
        cmc=cmc,
        built=built,
        worths=worths,
        request=request,
        result=gum.evaluate(request),
    )
