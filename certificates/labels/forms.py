"""The choices before labels are printed. They change nothing, so they travel in the address."""

from typing import Any

from django import forms
from django.db.models import QuerySet

from certificates.labels.papers import PAPERS
from core import matching
from instruments.models import Instrument
from instruments.views.equipment import STATUSES, with_status

IDENTITY, STATUS = "identity", "status"
_SEARCHED = ("number", "serial", "model__maker", "model__name", "owner__name")


class PaperForm(forms.Form):
    paper = forms.ChoiceField(choices=[(key, str(paper)) for key, paper in PAPERS.items()])
    first = forms.IntegerField(
        label="First free position",
        min_value=1,
        required=False,
        help_text="On a sheet that is partly used. Count from the top left, along the rows.",
    )

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if "paper" in values and "first" in values:
            count = PAPERS[values["paper"]].count
            values["first"] = (values["first"] or 1) if count > 1 else 1
            if values["first"] > count:
                self.add_error("first", f"This sheet has {count} labels.")
        return values


class InstrumentForm(PaperForm):
    kind = forms.ChoiceField(
        label="Label",
        choices=[
            (IDENTITY, "Identity: number, model and serial"),
            (STATUS, "Status of a standard: with its dates"),
        ],
    )
    field_order = ["kind"]


class Selection(forms.Form):
    """The search and the filters of the list of instruments, under the same names."""

    q = forms.CharField(label="Search", required=False)
    is_standard = forms.ChoiceField(
        label="Kind",
        required=False,
        choices=[("", "All instruments"), ("True", "Standards"), ("False", "Others")],
    )
    status = forms.ChoiceField(
        required=False, choices=[("", "Any status"), *((each, each) for each in STATUSES)]
    )

    def instruments(self) -> QuerySet[Instrument]:
        found = Instrument.objects.select_related("model", "owner").prefetch_related(
            "calibrations__values", "events"
        )
        if not self.is_valid():
            return found.none()
        asked = self.cleaned_data
        found = found.filter(matching.holding(matching.tidy(asked["q"]), _SEARCHED))
        if asked["is_standard"]:
            found = found.filter(is_standard=asked["is_standard"] == "True")
        return with_status(found, "status", asked["status"]) if asked["status"] else found
