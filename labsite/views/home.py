"""The start page. A person sees the parts of each role held, and each part once."""

from datetime import date
from typing import Any

from django.db.models import Count, Exists, F, OuterRef, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from budgets.models import Procedure
from budgets.scope.capability import Capability
from budgets.scope.models import ScopeLine
from certificates.keys.state import key_state
from certificates.models import Case, Certificate, Proposal, Recall
from certificates.recall import models as recall_models
from core.lists import spreadsheet
from core.models import Activity, Lab, Role, User
from core.pages import person
from instruments.models import SpecificationRow
from jobs.models import ACTIVE, UNFINISHED, Bench, Job, Run, State
from labsite import owed
from labsite.today import standards, turnaround, work

MONTHS_AT_HOME, MONTHS_IN_FULL = 6, 36
LATEST = 5


def _technician(user: User, today: date) -> dict[str, Any]:
    unfinished = Job.objects.filter(state__in=UNFINISHED)
    mine = work.of(user).filter(state__in=UNFINISHED)
    returned = mine.filter(state=State.MEASURING).exclude(returned_because="")
    return {
        "runs": work.runs_of(user),
        "returned": work.listed(returned, today),
        "mine": work.listed(mine.exclude(pk__in=returned), today),
        "unfinished": unfinished.count(),
        "others": unfinished.count() - mine.count(),
    }


def _quality_manager(user: User, lab: Lab) -> dict[str, Any]:
    reviews = work.listed(work.to_review(user), lab.today())
    slugs = {task.job.procedure.slug for task in reviews["tasks"]}
    unconfirmed = SpecificationRow.objects.filter(confirmed_at=None, retired_at=None)
    later = Procedure.objects.filter(
        slug=OuterRef("slug"), version__gt=OuterRef("version"), approved_at__isnull=False
    )
    months, total = turnaround.by_month(lab, MONTHS_AT_HOME)
    unfinished = Case.objects.filter(recall_models.UNFINISHED, recall=OuterRef("pk"))
    has_scope = ScopeLine.objects.filter(retired_at=None).exists()
    return {
        "reviews": reviews,
        "authorised": {slug for slug in slugs if user.is_authorised(slug, Activity.APPROVE)},
        "rows": unconfirmed.values("model", "model__maker", "model__name")
        .annotate(count=Count("pk"))
        .order_by("model__maker", "model__name"),
        "drafts": Procedure.objects.filter(~Exists(later), approved_at=None, ended_at=None)
        .order_by("is_built_in", "title")
        .defer("text"),
        "recalls": Recall.objects.filter(
            Exists(unfinished) | Q(revision__gt=F("calculated_revision")) | ~Q(problem="")
        ),
        "months": months,
        "total": total,
        "late": Job.objects.filter(state__in=UNFINISHED, promised_on__lt=lab.today()).count(),
        "capability": Capability() if has_scope else None,
    }


def _administrator() -> dict[str, Any]:
    # A running run is the later in the dictionary, and so wins over those that wait.
    active = Run.objects.filter(state__in=ACTIVE).select_related("job").order_by("-state", "-pk")
    runs = {run.bench_id: run for run in active}
    people = list(User.objects.filter(is_active=True).order_by("name"))
    return {
        "signing": key_state(),
        "benches": [(bench, runs.get(bench.pk)) for bench in Bench.objects.all()],
        # Those who cannot work yet come first.
        "people": sorted(people, key=lambda each: bool(each.roles) and each.status.tone == "good"),
    }


@require_safe
def home(request: HttpRequest) -> HttpResponse:
    user, lab = person(request), Lab.current()
    issued = Certificate.objects.filter(issued_at__isnull=False, ending=None).select_related(
        "job__device__model", "job__customer"
    )
    context: dict[str, Any] = {
        "shown": work.SHOWN,
        "today": lab.today(),
        "issued": issued.defer("snapshot").order_by("-issued_at")[:LATEST],
    }
    if user.is_technician:
        context |= _technician(user, lab.today())
    if user.is_quality_manager:
        context |= _quality_manager(user, lab)
    if user.is_administrator:
        context |= _administrator()
    if user.keeps_register:
        context["due"] = standards.falling_due(lab.today())
        proposals = Proposal.objects.filter(closed_at=None).select_related("certificate", "proposed_by")
        context["proposals"] = list(proposals.defer("draft", "certificate__snapshot").order_by("pk"))
    # The one answers for the certificate, and the other can mend the key.
    if user.is_quality_manager or user.is_administrator:
        context["stuck"] = list(owed.unsigned().defer("snapshot").order_by("pk"))
    return render(request, "labsite/home.html", context)


@require_safe
def runs(request: HttpRequest) -> HttpResponse:
    """What the start page asks for anew while a run is under way."""
    return render(request, "labsite/home_runs_anew.html", {"runs": work.runs_of(person(request))})


@require_safe
def drifting(request: HttpRequest) -> HttpResponse:
    """It fits every point of every standard, so the start page asks for it afterwards."""
    context = {"title": "Standards that drift", "signs": standards.drifting(Lab.current().today())}
    is_part = request.headers.get("HX-Request")
    return render(request, f"labsite/{'home_drifting' if is_part else 'drifting'}.html", context)


@require_safe
def turnaround_by_month(request: HttpRequest) -> HttpResponse:
    person(request, Role.QUALITY_MANAGER)
    months, total = turnaround.by_month(Lab.current(), MONTHS_IN_FULL)
    if (extension := request.GET.get("export")) in ("csv", "xlsx"):
        head = (
            "Month",
            "Jobs",
            "Median days",
            "Lower quartile",
            "Upper quartile",
            "Longest",
            "Promised",
            "On time",
        )
        rows = [
            (
                f"{each.month:%Y-%m}",
                len(each.deliveries),
                each.median,
                *(each.quartiles or (None, None)),
                each.longest,
                each.promised,
                each.on_time,
            )
            for each in months
        ]
        return spreadsheet([head, *rows], "turnaround", str(extension), "Turnaround")
    context = {"title": "Turnaround", "months": months, "total": total, "limit": MONTHS_IN_FULL}
    return render(request, "labsite/turnaround.html", context)
