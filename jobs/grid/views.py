"""The grid's page, and what its script asks for."""

from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe
from pydantic import BaseModel, Field, ValidationError

from core.models import Lab, Role, User
from core.pages import person
from core.quantities import QuantityError
from core.refusal import Refusal
from core.work import wake
from jobs import ambient, budgeting, preconditions, workflow
from jobs.grid import saving, showing
from jobs.grid.cells import Change, Doubt, Id
from jobs.models import Job

MOST_CHANGES = 12_000
OBSTACLES_SHOWN = 5


class Exchange(BaseModel):
    user: Id  # who typed it, and another person may have logged in since
    have: dict[Id, str] = {}
    changes: list[Change] = Field([], max_length=MOST_CHANGES)
    keep: set[UUID] = set()
    finished: list[Id] = Field([], max_length=2000)  # points whose budgets are wanted now


def _job(pk: int) -> Job:
    return get_object_or_404(Job.objects.select_related("procedure", "device__model"), pk=pk)


def _clock() -> dict[str, Any]:
    """The browser's own may be wrong."""
    return {"now": timezone.now().timestamp() * 1000, "today": str(Lab.current().today())}


@never_cache
@require_safe
def grid(request: HttpRequest, pk: int) -> HttpResponse:
    user, job = person(request, Role.TECHNICIAN), _job(pk)
    start = showing.news(job, {}, user) | {
        "user": user.pk,
        "model": job.device.model_id,
        "needsTime": saving.needs_time(job),
        "mostCells": showing.MOST_CELLS,
        "mostChanges": MOST_CHANGES,
        "exchangeUrl": reverse("jobs:grid-exchange", args=[pk]),
        "stepsUrl": reverse("jobs:grid-steps", args=[pk]),
    }
    return render(request, "jobs/grid.html", {"job": job, "start": start | _clock()})


def _told(refusal: Refusal) -> dict[str, Any]:
    told: dict[str, Any] = {"why": str(refusal), "isHeld": isinstance(refusal, saving.HeldBack)}
    told["isOfText"] = isinstance(refusal, QuantityError)
    if isinstance(refusal, Doubt):
        told |= {"offers": refusal.offers, "isOfComma": refusal.is_of_comma}
    return told


def _act(job: Job, sent: Exchange, user: User) -> dict[str, Any]:
    refused, notice = {}, ""
    try:
        user.require(Role.TECHNICIAN)
        if sent.changes:
            refused = saving.store(job.pk, sent.changes, by=user)
    except PermissionDenied as denial:
        refused = {change.id: Refusal(str(denial)) for change in sent.changes}
    try:
        if sent.keep:
            saving.keep(job.pk, sent.keep, by=user)
    except (Refusal, PermissionDenied) as refusal:
        notice = str(refusal)
    for point_id in budgeting.owed().filter(job=job, pk__in=sent.finished).values_list("pk", flat=True):
        wake("jobs.budget_point", point_id)
    return {"refused": {str(uid): _told(refusal) for uid, refusal in refused.items()}, "notice": notice}


@require_POST
def exchange(request: HttpRequest, pk: int) -> HttpResponse:
    """Takes the browser's changes, if it has any, and answers with all that is new to it."""
    user, job = person(request, Role.TECHNICIAN), _job(pk)
    try:
        sent = Exchange.model_validate_json(
            request.body if request.content_type == "application/json" else b""
        )
    except ValidationError as error:
        first = error.errors()[0]
        return JsonResponse({"notice": f"{'.'.join(map(str, first['loc']))}: {first['msg']}"}, status=400)
    if sent.user != user.pk:
        return JsonResponse({"notice": f"{user} is logged in now."}, status=403)
    outcome = _act(job, sent, user)
    job.refresh_from_db(fields=["state"])
    return JsonResponse(outcome | showing.news(job, sent.have, user) | _clock())


@never_cache
@require_safe
def steps(request: HttpRequest, pk: int) -> HttpResponse:
    """What stands between the readings and the review."""
    person(request, Role.TECHNICIAN)
    job = _job(pk)
    context: dict[str, Any] = {"job": job, "back": f"next={reverse('jobs:grid', args=[pk])}"}
    if job.is_at_the_bench:
        points = job.points_with_counts()
        unmeasured = sum(not point.reading_count for point in points)
        figures = [getattr(job, f"{name}_{end}") for name in ambient.UNITS for end in ("low", "high")]
        context |= {
            "unmeasured": unmeasured,
            "has_conditions": None not in figures and bool(job.setup),
            "may_work": True,
        }
        # The rest is costly, and says nothing new while points are still to be measured.
        if not unmeasured:
            obstacles = workflow.obstacles(job)
            context |= {
                "is_unconfirmed": bool(preconditions.unconfirmed(job)),
                "breaches": preconditions.breaches(job),
                "obstacles": obstacles[:OBSTACLES_SHOWN],
                "more": max(len(obstacles) - OBSTACLES_SHOWN, 0),
            }
    return render(request, "jobs/grid_steps.html", context)
