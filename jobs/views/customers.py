"""Customers, with their contacts, devices and history."""

from datetime import date
from typing import Any, NamedTuple

import django_tables2 as tables
from django.core.paginator import Paginator
from django.db.models import Count, Max, OuterRef, Q, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST, require_safe

from core.lists import list_page
from core.matching import holding, tidy
from core.pages import button_action, form_page, person, posted
from instruments import contacts
from instruments.forms import ContactForm, CustomerForm
from instruments.models import Contact, Customer
from instruments.services import KEEPERS, save_customer
from jobs.certified import issued_certificates
from jobs.models import OPEN, Job, State

ROWS_SHOWN = 20
_OF_A_DEVICE = ("number", "serial", "model__maker", "model__name")


class CustomerTable(tables.Table):
    name = tables.Column(linkify=True)
    address = tables.Column()
    contacts = tables.ManyToManyColumn(
        verbose_name="Contacts",
        default="",
        filter=lambda every: [each for each in every.all() if not each.is_retired],
    )

    def render_address(self, value: str) -> str:
        return ", ".join(value.splitlines())


@require_safe
def customers(request: HttpRequest) -> HttpResponse:
    return list_page(
        request,
        Customer.objects.prefetch_related("contacts"),
        CustomerTable,
        title="Customers",
        search=("name", "address", "contacts__name", "contacts__email"),
        empty="No customers yet.",
        add=("Add a customer", "jobs:add-customer", KEEPERS),
        transfer="customers",
    )


class LastCalibration(NamedTuple):
    on: date
    record: Any  # a certificate of the lab's, or another's in the register
    issuer: str = ""


def _add_latest(devices: list[Any]) -> None:
    """Gives each its open job and its last calibration."""
    wanted = [pk for each in devices for pk in (each.certified_id, each.open_id) if pk]
    counted = Q(points__removed_because="", points__readings__exclusion=None)
    jobs: Any = (
        Job.objects.annotate(measured_at=Max("points__readings__taken_at", filter=counted))
        .prefetch_related(issued_certificates())
        .in_bulk(wanted)
    )
    for device in devices:
        found = []
        if (job := jobs.get(device.certified_id)) and job.issued:
            found.append(LastCalibration(timezone.localdate(job.measured_at), job.issued[0]))
        if other := device.calibration_on(date.max):
            found.append(LastCalibration(other.calibrated_on, other, other.issuer))
        device.last_calibration = max(found, key=lambda each: each.on, default=None)
        device.open_job = jobs.get(device.open_id)


@require_safe
def customer(request: HttpRequest, pk: int) -> HttpResponse:
    record, words = get_object_or_404(Customer, pk=pk), tidy(request.GET.get("q", ""))
    its_jobs = Job.objects.filter(device=OuterRef("pk")).values("pk")
    devices = (
        record.instruments.filter(holding(words, _OF_A_DEVICE))
        .select_related("model")
        .prefetch_related("calibrations")
        .annotate(
            certified_id=Subquery(its_jobs.filter(state=State.ISSUED)[:1]),
            open_id=Subquery(its_jobs.filter(state__in=OPEN)[:1]),
        )
    )
    searched = ("number", "order", *(f"device__{name}" for name in _OF_A_DEVICE))
    jobs = record.jobs.filter(holding(words, searched)).select_related("device__model", "contact")
    context: dict[str, Any] = {
        "customer": record,
        "words": words,
        "counts": record.jobs.aggregate(all=Count("pk"), open=Count("pk", filter=Q(state__in=OPEN))),
        "devices": Paginator(devices, ROWS_SHOWN).get_page(request.GET.get("devices")),
        "jobs": Paginator(jobs.prefetch_related(issued_certificates()), ROWS_SHOWN).get_page(
            request.GET.get("jobs")
        ),
    }
    _add_latest(list(context["devices"]))
    return render(request, "jobs/customer.html", context)


def edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    user = person(request, *KEEPERS)
    stored = get_object_or_404(Customer, pk=pk) if pk else None
    form = CustomerForm(posted(request), instance=stored)
    return form_page(
        request,
        form,
        lambda: save_customer(form.instance, by=user),
        title="Edit the customer" if pk else "Add a customer",
        back=stored or reverse("jobs:customers"),
    )


def _contact_page(request: HttpRequest, contact: Contact, title: str) -> HttpResponse:
    user, form = person(request, *KEEPERS), ContactForm(posted(request), instance=contact)
    return form_page(
        request,
        form,
        lambda: contacts.save_contact(contact, by=user),
        title=title,
        back=contact.customer,
        columns=3,
    )


def add_contact(request: HttpRequest, pk: int) -> HttpResponse:
    return _contact_page(request, Contact(customer=get_object_or_404(Customer, pk=pk)), "Add a contact")


def edit_contact(request: HttpRequest, pk: int) -> HttpResponse:
    return _contact_page(request, get_object_or_404(Contact, pk=pk), "Edit the contact")


@require_POST
def retire_contact(request: HttpRequest, pk: int) -> HttpResponse:
    user, contact = person(request, *KEEPERS), get_object_or_404(Contact, pk=pk)
    is_retired = "back" not in request.POST
    done = (
        f"{contact} is retired. Jobs that name this contact keep it." if is_retired else f"{contact} is back."
    )
    return button_action(
        request, lambda: contacts.set_retired(pk, is_retired, by=user), back=contact, done=done
    )
