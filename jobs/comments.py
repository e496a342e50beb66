"""Comments on a point. They are no work on the job, so whoever writes one may still approve it."""

from typing import NamedTuple

from django.db import transaction

from core import audit
from core.models import Role, User
from core.refusal import Refusal
from core.status import Status
from jobs import workflow
from jobs.models import OPEN, Comment, Job, Point
from jobs.models.comments import LONGEST

ADDED = "comment added"


class Thread(NamedTuple):
    point: Point
    comments: list[Comment]

    @property
    def is_open(self) -> bool:
        """A reviewer has had the last word."""
        return bool(self.comments) and self.comments[-1].asks

    @property
    def status(self) -> Status | None:
        if self.is_open:
            return Status("awaits an answer", "waiting")
        if any(each.asks for each in self.comments):
            return Status("answered", "good")
        return Status("comment", "quiet") if self.comments else None

    def get_absolute_url(self) -> str:
        return f"{self.point.get_absolute_url()}#comments-{self.point.pk}"


def thread_of(point: Point) -> Thread:
    return Thread(point, list(point.comments.select_related("by")))


def threads(job: Job) -> dict[int, Thread]:
    """By the id of each point that has comments, in one query."""
    found: dict[int, Thread] = {}
    for comment in Comment.objects.filter(point__job=job).select_related("by", "point"):
        comment.point.job = job
        found.setdefault(comment.point_id, Thread(comment.point, [])).comments.append(comment)
    return found


@transaction.atomic
def add(point_id: int, text: str, *, by: User) -> Comment:
    by.require(Role.TECHNICIAN, Role.QUALITY_MANAGER)
    point = Point.objects.get(pk=point_id)
    job = workflow.locked(point.job_id, *OPEN)
    if not (text := text.replace("\r\n", "\n").replace("\0", "").strip()):
        raise Refusal("Type the comment first.")
    if len(text) > LONGEST:
        raise Refusal(f"A comment holds {LONGEST} characters, and this has {len(text)}. Split it in two.")
    if (last := point.comments.last()) and (last.by_id, last.text) == (by.pk, text):
        return last  # a double click
    asks = by.is_quality_manager and not job.worked_on_by.filter(pk=by.pk).exists()
    audit.record(job, ADDED, by=by, after={"point": str(point), "comment": text})
    return Comment.objects.create(point=point, text=text, by=by, asks=asks)
