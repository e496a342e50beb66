"""The form in which readings are typed or pasted."""

from dataclasses import fields
from datetime import date, datetime
from typing import Any
from uuid import uuid4

from django import forms
from django.core.exceptions import ValidationError

from budgets.procedures import structure
from core.models import Lab
from core.refusal import Refusal
from core.tables import MAX_BYTES
from jobs import pasting
from jobs.models import Point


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
    time = forms.TimeField(label="Time of day", required=False, help_text="Of these readings.")
    entry = forms.UUIDField(widget=forms.HiddenInput, initial=uuid4)

    def __init__(self, *args: Any, point: Point, series: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.scale = point.scale(series)
        units = self.scale.units
        self.fields["time"].required = structure.mentions("elapsed", point.job.procedure.definition)
        choices = [("", "As the readings say"), *zip(units, units, strict=True)]
        self.fields["unit"].choices = choices  # type: ignore[attr-defined]
        if not units:
            del self.fields["unit"]
        self.fields["measured_on"].initial = Lab.current().today()
        self.answered: dict[str, str] = {}
        for option in (each.name for each in fields(pasting.Answers) if each.name != "unit"):
            if answer := self.data.get(option):
                self.answered[option] = answer

    @property
    def moment(self) -> date:
        day: date = self.cleaned_data["measured_on"]
        time = self.cleaned_data["time"]
        return day if time is None else datetime.combine(day, time, Lab.current().zone)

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
        answers = pasting.Answers(unit=self.cleaned_data.get("unit", ""), **self.answered)
        for option, answer in self.answered.items():
            self._ask(option, [(answer, pasting.SIGNS.get(answer, answer))])
        try:
            self.readings = pasting.readings_in(source, self.scale, answers)
        except Refusal as refusal:
            again = " Then choose the file again." if isinstance(source, bytes) else ""
            if not isinstance(refusal, pasting.Question):
                raise ValidationError(f"{refusal} Nothing was stored.") from refusal
            if refusal.choices:
                self._ask(refusal.option, refusal.choices)
            self.add_error(refusal.option, f"{refusal}{again}")
