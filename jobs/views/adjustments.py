"""The pages on which an adjustment is recorded, or withdrawn."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from core.forms import ReasonForm
from core.models import Role
from core.pages import form_page, person, posted
from instruments.functions import Function
from jobs import adjusting, stages
from jobs.models import Adjustment, Job


class AdjustmentForm(forms.Form):
    description = forms.CharField(
        label="What was done", max_length=1000, widget=forms.Textarea, help_text="Printed on the certificate."
    )
    at = forms.DateTimeField(
        label="Done at", required=False, widget=forms.DateTimeInput, help_text="If empty: just now."
    )

    def __init__(self, *args: Any, job: Job, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        points, adjusted = job.points_with_counts(), stages.adjusted_functions(job)
        self.offered = [each for each in Function if any(point.function == each for point in points)]
        for each in self.offered:
            self.fields[each.value] = forms.BooleanField(
                label=f"It may have changed: {each.label}",
                required=False,
                initial=True,
                help_text="Its readings as left so far will be excluded." if each in adjusted else "",
            )
        if count := sum(not point.reading_count and point.function not in adjusted for point in points):
            self.fields["without_found"] = forms.BooleanField(
                label="Report points without readings as left only",
                required=False,
                help_text=f"{count} of the points lack readings as found. They cannot be taken afterwards.",
            )

    @property
    def functions(self) -> list[str]:
        return [each.value for each in self.offered if self.cleaned_data[each.value]]


def adjust(request: HttpRequest, pk: int) -> HttpResponse:
    user, job = person(request, Role.TECHNICIAN), get_object_or_404(Job, pk=pk)
    form = AdjustmentForm(posted(request), job=job)

    def act() -> str:
        typed = form.cleaned_data
        adjusting.record(
            pk,
            typed["description"],
            form.functions,
            at=typed["at"],
            without_found=typed.get("without_found", False),
            by=user,
        )
        return reverse("jobs:job", args=[pk])

    lead = "The results so far stay as found. Each point of the ticked functions is then measured as left."
    if job.device.is_standard:
        lead += f" {job.device.number} cannot serve as a standard until this job's certificate is issued."
    return form_page(
        request,
        form,
        act,
        title="Record an adjustment",
        lead=lead,
        submit="Record",
        back=job,
        done="The adjustment is recorded. Now measure as left.",
    )


def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    user, adjustment = person(request, Role.TECHNICIAN), get_object_or_404(Adjustment, pk=pk)
    form = ReasonForm(posted(request))
    lead = "Only for an adjustment that never took place, or was recorded wrongly."
    if adjustment.job.device.is_standard:
        lead += " Its entry in the standard's log stays until a quality manager voids it."
    return form_page(
        request,
        form,
        lambda: adjusting.withdraw(adjustment, form.cleaned_data["reason"], by=user),
        title="Withdraw the adjustment",
        lead=lead,
        submit="Withdraw",
        back=adjustment.job,
    )
