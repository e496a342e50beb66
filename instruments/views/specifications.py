"""Pages of models, and the library that they can start from."""

import django_tables2 as tables
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from core.lists import list_page
from core.pages import button_action, form_page, person, posted, posted_ids
from core.refusal import Refusal
from instruments import forms, library, services
from instruments.functions import Function
from instruments.intervals import in_years
from instruments.models import InstrumentModel
from instruments.services import KEEPERS


class ModelTable(tables.Table):
    name = tables.Column("Type", linkify=True)
    maker = tables.Column()
    description = tables.Column()
    kind = tables.Column()


@require_safe
def models(request: HttpRequest) -> HttpResponse:
    return list_page(
        request,
        InstrumentModel.objects.all(),
        ModelTable,
        title="Models",
        search=("maker", "name", "description"),
        empty="No models yet. A model holds the data sheet's figures for all instruments of its type.",
        add=("Add a model", "instruments:add-model", KEEPERS),
    )


@require_safe
def model(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(InstrumentModel, pk=pk)
    rows = sorted(
        record.rows.filter(retired_at=None),
        key=lambda row: (row.range, row.frequency_from or 0, in_years(row.interval), row.confidence),
    )
    groups = [(function, [row for row in rows if row.function == function]) for function in Function]
    context = {
        "model": record,
        "groups": [
            (function, group, list(dict.fromkeys(row.conditions for row in group if row.conditions)))
            for function, group in groups
            if group
        ],
        "unconfirmed": [row for row in rows if not row.confirmed_at],
    }
    return render(request, "instruments/model.html", context)


def edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    user = person(request, *KEEPERS)
    stored = get_object_or_404(InstrumentModel, pk=pk) if pk else None
    form = forms.ModelForm(posted(request), instance=stored)
    return form_page(
        request,
        form,
        lambda: services.save_model(form.instance, by=user),
        title="Edit the model" if pk else "Add a model",
        back=stored or reverse("instruments:models"),
        related=[] if pk else [("Take one from the library", "instruments:library")],
    )


@require_POST
def confirm_rows(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(InstrumentModel, pk=pk)
    return button_action(
        request,
        lambda: services.confirm_rows(record, posted_ids(request, "row"), by=person(request)),
        back=record,
        done="The rows are confirmed and may now serve budgets.",
    )


def shelf(request: HttpRequest) -> HttpResponse:
    """A post takes a model from the library."""
    if request.method == "POST":
        person(request, *services.KEEPERS)
    if request.method == "POST":
        try:
            return redirect(library.install(*library.draft(request.POST.get("name", "")), by=person(request)))
        except Refusal as refusal:
            messages.error(request, str(refusal))
    present = {(each.maker, each.name): each for each in InstrumentModel.objects.all()}
    entries = []
    for name, entry in library.entries().items():
        lines = library.lines_of(name)
        unsourced = sum(line["source"] == "unconfirmed" for line in lines)
        entries.append((entry, len(lines), unsourced, present.get((entry["maker"], name))))
    return render(request, "instruments/library.html", {"entries": entries})
