"""Starting a run, watching it, and answering it."""

from typing import Any

from django.contrib import messages
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRedirect

from core.forms import ReasonForm
from core.models import Role
from core.pages import button_action, form_page, person, posted
from core.quantities import display, split_quantity
from core.refusal import Refusal
from jobs import prompts, runs
from jobs.bench_forms import RunForm, TypedForm
from jobs.models import Job, Reading, Run, RunState

DOING = {
    "standby": "Switching to standby",
    "prompt": "Waiting for a person",
    "warm_up": "Warming up",
    "autocalibrate": "Autocalibrating, if due",
    "configure": "Setting up",
    "zero": "Zeroing",
    "source": "Applying",
    "settle": "Settling",
}


def _start_page(request: HttpRequest, job: Job, continues: Run | None) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    form = RunForm(posted(request), job=job, continues=continues)

    def act() -> Run:
        points = {point.pk for point in form.cleaned_data["points"]}
        if continues:  # its finished points stay on the page
            points |= set(continues.points) - {point.pk for point in form.offered}
        bench = form.cleaned_data["bench"]
        return runs.start(
            job.pk,
            bench,
            sorted(points),
            by=user,
            by_hand=form.by_hand,
            powered=form.powered,
            continues=continues,
        )

    return form_page(
        request,
        form,
        act,
        title=f"Resume {continues}".capitalize() if continues else "Measure on a bench",
        submit="Resume the run" if continues else "Start the run",
        back=continues or job,
        template="jobs/start_run.html",
        checklist=job.procedure.definition.preparation.checklist,
        continues=continues,
    )


def start(request: HttpRequest, pk: int) -> HttpResponse:
    return _start_page(request, get_object_or_404(Job, pk=pk), None)


def restart(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Run, pk=pk)
    return _start_page(request, record.job, record)


def _typing(record: Run, prompt: dict[str, Any]) -> dict[str, Any]:
    typed, scale = prompts.typed_for(record), prompts.scale_of(record, prompt["step"])
    units = [split_quantity(each.raw)[1] for each in typed if each.value is not None]
    unit = units[-1] if units and units[-1] in scale.units else scale.usual_unit
    return {"so_far": typed, "number": len(typed) + 1, "units": scale.units, "unit": unit}


def _latest(record: Run) -> tuple[str, str]:
    if record.is_active and (trial := record.trials.filter(step=record.step).last()):
        slope = record.steps[record.step]["slope"]
        unit = prompts.scale_of(record, record.step, slope["role"]).unit
        return "Trial reading", "overload" if trial.value is None else str(display.exact(trial.value, unit))
    return "Latest reading", str(runs.counted_readings(record).last() or "None yet")


def _is_in_standby(record: Run) -> bool:
    """Now, and not only when the run ended: someone may touch the leads on this word."""
    is_last = record.bench.last_claimed == record and not hasattr(record, "continued_by")
    return record.standby_confirmed and is_last and not record.bench.maybe_live


def _page(request: HttpRequest, record: Run, **entered: str) -> HttpResponse:
    job, prompt = record.job, record.open_prompt
    points = list(job.counted_points().filter(pk__in=record.points))
    counts = dict(runs.counted_readings(record).order_by().values_list("point").annotate(Count("pk")))
    procedure = job.procedure.definition
    wanted = procedure.readings * len(procedure.read_roles)
    is_running = record.state == RunState.RUNNING
    in_hand = [point for point in points if is_running and point.pk == record.step_points[record.step]]
    doing = DOING.get(record.steps[record.step]["op"], "Reading") if is_running else ""
    if prompt and prompt["kind"] in ("confirm", "hazard"):
        doing = DOING["prompt"]
    may_work = person(request).is_technician and job.is_at_the_bench and job.runs.first() == record
    is_busy = record.is_active or (job.is_open and any(point.is_owed for point in points))
    is_in_standby = _is_in_standby(record)
    context = {
        "run": record,
        "job": job,
        "points": [(point, counts.get(point.pk, 0)) for point in points],
        "wanted": wanted,
        "taken": sum(counts.get(point.pk, 0) for point in points),
        "total": wanted * len(points),
        "doing": doing if record.is_prepared or not is_running else "Checking the instruments",
        "in_hand": next(iter(in_hand), None),
        "latest": _latest(record),
        "prompt": prompt,
        "hazard": prompts.hazard(record),
        "typing": _typing(record, prompt) | entered if prompt and prompt["kind"] == "readings" else None,
        "uncounted": [] if record.is_active else record.typed.exclude(uid__in=Reading.objects.values("uid")),
        "may_work": may_work,
        "may_resume": may_work and not record.is_active and runs.unfinished(record),
        "is_in_standby": is_in_standby,
        "refresh_seconds": 1 if is_busy else 5 if is_in_standby else None,
    }
    return render(request, "jobs/run.html", context)


