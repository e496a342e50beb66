from typing import Any

from django import forms

from budgets.scope.models import ScopeLine
from core.forms import RELATIVE, QuantityField, ReasonForm
from instruments.figure_forms import FunctionForm


class LineForm(FunctionForm):
    value_from = QuantityField("Values from", "220 mV", help_text="By size: a line serves both polarities.")
    value_to = QuantityField("Values to", "2.2 V", help_text="Both ends count as inside.")
    frequency_from = QuantityField("Frequency from", "40 Hz", required=False, help_text="AC only.")
    frequency_to = QuantityField("Frequency to", "20 kHz", required=False)
    of_value = QuantityField(
        "CMC, relative part", "60 µV/V", help_text="Expanded, as in the schedule. 0 if there is no such part."
    )
    constant = QuantityField("CMC, constant part", "10 µV", help_text="0 if there is no such part.")
    units = {"frequency_from": "Hz", "frequency_to": "Hz", "of_value": RELATIVE}

    class Meta:
        model = ScopeLine
        fields = [
            *("function", "devices", "value_from", "value_to", "frequency_from", "frequency_to"),
            *("of_value", "constant", "addition", "accreditation", "valid_from", "valid_until", "remarks"),
        ]
        help_texts = {
            "devices": "A schedule says “generate” for meters, and “measure” for sources.",
            "addition": "Q[a, b] in a schedule is in quadrature.",
        }


class ReplacementForm(LineForm):
    reason = ReasonForm.base_fields["reason"]


class EndForm(ReasonForm):
    last_day = forms.DateField(help_text="It is valid through this day.")
    whole = forms.BooleanField(required=False, help_text="As when it is suspended, or has a new schedule.")
    field_order = ["last_day", "whole"]

    def __init__(self, line: ScopeLine, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["whole"].label = f"End every line of “{line.accreditation}”"
