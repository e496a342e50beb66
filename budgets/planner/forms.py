"""The points to plan, as they are typed. The planner's page and the receipt of a job share these fields."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import product
from typing import Any, cast

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Value
from django.db.models.functions import Lower

from budgets.models import Procedure
from budgets.planner.prediction import Question
from budgets.procedures.definition import DEVICE, LIKE_VALUE, Definition, Parameter
from budgets.procedures.parameters import BadParameter, field_for
from core.forms import QuantityField, number_in
from core.quantities import QuantityError
from core.refusal import Refusal, quoted
from core.tolerances import tolerance_in
from instruments.functions import Function, Setting
from instruments.models import Instrument, Kind

MOST_POINTS = 500
MOST_LISTED = 200
_FIELD_OF = {"value": "values", "frequency": "frequencies", "range": "range"}
_BUDGET_PARTS = {"inputs", "derived", "rules", "roles", "other_models", "tables", "series"}


def _several(label: str, example: str, help_text: str) -> forms.CharField:
    widget = forms.TextInput({"placeholder": f"e.g. {example}", "autocomplete": "off"})
    # Short enough for an address.
    return forms.CharField(label=label, max_length=1000, required=False, widget=widget, help_text=help_text)


def _bears_on_budget(given: Parameter, procedure: Definition) -> bool:
    return bool(re.search(rf"\b{given.name}\b", procedure.model_dump_json(include=_BUDGET_PARTS)))


def _detail(given: Parameter, procedure: Definition, titles: list[str]) -> forms.Field:
    hints = [f"For “{titles[0]}”."] if len(titles) == 1 else []
    if given.unit == LIKE_VALUE:
        hints.append("An amount, or a share such as 2 ppm.")
    return field_for(given, procedure, *hints)


class PointsToPlan(forms.Form):
    """Each value at each frequency. With no values there are no questions."""

    function = forms.ChoiceField(required=False)
    values = _several("Values", "2 V; 5 V; 10 V", "One or more, separated by semicolons.")
    frequencies = _several("Frequencies", "55 Hz; 1 kHz", "AC only. Each value at each frequency.")
    tolerance = QuantityField(
        "Tolerance",
        "30 ppm + 5 µV",
        required=False,
        help_text="The device's, to either side. It gives the TUR.",
    )
    range = QuantityField(
        "Range", "10 V", required=False, help_text="If empty: the lowest that takes the value."
    )
    resolution = QuantityField(
        "Resolution", "1 µV", required=False, help_text="Of a meter, if its specification does not give it."
    )

    def __init__(self, *args: Any, procedures: Sequence[Procedure], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.procedures, self.questions = procedures, list[Question]()
        self.device: Instrument | None = None
        self.kind: Kind | None = None
        known = {function for each in procedures for function in each.definition.functions}
        self.fields["function"].choices = [(each.value, each.label) for each in Function if each in known]  # type: ignore[attr-defined]

    def ask_for_details(self, functions: Sequence[Function], chosen: Procedure | None = None) -> None:
        """Those that move a budget at these functions, and all that the chosen procedure takes there."""
        wanted: dict[str, tuple[Parameter, Definition, list[str]]] = {}
        for procedure in sorted(self.procedures, key=lambda each: each != chosen):
            definition = procedure.definition
            if self.kind and self.kind not in definition.roles[DEVICE].kind:
                continue
            for given in definition.parameters:
                is_taken = any(each in definition.functions and given.when.admits(each) for each in functions)
                if is_taken and (procedure == chosen or _bears_on_budget(given, definition)):
                    titles = wanted.setdefault(given.name, (given, definition, []))[2]
                    titles += [procedure.title] * (procedure.title not in titles)
        for name, detail in wanted.items():
            self.fields[f"of_{name}"] = _detail(*detail)

    def typed(self, name: str) -> str:
        return str((self.data if self.is_bound else self.initial).get(name) or "")

    @property
    def typed_functions(self) -> list[Function]:
        return [each for each in Function if each == self.typed("function")]

    @property
    def point_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in PointsToPlan.base_fields]

    @property
    def detail_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.startswith("of_")]

    @property
    def details(self) -> dict[str, str]:
        typed = self.cleaned_data.items()
        return {name.removeprefix("of_"): text for name, text in typed if name.startswith("of_") and text}

    def _numbers(self, name: str, unit: str) -> list[Decimal]:
        text = self.cleaned_data[name]
        parts = text.split(";") if name in ("values", "frequencies") else [text]
        try:
            return list(dict.fromkeys(number_in(part, unit) for part in parts if part.strip()))
        except QuantityError as error:
            raise ValidationError({name: str(error)}) from error

    def _tolerance(self, setting: Setting) -> Decimal | None:
        if not (text := self.cleaned_data["tolerance"]):
            return None
        try:
            size = tolerance_in(text, setting.function.unit, setting.value, setting.range)
        except QuantityError as error:
            raise ValidationError({"tolerance": str(error)}) from error
        if not size:
            raise ValidationError({"tolerance": f"At {setting} this comes to zero. Add an amount to it."})
        return size

    def _questions(self, function: Function) -> list[Question]:
        values, frequencies = self._numbers("values", function.unit), self._numbers("frequencies", "Hz")
        on_range, resolution = (
            next(iter(self._numbers(name, function.unit)), None) for name in ("range", "resolution")
        )
        if resolution is not None and (resolution <= 0 or self.kind != Kind.METER):
            raise ValidationError({"resolution": "Only a meter has a resolution here, and it is above zero."})
        if len(values) * max(len(frequencies), 1) > MOST_POINTS:
            raise ValidationError({"values": f"Plan at most {MOST_POINTS} points at a time."})
        questions = []
        for frequency, value in product(list[Decimal | None](frequencies) or [None], values):
            setting = Setting(function, value, frequency, on_range)
            try:
                setting.check()
            except ValidationError as error:
                raise ValidationError(
                    {_FIELD_OF[key]: said for key, said in error.message_dict.items()}
                ) from error
            questions.append(
                Question(
                    setting=setting,
                    device=self.device,
                    device_kind=self.kind,
                    tolerance=self._tolerance(setting),
                    resolution=resolution,
                    typed=self.details,
                )
            )
        return questions

    def check_details(self, questions: Sequence[Question]) -> None:
        for question, procedure in product(questions if self.details else [], self.procedures):
            try:
                if question.is_covered_by(procedure.definition):
                    question.situation(procedure.definition, 50)
            except BadParameter as error:
                name = f"of_{error.name}"
                raise ValidationError({name: str(error)} if name in self.fields else str(error)) from error
            except Refusal:
                continue  # It is the method that cannot serve, and the ranking says why.

    def clean(self) -> None:
        if self.errors:
            return
        if self.cleaned_data["values"].strip("; "):
            if not self.cleaned_data["function"]:
                raise ValidationError({"function": "Choose the function of these values."})
            self.questions = self._questions(Function(self.cleaned_data["function"]))
            self.check_details(self.questions)
        elif any(self.cleaned_data[name] for name in ("frequencies", "tolerance", "range", "resolution")):
            raise ValidationError({"values": "Give at least one value."})


class DeviceChoice(forms.ModelChoiceField):
    def label_from_instance(self, instrument: Any) -> str:
        return f"{instrument}, no. {instrument.serial}"

    def among(self, typed: object) -> Instrument | None:
        """Before the form is checked, since its other fields depend on the device."""
        try:
            return self.to_python(typed)
        except ValidationError:
            return None


class PlannerForm(PointsToPlan):
    kind_of_device = forms.ChoiceField(
        choices=[(each.value, each.label.capitalize()) for each in Kind],
        required=False,
        help_text="Its own terms, such as its resolution, are then left out.",
    )
    instrument = DeviceChoice(
        Instrument.objects.select_related("model"),
        label="Or a device",
        required=False,
        empty_label="Any of that kind",
    )
    number = forms.CharField(
        label="Or its register number", required=False, help_text="The list holds only the newest devices."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.device = self._device()
        self._list_devices()
        kind = self.device.model.kind if self.device else self.typed("kind_of_device")
        self.kind = Kind(kind) if kind in Kind.values else Kind.METER
        if self.is_bound and self.device:
            chosen = {"kind_of_device": self.kind.value, "instrument": str(self.device.pk), "number": ""}
            self.data = {name: self.typed(name) for name in self.data} | chosen
        self.ask_for_details(self.typed_functions)

    @property
    def _choice(self) -> DeviceChoice:
        return cast(DeviceChoice, self.fields["instrument"])

    def _device(self) -> Instrument | None:
        if number := self.typed("number").strip():
            folded = Instrument.objects.select_related("model").alias(folded=Lower("number"))
            return folded.filter(folded=Lower(Value(number))).first()
        return self._choice.among(self.typed("instrument"))

    def _list_devices(self) -> None:
        """A whole register is too long for a list. The field still takes any of its instruments."""
        field = self._choice
        newest = list(Instrument.objects.select_related("model").order_by("-pk")[: MOST_LISTED + 1])
        if len(newest) <= MOST_LISTED and not self.typed("number"):
            del self.fields["number"]
        listed = sorted({*newest[:MOST_LISTED], *filter(None, [self.device])}, key=lambda each: each.number)
        field.widget.choices = [
            ("", field.empty_label),
            *((each.pk, field.label_from_instance(each)) for each in listed),
        ]

    def clean_number(self) -> str:
        """One that was found has moved into the list by now."""
        if number := self.cleaned_data["number"]:
            raise ValidationError(f"The register has no instrument {quoted(number)}.")
        return ""

    def clean(self) -> None:
        super().clean()
        if not (self.errors or self.questions):
            raise ValidationError({"values": "Give at least one value."})
