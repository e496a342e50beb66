"""The forms of a job's way."""

from dataclasses import fields
from decimal import Decimal
from itertools import product
from typing import Any
from uuid import uuid4

from django import forms
from django.core.exceptions import ValidationError

from budgets.models import Procedure
from budgets.procedures.definition import DEVICE
from core.forms import QuantityField, number_in
from core.models import Lab
from core.quantities import QuantityError, plain, read_number, split_quantity
from core.refusal import Refusal
from core.tables import MAX_BYTES
from instruments.functions import Function
from instruments.models import Instrument
from jobs import pasting
from jobs.entry import MAX_POINTS
from jobs.models import Job, Point


class InstrumentChoice(forms.ModelChoiceField):
    def label_from_instance(self, instrument: Any) -> str:
        note = instrument.status.label if instrument.status else instrument.owner or "the lab's own"
        return f"{instrument}, no. {instrument.serial}, {note}"


class JobForm(forms.ModelForm):
    """Receiving a job, or mending its details. The procedure says which roles are to be filled."""

    device = InstrumentChoice(Instrument.objects.none())

    class Meta:
        model = Job
        fields = ["device", "procedure", "received_on", "order", "condition"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        job, approved = self.instance, Procedure.objects.exclude(approved_at=None)
        self.fields["procedure"].queryset = approved  # type: ignore[attr-defined]
        if job.pk:
            self.fields["device"].disabled = self.fields["procedure"].disabled = True
        posted = [each for each in approved if str(each.pk) == self.data.get("procedure")]
        procedure = job.procedure if job.pk else next(iter(posted or approved), None)
        self.roles = procedure.definition.standard_roles if procedure else {}
        instruments = Instrument.objects.select_related("model", "owner").prefetch_related("calibrations")
        if procedure:
            devices = instruments.filter(model__kind=procedure.definition.roles[DEVICE].kind)
            self.fields["device"].queryset = devices  # type: ignore[attr-defined]
        if not job.pk:
            self.initial = {**self.initial, "procedure": procedure, "received_on": Lab.current().today()}
        for name, role in self.roles.items():
            able = instruments.filter(is_standard=True, model__kind=role.kind)
            in_date = [each for each in able if each.status and each.status.tone in ("good", "waiting")]
            chosen = job.instruments[name] if job.pk else in_date[0] if len(in_date) == 1 else None
            self.fields[f"role_{name}"] = InstrumentChoice(able, label=role.label, initial=chosen)

    @property
    def standards(self) -> dict[str, Instrument]:
        return {name: self.cleaned_data[f"role_{name}"] for name in self.roles}

    @property
    def details(self) -> dict[str, object]:
        return {name: self.cleaned_data[name] for name in ("received_on", "order", "condition")}


class AmbientField(forms.CharField):
    """The label names the unit, so a bare number will do."""

    def __init__(self, label: str, unit: str) -> None:
        self.unit = unit
        super().__init__(label=f"{label}, {unit}", max_length=40, required=False)

    def clean(self, value: Any) -> Decimal | None:
        if not (text := super().clean(value)):
            return None
        try:
            number, unit = split_quantity(text)
            return number_in(text, self.unit) if unit else read_number(number)
        except QuantityError as error:
            raise ValidationError(str(error)) from error

    def prepare_value(self, value: Any) -> Any:
        return plain(value) if isinstance(value, Decimal) else value


class ConditionsForm(forms.Form):
    temperature_low = AmbientField("Lowest temperature", "°C")
    temperature_high = AmbientField("Highest temperature", "°C")
    humidity_low = AmbientField("Lowest humidity", "%")
    humidity_high = AmbientField("Highest humidity", "%")
    setup = forms.CharField(
        label="Connection and settings",
        max_length=1500,
        required=False,
        widget=forms.Textarea,
        help_text="Terminals, guarding and load, as the certificate will state them. "
        "Settings that a bench made are added by themselves.",
    )


class PointsForm(forms.Form):
    """Each value at each frequency."""

    function = forms.ChoiceField()
    range = QuantityField("Range of the device", "10 V")
    values = forms.CharField(
        max_length=5000,
        widget=forms.TextInput({"placeholder": "e.g. 2 V; 5 V; 10 V"}),
        help_text="One or more, separated by semicolons.",
    )
    frequencies = forms.CharField(
        max_length=5000,
        required=False,
        widget=forms.TextInput({"placeholder": "e.g. 55 Hz; 1 kHz"}),
        help_text="AC only. Each value is measured at each frequency.",
    )
    resolution = QuantityField(
        "Resolution", "1 µV", required=False, help_text="Only if the model's specification does not give it."
    )

    def __init__(self, *args: Any, job: Job, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choices = [(function.value, function.label) for function in job.procedure.definition.functions]
        self.fields["function"].choices = choices  # type: ignore[attr-defined]

    def _numbers(self, name: str, unit: str, *, several: bool = False) -> list[Any]:
        text = self.cleaned_data.get(name, "")
        parts = [part for part in (text.split(";") if several else [text]) if part.strip()]
        try:
            if not parts and self.fields[name].required and name in self.cleaned_data:
                raise QuantityError("Give at least one.")
            return [number_in(part, unit) for part in parts] or [None]
        except QuantityError as error:
            self.add_error(name, str(error))
            return []

    def clean(self) -> None:
        if not (function := self.cleaned_data.get("function")):
            return
        unit = Function(function).unit
        ranges, resolutions = self._numbers("range", unit), self._numbers("resolution", unit)
        values = self._numbers("values", unit, several=True)
        frequencies = self._numbers("frequencies", "Hz", several=True)
        if len(values) * len(frequencies) > MAX_POINTS:
            raise ValidationError(f"A job holds at most {MAX_POINTS} points.")
        self.points = [
            Point(function=function, range=on, value=value, frequency=frequency, resolution=resolution)
            for on, resolution, frequency, value in product(ranges, resolutions, frequencies, values)
        ]


class ResolutionForm(forms.Form):
    resolution = QuantityField(
        "Resolution", "1 µV", required=False, help_text="Leave empty to take it from the specification."
    )


class ReadingsForm(forms.Form):
    """Grows a field for each question that the table raises."""

    text = forms.CharField(
        label="Readings",
        required=False,
        strip=False,
        widget=forms.Textarea({"rows": "8", "class": "formula", "autofocus": True}),
        help_text="Type or paste them, one on each line. A block from a spreadsheet will do.",
    )
    file = forms.FileField(label="Or a file", required=False, help_text="CSV, text or XLSX.")
    unit = forms.ChoiceField(required=False, help_text="Of numbers that name none.")
    measured_on = forms.DateField(label="Date of measurement")
    entry = forms.UUIDField(widget=forms.HiddenInput, initial=uuid4)

    def __init__(self, *args: Any, point: Point, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.point = point
        units = [prefix + point.unit for prefix in ("k", "", "m", "µ", "n", "p")]
        choices = [("", "As the readings say"), *zip(units, units, strict=True)]
        self.fields["unit"].choices = choices  # type: ignore[attr-defined]
        self.fields["measured_on"].initial = Lab.current().today()
        self.answered: dict[str, str] = {}
        for option in (each.name for each in fields(pasting.Answers) if each.name != "unit"):
            if answer := self.data.get(option):
                self.answered[option] = answer

    def _source(self) -> str | bytes:
        text, file = self.cleaned_data.get("text", ""), self.cleaned_data.get("file")
        if bool(text.strip()) == bool(file):
            raise ValidationError("Give the readings either as text or as a file.")
        source: str | bytes = file.read(MAX_BYTES + 1) if file else text
        return source

    def _ask(self, option: str, choices: list[tuple[str, str]]) -> None:
        label = (
            "Lines that are not readings" if option == "leave_out" else option.replace("_", " ").capitalize()
        )
        self.fields[option] = forms.ChoiceField(
            label=label, choices=[("", "Choose"), *choices], required=False
        )

    def clean(self) -> None:
        if self.errors:
            return
        source = self._source()
        answers = pasting.Answers(unit=self.cleaned_data["unit"], **self.answered)
        for option, answer in self.answered.items():
            self._ask(option, [(answer, pasting.SIGNS.get(answer, answer))])
        try:
            self.readings = pasting.readings_in(source, self.point, answers)
        except Refusal as refusal:
            again = " Then choose the file again." if isinstance(source, bytes) else ""
            if not isinstance(refusal, pasting.Question):
                raise ValidationError(f"{refusal} Nothing was stored.") from refusal
            if refusal.choices:
                self._ask(refusal.option, refusal.choices)
            self.add_error(refusal.option, f"{refusal}{again}")
