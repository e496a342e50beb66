"""The register's pages."""

from typing import Any

import django_filters
import django_tables2 as tables
from django.forms.models import model_to_dict
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from core.forms import ReasonForm
from core.lists import StatusColumn, list_page
from core.pages import button_action, form_page, person, posted, posted_ids
from instruments import forms, services
from instruments.models import Calibration, CertificateValue, Instrument, InstrumentModel, SpecificationRow
from instruments.services import KEEPERS


class InstrumentTable(tables.Table):
    number = tables.Column("Register number", linkify=True)
    model = tables.Column(order_by=("model__maker", "model__name"))
    serial = tables.Column("Serial number")
    owner = tables.Column(default="The lab", order_by="owner__name")
    due_on = tables.DateColumn("Y-m-d", verbose_name="Due", orderable=False)
    status = StatusColumn(orderable=False)


class InstrumentFilter(django_filters.FilterSet):
    is_standard = django_filters.ChoiceFilter(
        label="Kind", empty_label="All instruments", choices=[(True, "Standards"), (False, "Others")]
    )


def instruments(request: HttpRequest) -> HttpResponse:
    return list_page(
        request,
        Instrument.objects.select_related("model", "owner").prefetch_related("calibrations"),
        InstrumentTable,
        title="Instruments",
        search=("number", "serial", "model__maker", "model__name", "owner__name"),
        filters=InstrumentFilter,
        empty="The register is empty. It holds the lab's standards and its customers' instruments.",
        add=("Add an instrument", "instruments:add-instrument", KEEPERS),
    )


def instrument(request: HttpRequest, pk: int) -> HttpResponse:
    return render(
        request, "instruments/instrument.html", {"instrument": get_object_or_404(Instrument, pk=pk)}
    )


def edit_instrument(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    user = person(request, *KEEPERS)
    stored = get_object_or_404(Instrument, pk=pk) if pk else None
    initial = {key: request.GET[key] for key in ("owner", "model") if key in request.GET}
    form = forms.InstrumentForm(posted(request), instance=stored, initial=initial)
    return form_page(
        request,
        form,
        lambda: services.save_instrument(form.instance, by=user),
        title="Edit the instrument" if pk else "Add an instrument",
        back=stored or reverse("instruments:instruments"),
        related=[("Add a model", "instruments:add-model"), ("Add a customer", "jobs:add-customer")],
    )


class ModelTable(tables.Table):
    name = tables.Column("Type", linkify=True)
    maker = tables.Column()
    description = tables.Column()
    kind = tables.Column()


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


def model(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(InstrumentModel, pk=pk)
    rows = sorted(
        record.rows.filter(retired_at=None),
        key=lambda row: (row.function, row.range, row.frequency_from or 0),
    )
    unconfirmed = [row for row in rows if not row.confirmed_at]
    return render(
        request, "instruments/model.html", {"model": record, "rows": rows, "unconfirmed": unconfirmed}
    )


def edit_model(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    user = person(request, *KEEPERS)
    stored = get_object_or_404(InstrumentModel, pk=pk) if pk else None
    form = forms.ModelForm(posted(request), instance=stored)
    return form_page(
        request,
        form,
        lambda: services.save_model(form.instance, by=user),
        title="Edit the model" if pk else "Add a model",
        back=stored or reverse("instruments:models"),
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


def calibration(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Calibration, pk=pk)
    values = sorted(
        record.values.filter(retired_at=None),
        key=lambda value: (value.function, value.range, value.indicated, value.frequency or 0),
    )
    return render(request, "instruments/calibration.html", {"calibration": record, "values": values})


def edit_calibration(
    request: HttpRequest, pk: int | None = None, instrument_id: int | None = None
) -> HttpResponse:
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
        lead="The due date follows from the instrument's interval. The certificate's values come next.",
        back=record if pk else record.instrument,
    )


def row(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(SpecificationRow, pk=pk)
    return render(request, "instruments/row.html", {"figures": record, "parent": record.model})


def value(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(CertificateValue, pk=pk)
    return render(request, "instruments/value.html", {"figures": record, "parent": record.calibration})


def _figures_page(
    request: HttpRequest, home: InstrumentModel | Calibration, replacing: Any = None
) -> HttpResponse:
    user = person(request, *KEEPERS)
    initial = model_to_dict(replacing) if replacing else {}
    form: forms.FunctionForm
    if isinstance(home, InstrumentModel):
        form = forms.RowForm(posted(request), instance=SpecificationRow(model=home), initial=initial)
    else:
        form = forms.ValueForm(posted(request), instance=CertificateValue(calibration=home), initial=initial)
    if replacing:
        forms.ask_reason(form)

    def add() -> None:
        services.add_figures(
            form.instance, by=user, replacing=replacing, reason=form.cleaned_data.get("reason", "")
        )

    return form_page(
        request,
        form,
        add,
        title=f"{'Correct the' if replacing else 'Add a'} {form.instance._meta.verbose_name}",
        lead="Open jobs get new budgets. Past budgets keep the old figures." if replacing else "",
        back=home,
        done="Saved.",
        another=not replacing,
        columns=3,
    )


def add_row(request: HttpRequest, pk: int) -> HttpResponse:
    return _figures_page(request, get_object_or_404(InstrumentModel, pk=pk))


def correct_row(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(SpecificationRow, pk=pk)
    return _figures_page(request, record.model, record)


def add_value(request: HttpRequest, pk: int) -> HttpResponse:
    return _figures_page(request, get_object_or_404(Calibration, pk=pk))


def correct_value(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(CertificateValue, pk=pk)
    return _figures_page(request, record.calibration, record)


def retire(request: HttpRequest, pk: int, kind: Any) -> HttpResponse:
    user = person(request, *KEEPERS)
    record = get_object_or_404(kind, pk=pk)
    form = ReasonForm(posted(request))
    return form_page(
        request,
        form,
        lambda: services.retire_figures(record, by=user, reason=form.cleaned_data["reason"]),
        title=f"Retire the {record._meta.verbose_name}",
        lead="It stays on record for past budgets, and serves no new ones.",
        submit="Retire",
        back=record,
    )
