"""A trial budget: what a procedure's text, saved or not, would give today at one point."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import islice, product
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from budgets import gum
from budgets.gum.expression import Value
from budgets.procedures import casting, parameters, structure
from budgets.procedures.building import build
from budgets.procedures.definition import DEVICE, Definition
from budgets.procedures.measurement import Measurement
from budgets.procedures.scales import scale_of
from budgets.procedures.situation import NoDevice, Situation
from budgets.sheet import Sheet
from core.forms import number_in, text_of
from core.models import Lab
from core.quantities import QuantityError, read_quantity
from core.refusal import Refusal, quoted
from instruments.functions import Function, Setting
from instruments.lookup import NotInRegister
from instruments.models import CertificateValue, Instrument

MOST_CASTS = 12
MOST_DEVICES = 200
MOST_EXAMPLES = 20
MOST_READINGS = 1000
_USUAL_FREQUENCY = Decimal(1000)


def _text(label: str, placeholder: str = "") -> forms.CharField:
    return forms.CharField(label=label, required=False, widget=forms.TextInput({"placeholder": placeholder}))


def _certified(procedure: Definition, standards: list[Instrument]) -> list[Setting]:
    """Where the standards have certificate values within the method's range, the most ordinary first."""
    roles = [role for name, role in procedure.roles.items() if name != DEVICE]
    fit = [each for each in standards if any(not casting.unfit(role, each) for role in roles)]
    values = CertificateValue.objects.filter(
        calibration__instrument__in=fit, function__in=procedure.functions
    )
    settings = {replace(each.setting, range=None) for each in values.order_by("-pk")[:500]}

    def oddness(setting: Setting) -> tuple[Decimal, ...]:
        band = (setting.frequency or _USUAL_FREQUENCY) / _USUAL_FREQUENCY
        return abs(setting.value.log10()), abs(band.log10()), setting.value, band

    return sorted((each for each in settings if each.value > 0 and procedure.reaches(each)), key=oddness)


def _can_be_cast(procedure: Definition, setting: Setting, standards: list[Instrument]) -> bool:
    situation, day = Situation(procedure=procedure, setting=setting, cast={}), Lab.current().today()
    needed = (role for role in procedure.point_roles if role in situation.roles)
    return all(casting.offered(situation, role, standards, day) for role in needed)


def _example(
    procedure: Definition, function: Function, certified: list[Setting], standards: list[Instrument]
) -> Setting:
    """A point that is likely to give a budget."""
    ends = [end for span in procedure.spans_for(function) for end in (span.least, span.most) if end]
    values = [Decimal(1), *(read_quantity(end).si for end in ends)]
    plain = [Setting(function, value, _USUAL_FREQUENCY if function.is_ac else None) for value in values]
    own = [each for each in [*certified, *plain] if each.function == function and procedure.reaches(each)]
    likely = (each for each in own[:MOST_EXAMPLES] if _can_be_cast(procedure, each, standards))
    return next(likely, next(iter(own), plain[0]))


