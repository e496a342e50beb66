"""The review of a job."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_safe

from certificates import document, snapshot
from certificates.review import attention, changes, results, services, sightings, sources
from certificates.review.changes import Changes
from certificates.review.models import Sighting
from certificates.review.sightings import Look
from core.models import Activity, Role, User
from core.pages import download, person
from core.passwords import WrongPassword
from core.refusal import Refusal
from instruments.held import hold
from jobs import comments, workflow
from jobs.models import Job, Point, State

PDF_TYPE = "application/pdf"
READINGS_SHOWN, LONGEST_REASON = 50, 1000


def _id(text: str) -> int:
    return int(text) if text.isdecimal() and len(text) < 19 else 0


def _bar(job: Job, user: User) -> str:
    """Why this person cannot approve the job, whatever its results."""
    if job.worked_on_by.filter(pk=user.pk).exists():
        return "You worked on this job, so a second person must approve it."
    try:
        user.require_method(job.procedure.slug, Activity.APPROVE)
    except Refusal as refusal:
        return str(refusal)
    return ""


def _since_the_return(job: Job, look: Look) -> dict[str, Any]:
    entry, seen = sightings.at_the_return(job)
    if not entry:
        return {"since_return": None}
    if not seen or look.owed:
        # With nothing to compare, the trail alone tells.
        found = Changes(entries=changes.trail_since(job, entry.pk))
        return {"returned": entry, "since_return": found, "is_uncompared": True}
    found = changes.since(seen, look)
    return {
        "returned": entry,
        "since_return": Changes(printed=found.printed, points=found.points, entries=found.entries),
    }


def _page(
    request: HttpRequest, job: Job, user: User, seen: Sighting | None, *, distrust: bool = False, **more: Any
) -> HttpResponse:
    """With `seen`, the page still stands for that sighting, until the reviewer accepts what has changed."""
    hold(job)
    look, changed = sightings.look_at(job, user), None
    if seen:
        changed = changes.since(seen, look)
        if distrust and not changed and not look.obstacles:
            changed = changes.since(seen, look, distrust=True)
    current = sightings.keep(look.sighting)
    context = _since_the_return(job, look)
    settings = results.settings_of(job, look.points, comments.threads(job))
    rows = [row for own in settings for row in own]
    groups = attention.gather(job, rows, context["since_return"])
    is_stale = bool(changed and any(each.is_pending for each in changed.points))
    has = {
        "previous": any(row.previous for row in rows),
        "tolerances": any(row.point.tolerance for row in rows),
    }
    context |= {
        "job": job,
        "rows": rows,
        "groups": groups,
        "tally": dict(attention.tally(rows)),
        "strips": results.error_plot(settings),
        "plot_in_words": results.plot_in_words(rows),
        "has": has,
        "columns": 6 + has["previous"] + 3 * has["tolerances"],
        "questions": sum(row.thread.is_open for row in rows if row.thread),
        "is_stale": is_stale,
        "simulated": any(group.kind == attention.Kind.SIMULATED for group in groups),
        "adjustments": job.adjustments.select_related("by"),
        "owed": look.owed,
        "calculated": len(rows) - look.owed,
        "obstacles": [] if look.owed else look.obstacles,
        "bar": (bar := _bar(job, user)),
        "may_approve": bool(current.fingerprint) and not (bar or is_stale),
        "changed": changed,
        "seen": seen if seen and (changed or seen.fingerprint) else current,
        "current": current,
    }
    return render(request, "certificates/review.html", context | more)


def _reason(request: HttpRequest) -> str:
    return request.POST.get("reason", "").replace("\0", "").replace("\r\n", "\n")


def _decide(request: HttpRequest, job: Job, user: User, seen: Sighting | None) -> HttpResponse:
    if not seen:
        raise Refusal("Etalon cannot tell what that page showed. This is the job as it stands now.")
    if "return" not in request.POST:
        password = request.POST.get("password", "")
        return redirect(services.approve(seen, password, by=user, address=request.build_absolute_uri("/")))
    if len(reason := _reason(request)) > LONGEST_REASON:
        raise Refusal(
            f"A reason holds {LONGEST_REASON} characters. Put the details in comments on the points."
        )
    services.send_back(seen, reason, by=user)
    messages.success(request, f"{job} is returned to the bench.")
    return redirect(job)


@sensitive_post_parameters("password")
def review(request: HttpRequest, pk: int) -> HttpResponse:
    """A post approves, returns, or looks again while budgets are being calculated."""
    user, job = (
        person(request, Role.QUALITY_MANAGER),
        get_object_or_404(Job.objects.select_related("device__model", "customer", "procedure"), pk=pk),
    )
    if request.method != "POST":
        return _page(request, job, user, None) if job.state == State.IN_REVIEW else redirect(job)
    # Only a tick beside the changes moves the decision on to a later sighting.
    named = request.POST.get("accepted") or request.POST.get("seen", "")
    seen = Sighting.objects.filter(pk=_id(named), job=job, by=user).first()
    more: dict[str, Any] = {"reason": _reason(request)}
    if "again" in request.POST:
        # A page that had no figures to approve leaves nothing to compare with.
        seen = seen if seen and seen.fingerprint else None
    else:
        try:
            return _decide(request, job, user, seen)
        except Refusal as refusal:
            fault = "reason" if "return" in request.POST else "approval"
            fault = "password" if isinstance(refusal, WrongPassword) else fault
            more |= {"faults": {fault: str(refusal)}, "distrust": fault == "approval"}
    job = Job.objects.get(pk=pk)
    if not (job.is_open or more["reason"]):
        messages.error(request, f"{job} is {job.get_state_display()} already, so nothing was done.")
        return redirect(job)
    return _page(request, job, user, seen, **more)


@require_safe
def point(request: HttpRequest, pk: int) -> HttpResponse:
    """What opens under a row: the budget that the row shows, even if a later one has replaced it."""
    person(request, Role.QUALITY_MANAGER)
    record = get_object_or_404(Point, pk=pk)
    budget = record.budgets.filter(pk=_id(request.GET.get("budget", ""))).first()
    readings = record.readings.select_related("exclusion__by", "taken_by", "run", "corrects__old", "kept__by")
    page = Paginator(readings, READINGS_SHOWN).get_page(request.GET.get("page"))
    context: dict[str, Any] = {
        "point": record,
        "budget": budget,
        "is_past": budget and (record.is_owed or budget.pk != record.budget_id),
        "page": page,
        "readings": page,
        "in_place": True,
    }
    if budget:
        context |= {"sheet": budget.sheet, "sources": sources.cited_by(budget)}
    return render(request, "certificates/review/point.html", context)


@require_safe
def draft(request: HttpRequest, pk: int) -> HttpResponse:
    person(request, Role.QUALITY_MANAGER, Role.TECHNICIAN)
    job = get_object_or_404(Job, pk=pk)
    try:
        if not job.is_open:
            raise Refusal(f"{job} is {job.get_state_display()}, so it has no draft.")
        workflow.refuse_obstacles(job)
        return download(document.render_draft(snapshot.take(job)), f"{job}-draft.pdf", PDF_TYPE, inline=True)
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(job)
