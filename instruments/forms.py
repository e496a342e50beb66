from typing import Any

from django import forms

from core.forms import PER_KELVIN, RELATIVE, QuantityField, QuantityForm
from instruments.functions import Function
from instruments.models import (
    Calibration,
    CertificateValue,
    Customer,
    Instrument,
    InstrumentModel,
    SpecificationRow,
)


class CustomerForm(forms.ModelForm):
    class Meta:
        model = Customer
        fields = ["name", "contact", "address"]


class ModelForm(forms.ModelForm):
    class Meta:
        model = InstrumentModel
        fields = ["maker", "name", "description", "kind", "confidence"]


class InstrumentForm(forms.ModelForm):
    class Meta:
        model = Instrument
        fields = ["number", "model", "serial", "owner", "interval", "location", "is_standard"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["owner"].empty_label = "The lab itself"  # type: ignore[attr-defined]
        self.fields["model"].disabled = bool(self.instance.pk)


def ask_reason(form: forms.BaseForm) -> None:
    form.fields["reason"] = forms.CharField(
        label="Reason for the correction", max_length=1000, widget=forms.Textarea
    )


class CalibrationForm(forms.ModelForm):
    class Meta:
        model = Calibration
        fields = ["issuer", "number", "calibrated_on"]


class FunctionForm(QuantityForm):
    """Quantities are in the unit of the chosen function, unless `units` names another."""

    units: dict[str, str] = {}

    def unit_of(self, name: str, values: Any) -> str | None:
        if values.get("function") not in Function.values:
            return None
        return self.units.get(name, "{}").format(Function(values["function"]).unit)


class RowForm(FunctionForm):
    range = QuantityField("Range", "2.2 V", help_text="Its nominal name.")
    full_scale = QuantityField(
        "Full scale",
        "12 V",
        required=False,
        help_text="The largest value on this range, if not the range itself.",
    )
    frequency_from = QuantityField("Frequency from", "40 Hz", required=False, help_text="AC only.")
    frequency_to = QuantityField("Frequency to", "20 kHz", required=False)
    of_value = QuantityField(
        "Limit, of value", "42 µV/V", help_text="ppm, µV/V or %; 0 if there is no such part."
    )
    of_range = QuantityField("Limit, of range", "0")
    floor = QuantityField("Limit, floor", "8 µV")
    resolution = QuantityField("Resolution", "1 µV", required=False, help_text="The last digit.")
    tc_of_value = QuantityField("Per kelvin, of value", "2 µV/V", required=False)
    tc_of_range = QuantityField("Per kelvin, of range", "0", required=False)
    tc_floor = QuantityField("Per kelvin, floor", "1 µV", required=False)
    temperature_band = QuantityField(
        "Temperature band, ±",
        "5 K",
        required=False,
        help_text="Within which the limit holds without a coefficient.",
    )
    units = {
        "frequency_from": "Hz",
        "frequency_to": "Hz",
        "of_value": RELATIVE,
        "of_range": RELATIVE,
        "tc_of_value": RELATIVE + PER_KELVIN,
        "tc_of_range": RELATIVE + PER_KELVIN,
        "tc_floor": "{}" + PER_KELVIN,
        "temperature_band": "K",
    }

    class Meta:
        model = SpecificationRow
        fields = [
            "function", "range", "full_scale", "frequency_from", "frequency_to", "interval",
            "of_value", "of_range", "floor", "tc_of_value", "tc_of_range", "tc_floor",
            "temperature_band", "resolution", "confidence", "source",
        ]  # fmt: skip
        help_texts = {"interval": "Such as 90 days or 1 year."}


class ValueForm(FunctionForm):
    range = QuantityField("Range", "2.2 V", help_text="As the specification names it.")
    frequency = QuantityField("Frequency", "1 kHz", required=False, help_text="AC only.")
    indicated = QuantityField(
        "Set or indicated value", "2 V", help_text="What this instrument was set to, or showed."
    )
    reference = QuantityField("Reference value", "2.000012 V", help_text="What the calibrating lab found.")
    expanded = QuantityField("Expanded uncertainty U", "68 µV")
    k = QuantityField("Coverage factor k", "2")
    units = {"frequency": "Hz", "k": ""}

    class Meta:
        model = CertificateValue
        fields = ["function", "range", "frequency", "indicated", "reference", "expanded", "k"]