class TrialForm(forms.Form):
    """All may stay empty. Its fields follow the procedure and the chosen function."""

    def __init__(self, procedure: Definition, typed: Mapping[str, str]) -> None:
        super().__init__(prefix="trial")
        self.procedure = procedure
        self.typed = {
            key.removeprefix("trial-"): typed[key].strip() for key in typed if key.startswith("trial-")
        }
        self.own = list(Instrument.objects.filter(owner=None).select_related("model"))
        certified = _certified(procedure, self.own)
        usual = next(
            (each for each in procedure.functions if any(at.function == each for at in certified)), None
        )
        chosen = (each for each in procedure.functions if each == self.typed.get("function"))
        self.function = next(chosen, usual or procedure.functions[0])
        self.example = _example(procedure, self.function, certified, self.own)
        self.offered: dict[str, list[Instrument]] = {}
        self._add_point()
        self._add_roles()
        self._add_details()
        self.initial = self.typed | {"function": self.function.value}

    @property
    def key(self) -> str:
        """The page keeps these fields, with what is being typed in them, while this stays the same."""
        shape = [
            (name, each.label, each.widget.attrs, getattr(each, "choices", None))
            for name, each in self.fields.items()
        ]
        return hashlib.sha256(repr(shape).encode()).hexdigest()[:16]

    @property
    def of_point(self) -> list[forms.BoundField]:
        return [each for each in self if not each.name.startswith("more_")]

    @property
    def of_readings(self) -> list[forms.BoundField]:
        return [each for each in self if each.name.startswith("more_")]

    @property
    def has_readings(self) -> bool:
        return any(each.value() for each in self.of_readings)

    def _add_point(self) -> None:
        choices = [(each.value, str(each.label)) for each in dict.fromkeys(self.procedure.functions)]
        self.fields["function"] = forms.ChoiceField(label="Function", choices=choices, required=False)
        self.fields["value"] = _text("Value", text_of(self.example.value, self.function.unit))
        if self.example.frequency:
            self.fields["frequency"] = _text("Frequency", text_of(self.example.frequency, "Hz"))

    def _add_roles(self) -> None:
        for name, role in self.procedure.roles.items():
            if role.same_as or not role.when.admits(self.function):
                continue
            among = self.own
            if name == DEVICE:
                latest = (
                    Instrument.objects.filter(model__kind__in=role.kind)
                    .select_related("model")
                    .order_by("-pk")
                )
                among = list(latest[:MOST_DEVICES])
            self.offered[name] = [
                each for each in among if not casting.unfit(role, each, is_device=name == DEVICE)
            ]
            choices = [("", "A perfect one" if name == DEVICE else "As proposed")]
            choices += [(str(each.pk), str(each)) for each in self.offered[name]]
            self.fields[f"role_{name}"] = forms.ChoiceField(label=role.label, choices=choices, required=False)

    def _add_details(self) -> None:
        procedure = self.procedure
        for given in (each for each in procedure.parameters if each.when.admits(self.function)):
            self.fields.setdefault(f"of_{given.name}", parameters.field_for(given, procedure))
        self.fields["more_range"] = _text("Range of the device")
        if any(each.role == DEVICE and each.source == "resolution" for each in procedure.inputs):
            self.fields["more_resolution"] = _text("Resolution of the device")
        for name, series in procedure.all_series.items():
            if series.when.admits(self.function):
                unit = (
                    "" if series.is_ratio else (procedure.roles[series.role].function or self.function).unit
                )
                self.fields[f"more_of_{name}"] = forms.CharField(
                    label=f"Readings: {series.label}",
                    required=False,
                    widget=forms.Textarea({"rows": "3"}),
                    help_text=f"One on each line{f', in {unit} unless it says otherwise' if unit else ''}.",
                )
        if structure.mentions("elapsed", procedure):
            self.fields["more_elapsed"] = _text("Minutes from the first reading to the last", "0")

    def _number(self, name: str, unit: str, otherwise: Decimal | None = None) -> Decimal | None:
        if name not in self.fields or not self.typed.get(name):
            return otherwise
        try:
            return number_in(self.typed[name], unit)
        except QuantityError as error:
            raise Refusal(f"{self.fields[name].label}: {error}") from error

    def _setting(self) -> Setting:
        unit, example = self.function.unit, self.example
        value = self._number("value", unit, example.value)
        assert value is not None
        frequency = self._number("frequency", "Hz", example.frequency)
        setting = Setting(self.function, value, frequency, self._number("more_range", unit))
        try:
            setting.check()
        except ValidationError as error:
            raise Refusal(" ".join(error.messages)) from error
        return setting

    def _readings(self, situation: Situation) -> Iterator[tuple[str, list[Decimal]]]:
        for name, series in situation.series.items():
            scale, readings = scale_of(situation, series), []
            texts = [each.strip() for each in re.split("[\n\t;]", self.typed.get(f"more_of_{name}", ""))]
            if len(texts) > MOST_READINGS:
                raise Refusal(f"A trial takes up to {MOST_READINGS} readings.")
            for text in filter(None, texts):
                readings.append(number_in(text, scale.unit if read_quantity(text).unit.factors else ""))
                if beyond := scale.beyond(readings[-1]):
                    raise Refusal(f"The reading {quoted(text)} is {beyond}.")
            if readings:
                yield name, readings

    def _situation(self) -> Situation:
        cast = {
            name: each
            for name, offered in self.offered.items()
            for each in offered
            if str(each.pk) == self.typed.get(f"role_{name}")
        }
        situation = Situation(
            procedure=self.procedure,
            setting=self._setting(),
            cast=cast,
            device_kind=self.procedure.roles[DEVICE].kind[0],
            mains=Lab.current().mains_frequency,
        )
        # What is typed for a parameter that this point does without is passed over.
        texts: dict[str, str] = {}
        for given in sorted(self.procedure.parameters, key=lambda each: not each.choices):
            text = self.typed.get(f"of_{given.name}", "")
            if text and given is situation.first(self.procedure.parameters, given.name):
                texts |= {given.name: text} if text in given.choices or not given.choices else {}
                situation = replace(situation, parameters=parameters.read(situation, texts))
        return situation

    def _casts(self, situation: Situation) -> Iterator[dict[str, Instrument]]:
        """Standards that are in date for the function come first."""
        open_roles = [name for name in self.procedure.standard_roles if name not in situation.cast]
        ranked = []
        for name in open_roles:
            if not (offered := self.offered.get(name)):
                raise Refusal(
                    f"The register has no standard that can serve as “{self.procedure.roles[name].label}”."
                )
            values = CertificateValue.objects.filter(
                calibration__instrument__in=offered, function=situation.function_of(name)
            )
            able = set(values.order_by().values_list("calibration__instrument", flat=True).distinct())
            ranked.append(sorted(offered, key=lambda each: (each.pk not in able, not each.is_in_date)))
        for combination in islice(product(*ranked), MOST_CASTS):
            yield {**situation.cast, **dict(zip(open_roles, combination, strict=True))}

    def _measurement(self, situation: Situation, day: date) -> Measurement:
        cast = {name: each for name, each in situation.cast.items() if name in situation.roles}
        alone = [
            each
            for name, each in cast.items()
            if not (self.procedure.roles[name].may_be_device and each == cast.get(DEVICE))
        ]
        if len(set(alone)) < len(alone):
            raise NotInRegister("One instrument cannot fill two roles.")
        situation = replace(situation, cast=cast)
        situation = replace(situation, cast=cast | dict(casting.choose(situation, self.own, day)))
        for role in (each for each in self.procedure.point_roles if each in situation.roles):
            if role not in situation.cast:
                raise NotInRegister(casting.why_none(situation, role, self.own, day))
            casting.check_for_point(situation, role, day)
        resolution = self._number("more_resolution", self.function.unit)
        if resolution is not None and resolution <= 0:
            raise Refusal("A resolution is greater than zero.")
        return Measurement(
            planned=situation,
            days=[day],
            readings=dict(self._readings(situation)),
            timing={"elapsed": Value(60 * (self._number("more_elapsed", "") or Decimal(0)), "s")},
            device_resolution=resolution,
        )

    def _built(self) -> tuple[Measurement, dict[str, Any]]:
        situation, day, refusals = self._situation(), Lab.current().today(), []
        if not self.procedure.reaches(situation.setting):
            situation.check()
        for cast in self._casts(situation):
            try:
                measurement = self._measurement(replace(situation, cast=cast), day)
                return measurement, build(measurement)
            except Refusal as refusal:
                refusals.append(refusal)
        # What the procedure refuses says more than what some standard lacks.
        raise min(refusals, key=lambda each: isinstance(each, NotInRegister))

    def outcome(self) -> dict[str, Any]:
        """A sheet, or why there is none."""
        try:
            measurement, basis = self._built()
            situation, request = measurement.situation, basis["request"]
            if self.procedure.coverage_from_monte_carlo:
                request["monte_carlo"]["trials"] //= 5
            else:
                del request["monte_carlo"]
            result = gum.evaluate(request)
        except NoDevice as refusal:
            return {"refusal": f"{refusal} This method needs one from the register."}
        except Refusal as refusal:
            return {"refusal": str(refusal)}
        value = situation.setting.value or None
        return {
            "sheet": Sheet(request, result, basis["origins"], basis["left_out"], value),
            "setting": situation.setting,
            "cast": [(self.procedure.roles[name].label, each) for name, each in situation.cast.items()],
            "is_perfect": not measurement.readings,
            "warnings": [*basis["warnings"], *result["warnings"], *_breaches(situation)],
        }


def _breaches(situation: Situation) -> list[str]:
    try:
        return list(situation.broken(situation.procedure.preconditions))
    except Refusal as refusal:
        return [f"The preconditions are not checked. {refusal}"]
