import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from core.lists import list_page
from core.pages import form_page, person, posted
from instruments.forms import CustomerForm
from instruments.models import Customer
from instruments.services import KEEPERS, save_customer


class CustomerTable(tables.Table):
    name = tables.Column(linkify=True)
    address = tables.Column()
    contact = tables.Column(default="")

    def render_address(self, value: str) -> str:
        return ", ".join(value.splitlines())


def customers(request: HttpRequest) -> HttpResponse:
    return list_page(
        request,
        Customer.objects.all(),
        CustomerTable,
        title="Customers",
        search=("name", "address", "contact"),
        empty="No customers yet.",
        add=("Add a customer", "jobs:add-customer", KEEPERS),
        transfer="customers",
    )


def customer(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Customer, pk=pk)
    context = {
        "customer": record,
        "instruments": record.instruments.select_related("model"),
        "jobs": record.jobs.select_related("device__model", "customer")[:20],
    }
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
