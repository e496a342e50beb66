"""Starting a run, watching it, and answering it."""

from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from core.models import Role
from core.pages import button_action, form_page, person, posted
from jobs import forms, runs
from jobs.models import Job, Run, RunState

DOING = {
    "standby": "Switching to standby",
    "prompt": "Waiting for a person",
    "autocalibrate": "Autocalibrating",
    "configure": "Setting up",
    "zero": "Zeroing",
    "source": "Applying",
    "settle": "Settling",
    "read": "Reading",
}


def start(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    job = get_object_or_404(Job, pk=pk)
    form = forms.RunForm(posted(request), job=job)

    def act() -> Run:
        points = [point.pk for point in form.cleaned_data["points"]]
        return runs.start(pk, form.cleaned_data["bench"], points, by=user)

    return form_page(
        request,
        form,
        act,
        title="Measure on a bench",
        submit="Start the run",
        back=job,
        template="jobs/start_run.html",
        checklist=job.procedure.definition.preparation.checklist,
    )


def run(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Run, pk=pk)
    points = list(record.job.points.filter(pk__in=filter(None, record.step_points)).select_related("budget"))
    counts = dict(record.readings.order_by().values_list("point").annotate(Count("pk")))
    wanted = record.job.procedure.definition.readings
    is_running = record.state == RunState.RUNNING
    in_hand = [point for point in points if is_running and point.pk == record.step_points[record.step]]
    context = {
        "run": record,
        "job": record.job,
        "points": [(point, counts.get(point.pk, 0)) for point in points],
        "wanted": wanted,
        "taken": sum(counts.values()),
        "total": wanted * len(points),
        "doing": DOING[record.steps[record.step]["op"]] if is_running else "",
        "in_hand": next(iter(in_hand), None),
        "latest": record.readings.last(),
        "is_live": record.is_active or (record.job.is_open and any(point.is_owed for point in points)),
    }
    return render(request, "jobs/run.html", context)


@require_POST
def confirm(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Run, pk=pk)
    prompt = request.POST.get("prompt", "")
    return button_action(
        request, lambda: runs.confirm_prompt(record, prompt, by=person(request)), back=record
    )


@require_POST
def abort(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Run, pk=pk)
    return button_action(request, lambda: runs.abort(record, by=person(request)), back=record)
