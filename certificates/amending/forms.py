"""What an amendment may change: the job's printed facts, and each point."""

from copy import copy
from decimal import Decimal
from typing import Any

from django import forms
from django.http import QueryDict

from certificates.amending.models import Proposal
from core.fields import storable
from core.forms import QuantityField, text_of
from core.password_forms import OwnPassword
from core.quantities import QuantityError, plain, read_quantity
from core.tolerances import tolerance_in
from jobs import ambient
from jobs.agreement import AGREED
from jobs.condition_forms import AmbientField
from jobs.models import Job, Point, Reading

PRINTED = "The customer reads it on the amendment, so write it in the certificate's language."
AMBIENT = ("temperature_low", "temperature_high", "humidity_low", "humidity_high")
MOST_READINGS = 200


def reason_field(help_text: str) -> forms.CharField:
    return forms.CharField(max_length=600, widget=forms.Textarea, help_text=help_text)


class ProposeForm(forms.Form):
    def __init__(self, *args: Any, is_amendment: bool) -> None:
        super().__init__(*args)
        self.fields["reason"] = reason_field(PRINTED if is_amendment else "Kept with the certificate.")


class DecisionForm(forms.Form):
    password = OwnPassword()
    revision = forms.IntegerField(widget=forms.HiddenInput)


def _stored(job: Job, name: str) -> Any:
    value = getattr(job, Job._meta.get_field(name).attname)  # type: ignore[union-attr]
    return value if value is None or isinstance(value, int) else str(value)


class FactsForm(forms.ModelForm):
    reason = reason_field(PRINTED)
    temperature_low = AmbientField("Lowest temperature", "°C")
    temperature_high = AmbientField("Highest temperature", "°C")
    humidity_low = AmbientField("Lowest humidity", "%")
    humidity_high = AmbientField("Highest humidity", "%")
    guard_factor = AmbientField("Guard band", "times U")
    field_order = ["reason"]

    class Meta:
        model = Job
        fields = ["contact", "order", "condition", "accessories", "received_on", *AMBIENT, "setup", *AGREED]

    def __init__(self, typed: QueryDict | None, *, proposal: Proposal) -> None:
        self.job, proposed = proposal.certificate.job, copy(proposal.certificate.job)
        proposal.put_into(proposed)
        super().__init__(typed, instance=proposed, initial={"reason": proposal.reason})
        contact: Any = self.fields["contact"]
        contact.queryset = contact.queryset.filter(customer=self.job.customer_id or 0)
        logged = ambient.logged(self.job)
        for name in AMBIENT:
            self.fields[name].required = True
            if name.partition("_")[0] in logged:
                self.fields[name].disabled, self.fields[name].help_text = True, "From the ambient log."

    @property
    def changes(self) -> dict[str, Any]:
        proposed = {name: _stored(self.instance, name) for name in self.Meta.fields}
        return {name: value for name, value in proposed.items() if value != _stored(self.job, name)}


class PointForm(forms.Form):
    strike = forms.BooleanField(label="Strike this point out", required=False)
    recalculate = forms.BooleanField(
        label="Recalculate its budget from the register",
        required=False,
        help_text="After a certificate value or a specification row was corrected.",
    )
    tolerance = QuantityField("Tolerance", "30 ppm + 5 µV", required=False)

    def __init__(self, typed: QueryDict | None, *, point: Point, change: dict[str, Any]) -> None:
        self.point, changed = point, change.get("readings", {})
        tolerance = change.get("tolerance", point.tolerance)
        shown = text_of(Decimal(tolerance), point.unit) if tolerance else ""
        super().__init__(typed, initial=change | {"tolerance": shown})
        self.readings = list(point.readings.filter(exclusion=None)[:MOST_READINGS])
        for each in self.readings:
            asked = changed.get(str(each.pk), False)
            self.fields[f"exclude_{each.pk}"] = forms.BooleanField(
                label=f"Exclude {each}", required=False, initial=asked is None
            )
            # What a bench read was never mistyped.
            if not each.run_id:
                self.fields[f"correct_{each.pk}"] = QuantityField(
                    f"Correct {each} to", str(each), required=False, initial=asked["raw"] if asked else ""
                )

    @property
    def rows(self) -> list[tuple[Reading, forms.BoundField, forms.BoundField | None]]:
        return [
            (each, self[f"exclude_{each.pk}"], None if each.run_id else self[f"correct_{each.pk}"])
            for each in self.readings
        ]

    def _corrected(self, reading: Reading, text: str) -> dict[str, str]:
        value = storable(read_quantity(text).expressed_in(reading.scale.unit))
        if fault := reading.scale.beyond(value):
            raise QuantityError(f"This is {fault}. Check its prefix.")
        return {"value": str(value), "raw": text}

    def clean(self) -> None:
        typed, point = self.cleaned_data, self.point
        self.change: dict[str, Any] = {name: True for name in ("strike", "recalculate") if typed.get(name)}
        try:
            text = typed.get("tolerance")
            tolerance = tolerance_in(text, point.unit, point.value, point.range) if text else None
            if tolerance != point.tolerance:
                self.change["tolerance"] = tolerance and plain(tolerance)
        except QuantityError as error:
            self.add_error("tolerance", str(error))
        readings: dict[str, Any] = {}
        for each in self.readings:
            name = f"correct_{each.pk}"
            try:
                if typed.get(f"exclude_{each.pk}"):
                    if typed.get(name):
                        raise QuantityError("Exclude it or correct it, not both.")
                    readings[str(each.pk)] = None
                elif typed.get(name):
                    readings[str(each.pk)] = self._corrected(each, typed[name])
            except QuantityError as error:
                self.add_error(name, str(error))
        if readings:
            self.change["readings"] = readings
