"""The conditions of a job's measurements, and its deviations from them."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from core.forms import ReasonForm
from core.models import Role
from core.pages import form_page, person, posted, way_back
from jobs import ambient_logs, deviations, preconditions, workflow
from jobs.condition_forms import ConditionsForm, DeviationForm, PreparationForm
from jobs.models import AmbientLog, Job


def conditions(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    record = get_object_or_404(Job, pk=pk)
    form = ConditionsForm(posted(request), job=record)
    alike = Job.objects.filter(procedure__slug=record.procedure.slug, device__model=record.device.model_id)
    allowed = record.procedure.definition.ambient
    humidity = " to ".join(allowed.humidity)
    return form_page(
        request,
        form,
        lambda: workflow.change(pk, form.cleaned_data, by=user),
        title="Conditions during the measurement",
        lead=f"The procedure allows {allowed.temperature} ± {allowed.excursion} and {humidity}.",
        back=record,
        editing=record,
        template="jobs/conditions.html",
        job=record,
        earlier=None if record.setup else alike.exclude(setup="").first(),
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


def preparation(request: HttpRequest, pk: int) -> HttpResponse:
    user, record = person(request, Role.TECHNICIAN), get_object_or_404(Job, pk=pk)
    form = PreparationForm(posted(request), job=record)
    if not form.offered:
        messages.info(request, "There are no readings by hand whose preparation is still to be confirmed.")
        return redirect(way_back(request, record.get_absolute_url()))

    def confirm() -> None:
        said = form.cleaned_data
        points = [point.pk for point in said["points"]]
        deviations.confirm_preparation(pk, points, unmet=said["unmet"], newest=said["newest"], by=user)

    return form_page(
        request,
        form,
        confirm,
        title="Confirm the preparation",
        lead="No bench vouches for readings by hand, so say how they were taken. That stays on record.",
        submit="Confirm",
        back=record,
        template="jobs/preparation.html",
    )


def deviation(request: HttpRequest, pk: int, key: str) -> HttpResponse:
    user, record = person(request, Role.TECHNICIAN), get_object_or_404(Job, pk=pk)
    breach = next((each for each in preconditions.breaches(record) if each.key == key), None)
    if not (breach or request.method == "POST"):
        messages.error(request, "That breach has changed since, or is gone.")
        return redirect(record)
    form = DeviationForm(posted(request), initial={"statement": breach and str(breach.deviation or "")})
    return form_page(
        request,
        form,
        lambda: deviations.record(pk, key, form.cleaned_data["statement"], by=user),
        title="Record a deviation",
        lead=breach.text if breach else "",
        submit="Record",
        back=record,
        editing=record if breach else None,
    )
