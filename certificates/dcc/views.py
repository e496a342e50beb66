"""The pages on which a standard's DCC is imported."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from certificates.dcc import importing, parsing
from core.imports import uploads
from core.imports.importer import Outcome, Source
from core.imports.views import ANSWER
from core.pages import form_page, person, posted
from core.refusal import Refusal
from core.status import Status
from instruments.models import Instrument
from instruments.services import KEEPERS, MAX_FILE

LEFT_OUT_SHOWN = 200
_STATUSES = {
    Outcome.NEW: Status("new", "good"),
    Outcome.PRESENT: Status("on record", "quiet"),
    Outcome.CONFLICT: Status("differs", "waiting"),
}


class FileForm(forms.Form):
    file = forms.FileField(
        label="DCC or PDF",
        help_text=f"Versions 3.0 to 3.3. XML up to {parsing.MAX_BYTES / 1e6:.0f} MB, "
        f"or a PDF that carries it, up to {MAX_FILE / 1e6:.0f} MB.",
    )

    def clean_file(self) -> Source:
        file = self.cleaned_data["file"]
        if file.size > MAX_FILE:
            raise forms.ValidationError(f"The file is larger than the limit of {MAX_FILE / 1e6:.0f} MB.")
        return Source(file.name, file.read())


def _page(request: HttpRequest, preview: importing.Preview, ticket: str, **more: Any) -> HttpResponse:
    questions = list(preview.answers.asked.values())
    context = {
        "title": "Import a DCC",
        "preview": preview,
        "standard": preview.standard,
        "ticket": ticket,
        "questions": [each for each in questions if each.option != "column"],
        "columns": [each for each in questions if each.option == "column"],
        "rows": [(entry, entry.record, _STATUSES[entry.outcome]) for entry in preview.entries],
        "left_out": preview.left_out[:LEFT_OUT_SHOWN],
    }
    return render(request, "dcc/preview.html", context | more)


def _next_step(request: HttpRequest, standard: Instrument, ticket: str) -> HttpResponse:
    user = person(request)
    try:
        source = uploads.fetch(ticket, user)
    except Refusal as refusal:
        raise Refusal("This preview has run out. Give the file again.") from refusal
    given = {
        key.removeprefix(ANSWER): request.POST.get(key, "").replace("\0", "")[:1000]
        for key in request.POST
        if key.startswith(ANSWER)
    }
    if "store" not in request.POST:
        return _page(request, importing.preview(standard, source, given, by=user), ticket)
    preview = importing.store(standard, source, given, seen=request.POST.get("seen", ""), by=user)
    if not (preview.is_stored and preview.calibration):
        return _page(request, preview, ticket, is_overtaken=True)
    messages.success(request, f"Certificate values imported: {preview.summary}.")
    return redirect(preview.calibration)


def import_dcc(request: HttpRequest, pk: int) -> HttpResponse:
    user, standard = person(request, *KEEPERS), get_object_or_404(Instrument, pk=pk)
    if ticket := request.POST.get("ticket"):
        try:
            return _next_step(request, standard, ticket)
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect(request.path)
    form = FileForm(posted(request), request.FILES or None)

    def act() -> HttpResponse:
        source = form.cleaned_data["file"]
        try:
            preview = importing.preview(standard, source, {}, by=user)
        except Refusal as refusal:
            raise Refusal(str(refusal), field="file") from refusal
        return _page(request, preview, uploads.keep(source, user))

    lead = "A Digital Calibration Certificate gives a calibration and its values. You see a preview first."
    return form_page(
        request, form, act, title="Import a DCC", submit="Preview", lead=lead, back=standard, columns=1
    )
