"""Pages of instruments, their log, and what falls due."""

from typing import Any

import django_filters
import django_tables2 as tables
from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from core.forms import ReasonForm
from core.lists import NameColumn, StatusColumn, list_page
from core.models import Lab, Role
from core.pages import download, form_page, person, posted
from instruments import due, forms, lookup, services
from instruments.models import Event, EventKind, Instrument
from instruments.services import KEEPERS

JOBS_SHOWN = 5
STATUSES = ("in service", "due soon", "partly overdue", "overdue", "not calibrated", "away", "withdrawn")


class InstrumentTable(tables.Table):
    number = tables.Column("Register number", linkify=True)
    model = tables.Column(order_by=("model__maker", "model__name"))
    serial = tables.Column("Serial number")
    owner = NameColumn(default="The lab", order_by="owner__name")
    due_on = tables.DateColumn("Y-m-d", verbose_name="Due", orderable=False)
    status = StatusColumn(orderable=False)


def with_status(instruments: QuerySet[Instrument], name: str, label: str) -> QuerySet[Instrument]:
    today = Lab.current().today()
    # Customers' instruments run into thousands, and have a status only by such an entry in their log.
    if kind := {"away": EventKind.AWAY, "withdrawn": EventKind.WITHDRAWN}.get(label):
        judged = instruments.filter(pk__in=Event.objects.filter(kind=kind).values("instrument"))
    else:
        judged = instruments.filter(is_standard=True)
    statuses = ((each.pk, each.status_on(today)) for each in judged)
    return instruments.filter(pk__in=[pk for pk, status in statuses if status and status.label == label])


class InstrumentFilter(django_filters.FilterSet):
    is_standard = django_filters.ChoiceFilter(
        label="Kind", empty_label="All instruments", choices=[(True, "Standards"), (False, "Others")]
    )
    status = django_filters.ChoiceFilter(
        label="Status",
        empty_label="Any status",
        choices=[(each, each) for each in STATUSES],
        method=with_status,
    )


@require_safe
def instruments(request: HttpRequest) -> HttpResponse:
    return list_page(
        request,
        Instrument.objects.select_related("model", "owner").prefetch_related(
            "calibrations__values", "events"
        ),
        InstrumentTable,
        title="Instruments",
        search=("number", "serial", "model__maker", "model__name", "owner__name"),
        filters=InstrumentFilter,
        empty="The register is empty. It holds the lab's standards and its customers' instruments.",
        add=("Add an instrument", "instruments:add-instrument", KEEPERS),
        transfer="instruments",
    )


@require_safe
def instrument(request: HttpRequest, pk: int) -> HttpResponse:
    related = ("calibrations__values", "events__by", "bases")
    record = get_object_or_404(Instrument.objects.prefetch_related(*related), pk=pk)
    today = Lab.current().today()
    jobs = list(record.jobs.select_related("procedure")[:JOBS_SHOWN])
    context = {
        "instrument": record,
        "jobs": jobs,
        "at_work": [job for job in jobs if job.is_open],
        "withdrawal": record.withdrawal_on(today),
        "absence": record.absence_on(today),
        "bases": [
            (function, lookup.basis_of(record, function), lookup.basis_choice(record, function))
            for function in record.model.functions
        ],
        "checks": record.checks.filter(retired_at=None).order_by("-on", "-pk")[:10],
    }
    return render(request, "instruments/instrument.html", context)


def edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    user = person(request, *KEEPERS)
    stored = get_object_or_404(Instrument, pk=pk) if pk else None
    initial = {key: request.GET[key] for key in ("owner", "model") if key in request.GET}
    form = forms.InstrumentForm(posted(request), instance=stored, initial=initial)
    return form_page(
        request,
        form,
        lambda: services.save_instrument(form.instance, by=user, reason=form.cleaned_data.get("reason", "")),
        title="Edit the instrument" if pk else "Add an instrument",
        back=stored or reverse("instruments:instruments"),
        related=[("Add a model", "instruments:add-model"), ("Add a customer", "jobs:add-customer")],
    )


def add_event(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, *KEEPERS)
    record = get_object_or_404(Instrument, pk=pk)
    initial = {"on": Lab.current().today(), "kind": request.GET.get("kind")}
    form = forms.EventForm(posted(request), instance=Event(instrument=record), initial=initial)
    return form_page(
        request,
        form,
        lambda: services.log_event(form.instance, by=user),
        title="Add to the log",
        lead="A standard serves no budget while it is away or withdrawn, nor after a repair until it is "
        "calibrated again. Only a quality manager puts it back in service.",
        back=record,
    )


def void(request: HttpRequest, pk: int, kind: Any) -> HttpResponse:
    user = person(request, Role.QUALITY_MANAGER)
    record, form = get_object_or_404(kind, pk=pk), ReasonForm(posted(request))
    return form_page(
        request,
        form,
        lambda: services.void(record, by=user, reason=form.cleaned_data["reason"]),
        title="Void this entry",
        lead="For what was entered by mistake. It stays visible, and counts no more.",
        submit="Void",
        back=record,
    )


@require_safe
def due_list(request: HttpRequest) -> HttpResponse:
    today = Lab.current().today()
    feed = reverse("instruments:calendar", args=[due.feed_key(person(request))])
    context = {
        "standards": [
            (
                each,
                each.status_on(today),
                each.calibration_on(today),
                each.due_on and (each.due_on - today).days,
            )
            for each in due.by_due_date(today)
        ],
        "feed": request.build_absolute_uri(feed),
        "sends_mail": settings.SENDS_MAIL,
        "recipients": due.recipients(),
    }
    return render(request, "instruments/due.html", context)


@login_not_required
@require_safe
def calendar(request: HttpRequest, key: str) -> HttpResponse:
    if not due.owner_of(key):
        raise Http404
    content = due.calendar(request.build_absolute_uri("/").rstrip("/"))
    return download(content, "due.ics", "text/calendar; charset=utf-8", inline=True)
