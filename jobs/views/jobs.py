"""A job's pages, from receipt to submission."""

import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from budgets.procedures import parameters
from core.forms import ReasonForm, text_of
from core.lists import NameColumn, StatusColumn, list_page
from core.models import Activity, Lab, Role, User
from core.pages import button_action, form_page, person, posted
from instruments.held import hold
from jobs import point_entry, preconditions, workflow
from jobs.models import UNFINISHED, Job, PlanPoint, Point, State
from jobs.point_forms import PointsForm


class JobTable(tables.Table):
    number = tables.Column("Job", linkify=True)
    customer = NameColumn(default="The lab", order_by="customer__name")
    device = tables.Column(order_by="device__number")
    method = tables.Column("Method", accessor="procedure__slug")
    order = tables.Column(default="")
    received_on = tables.DateColumn("Y-m-d", verbose_name="Received")
    promised_on = tables.DateColumn("Y-m-d", verbose_name="Promised", default="")
    status = StatusColumn(order_by="state")


class JobFilter(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(
        label="State",
        choices=[("open", "not finished"), ("returned", "returned"), *State.choices],
        empty_label="All states",
        method="in_state",
    )
    technician = django_filters.ModelChoiceFilter(
        label="Technician",
        empty_label="Any technician",
        method="is_theirs",
        queryset=User.objects.filter(is_technician=True),
    )
    late = django_filters.ChoiceFilter(
        label="Promised", choices=[("true", "late")], empty_label="Late or not", method="is_late"
    )

    def in_state(self, jobs: QuerySet[Job], _: str, state: str) -> QuerySet[Job]:
        if state == "returned":
            return jobs.filter(state=State.MEASURING).exclude(returned_because="")
        return jobs.filter(state__in=UNFINISHED if state == "open" else [state])

    def is_theirs(self, jobs: QuerySet[Job], _: str, technician: User) -> QuerySet[Job]:
        worked_on = Job.objects.filter(worked_on_by=technician).values("pk")
        return jobs.filter(Q(technician=technician) | Q(pk__in=worked_on))

    def is_late(self, jobs: QuerySet[Job], *_: str) -> QuerySet[Job]:
        return jobs.filter(state__in=UNFINISHED, promised_on__lt=Lab.current().today())


@require_safe
def jobs(request: HttpRequest) -> HttpResponse:
    return list_page(
        request,
        Job.objects.select_related("customer", "device__model", "procedure").defer("procedure__text"),
        JobTable,
        title="Jobs",
        search=(
            "number",
            "order",
            "procedure__slug",
            "customer__name",
            "device__number",
            "device__serial",
            "device__model__name",
        ),
        filters=JobFilter,
        empty="No jobs yet. A job begins when an instrument is received.",
        add=("Receive a job", "jobs:receive", (Role.TECHNICIAN,)),
    )


def _in_the_planner(point: Point) -> str:
    figures = {
        "values": point.value,
        "range": point.range,
        "tolerance": point.tolerance,
        "resolution": point.resolution,
    }
    typed = {name: text_of(figure, point.unit) for name, figure in figures.items() if figure is not None}
    typed |= {"frequencies": text_of(point.frequency, "Hz")} if point.frequency else {}
    typed |= {
        f"of_{name}": text for name, text in parameters.texts_of(point.job.bare_situation(point)).items()
    }
    query = {"instrument": str(point.job.device_id), "function": point.function} | typed
    return reverse("budgets:planner", query=query)


@require_safe
def job(request: HttpRequest, pk: int) -> HttpResponse:
    hold(
        record := get_object_or_404(
            Job.objects.select_related("device__model", "customer", "procedure"), pk=pk
        )
    )
    points = record.points_with_counts()
    owed = sum(point.is_owed for point in points) if record.is_open else 0
    run, poor = record.active_run, [point for point in points if point.tur and point.tur.is_poor]
    user = person(request)
    may_work = user.is_technician and record.is_at_the_bench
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
        "poor": len(poor),
        "weakest": _in_the_planner(min(poor, key=lambda point: point.tur)) if poor else "",
        "blocked": sum(bool(point.problem) and not point.reading_count for point in points),
        "has_plan": PlanPoint.objects.filter(plan__model=record.device.model_id).exists(),
        "is_unconfirmed": record.is_at_the_bench and bool(preconditions.unconfirmed(record)),
        "breaches": preconditions.breaches(record) if record.is_open else [],
        "may_work": may_work,
        "may_measure": may_work and user.is_authorised(record.procedure.slug, Activity.MEASURE),
    }
    return render(request, "jobs/job.html", context)


def add_points(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    record = get_object_or_404(Job, pk=pk)
    last = record.points.last()
    form = PointsForm(posted(request), job=record, initial={"function": last and last.function})
    return form_page(
        request,
        form,
        lambda: point_entry.add_points(pk, form.points, by=user),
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
