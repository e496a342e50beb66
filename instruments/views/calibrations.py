"""Pages of a standard's calibrations and their original files."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from core import files
from core.models import Lab
from core.pages import download, form_page, person, posted
from core.refusal import Refusal
from instruments import forms, services
from instruments.models import Attachment, Calibration, Instrument
from instruments.services import KEEPERS


@require_safe
def calibration(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Calibration, pk=pk)
    values = sorted(
        record.current_values, key=lambda value: (*value.place[:3], value.frequency or 0, value.stage)
    )
    return render(request, "instruments/calibration.html", {"calibration": record, "values": values})


def edit(request: HttpRequest, pk: int | None = None, instrument_id: int | None = None) -> HttpResponse:
    user = person(request, *KEEPERS)
    if pk:
        record = get_object_or_404(Calibration, pk=pk)
    else:
        record = Calibration(instrument=get_object_or_404(Instrument, pk=instrument_id))
    form = forms.CalibrationForm(posted(request), instance=record)
    if pk:
        forms.ask_reason(form)
    return form_page(
        request,
        form,
        lambda: services.save_calibration(record, by=user, reason=form.cleaned_data.get("reason", "")),
        title="Correct the calibration" if pk else "Enter a calibration",
        lead="The due date follows from the instrument's interval. Its values and file come next.",
        back=record if pk else record.instrument,
        editing=record.instrument if pk else None,
    )


def adjust(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, *KEEPERS)
    standard = get_object_or_404(Instrument, pk=pk)
    form = forms.AdjustmentForm(posted(request), standard=standard, initial={"day": Lab.current().today()})
    return form_page(
        request,
        form,
        lambda: services.adjust_against_artefacts(
            standard, form.cleaned_data["day"], form.artefacts, by=user
        ),
        title="Enter an artefact adjustment",
        lead="It restarts the interval. Budgets then take the maker's specification and the artefacts' "
        "uncertainties; in AC, only with a verification of the last 2 years.",
        back=standard,
    )


def attach(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, *KEEPERS)
    record, form = (
        get_object_or_404(Calibration, pk=pk),
        forms.FileForm(posted(request), request.FILES or None),
    )

    def act() -> None:
        file = form.cleaned_data["file"]
        services.attach(record, file.name, file.read(services.MAX_FILE + 1), by=user)

    return form_page(request, form, act, title="Attach the original", submit="Attach", back=record, columns=1)


@require_safe
def attachment(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Attachment, pk=pk)
    try:
        content = files.read_unchanged(record.path, record.sha256, record)
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(record.calibration)
    # Never shown in place: an uploaded page must not run as one of ours.
    return download(content, record.name, "application/octet-stream")
