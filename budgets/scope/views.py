"""The scope's lines, and beside them the capability."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from django.forms.models import model_to_dict
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from budgets.scope import chart, services
from budgets.scope.capability import KINDS, Capability, Field, K, Sample
from budgets.scope.forms import EndForm, LineForm, ReplacementForm
from budgets.scope.models import FUNCTIONS, Devices, ScopeLine
from core import edits
from core.forms import ReasonForm
from core.imports.importer import written_out
from core.lists import spreadsheet
from core.models import Lab, Role
from core.pages import form_page, person, posted
from core.quantities import display, plain
from instruments.functions import Function

# How long one request works on the capability. The page asks again until it is complete.
SECONDS = 1.5


def _summary(field: Field, samples: list[Sample]) -> dict[str, Any]:
    served = [each for each in samples if each.share]
    sizes = [abs(each.setting.value) for each in served]
    frequencies = [each.setting.frequency for each in served if each.setting.frequency]
    return {
        "function": field[0],
        "devices": field[1],
        "sizes": sorted({min(sizes), max(sizes)}) if sizes else [],
        "frequencies": sorted({min(frequencies), max(frequencies)}) if frequencies else [],
        "best": min(served, key=lambda each: each.share or 0, default=None),
        "unmet": sum(each.is_unmet for each in samples),
    }


@require_safe
def scope(request: HttpRequest) -> HttpResponse:
    capability = Capability().work(SECONDS)
    lasting = capability.lasting
    context = {
        "title": "Scope",
        "capability": capability,
        "claims": [capability.claim(line) for line in lasting],
        "ended": [line for line in capability.lines if line not in lasting],
        "fields": [_summary(*each) for each in capability.fields().items()],
    }
    return render(request, "budgets/scope/scope.html", context)


@require_safe
def warning(request: HttpRequest) -> HttpResponse:
    """The part of the start page that follows once the rest is shown."""
    capability = Capability()
    capability.work(SECONDS, lines=capability.in_force)
    context = {"capability": capability, "is_owed": not capability.is_complete}
    return render(request, "budgets/scope/_today.html", context)


@require_safe
def capability(request: HttpRequest, function: str, devices: str) -> HttpResponse:
    if function not in FUNCTIONS or devices not in KINDS:
        raise Http404
    field = Function(function), Devices(devices)
    found = Capability().work(SECONDS, only=field)
    by_frequency: dict[Decimal, list[Sample]] = {}
    for sample in found.samples(field):
        by_frequency.setdefault(sample.setting.frequency or Decimal(0), []).append(sample)
    fullest = max(by_frequency, key=lambda each: len(by_frequency[each]), default=Decimal(0))
    chosen = next((each for each in by_frequency if plain(each) == request.GET.get("frequency")), fullest)
    samples = by_frequency.get(chosen, [])
    lines = [
        line
        for line in found.holding(field)
        if (line.frequency_from or 0) <= chosen <= (line.frequency_to or 0)
    ]
    context = {
        "title": f"Capability: {field[0].label}, for {field[1].label}",
        "capability": found,
        "frequency": chosen,
        "tabs": [
            (plain(each), each == chosen, any(sample.is_unmet for sample in there))
            for each, there in by_frequency.items()
            if each
        ],
        "samples": samples,
        "plot": chart.draw(samples, lines),
    }
    return render(request, "budgets/scope/capability.html", context)


def _exported(found: Capability) -> Iterator[Sequence[object]]:
    yield [
        *("Date", "Function", "For calibrating", "Value", "Unit", "Frequency (Hz)", f"U (k = {K})"),
        *("U, relative (ppm)", "Method", "Standards", "CMC", "Claim", "Line", "Why no method serves"),
    ]
    for (function, devices), samples in found.fields().items():
        for each in samples:
            yield (
                *(
                    found.day,
                    function.value,
                    devices.label,
                    each.setting.value,
                    each.unit,
                    each.setting.frequency,
                ),
                each.U and written_out(display.significant(each.U, 4)),
                each.share and written_out(display.significant(each.share * 1e6, 4)),
                each.method and each.method["label"],
                "; ".join(standard["label"] for standard in each.standards or []),
                *(written_out(each.cmc), each.status.label, each.line, each.why_not),
            )


@require_safe
def export(request: HttpRequest, extension: str) -> HttpResponse:
    if extension not in ("csv", "xlsx"):
        raise Http404
    found = Capability().work()
    return spreadsheet(_exported(found), f"capability-{found.day}", extension, "Capability")


@require_safe
def line(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(ScopeLine, pk=pk)
    found = Capability().work(SECONDS, lines=[record])
    context = {
        "title": record,
        "line": record,
        "capability": found,
        "claim": found.claim(record),
        "plots": [devices for devices in KINDS if record.serves(devices)],
    }
    return render(request, "budgets/scope/line.html", context)


def add_line(request: HttpRequest) -> HttpResponse:
    user = person(request, Role.QUALITY_MANAGER)
    # The lines of one schedule have these in common.
    shared = ["function", "devices", "addition", "accreditation", "valid_from", "valid_until"]
    last = ScopeLine.objects.filter(retired_at=None).last()
    form = LineForm(posted(request), initial=model_to_dict(last, shared) if last else {})
    return form_page(
        request,
        form,
        lambda: services.add_line(form.instance, by=user),
        title="Add a line to the scope",
        back=reverse("budgets:scope"),
        done="The line is added. Open jobs follow it.",
        another=True,
    )


def replace_line(request: HttpRequest, pk: int) -> HttpResponse:
    user, old = person(request, Role.QUALITY_MANAGER), get_object_or_404(ScopeLine, pk=pk)
    old = edits.as_it_stands(request, old, lambda line: line.successors.order_by("pk").last())
    form = ReplacementForm(posted(request), initial=model_to_dict(old))
    return form_page(
        request,
        form,
        lambda: services.replace_line(old.pk, form.instance, by=user, reason=form.cleaned_data["reason"]),
        title="Replace the line",
        back=old,
        editing=Lab.current(),
        lead=(
            "Keep “Valid from” to correct or extend the line. With a later date, the present figures hold "
            "until the day before. Issued certificates stay as they are."
        ),
    )


def end_line(request: HttpRequest, pk: int) -> HttpResponse:
    user, record = person(request, Role.QUALITY_MANAGER), get_object_or_404(ScopeLine, pk=pk)
    form = EndForm(record, posted(request), initial={"last_day": Lab.current().today()})

    def end() -> object:
        day, reason = form.cleaned_data["last_day"], form.cleaned_data["reason"]
        if not form.cleaned_data["whole"]:
            return services.end_line(pk, day, by=user, reason=reason)
        services.end_accreditation(record.accreditation, day, by=user, reason=reason)
        return reverse("budgets:scope")

    lead = "A job that is approved after the last day is outside the line, even if it was measured before."
    return form_page(
        request, form, end, title="End the line", back=record, submit="End", lead=lead, columns=1
    )


def withdraw_line(request: HttpRequest, pk: int) -> HttpResponse:
    user, record = person(request, Role.QUALITY_MANAGER), get_object_or_404(ScopeLine, pk=pk)
    form = ReasonForm(posted(request))
    return form_page(
        request,
        form,
        lambda: services.withdraw_line(pk, by=user, reason=form.cleaned_data["reason"]),
        title="Withdraw the line",
        back=record,
        submit="Withdraw",
        lead="For a line that was entered in error. Issued certificates stay as they are.",
    )
