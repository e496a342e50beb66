"""A model's test plan, and its use in a job."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from core.forms import text_of
from core.models import Role, User
from core.pages import button_action, form_page, person, posted, posted_ids
from core.refusal import Refusal
from instruments import test_points
from instruments.functions import Function
from instruments.intervals import in_years
from instruments.models import InstrumentModel
from jobs import test_plans
from jobs.models import Job, Plan, PlanPoint
from jobs.point_forms import SettingsForm


class ProposalForm(forms.Form):
    interval = forms.ChoiceField(help_text="Of the rows that give the tolerances, for the whole plan.")

    def __init__(self, *args: Any, model: InstrumentModel, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        intervals = {row.interval for row in model.rows.filter(retired_at=None)}
        self.fields["interval"].choices = [(each, each) for each in sorted(intervals, key=in_years)]  # type: ignore[attr-defined]
        self.fields["interval"].initial = getattr(model, "plan", Plan()).interval
        for function in test_points.functions_of(model):
            count = len(test_points.proposed(model, function))
            label = f"{function.label}: {count} point{'s' * (count != 1)}"
            self.fields[function.value] = forms.BooleanField(label=label, required=False, initial=True)

    @property
    def functions(self) -> list[Function]:
        return [function for function in Function if self.cleaned_data.get(function.value)]


def _keeper(request: HttpRequest) -> User:
    return person(request, Role.TECHNICIAN, Role.QUALITY_MANAGER)


def _address(model: InstrumentModel) -> str:
    return reverse("jobs:plan", args=[model.pk])


def _settings_form(request: HttpRequest, model: InstrumentModel) -> SettingsForm:
    functions = [each for each in Function if each.is_electrical and each != Function.VOUT]
    form = SettingsForm(posted(request), model=model, functions=functions)
    form.fields["tolerance"].help_text = "Leave empty to follow the specification."
    return form


def plan(request: HttpRequest, pk: int) -> HttpResponse:
    """A post removes the ticked points."""
    model = get_object_or_404(InstrumentModel, pk=pk)
    if request.method == "POST":
        ticked = posted_ids(request, "point")
        return button_action(
            request, lambda: test_plans.remove_points(model, ticked, by=person(request)), back=_address(model)
        )
    context = {
        "model": model,
        "plan": getattr(model, "plan", None),
        "points": test_plans.in_order(model),
        "may_propose": bool(test_points.functions_of(model)),
    }
    return render(request, "jobs/plan.html", context)


def propose(request: HttpRequest, pk: int) -> HttpResponse:
    user, model = _keeper(request), get_object_or_404(InstrumentModel, pk=pk)
    form = ProposalForm(posted(request), model=model)

    def act() -> None:
        count = test_plans.propose(model, form.functions, form.cleaned_data["interval"], by=user)
        messages.success(request, f"Points added: {count}.")

    lead = "The top of each range, in both polarities or in each band, and two more on the middle range."
    title = f"Propose points for the {model}"
    return form_page(request, form, act, title=title, lead=lead, submit="Propose", back=_address(model))


def add_points(request: HttpRequest, pk: int) -> HttpResponse:
    user, model = _keeper(request), get_object_or_404(InstrumentModel, pk=pk)
    form = _settings_form(request, model)
    return form_page(
        request,
        form,
        lambda: test_plans.add_points(model, [PlanPoint(**each.figures()) for each in form.points], by=user),
        title=f"Add points to the test plan of the {model}",
        back=_address(model),
        done="The points are added.",
        another=True,
    )


def edit_point(request: HttpRequest, pk: int) -> HttpResponse:
    user, point = _keeper(request), get_object_or_404(PlanPoint, pk=pk)
    form = _settings_form(request, point.plan.model)
    form.show(point)
    form.initial = {
        **form.initial,
        "function": point.function,
        "range": text_of(point.range, point.unit),
        "values": text_of(point.value, point.unit),
        "frequencies": text_of(point.frequency, "Hz") if point.frequency else "",
    }
    for name, label in (("values", "Value"), ("frequencies", "Frequency")):
        form.fields[name].label, form.fields[name].help_text = label, ""

    def act() -> None:
        if len(form.points) > 1:
            raise Refusal("This is one point. Add further ones on the plan's page.")
        test_plans.change_point(point, form.points[0].figures() | {"parameters": point.parameters}, by=user)

    return form_page(request, form, act, editing=point.plan.model, title="Change the point", back=point.plan)


@require_POST
def apply(request: HttpRequest, pk: int) -> HttpResponse:
    def act() -> None:
        added, outside = test_plans.apply(pk, by=person(request))
        rest = f" Left out, as this procedure does not cover them: {outside}." if outside else ""
        messages.success(request, f"Points added from the test plan: {added}.{rest}")

    return button_action(request, act, back=get_object_or_404(Job, pk=pk))


def keep(request: HttpRequest, pk: int) -> HttpResponse:
    user, job = _keeper(request), get_object_or_404(Job, pk=pk)
    return form_page(
        request,
        forms.Form(posted(request)),
        lambda: test_plans.keep(job, by=user),
        title="Keep these points as the test plan",
        lead=f"The next {job.device.model} can then take them over. They replace the points that its test "
        "plan has at the same functions. Other jobs stay as they are.",
        submit="Keep them",
        back=job,
    )
