"""The draft of an amendment: all of it is carried out, noted down, and rolled back."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction
from django.db.models import F, QuerySet

from certificates.amending import applying
from certificates.amending.models import Kind, Proposal
from certificates.revising import Stored
from core.refusal import Refusal
from core.work import DATABASE_AWAY, wake
from jobs import budgeting, workflow
from jobs.models import Job, State

log = logging.getLogger(__name__)


def owed() -> QuerySet[Proposal]:
    return Proposal.objects.filter(kind=Kind.AMENDMENT, closed_at=None, revision__gt=F("drafted_revision"))


def owe(proposal: Proposal) -> None:
    """Whoever seconded it saw the draft before, and must see this one."""
    proposal.revision, proposal.seconded_by = proposal.revision + 1, None
    proposal.save()
    wake("certificates.draft", proposal.pk)


@contextmanager
def _on_trial(proposal: Proposal) -> Iterator[Job]:
    with transaction.atomic():
        yield workflow.locked(proposal.certificate.job_id, State.ISSUED)
        transaction.set_rollback(True)


def _draft(proposal: Proposal) -> Stored:
    with _on_trial(proposal) as job:
        requests = [basis["request"] for basis in applying.change_records(proposal, job).values()]
    # Monte Carlo runs with no lock held.
    results = {applying.key_of(request): budgeting.result_of(request) for request in requests}
    with _on_trial(proposal) as job:
        return applying.amended(proposal, job, results)


def draft(proposal_id: int) -> None:
    """Idempotent. It is dropped if the proposal was changed meanwhile."""
    if not (proposal := owed().filter(pk=proposal_id).first()):
        return
    made, problem = None, ""
    try:
        made = _draft(proposal)
    except Refusal as refusal:
        problem = str(refusal)
    except DATABASE_AWAY:
        raise
    except Exception:
        log.exception("%s could not be drafted.", proposal)
        problem = "An unforeseen fault stopped it. The server's log has the details."
    still_owed = owed().filter(pk=proposal_id, revision=proposal.revision)
    still_owed.update(draft=made, problem=problem, drafted_revision=proposal.revision)
