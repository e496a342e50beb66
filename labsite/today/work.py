"""Jobs and runs that wait for somebody."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import Case, Count, Exists, F, Max, OuterRef, Q, QuerySet, When
from django.urls import reverse

from core.models import User
from jobs.models import ACTIVE, AT_THE_BENCH, Job, Point, Run, RunState, State

SHOWN = 10
_CUT_SHORT = (RunState.PAUSED, RunState.INTERRUPTED, RunState.FAILED, RunState.LOST)


@dataclass(frozen=True)
class Task:
    job: Job
    days_late: int
    points: int = 0
    done: int = 0
    owed: int = 0
    refused: int = 0
    run: Run | None = None

    @property
    def next(self) -> tuple[str, str]:
        """What the technician does now, and where. The job's page has the last word on what is missing."""
        job, page = self.job, self.job.get_absolute_url()
        if not job.is_at_the_bench:
            return "", ""
        if self.run:
            return "Watch the run", self.run.get_absolute_url()
        if not self.points:
            return "Add points", page
        if self.refused:
            return f"See why {self.refused} {'has' if self.refused == 1 else 'have'} no budget", page
        if self.done + self.owed < self.points:
            return "Go on measuring" if self.done else "Measure", page
        if self.owed:
            return "Watch the budgets", page
        if job.returned_because:
            return "Correct and submit", page
        ambient = job.temperature_low, job.temperature_high, job.humidity_low, job.humidity_high
        if None in ambient or not job.setup:
            return "Record the conditions", reverse("jobs:conditions", args=[job.pk])
        return "Check and submit", page


def _worked_on(user: User) -> Exists:
    return Exists(Job.worked_on_by.through.objects.filter(job=OuterRef("pk"), user=user))


def of(user: User) -> QuerySet[Job]:
    return Job.objects.filter(Q(technician=user) | _worked_on(user))


def to_review(user: User) -> QuerySet[Job]:
    return Job.objects.filter(state=State.IN_REVIEW).annotate(is_own=_worked_on(user))


def listed(jobs: QuerySet[Job], today: date) -> dict[str, Any]:
    """The most pressing, those at the bench first; and how many there are."""
    related = jobs.select_related("device__model", "customer", "submitted_by", "procedure").defer(
        "procedure__text"
    )
    first = list(
        related.order_by(
            Case(When(state__in=AT_THE_BENCH, then=0), default=1), F("promised_on").asc(nulls_last=True), "pk"
        )[:SHOWN]
    )
    is_settled = Q(revision=F("budgeted_revision"))
    counts = (
        Point.objects.filter(job__in=first, removed_because="")
        .order_by()
        .values("job")
        .annotate(
            points=Count("pk"),
            done=Count("budget", filter=is_settled),
            owed=Count("pk", filter=~is_settled),
            refused=Count("pk", filter=is_settled & ~Q(problem="")),
        )
    )
    progress = {row.pop("job"): row for row in map(dict[str, Any], counts)}
    runs = {run.job_id: run for run in Run.objects.filter(job__in=first, state__in=ACTIVE)}
    tasks = [
        Task(
            job,
            max((today - (job.promised_on or today)).days, 0),
            run=runs.get(job.pk),
            **progress.get(job.pk, {}),
        )
        for job in first
    ]
    return {"tasks": tasks, "count": jobs.count()}


def runs_of(user: User) -> list[Run]:
    """Those under way, prompts first; and a job's last, if it stopped short and points are left."""
    jobs = of(user).filter(state__in=AT_THE_BENCH)
    last = Run.objects.filter(job__in=jobs).order_by().values("job").annotate(last=Max("pk")).values("last")
    runs = Run.objects.filter(pk__in=last).select_related("bench", "job", "continued_by")
    is_unmeasured = Exists(Point.objects.filter(job=OuterRef("job"), removed_because="", budget=None))
    is_stopped = Q(state=RunState.PAUSED) | Q(is_unmeasured, state__in=_CUT_SHORT)
    waiting = runs.filter(Q(state__in=ACTIVE) | is_stopped)
    return sorted(waiting, key=lambda run: (not run.open_prompt, not run.is_active, run.pk))
