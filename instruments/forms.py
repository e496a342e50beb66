"""Forms for instruments, their calibrations, and questions about them."""

from typing import Any

from django import forms

from core.forms import RELATIVE, QuantityField, QuantityForm, ReasonForm, number_in
from core.quantities import QuantityError, display
from instruments import doubts
from instruments.functions import Function, Setting
from instruments.intervals import validate_interval
from instruments.lookup import USUAL_EXCURSION
from instruments.models import (
    Basis,
    Calibration,
    Contact,
    Customer,
    Event,
    Instrument,
    InstrumentModel,
    Kind,
    Origin,
    SpecificationRow,
)
from instruments.worth import Worth, worth


class CustomerForm(forms.ModelForm):
    class Meta:
        model = Customer
        fields = ["name", "address"]


class ContactForm(forms.ModelForm):
    class Meta:
        model = Contact
        fields = ["name", "email", "telephone"]


class ModelForm(QuantityForm):
    interpolation_dc = QuantityField(
        "Interpolation limit, DC",
        "1 µV/V",
        required=False,
        help_text="Between certified points, where a row has no linearity.",
    )
    interpolation_ac = QuantityField("Interpolation limit, AC", "20 µV/V", required=False)

    class Meta:
        model = InstrumentModel
        fields = [
            "maker",
            "name",
            "description",
            "kind",
            "confidence",
            "artefacts",
            "interpolation_dc",
            "interpolation_ac",
        ]

    def unit_of(self, name: str, values: Any) -> str:
        return RELATIVE


class InstrumentForm(QuantityForm):
    rated_current = QuantityField(
        "Rated current", "3 A", required=False, help_text="The most that it may carry."
    )
    rated_voltage = QuantityField("Rated voltage", "100 V", required=False)
    power_coefficient = QuantityField(
        "Power coefficient", "5 ppm", required=False, help_text="Of a resistor: its change for each watt."
    )

    class Meta:
        model = Instrument
        fields = [
            "number", "model", "serial", "firmware", "owner", "location", "rated_current", "rated_voltage",
            "power_coefficient", "interval", "reminder_days", "is_standard",
        ]  # fmt: skip

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["owner"].empty_label = "The lab itself"  # type: ignore[attr-defined]
        self.fields["model"].disabled = bool(self.instance.pk)
        if self.instance.pk:
            self.fields["reason"] = forms.CharField(
                required=False, max_length=500, help_text="Needed if a standard or its interval changes."
            )

    def unit_of(self, name: str, values: Any) -> str:
        return {"rated_current": "A", "rated_voltage": "V"}.get(name, RELATIVE)


class EventForm(forms.ModelForm):
    class Meta:
        model = Event
        fields = ["kind", "on", "text"]


def ask_reason(form: forms.BaseForm) -> None:
    form.fields["reason"] = forms.CharField(
        label="Reason for the correction", max_length=1000, widget=forms.Textarea
    )


class FileForm(forms.Form):
    file = forms.FileField(label="The original", help_text="Kept unchanged, with its SHA-256. Up to 50 MB.")


class CalibrationForm(forms.ModelForm):
    class Meta:
        model = Calibration
        fields = ["issuer", "number", "calibrated_on", "origin", "traceable_to", "was_adjusted"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        origins = [(value, label) for value, label in Origin.choices if value != Origin.ARTEFACTS]
        self.fields["origin"].choices = origins  # type: ignore[attr-defined]


class AdjustmentForm(forms.Form):
    """A field for each artefact that the model is adjusted against."""

    day = forms.DateField(label="Date")

    def __init__(self, *args: Any, standard: Instrument, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fixed = Instrument.objects.filter(is_standard=True, model__kind=Kind.FIXED).select_related("model")
        for index, needed in enumerate(standard.model.artefacts_needed):
            unit = str(needed.unit.unprefixed)
            rows = SpecificationRow.objects.filter(model__kind=Kind.FIXED, retired_at=None)
            able = fixed.filter(
                model__in=[row.model_id for row in rows if (row.range, row.unit) == (needed.unprefixed, unit)]
            )
            label = f"{display.trimmed(needed.unprefixed, unit)} standard"
            self.fields[f"artefact_{index}"] = forms.ModelChoiceField(able, label=label, empty_label=None)

    @property
    def artefacts(self) -> list[Instrument]:
        return [chosen for name, chosen in self.cleaned_data.items() if name != "day"]


class BasisForm(ReasonForm):
    basis = forms.ChoiceField(choices=Basis.choices)
    shown = forms.JSONField(widget=forms.HiddenInput, required=False)
    field_order = ["basis"]


class IntervalForm(ReasonForm):
    interval = forms.CharField(max_length=20, validators=[validate_interval])
    field_order = ["interval"]


class WorthForm(forms.Form):
    """A question to the register."""

    function = forms.ChoiceField(choices=Function.choices)
    value = QuantityField("Value", "10 V")
    frequency = QuantityField("Frequency", "1 kHz", required=False)
    day = forms.DateField(label="Date")
    range = QuantityField("Range", "10 V", required=False, help_text="If it is held on one.")
    excursion = QuantityField("Temperature excursion, ±", "2 K", required=False)
    uncorrected = forms.ChoiceField(
        label="A known deviation is",
        required=False,
        choices=[("", "corrected"), ("rectangular", "a rectangular limit"), ("u-shaped", "a U-shaped limit")],
    )
    by_age = forms.BooleanField(label="Take the shortest specification that covers its age", required=False)

    def clean(self) -> None:
        if self.errors:
            return
        typed, function = self.cleaned_data, Function(self.cleaned_data["function"])
        for name, unit in {
            "value": function.unit,
            "frequency": "Hz",
            "range": function.unit,
            "excursion": "K",
        }.items():
            try:
                typed[name] = number_in(typed[name], unit, is_difference=unit == "K") if typed[name] else None
            except QuantityError as error:
                self.add_error(name, str(error))
        if typed.get("excursion") and typed["excursion"] < 0:
            self.add_error("excursion", "This cannot be negative.")
        if not self.errors:
            self.setting = Setting(function, typed["value"], typed["frequency"], typed["range"])
            self.setting.check()

    def answer(self, standard: Instrument) -> Worth:
        typed = self.cleaned_data
        kelvins = USUAL_EXCURSION if typed["excursion"] is None else typed["excursion"]
        options = {"by_age": typed["by_age"], "uncorrected": typed["uncorrected"] or None}
        found = worth(standard, self.setting, typed["day"], kelvins=kelvins, **options)
        return doubts.noted(found, typed["day"])
