"""The task that works a recall out, and tells how far it is."""

import logging
from typing import Any

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from certificates.recall.models import Case, Recall
from certificates.recall.tracing import Tracing
from core import audit
from core.refusal import Refusal
from core.work import DATABASE_AWAY, is_idle, progress_of

log = logging.getLogger(__name__)


def owed() -> QuerySet[Recall]:
    """Those at which nobody is working."""
    return Recall.objects.filter(is_idle(), revision__gt=F("calculated_revision"))


def _cases(tracing: Tracing, this: QuerySet[Recall]) -> list[Case]:
    cases, tell = [], progress_of(this)
    for done, case in enumerate(tracing.cases(), 1):
        cases += [case] if case else []
        tell(done, len(tracing.met))
    return cases


def calculate(recall_id: int) -> None:
    """Idempotent. All its cases are stored at once, so that none is decided on a part of them."""
    if not owed().filter(pk=recall_id).update(progressed_at=timezone.now(), done=0, total=0):
        return
    recall = Recall.objects.get(pk=recall_id)
    this = Recall.objects.filter(
        pk=recall_id, revision=recall.revision, calculated_revision__lt=recall.revision
    )
    cases: list[Case] = []
    found: dict[str, Any] = {"problem": ""}
    try:
        tracing = Tracing(recall)
        cases = _cases(tracing, this)
        found |= {"since": tracing.since, "findings": tracing.lines or recall.findings}
    except Refusal as refusal:
        found["problem"] = str(refusal)
    except DATABASE_AWAY:
        raise
    except Exception:
        log.exception("%s could not be calculated.", recall)
        found["problem"] = "An unforeseen fault stopped it. The server's log has the details."
    with transaction.atomic():
        if not this.update(
            calculated_revision=recall.revision, calculated_at=timezone.now(), progressed_at=None, **found
        ):
            return
        recall.cases.filter(decision="").delete()
        Case.objects.bulk_create(cases, batch_size=100)
        counts = {name: sum(getattr(case, name) for case in cases) for name in ("relied", "moved", "flipped")}
        after = {
            "certificates": len(cases),
            "points": counts["relied"],
            "moved by more than U": counts["moved"],
            "verdicts flipped": counts["flipped"],
        }
        audit.record(recall, "recall calculated", by=audit.SYSTEM, after=after, reason=found["problem"])
