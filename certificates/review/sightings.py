"""What the review page shows, noted down so that an approval covers that and nothing else."""

import hashlib
from dataclasses import dataclass
from typing import Any

from django.db.models import Max, QuerySet

from certificates import snapshot
from certificates.review.models import Sighting
from core import audit
from core.models import AuditEntry, User
from core.refusal import Refusal
from jobs import workflow
from jobs.models import Budget, Comment, Job, Point, State

SUBMITTED, RETURNED = "submitted for review", "returned"
_LONGEST_WORD = 200


@dataclass(frozen=True)
class Look:
    """`points` are in the certificate's order. `sighting` is not stored yet."""

    points: list[Point]
    obstacles: list[str]
    sighting: Sighting

    @property
    def owed(self) -> int:
        return sum(point.is_owed for point in self.points)


def _newest(records: QuerySet[Any]) -> int:
    return int(records.aggregate(newest=Max("pk"))["newest"] or 0)


def submission_of(job: Job) -> int:
    return _newest(audit.history(job).filter(action=SUBMITTED))


def newest_comment(job: Job, reader: User) -> int:
    return _newest(Comment.objects.filter(point__job=job).exclude(by=reader))


def _condensed(part: Any) -> Any:
    """An embedded file, such as the logo, is known by its digest."""
    if isinstance(part, dict):
        return {key: _condensed(inner) for key, inner in part.items()}
    if isinstance(part, list | tuple):
        return [_condensed(inner) for inner in part]
    if isinstance(part, str) and len(part) > _LONGEST_WORD and " " not in part:
        return f"file {hashlib.sha256(part.encode()).hexdigest()[:8]}"
    return part


def _beyond(budget: Budget, printed: dict[str, Any]) -> dict[str, Any]:
    """Budgets never change, so what one holds need not be noted twice."""
    held = budget.basis | {"result": budget.result, "budget": budget.pk}
    rest = {key: part for key, part in printed.items() if key not in held or held[key] != part}
    return {key: _condensed(part) for key, part in rest.items() if key != "readings"}


def _contents(points: list[Point], taken: dict[str, Any] | None) -> dict[str, Any]:
    printed = {each["budget"]: each for each in taken["points"]} if taken else {}
    return {
        "printed": taken and _condensed(taken | {"points": None}),
        "points": {
            str(point.pk): {
                "name": str(point),
                "budget": point.budget_id,
                "problem": point.problem,
                "tolerance": point.tolerance and str(point.tolerance.normalize()),
                "printed": _beyond(point.budget, printed[point.budget_id])
                if point.budget and point.budget_id in printed
                else None,
            }
            for point in points
        },
    }


def look_at(job: Job, by: User) -> Look:
    # Noted before anything is read for the page: a change in between then spoils the approval, as it should.
    sighting = Sighting(
        job=job,
        by=by,
        trail=_newest(AuditEntry.objects.all()),
        submission=submission_of(job),
        comment=newest_comment(job, by),
    )
    taken, unfit = None, []
    if job.state == State.IN_REVIEW:
        try:
            taken = snapshot.take(job)
            snapshot.check_fit_to_print(taken)
        except Refusal as refusal:
            unfit.append(str(refusal))
    points = sorted(job.points_with_counts(), key=snapshot.in_print_order)
    obstacles = workflow.obstacles(job) or unfit
    if taken and not obstacles and not any(point.is_owed for point in points):
        sighting.fingerprint = snapshot.fingerprint(taken)
    sighting.contents = _contents(points, taken)
    return Look(points, obstacles, sighting)


def keep(sighting: Sighting) -> Sighting:
    """Opening the same page again stores nothing more."""
    last = Sighting.objects.filter(job=sighting.job, by=sighting.by).last()
    names = ("submission", "comment", "fingerprint", "contents")
    if last and all(getattr(last, name) == getattr(sighting, name) for name in names):
        return last
    sighting.save()
    return sighting


def at_the_return(job: Job) -> tuple[AuditEntry | None, Sighting | None]:
    """The job's last return, and what was before the eyes of the person who returned it."""
    if not (entry := audit.history(job).filter(action=RETURNED).first()):
        return None, None
    return entry, Sighting.objects.filter(job=job, by=entry.user_id, trail__lt=entry.pk).last()
