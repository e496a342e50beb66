"""Benches and their tokens."""

from decimal import Decimal

import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from core.kept import pressed_anew
from core.lists import StatusColumn, list_page
from core.models import Role
from core.pages import button_action, form_page, person, posted
from core.quantities import display
from instruments.models import Instrument
from jobs import benches as services
from jobs.bench_forms import BenchForm
from jobs.models import Bench, Run


class BenchTable(tables.Table):
    name = tables.Column(linkify=True)
    registers = tables.Column("Instruments", orderable=False)
    current_run = tables.Column(linkify=True, orderable=False)
    last_seen = tables.DateTimeColumn("Y-m-d H:i")
    status = StatusColumn(orderable=False)

    def render_registers(self, value: list[str]) -> str:
        return ", ".join(value)

    def render_current_run(self, value: Run) -> str:
        return f"{value} of {value.job}, {value.status.label}"


@require_safe
def benches(request: HttpRequest) -> HttpResponse:
    return list_page(
        request,
        Bench.objects.all(),
        BenchTable,
        title="Benches",
        search=("name",),
        empty="No benches yet. A bench is a computer whose agent talks to the instruments.",
        add=("Add a bench", "jobs:add-bench", (Role.ADMINISTRATOR,)),
    )


def _page(request: HttpRequest, pk: int, token: str = "") -> HttpResponse:
    record = get_object_or_404(Bench, pk=pk)
    server = request.build_absolute_uri("/").rstrip("/")
    known = {each.number: each for each in Instrument.objects.filter(number__in=record.registers)}
    units = {"voltage": "V", "current": "A"}
    context = {
        "bench": record,
        "instruments": [each | {"record": known.get(each["register"])} for each in record.instruments],
        "limits": [
            display.trimmed(Decimal(record.limits[name]), units[name]) for name in units if record.limits
        ],
        "token": token,
        "server": server,
        "runs": record.runs.select_related("job")[:20],
    }
    return render(request, "jobs/bench.html", context)


@require_safe
def bench(request: HttpRequest, pk: int) -> HttpResponse:
    return _page(request, pk)


@never_cache
def add(request: HttpRequest) -> HttpResponse:
    user = person(request, Role.ADMINISTRATOR)
    form = BenchForm(posted(request))

    def act() -> HttpResponse:
        token = services.add_bench(form.instance, by=user)
        return _page(request, form.instance.pk, token)

    return form_page(request, form, act, title="Add a bench", back=reverse("jobs:benches"))


def rename(request: HttpRequest, pk: int) -> HttpResponse:
    user, record = person(request, Role.ADMINISTRATOR), get_object_or_404(Bench, pk=pk)
    form = BenchForm(posted(request), instance=record)
    return form_page(
        request,
        form,
        lambda: services.rename(record, form.cleaned_data["name"], by=user),
        title="Rename the bench",
        back=record,
    )


@never_cache
@require_POST
def new_token(request: HttpRequest, pk: int) -> HttpResponse:
    return _page(request, pk, services.new_token(get_object_or_404(Bench, pk=pk), by=person(request)))


@require_POST
def revoke_token(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Bench, pk=pk)
    return button_action(
        request,
        lambda: services.revoke_token(record, by=person(request)),
        back=record,
        done="The token is revoked.",
    )


@pressed_anew
@require_POST
def declare_off(request: HttpRequest, pk: int) -> HttpResponse:
    record, sources = get_object_or_404(Bench, pk=pk), request.POST.getlist("source")
    back = record.last_claimed or record
    return button_action(
        request, lambda: services.declare_off(record, sources, by=person(request)), back=back
    )
