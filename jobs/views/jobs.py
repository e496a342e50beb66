"""A job's pages, from receipt to submission."""

import django_filters
import django_tables2 as tables
from django.forms.models import model_to_dict
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from budgets.models import Procedure
from core.forms import ReasonForm
from core.lists import StatusColumn, list_page
from core.models import Role
from core.pages import button_action, form_page, person, posted
from jobs import ambient, ambient_logs, entry, forms, workflow
from jobs.models import AmbientLog, Job, State


class JobTable(tables.Table):
    number = tables.Column("Job", linkify=True)
    customer = tables.Column(default="The lab", order_by="customer__name")
    device = tables.Column(order_by="device__number")
    order = tables.Column(default="")
    received_on = tables.DateColumn("Y-m-d", verbose_name="Received")
    status = StatusColumn(order_by="state")


class JobFilter(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(label="State", choices=State.choices, empty_label="All states")


def jobs(request: HttpRequest) -> HttpResponse:
    return list_page(
        request,
        Job.objects.select_related("customer", "device__model"),
        JobTable,
        title="Jobs",
        search=(
            "number",
            "order",
            "customer__name",
            "device__number",
            "device__serial",
            "device__model__name",
        ),
        filters=JobFilter,
        empty="No jobs yet. A job begins when an instrument is received.",
        add=("Receive a job", "jobs:receive", (Role.TECHNICIAN,)),
    )


def job(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Job, pk=pk)
    points = record.points_with_counts()
    owed = sum(point.is_owed for point in points) if record.is_open else 0
    run = record.active_run
    context = {
        "job": record,
        "points": points,
        "owed": owed,
        "calculated": len(points) - owed,
        "unmeasured": sum(not point.reading_count for point in points),
        "run": run,
        "last_run": record.runs.first(),
        "is_live": bool(owed or run or record.state == State.APPROVED),
        "obstacles": workflow.obstacles(record) if record.is_open else [],
        "may_work": person(request).is_technician and record.is_at_the_bench,
    }
    return render(request, "jobs/job.html", context)


def receive(request: HttpRequest) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    form = forms.JobForm(posted(request), initial={"device": request.GET.get("device")})
    can_begin = Procedure.objects.exclude(approved_at=None).exists()
    return form_page(
        request,
        form,
        lambda: workflow.receive(form.instance, form.standards, by=user),
        title="Receive a job",
        lead=""
        if can_begin
        else "No procedure is approved yet. A quality manager does that under Procedures.",
        submit="Receive",
        back=reverse("jobs:jobs"),
        related=[
            ("Add an instrument", "instruments:add-instrument"),
            ("Add a customer", "jobs:add-customer"),
        ],
    )


def edit(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    record = get_object_or_404(Job, pk=pk)
    form = forms.JobForm(posted(request), instance=record)
    return form_page(
        request,
        form,
        lambda: workflow.change(pk, form.details, form.standards, by=user),
        title="Edit the job",
        back=record,
    )


def conditions(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    record = get_object_or_404(Job, pk=pk)
    form = forms.ConditionsForm(posted(request), initial=model_to_dict(record))
    for name in (f"{quantity}_{end}" for quantity in ambient.logged(record) for end in ("low", "high")):
        form.fields[name].disabled, form.fields[name].help_text = True, "From the ambient log."
    allowed = record.procedure.definition.ambient
    humidity = " to ".join(allowed.humidity)
    return form_page(
        request,
        form,
        lambda: workflow.change(pk, form.cleaned_data, by=user),
        title="Conditions during the measurement",
        lead=f"The procedure allows {allowed.temperature} ± {allowed.excursion} and {humidity}.",
        back=record,
    )


def withdraw_log(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    log, form = get_object_or_404(AmbientLog, pk=pk), ReasonForm(posted(request))
    return form_page(
        request,
        form,
        lambda: ambient_logs.withdraw_log(pk, form.cleaned_data["reason"], by=user),
        title="Withdraw the ambient log",
        lead=f"{log} stays on record, but the job's conditions follow from it no longer.",
        submit="Withdraw",
        back=log.job,
    )


def add_points(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    record = get_object_or_404(Job, pk=pk)
    last = record.points.last()
    form = forms.PointsForm(posted(request), job=record, initial={"function": last and last.function})
    return form_page(
        request,
        form,
        lambda: entry.add_points(pk, form.points, by=user),
        title="Add points",
        back=record,
        done="The points are added.",
        another=True,
    )


@require_POST
def submit(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Job, pk=pk)
    return button_action(
        request, lambda: workflow.submit(pk, by=person(request)), back=record, done="The job is submitted."
    )


def send_back(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.QUALITY_MANAGER)
    record, form = get_object_or_404(Job, pk=pk), ReasonForm(posted(request))
    return form_page(
        request,
        form,
        lambda: workflow.send_back(pk, form.cleaned_data["reason"], by=user),
        title="Return the job",
        lead="The technician sees your reason on the job's page.",
        submit="Return",
        back=record,
    )


def cancel(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.TECHNICIAN, Role.QUALITY_MANAGER)
    record, form = get_object_or_404(Job, pk=pk), ReasonForm(posted(request))
    return form_page(
        request,
        form,
        lambda: workflow.cancel(pk, form.cleaned_data["reason"], by=user),
        title="Cancel the job",
        lead="Its readings stay on record. A cancelled job cannot be taken up again.",
        submit="Cancel the job",
        back=record,
    )
