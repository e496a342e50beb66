"""Forms for the figures that budgets cite: specification rows, certificate values and checks."""

from typing import Any

from core.forms import PER_KELVIN, RELATIVE, QuantityField, QuantityForm
from instruments.functions import Function
from instruments.models import CertificateValue, IntermediateCheck, SpecificationRow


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
    least_value = QuantityField("Holds from", "1.2 V", required=False, help_text="If not from zero.")
    square_term = QuantityField(
        "Square term", "200 ppm", required=False, help_text="At 1 V or 1 A; it grows with the value's square."
    )
    square_above = QuantityField("Square term, above", "100 mA", required=False)
    linearity_of_value = QuantityField("Linearity, of value", "0.3 µV/V", required=False)
    linearity_of_range = QuantityField("Linearity, of range", "0.1 µV/V", required=False)
    stability = QuantityField("Stability per year", "2 µΩ/Ω", required=False)
    test_current = QuantityField("Test current", "1 mA", required=False)
    factory_adder = QuantityField(
        "Factory traceability", "2 µV/V", required=False, help_text="For a maker's certificate with no U."
    )
    units = {
        **dict.fromkeys(
            ("square_term", "linearity_of_value", "linearity_of_range", "stability", "factory_adder"),
            RELATIVE,
        ),
        "test_current": "A",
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
            "temperature_band", "resolution", "confidence",
            "linearity_of_value", "linearity_of_range", "stability", "least_value", "square_term",
            "square_above", "test_current", "factory_adder", "is_relative", "is_typical",
            "conditions", "source",
        ]  # fmt: skip
        help_texts = {"interval": "Such as 90 days or 1 year."}


class FindingForm(FunctionForm):
    range = QuantityField("Range", "2.2 V", help_text="As the specification names it.")
    frequency = QuantityField("Frequency", "1 kHz", required=False, help_text="AC only.")
    indicated = QuantityField(
        "Set or indicated value", "2 V", help_text="What this instrument was set to, or showed."
    )
    reference = QuantityField("Reference value", "2.000012 V", help_text="What it truly was.")
    nominal = QuantityField(
        "Nominal value", "2 V", required=False, help_text="If neither of the two is round."
    )
    units = {"frequency": "Hz", "k": ""}


_OF_A_FINDING = ("function", "range", "frequency", "indicated", "reference", "nominal", "expanded")


class ValueForm(FindingForm):
    expanded = QuantityField("Expanded uncertainty U", "68 µV")
    k = QuantityField("Coverage factor k", "2")

    class Meta:
        model = CertificateValue
        fields = [*_OF_A_FINDING, "k", "stage"]


class CheckForm(FindingForm):
    expanded = QuantityField("Expanded uncertainty U", "10 µV", required=False)

    class Meta:
        model = IntermediateCheck
        fields = [*_OF_A_FINDING, "on", "against"]
