"""The planner's page, and an option's budget in the calculator."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import urlencode

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from budgets.calculator.views import editor
from budgets.models import Procedure
from budgets.planner.advice import Advice, advice_for
from budgets.planner.forms import PlannerForm
from budgets.planner.prediction import Option, key_of
from budgets.planner.ranking import Planner, Ranking, Refused
from budgets.procedures import parameters
from core import spreadsheets
from core.forms import text_of
from core.models import Lab
from core.pages import download
from core.tolerances import GOOD_TUR


@dataclass
class Shown:
    """An option, with what the page says of it."""

    option: Option
    planner: Planner
    query: dict[str, str]

    @cached_property
    def advice(self) -> list[Advice]:
        return advice_for(self.option, self.planner.register)

    @property
    def details(self) -> str:
        return parameters.in_words(self.option.situation)

    @property
    def budget_url(self) -> str:
        key = key_of(self.option.procedure, self.option.cast)
        return f"{reverse('budgets:planned-budget')}?{urlencode(self.query | {'option': key})}"

    @property
    def receive_url(self) -> str:
        option, roles = self.option, self.option.situation.procedure.standard_roles
        chosen = {"device": self.query.get("instrument"), "procedure": option.procedure.pk}
        chosen |= {f"role_{role}": option.cast[role].pk for role in roles}
        return f"{reverse('jobs:receive')}?{urlencode(self.query | chosen)}"


@dataclass
class Planned:
    ranking: Ranking
    planner: Planner
    typed: dict[str, str]

    @cached_property
    def query(self) -> dict[str, str]:
        """For this point alone."""
        setting = self.ranking.question.setting
        query = self.typed | {"values": text_of(setting.value, setting.function.unit)}
        return query | ({"frequencies": text_of(setting.frequency, "Hz")} if setting.frequency else {})

    @property
    def url(self) -> str:
        return f"{reverse('budgets:planner')}?{urlencode(self.query)}"

    @cached_property
    def options(self) -> list[Shown]:
        return [Shown(each, self.planner, self.query) for each in self.ranking.options]

    @property
    def reasons(self) -> list[tuple[Procedure, list[Refused]]]:
        refused = self.ranking.refused
        methods = dict.fromkeys(each.procedure for each in refused)
        return [(method, [each for each in refused if each.procedure == method]) for method in methods]


def _asked(request: HttpRequest) -> tuple[Planner, PlannerForm, list[Planned]]:
    planner = Planner(Lab.current().today())
    is_asked = "values" in request.GET
    form = PlannerForm(
        request.GET if is_asked else None, initial=request.GET.dict(), procedures=planner.procedures
    )
    if not form.is_valid():
        return planner, form, []
    typed = {name: form.typed(name) for name in form.fields if form.typed(name)}
    return planner, form, [Planned(planner.answer(each), planner, typed) for each in form.questions]


def _rows(points: list[Planned]) -> Iterator[list[object]]:
    yield [
        *("Function", "Value", "Frequency, Hz", "Tolerance", "Unit", "Rank", "Method", "Standards"),
        *("U", "k", "TUR", "Largest term", "Its share of the variance", "Refused because"),
    ]
    for ranking in (each.ranking for each in points):
        at = ranking.question.setting
        point = [at.function.value, at.value, at.frequency, ranking.question.tolerance, at.function.unit]
        for rank, option in enumerate(ranking.options, 1):
            standards = "; ".join(each.number for each in option.cast.values())
            yield [
                *point,
                rank,
                option.procedure.slug,
                standards,
                option.U,
                option.k,
                option.tur,
                *option.dominant,
            ]
        for refused in ranking.refused:
            standards = "; ".join(each.number for each in refused.cast.values())
            yield [*point, None, refused.procedure.slug, standards, *[None] * 5, refused.reason]
        if not (ranking.options or ranking.refused):
            yield [*point, *[None] * 8, "No approved method covers it for such a device."]


@require_safe
def page(request: HttpRequest) -> HttpResponse:
    planner, form, points = _asked(request)
    if points and request.GET.get("export") == "csv":
        return download(spreadsheets.to_csv(_rows(points)), "plan.csv", spreadsheets.CSV_TYPE)
    if points and request.GET.get("export") == "xlsx":
        return download(spreadsheets.to_xlsx(_rows(points), "Plan"), "plan.xlsx", spreadsheets.XLSX_TYPE)
    needs = {
        (each.procedure, each.needs.name): each
        for point in points
        for each in point.ranking.refused
        if each.needs
    }
    context = {
        "title": "Planner",
        "form": form,
        "points": points,
        "needs": needs.values(),
        "has_procedures": bool(planner.procedures),
        "day": planner.day,
        "good_tur": GOOD_TUR,
    }
    return render(request, "budgets/planner/planner.html", context)


@require_safe
def budget(request: HttpRequest) -> HttpResponse:
    """Planned afresh, so that an old address never shows a budget that the register no longer bears out."""
    options = (option for point in _asked(request)[2][:1] for option in point.ranking.options)
    for option in options:
        if key_of(option.procedure, option.cast) == request.GET.get("option"):
            standards = ", ".join(each.number for each in option.cast.values())
            title = f"Planned: {option.situation.setting}, {option.procedure.slug}, {standards}"
            note = "Predicted for a perfect device. Put readings in, to see what their scatter adds."
            return editor(request, option.built["request"], title, note=note)
    messages.error(request, "That method and those standards cannot serve this point today.")
    return redirect(f"{reverse('budgets:planner')}?{request.GET.urlencode()}")