def run(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Run, pk=pk)
    if "HX-Request" in request.headers and hasattr(record, "continued_by"):
        return HttpResponseClientRedirect(record.continued_by.get_absolute_url())
    return _page(request, record)


@require_POST
def confirm(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Run, pk=pk)
    prompt = request.POST.get("prompt", "")
    return button_action(request, lambda: prompts.confirm(record, prompt, by=person(request)), back=record)


@require_POST
def type_reading(request: HttpRequest, pk: int) -> HttpResponse:
    record, user, form = (
        get_object_or_404(Run, pk=pk),
        person(request, Role.TECHNICIAN),
        TypedForm(request.POST),
    )
    is_valid, sent = form.is_valid(), form.cleaned_data
    text, unit = sent.get("text", ""), sent.get("unit", "")
    entry, queried = f"{text} {unit}", ""
    try:
        if not is_valid:
            raise Refusal(" ".join(str(error) for errors in form.errors.values() for error in errors))
        is_sure = sent["queried"] == entry.strip()
        prompts.type_reading(
            record, sent["prompt"], sent["number"], text, unit=unit, is_sure=is_sure, by=user
        )
    except Refusal as refusal:
        error, queried = str(refusal), entry if isinstance(refusal, prompts.Slip) else ""
    else:
        return redirect(record)
    record.refresh_from_db()
    if (record.open_prompt or {}).get("id") != sent.get("prompt"):
        messages.error(request, f"{error} What you typed, {entry.strip()}, is not stored.")
        return redirect(record)
    return _page(request, record, text=text, unit=unit, error=error, queried=queried)


@require_POST
def pause(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Run, pk=pk)
    return button_action(request, lambda: runs.pause(record, by=person(request)), back=record)


@require_POST
def resume(request: HttpRequest, pk: int) -> HttpResponse:
    record, user = get_object_or_404(Run, pk=pk), person(request, Role.TECHNICIAN)
    if hasattr(record, "continued_by"):
        return redirect(record.continued_by)  # a double click
    if not record.is_fresh:
        return redirect("jobs:restart-run", pk)
    try:
        return redirect(runs.resume(record, by=user))
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(record)


def repeat(request: HttpRequest, pk: int, point_pk: int) -> HttpResponse:
    record, user = get_object_or_404(Run, pk=pk), person(request, Role.TECHNICIAN)
    point = get_object_or_404(record.job.points, pk=point_pk)
    form = ReasonForm(posted(request))
    return form_page(
        request,
        form,
        lambda: runs.repeat(record, point.pk, form.cleaned_data["reason"], by=user),
        title=f"Repeat {point}",
        lead="This run's readings of the point are excluded with your reason, and stay on record. "
        "The bench goes to standby, measures the point anew, and then goes on with the rest.",
        submit="Repeat the point",
        back=record,
        columns=1,
    )


@require_POST
def abort(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Run, pk=pk)
    return button_action(request, lambda: runs.abort(record, by=person(request)), back=record)
