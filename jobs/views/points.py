"""A point's pages: its budget and its readings."""

from dataclasses import replace
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from budgets import exports
from budgets.calculator.views import editor
from core.forms import ReasonForm
from core.models import Role
from core.pages import form_page, person, posted, posted_ids
from core.refusal import Refusal
from jobs import entry, point_entry, settling
from jobs.models import Budget, Point, Run, RunNote
from jobs.point_forms import PointForm
from jobs.readings_form import ReadingsForm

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


def _settlings(point: Point) -> list[dict[str, Any]]:
    runs = Run.objects.filter(pk__in=point.readings.filter(exclusion=None).values("run")).order_by("pk")
    plots = (
        settling.plot(run, index)
        for run in runs
        for index, step in enumerate(run.steps)
        if "slope" in step and run.step_points[index] == point.pk
    )
    return [plot for plot in plots if plot]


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
            "exclusion__by", "taken_by", "run", "corrects__old", "kept__by"
        ),
        "page": page,
        "notes": _notes(point),
        "own_standards": point.standards.select_related("instrument__model"),
        "settlings": _settlings(point),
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


@require_safe
def budget(request: HttpRequest, pk: int) -> HttpResponse:
    """An earlier budget, as it was."""
    record = get_object_or_404(Budget, pk=pk)
    if record.point.budget_id == pk:
        return redirect(record.point)
    context = _context(request, record.point, record, record.basis["readings"])
    return render(request, "jobs/point.html", context | {"is_past": True})


@require_safe
def what_if(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Budget, pk=pk)
    note = f"A copy of a budget of {record.point.job}. Nothing that you change here reaches the job."
    return editor(request, record.request, f"What if: {record.title}", note=note)


@require_safe
def export(request: HttpRequest, pk: int, kind: str) -> HttpResponse:
    record = get_object_or_404(Budget, pk=pk)
    sheet = replace(record.sheet, result=record.result | {"warnings": record.warnings})
    try:
        return exports.export(sheet, record.title, kind)
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(record)


def add_readings(request: HttpRequest, pk: int) -> HttpResponse:
    """One series at a time: the one asked for, or the first that has no readings."""
    user = person(request, Role.TECHNICIAN)
    record = get_object_or_404(Point, pk=pk)
    scales, begun = (
        record.scales,
        set(record.readings.filter(exclusion=None).values_list("series", flat=True)),
    )
    lacking = [name for name in scales if name not in begun]
    if not scales:
        messages.error(request, "The procedure takes no readings at this point.")
        return redirect(record)
    if (series := request.GET.get("series", "")) not in scales:
        series = (lacking or list(scales))[0]
        if len(scales) > 1:  # Named in the address, so that a form sent twice fills no second series.
            return redirect(f"{request.path}?series={series}")
    form = ReadingsForm(posted(request), request.FILES or None, point=record, series=series)

    def add() -> str | None:
        token = form.cleaned_data["entry"]
        entry.add_readings(pk, form.readings, measured_on=form.moment, entry=token, series=series, by=user)
        messages.success(request, f"Readings stored: {len(form.readings)}.")
        return request.path if set(lacking) - {series} else None

    return form_page(
        request,
        form,
        add,
        title=f"Enter readings: {scales[series].label}" if len(scales) > 1 else "Enter readings",
        submit="Store",
        back=record,
        template="jobs/readings.html",
        scales=scales,
        series=series,
    )


def edit(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    record = get_object_or_404(Point, pk=pk)
    form = PointForm(posted(request), point=record)
    return form_page(
        request,
        form,
        lambda: point_entry.change_point(pk, form.details, form.standards, by=user),
        title="Details of the point",
        editing=record.job,
        back=record,
    )


def remove(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    record, form = get_object_or_404(Point, pk=pk), ReasonForm(posted(request))

    def act() -> object:
        point_entry.remove_point(pk, form.cleaned_data["reason"], by=user)
        return record.job

    lead = "It leaves the certificate. Its readings stay on record, and the reviewer sees your reason."
    return form_page(request, form, act, title="Remove the point", lead=lead, submit="Remove", back=record)
