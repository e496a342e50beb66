"""The pages of an import: the table, its preview, and the export."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.text import slugify
from django.views.decorators.http import require_safe

from core.imports import running, uploads
from core.imports.importer import KINDS, Entry, Importer, Outcome, Source
from core.lists import spreadsheet
from core.pages import person, way_back
from core.quantities.display import Figure
from core.refusal import Refusal
from core.status import Status
from core.tables import MAX_BYTES

ANSWER = "answer:"
ALL_SHOWN, FIRST_SHOWN, LAST_SHOWN = 600, 40, 10
SKIPPED_SHOWN = 200
TARGETS_SHOWN = 1000
_STATUSES = {
    Outcome.NEW: Status("new", "good"),
    Outcome.PRESENT: Status("on record", "quiet"),
    Outcome.CONFLICT: Status("differs", "waiting"),
}


class SourceForm(forms.Form):
    file = forms.FileField(required=False, help_text=f"CSV, text or XLSX, up to {MAX_BYTES / 1e6:.0f} MB.")
    text = forms.CharField(
        label="Or paste the cells",
        required=False,
        strip=False,
        widget=forms.Textarea({"rows": "8", "class": "formula", "wrap": "off"}),
        help_text=(
            "With their headers, in English, German or Serbian. You see a preview before anything is stored."
        ),
    )

    def clean(self) -> None:
        text, file = self.cleaned_data.get("text", ""), self.cleaned_data.get("file")
        if self.errors:
            return
        if bool(text.strip()) == bool(file):
            raise ValidationError("Give either a file or pasted cells.")
        if file and file.size > MAX_BYTES:
            raise ValidationError(f"The file is larger than the limit of {MAX_BYTES / 1e6:.0f} MB.")
        self.source = Source(file.name, file.read()) if file else Source("Pasted cells.txt", text.encode())


def _importer(request: HttpRequest, kind: str) -> Importer:
    key = request.GET.get("for", "")
    if kind not in KINDS or (key and not (KINDS[kind].target_noun and key.isdecimal() and len(key) < 19)):
        raise Http404
    return KINDS[kind](get_object_or_404(KINDS[kind].targets(), pk=int(key)) if key else None)


def _frame(request: HttpRequest, importer: Importer) -> dict[str, Any]:
    target = importer.target
    return {
        "title": f"Import {importer.noun}",
        "importer": importer,
        "parent": str(target) if target else "",
        "back": way_back(request, target.get_absolute_url() if target else reverse(importer.list_url)),
    }


def start(request: HttpRequest, kind: str) -> HttpResponse:
    importer = _importer(request, kind)
    user = person(request, *importer.roles)
    if importer.needs_target and not importer.target:
        targets = list(importer.targets()[: TARGETS_SHOWN + 1])
        context = {"targets": targets[:TARGETS_SHOWN], "has_more": len(targets) > TARGETS_SHOWN}
        return render(request, "imports/target.html", _frame(request, importer) | context)
    is_posted, ticket = request.method == "POST", request.POST.get("ticket")
    form = SourceForm(request.POST, request.FILES) if is_posted and not ticket else SourceForm()
    form.fields["text"].widget.attrs["placeholder"] = importer.example
    try:
        if ticket:
            return _preview(request, importer, uploads.fetch(ticket, user), ticket)
        if form.is_valid():
            return _preview(request, importer, form.source, uploads.keep(form.source, user))
    except Refusal as refusal:
        messages.error(request, str(refusal))
    return render(request, "imports/start.html", _frame(request, importer) | {"form": form})


def _preview(request: HttpRequest, importer: Importer, source: Source, ticket: str) -> HttpResponse:
    user, frame, is_overtaken = person(request), _frame(request, importer), False
    given = {
        key.removeprefix(ANSWER): request.POST.get(key, "").replace("\0", "")[:1000]
        for key in request.POST
        if key.startswith(ANSWER)
    }

    def is_as_seen(preview: running.Preview) -> bool:
        return preview.fingerprint == request.POST.get("seen")

    if "store" in request.POST:
        preview = running.store(importer, source, given, by=user, approve=is_as_seen)
        if preview.is_stored:
            messages.success(request, f"{importer.noun.capitalize()} imported: {preview.summary}.")
            return redirect(frame["back"])
        is_overtaken = preview.is_ready and bool(preview.changes)
    else:
        preview = running.preview(importer, source, given, by=user)
    context = {
        "preview": preview,
        "ticket": ticket,
        "is_overtaken": is_overtaken,
        "is_pasted": source.name == "Pasted cells.txt",
        "skipped": preview.skipped[:SKIPPED_SHOWN],
        "records": _records(preview) if not preview.faults else None,
    }
    return render(request, "imports/preview.html", frame | context)


def _excerpt(entries: list[Entry]) -> list[Entry]:
    if len(entries) <= ALL_SHOWN:
        return entries
    middle = entries[FIRST_SHOWN:-LAST_SHOWN]
    conflicts = [entry for entry in middle if entry.outcome == Outcome.CONFLICT]
    return [*entries[:FIRST_SHOWN], *conflicts, *entries[-LAST_SHOWN:]]


def _records(preview: running.Preview) -> dict[str, Any]:
    entries = _excerpt(preview.entries)
    shown = [preview.importer.shown(entry.record) for entry in entries]
    names = [name for name in (shown[0] if shown else ()) if any(cells[name] for cells in shown)]
    is_figure = {name: any(isinstance(cells[name], Figure) for cells in shown) for name in names}
    return {
        "headers": is_figure.items(),
        "rows": [
            (entry, _STATUSES[entry.outcome], [(str(cells[name]), is_figure[name]) for name in names])
            for entry, cells in zip(entries, shown, strict=True)
        ],
        "unseen": len(preview.entries) - len(entries),
    }


@require_safe
def export(request: HttpRequest, kind: str, extension: str) -> HttpResponse:
    importer = _importer(request, kind)
    if extension not in ("csv", "xlsx") or (importer.needs_target and not importer.target):
        raise Http404
    name = slugify(f"{importer.target or ''} {kind}")
    return spreadsheet(importer.exported(importer.records()), name, extension, importer.noun.capitalize())
