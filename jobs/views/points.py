"""A point's pages: its budget and its readings."""

from dataclasses import replace
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from budgets import exports
from budgets.calculator.views import editor
from core.forms import ReasonForm, number_in, text_of
from core.models import Role
from core.pages import form_page, person, posted, posted_ids
from core.refusal import Refusal
from jobs import entry, forms
from jobs.models import Budget, Point, Run, RunNote

READINGS_SHOWN = 200


def _notes(point: Point) -> list[RunNote]:
    """What the bench did up to its last reading of this point, less what served other points alone."""
    found = []
    for run in Run.objects.filter(pk__in=point.readings.values("run")).order_by("pk"):
        own = [index for index, served in enumerate(run.step_points) if served == point.pk]
        # A meter is set and nulled once, for all the points that follow on that range.
        setups = [index for index in range(own[-1]) if run.steps[index]["op"] == "configure"]
        since = min(own[0], setups[-1] if setups else own[0])
        found += [
            note
            for note in run.notes.filter(step__lte=own[-1])
            if run.step_points[note.step] in (None, point.pk)
            or (note.step >= since and run.steps[note.step]["op"] in ("configure", "zero", "prompt"))
        ]
    return found


def _context(
    request: HttpRequest, point: Point, budget: Budget | None, only: list[int] | None = None
) -> dict[str, Any]:
    every = list(point.readings.values_list("pk", flat=True))
    wanted = set(every if only is None else only)
    page = Paginator([pk for pk in every if pk in wanted], READINGS_SHOWN).get_page(request.GET.get("page"))
    return {
        "point": point,
        "job": point.job,
        "budget": budget,
        "sheet": budget and budget.sheet,
        "formats": exports.FORMATS,
        "readings": point.readings.filter(pk__in=list(page)).select_related(
            "exclusion__by", "taken_by", "run"
        ),
        "page": page,
        "notes": _notes(point),
        "newest": max(every, default=0),
    }


def point(request: HttpRequest, pk: int) -> HttpResponse:
    """A post excludes the ticked readings."""
    record, user = get_object_or_404(Point, pk=pk), person(request)
    ticked, reason = posted_ids(request, "reading"), request.POST.get("reason", "").replace("\0", "")[:1000]
    if request.method == "POST":
        # All that the page knew of, and none that arrived since.
        known = record.readings.filter(pk__lte=max(posted_ids(request, "newest"), default=0))
        chosen = list(known.values_list("pk", flat=True)) if "all" in request.POST else ticked
        try:
            entry.exclude_readings(pk, chosen, reason, by=user)
        except Refusal as refusal:
            messages.error(request, str(refusal))
        else:
            messages.success(request, "Excluded. They stay on record.")
            return redirect(record)
    points = record.job.counted_points()
    context = _context(request, record, record.budget) | {
        "may_work": user.is_technician and record.job.is_at_the_bench and not record.removed_because,
        "earlier": record.budgets.exclude(pk=record.budget_id or 0)[:20],
        "previous": points.filter(pk__lt=pk).last(),
        "next": points.filter(pk__gt=pk).first(),
        "ticked": ticked,
        "reason": reason,
    }
    return render(request, "jobs/point.html", context)


def budget(request: HttpRequest, pk: int) -> HttpResponse:
    """An earlier budget, as it was."""
    record = get_object_or_404(Budget, pk=pk)
    if record.point.budget_id == pk:
        return redirect(record.point)
    context = _context(request, record.point, record, record.basis["readings"])
    return render(request, "jobs/point.html", context | {"is_past": True})


def what_if(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Budget, pk=pk)
    note = f"A copy of a budget of {record.point.job}. Nothing that you change here reaches the job."
    return editor(request, record.request, f"What if: {record.title}", note=note)


def export(request: HttpRequest, pk: int, kind: str) -> HttpResponse:
    record = get_object_or_404(Budget, pk=pk)
    sheet = replace(record.sheet, result=record.result | {"warnings": record.warnings})
    try:
        return exports.export(sheet, record.title, kind)
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(record)


def add_readings(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    record = get_object_or_404(Point, pk=pk)
    form = forms.ReadingsForm(posted(request), request.FILES or None, point=record)

    def add() -> None:
        day, token = form.cleaned_data["measured_on"], form.cleaned_data["entry"]
        entry.add_readings(pk, form.readings, measured_on=day, entry=token, by=user)
        messages.success(request, f"Readings stored: {len(form.readings)}.")

    return form_page(request, form, add, title="Enter readings", submit="Store", back=record, columns=3)


def resolution(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    record = get_object_or_404(Point, pk=pk)
    initial = {"resolution": record.resolution and text_of(record.resolution, record.unit)}
    form = forms.ResolutionForm(posted(request), initial=initial)

    def state() -> None:
        text = form.cleaned_data["resolution"]
        entry.state_resolution(pk, number_in(text, record.unit) if text else None, by=user)

    lead = "The last digit that the device showed at this point."
    return form_page(request, form, state, title="State the resolution", lead=lead, back=record)


def remove(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    record, form = get_object_or_404(Point, pk=pk), ReasonForm(posted(request))

    def act() -> object:
        entry.remove_point(pk, form.cleaned_data["reason"], by=user)
        return record.job

    lead = "It leaves the certificate. Its readings stay on record, and the reviewer sees your reason."
    return form_page(request, form, act, title="Remove the point", lead=lead, submit="Remove", back=record)
