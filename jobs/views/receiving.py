"""Receiving a job, with the planner's proposals, and mending what was noted then."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from budgets.planner import Planner, proposals
from budgets.planner.prediction import choices_in, key_of
from core import kept
from core.models import Lab, Role
from core.pages import form_page, person, posted
from core.tolerances import GOOD_TUR
from jobs.job_form import JobForm, procedures_for
from jobs.models import Job
from jobs.receipt import matching, services
from jobs.receipt.arrival import Arrival, Customers
from jobs.receipt.points import ReceiptPoints, RegisterWithDraft, Sources
from jobs.receipt.typed import Typed, signature

PROPOSALS_SHOWN = 8
# For more points than this, the page comes first and asks for its proposals.
AT_ONCE = 20
# Filled in unseen, these surprise nobody: the device's owner, and the number that was typed.
_SELF_EVIDENT = {"customer", "serial"}


def _advice(form: JobForm, points: ReceiptPoints) -> dict[str, Any]:
    """The proposals, and how the present choice would come out."""
    if not (questions := points.all_questions):
        return {}
    found, hindered = proposals.propose(points.planner, questions)
    context: dict[str, Any] = {"count": len(questions), "hindered": hindered, "good_tur": GOOD_TUR}
    cast = {name: each for name in form.roles if (each := form.chosen(f"role_{name}"))}
    chosen = None
    if form.chosen_procedure and len(cast) == len(form.roles):
        key = key_of(form.chosen_procedure, cast)
        chosen = next((each for each in found if each.key == key), None) or proposals.assess(
            points.planner, form.chosen_procedure, cast, questions
        )
    firsts = {each.procedure: each for each in reversed(found)}.values()
    shown = [
        each for rank, each in enumerate(found) if rank < PROPOSALS_SHOWN or each is chosen or each in firsts
    ]
    return context | {"proposals": shown, "chosen": chosen}


def _advice_key(form: JobForm, points: ReceiptPoints) -> str:
    """Of all that the proposals depend on, so that typing an order number does not ask for them anew."""
    device, cast = form.chosen_device, [field.value() or "" for field in form.role_fields]
    return signature(
        device and (device.pk, str(device.model), device.model.kind),
        form.chosen_procedure and form.chosen_procedure.pk,
        list(map(str, cast)),
        points.all_questions,
        points.typed("only_served"),
    )


def _told(job: Job, left_out: int, points: ReceiptPoints) -> str:
    counted = list(job.counted_points())
    said = f"{job} is received" + (
        f" with {len(counted)} point{'s' * (len(counted) > 1)}." if counted else "."
    )
    if left_out:
        said += f" Left out, as it cannot serve them: {left_out} of the {points.sources.origin.label}'s."
    if job.decision_rule and (bare := sum(not each.tolerance for each in counted)):
        said += f" Still without the tolerance that a statement of conformity needs: {bare}."
    return said


def receive(request: HttpRequest) -> HttpResponse:
    """A post receives the job, unless it only asks for the form anew: then nothing is missing yet."""
    user, planner = person(request, Role.TECHNICIAN), Planner(Lab.current().today())
    planner.register = RegisterWithDraft(planner.register.day)
    if restored := kept.typed(request):
        kept.fill(request, forms.Form(), *restored)  # Which fields it has follows from what was typed.
    typed = Typed(posted(request) or restored or request.GET)
    typed.setdefault("technician", str(user.pk))
    arrival = Arrival(typed)
    sources = Sources(arrival)
    typed.update(choices_in(typed.get("take", "")))
    procedures = procedures_for(arrival.device, planner.procedures, typed["procedure"])
    sources.read_paste(procedures, user)

    is_asking = request.method != "POST" or bool(typed.keys() & {"refresh", "take"})
    # The page may not have shown yet what follows from the last entry. Nothing is agreed unseen.
    offered = str(procedures[0].pk) if procedures else ""
    is_stale = not is_asking and bool(
        typed.changed.keys() - _SELF_EVIDENT or {typed["procedure"], typed.get("shown", offered)} != {offered}
    )
    typed.changed.pop("procedure", None)
    form = JobForm(
        None if is_asking or is_stale else typed,
        initial=typed,
        parties=arrival,
        procedures=procedures,
        before=sources.last.instruments if sources.last else {},
    )
    about: dict[str, Any] = {"planner": planner, "sources": sources, "procedure": form.chosen_procedure}
    points = ReceiptPoints(typed, **about)
    context: dict[str, Any] = {
        "typed": typed,
        "arrival": arrival,
        "customers": arrival.customers,
        "sources": sources,
        "points": points,
        # Its faults are shown below it, so that a refresh need not touch the fields being typed in.
        "entry": ReceiptPoints(initial=typed, **about),
        "advice_key": _advice_key(form, points),
    }
    if typed.get("refresh") == "fields":
        return render(request, "jobs/receive_fields.html", context | {"form": form})
    if typed.get("refresh") == "proposals":
        context |= {"form": form, "advice": _advice(form, points)}
        return render(request, "jobs/receive_proposals.html", context)

    def act() -> Job:
        wanted, left_out = points.points(form.instance.procedure, form.standards)
        job = services.receive(
            form.instance, arrival.parties(form.cleaned_data), form.standards, wanted, by=user
        )
        messages.success(request, _told(job, left_out, points))
        return job

    is_later = len(points.all_questions) > AT_ONCE and "refresh" not in typed
    return form_page(
        request,
        form,
        act,
        title="Receive a job",
        back=reverse("jobs:jobs"),
        template="jobs/receive.html",
        is_stale=is_stale,
        is_later=is_later,
        can_begin=bool(planner.procedures),
        # Worked out only if the page is shown.
        advice=lambda: {} if is_later else _advice(form, points),
        **context,
    )


def edit(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.TECHNICIAN)
    job = get_object_or_404(Job, pk=pk)
    named = {"customer": str(job.customer or ""), "contact": str(job.contact or "")}
    typed = Typed({**named, **(kept.typed(request) or request.POST).dict()})
    customers, is_asking = Customers(typed, job.device, job), "refresh" in typed
    form = JobForm(
        None if is_asking else posted(request),
        initial=typed if is_asking else named,
        instance=job,
        parties=customers,
        procedures=[job.procedure],
        before=job.instruments,
    )
    context: dict[str, Any] = {
        "job": job,
        "customers": customers,
        "without_tolerance": [each for each in job.counted_points() if not each.tolerance],
    }
    if is_asking:
        return render(request, "jobs/receive_customer.html", context | {"form": form, "is_part": True})

    def act() -> None:
        services.amend(
            pk, customers.parties(form.cleaned_data, job.device), form.details, form.standards, by=user
        )

    return form_page(
        request, form, act, title="Edit the job", back=job, template="jobs/receive_edit.html", **context
    )


@require_safe
def suggest(request: HttpRequest, kind: str) -> HttpResponse:
    person(request, Role.TECHNICIAN)
    typed = Typed(request.GET)
    finders = {
        "devices": matching.suggest_devices,
        "models": matching.suggest_models,
        "customers": matching.suggest_customers,
        "contacts": lambda words: matching.suggest_contacts(words, typed.text("customer")),
    }
    if kind not in finders:
        raise Http404
    return JsonResponse({"found": [each._asdict() for each in finders[kind](typed.text("q"))]})
