"""Starting a run, and answering it."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST, require_safe
from django_htmx.http import HttpResponseClientRedirect

from core.forms import ReasonForm
from core.kept import pressed_anew
from core.models import Role
from core.pages import button_action, form_page, person, posted
from core.refusal import Refusal
from jobs import prompts, runs
from jobs.bench_forms import RunForm, TypedForm
from jobs.models import Job, Run
from jobs.views import watching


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
            unmet=form.cleaned_data["unmet"],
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
        continues=continues,
    )


def start(request: HttpRequest, pk: int) -> HttpResponse:
    return _start_page(request, get_object_or_404(Job, pk=pk), None)


def restart(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Run, pk=pk)
    return _start_page(request, record.job, record)


@require_safe
def run(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Run, pk=pk)
    if "HX-Request" in request.headers and hasattr(record, "continued_by"):
        return HttpResponseClientRedirect(record.continued_by.get_absolute_url())
    return watching.page(request, record)


@pressed_anew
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
    return watching.page(request, record, text=text, unit=unit, error=error, queried=queried)


@pressed_anew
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


@pressed_anew
@require_POST
def abort(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Run, pk=pk)
    return button_action(request, lambda: runs.abort(record, by=person(request)), back=record)
