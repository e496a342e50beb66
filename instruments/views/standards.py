"""Pages that judge a standard: its worth, its basis, its drift and its interval."""

from datetime import timedelta
from decimal import Decimal
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from core.models import Lab, Role
from core.pages import form_page, person, posted
from core.quantities import display
from core.refusal import Refusal
from instruments import chart, forms, lookup, own_specification, services
from instruments.functions import Function
from instruments.held import hold
from instruments.models import BasisChoice, Instrument
from instruments.suggestion import suggest
from instruments.trend import HORIZON, Trend, trends
from instruments.worth import Worth


def _standard(pk: int) -> Instrument:
    related = ("calibrations__values", "events", "bases", "checks")
    return get_object_or_404(Instrument.objects.prefetch_related(*related), pk=pk)


def _worth_figures(found: Worth) -> dict[str, Any]:
    unit, asked = found.setting.function.unit, found.setting
    step = Decimal(1).scaleb(display.significant(found.u, 3).adjusted() - 2)
    return {
        "worth": found,
        "unit": unit,
        "value": display.like(found.value.quantize(step), unit, asked.value or asked.range or step),
        "U": 2 * found.u,
        "relative_U": f"{2e6 * found.u / float(abs(asked.value)):.3g}"
        if asked.value and asked.function.is_electrical
        else "",
    }


@require_safe
def worth(request: HttpRequest, pk: int) -> HttpResponse:
    standard = _standard(pk)
    initial = {"day": Lab.current().today(), "excursion": "2 K"}
    form = forms.WorthForm(request.GET or None, initial=initial)
    if functions := standard.model.functions:
        form.fields["function"].choices = [(each.value, each.label) for each in functions]  # type: ignore[attr-defined]
    context: dict[str, Any] = {"standard": standard, "form": form}
    if form.is_valid():
        try:
            context |= _worth_figures(form.answer(standard))
        except Refusal as refusal:
            context["refusal"] = str(refusal)
    return render(request, "instruments/worth.html", context)


def choose_basis(request: HttpRequest, pk: int, function: str) -> HttpResponse:
    user, standard = person(request, Role.QUALITY_MANAGER), _standard(pk)
    if function not in Function.values:
        raise Http404
    limits = own_specification.propose(standard, function)
    initial = {"basis": lookup.basis_of(standard, function), "shown": [limit.as_json() for limit in limits]}
    form = forms.BasisForm(posted(request), initial=initial)

    def act() -> BasisChoice:
        typed = form.cleaned_data
        shown = typed["shown"] or []
        return services.choose_basis(
            standard, function, typed["basis"], by=user, reason=typed["reason"], shown=shown
        )

    title, template = f"Basis for {Function(function).label}", "instruments/choose_basis.html"
    return form_page(
        request, form, act, title=title, back=standard, template=template, editing=standard, limits=limits
    )


@require_safe
def basis(request: HttpRequest, pk: int) -> HttpResponse:
    choice = get_object_or_404(BasisChoice, pk=pk)
    context = {
        "choice": choice,
        "limits": own_specification.stored(choice),
        "is_current": lookup.basis_choice(choice.instrument, choice.function) == choice,
    }
    return render(request, "instruments/basis.html", context)


def _outlook(trend: Trend) -> dict[str, Any]:
    """What the fit says of today and of the due date."""
    if not (fit := trend.fit):
        return {}
    days = {"Today": Lab.current().today(), "On its due date": trend.standard.due_on}
    predicted = [(name, *fit.predict(day)) for name, day in days.items() if day and day >= fit.since]
    left = trend.days_to_limit
    return {
        "predictions": [(name, display.plus_minus(error, 2 * u, trend.unit)) for name, error, u in predicted],
        "limit_reached": None if left in (None, HORIZON) else fit.since + timedelta(left or 0),
    }


@require_safe
def drift(request: HttpRequest, pk: int) -> HttpResponse:
    hold(standard := _standard(pk))
    lookup.hold_rows([standard.model])
    points = {trend.key: trend for trend in trends(standard)}
    chosen = points.get(request.GET.get("point", "")) or max(
        points.values(), key=lambda each: len(each.visits), default=None
    )
    context: dict[str, Any] = {"standard": standard, "points": points, "trend": chosen}
    if chosen:
        context |= {"plot": chart.draw(chosen, Lab.current().today()), **_outlook(chosen)}
    return render(request, "instruments/drift.html", context)


def interval(request: HttpRequest, pk: int) -> HttpResponse:
    """Everyone sees the suggestion. A quality manager's post sets the interval."""
    user, standard = person(request), _standard(pk)
    if request.method == "POST":
        user.require(Role.QUALITY_MANAGER)
    suggestion = suggest(standard)
    form = forms.IntervalForm(posted(request), initial={"interval": suggestion.interval or standard.interval})

    def act() -> None:
        fresh = Instrument.objects.get(pk=pk)
        fresh.interval = form.cleaned_data["interval"]
        services.save_instrument(fresh, by=user, reason=form.cleaned_data["reason"])

    return form_page(
        request,
        form,
        act,
        title="Calibration interval",
        back=standard,
        done="The interval is set, and the due date follows it.",
        template="instruments/interval.html",
        editing=standard,
        stored={"interval": standard.interval},
        standard=standard,
        suggestion=suggestion,
    )
