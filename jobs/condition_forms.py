"""The forms of a job's conditions and preconditions."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.forms.models import model_to_dict

from core.forms import number_in
from core.quantities import QuantityError, plain, read_number, split_quantity
from instruments.models import Instrument
from jobs import ambient, deviations, preconditions
from jobs.job_form import InstrumentChoice
from jobs.models import Job, Point
from jobs.preconditions import Question

STEADY = "If empty: the same as the lowest."


class AmbientField(forms.CharField):
    """The label names the unit, so a bare number will do."""

    def __init__(self, label: str, unit: str, help_text: str = "") -> None:
        self.unit = unit
        widget = forms.TextInput({"inputmode": "decimal", "autocomplete": "off"})
        super().__init__(
            label=f"{label}, {unit}", max_length=40, required=False, widget=widget, help_text=help_text
        )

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
    temperature_high = AmbientField("Highest temperature", "°C", STEADY)
    humidity_low = AmbientField("Lowest humidity", "%")
    humidity_high = AmbientField("Highest humidity", "%", STEADY)
    hygrometer = InstrumentChoice(Instrument.objects.none(), label="Thermo-hygrometer", required=False)
    setup = forms.CharField(
        label="Connection and settings",
        max_length=1500,
        required=False,
        widget=forms.Textarea,
        help_text="Terminals, guarding and load, as the certificate will state them. "
        "Settings that a bench made are added by themselves.",
    )

    def __init__(self, *args: Any, job: Job, **kwargs: Any) -> None:
        kwargs["initial"] = model_to_dict(job) | {"hygrometer": job.hygrometer}
        super().__init__(*args, **kwargs)
        self.fields["hygrometer"].queryset = preconditions.hygrometers()  # type: ignore[attr-defined]
        for name in (f"{quantity}_{end}" for quantity in ambient.logged(job) for end in ("low", "high")):
            self.fields[name].disabled, self.fields[name].help_text = True, "From the ambient log."
        first = next(
            name for name, field in self.fields.items() if not (field.disabled or name == "hygrometer")
        )
        self.fields[first].widget.attrs["autofocus"] = not self.is_bound

    def clean(self) -> None:
        values = self.cleaned_data
        for name in ambient.UNITS:
            if values.get(f"{name}_high", "") is None:
                values[f"{name}_high"] = values.get(f"{name}_low")


class ChecklistForm(forms.Form):
    """A list of statements, of which a person marks those that are not so, and confirms the rest."""

    points = forms.ModelMultipleChoiceField(
        Point.objects.none(), error_messages={"required": "Choose at least one point."}
    )
    unmet = forms.MultipleChoiceField(required=False)
    prepared = forms.BooleanField(
        label="All of this is so, but for what I have marked",
        error_messages={"required": "Confirm the preparation first."},
    )
    offered: list[Any]

    def ask(self, questions: Iterable[Question]) -> None:
        self.questions = list(dict.fromkeys(questions))
        self.fields["unmet"].choices = [(each.text, each.text) for each in self.questions]  # type: ignore[attr-defined]

    @property
    def checklist(self) -> list[tuple[Question, bool]]:
        return [(each, each.text in (self["unmet"].value() or [])) for each in self.questions]

    @property
    def point_choices(self) -> list[tuple[Point, bool]]:
        ticked = {str(pk) for pk in self["points"].value() or []}
        return [(point, str(point.pk) in ticked) for point in self.offered]


class PreparationForm(ChecklistForm):
    newest = forms.IntegerField(widget=forms.HiddenInput, min_value=0, max_value=2**62)

    def __init__(self, *args: Any, job: Job, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["newest"].initial = deviations.newest_reading(job.pk)
        asked = preconditions.unconfirmed(job)
        self.offered = list(asked)
        self.fields["prepared"].widget.attrs["autofocus"] = not self.is_bound
        self.fields["points"].queryset = job.counted_points()  # type: ignore[attr-defined]
        self.fields["points"].initial = [point.pk for point in asked]
        self.ask(question for questions in asked.values() for question in questions)


class DeviationForm(forms.Form):
    statement = forms.CharField(
        label="What it means for the results",
        max_length=1000,
        widget=forms.Textarea,
        help_text="The reviewer sees this, and the certificate prints it after the breach.",
    )
