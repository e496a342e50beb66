"""Starting a recall, and deciding on each of its certificates."""

from collections.abc import Sequence
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from certificates.amending import services as amending
from certificates.amending.models import Kind
from certificates.recall import subjects
from certificates.recall.models import NEEDS_NOTICE, Assumption, Case, Cause, Decision, Recall
from certificates.recall.outcomes import Outcome
from core import audit
from core.models import Counter, Role, User
from core.refusal import Refusal
from core.work import wake


@transaction.atomic
def start(cause: Cause, record: Any, reason: str, assumption: str = "", *, by: User) -> Recall:
    by.require(Role.QUALITY_MANAGER)
    # The number comes first, as its lock keeps two people from starting the same recall.
    number, subject = Counter.next_number("R"), subjects.of(cause, record)
    if not subject.is_new and (earlier := subject.recalls.first()):
        raise Refusal(f"{earlier} examines this already. It can be calculated again on its page.")
    if cause == Cause.ROWS and record.rows.filter(retired_at=None, confirmed_at=None, replaces__isnull=False):
        raise Refusal(f"Confirm the corrected rows of the {record} first.")
    recall = Recall.objects.create(
        number=number,
        cause=cause,
        figures=subject.figures,
        findings=subject.lines,
        title=subject.title,
        assumption=Assumption(assumption or Assumption.WORST) if subject.has_assumption else "",
        reason=audit.need_reason(reason),
        started_by=by,
        **{subjects.RECORDS[cause][1]: record},
    )
    after = {"subject": recall.title, "assumption": recall.get_assumption_display()}
    audit.record(recall, "recall started", by=by, after=after, reason=reason)
    wake("certificates.recall", recall.pk)
    return recall


def _locked(recall_id: int, by: User) -> Recall:
    by.require(Role.QUALITY_MANAGER)
    return Recall.objects.select_for_update().get(pk=recall_id)


@transaction.atomic
def calculate_again(recall_id: int, assumption: str = "", *, by: User) -> None:
    """With the register and the certificates as they now stand. What is decided stays."""
    recall = _locked(recall_id, by)
    before = recall.get_assumption_display()
    if recall.assumption and assumption and assumption != recall.assumption:
        if assumption not in Assumption.values:
            raise Refusal("That is no assumption that Etalon knows.")
        if recall.cases.exclude(decision="").exists():
            raise Refusal("Decisions rest on the present assumption, so it stays.")
        recall.assumption = assumption
    recall.revision, recall.progressed_at = recall.revision + 1, None
    recall.save()
    after = {"assumption": recall.get_assumption_display()}
    audit.record(recall, "recall calculated again", by=by, before={"assumption": before}, after=after)
    wake("certificates.recall", recall.pk)


def _point_changes(case: Case) -> dict[str, Any]:
    """An estimate is no figure for a certificate, so its point is struck out."""
    found = list(map(Outcome, case.outcomes))
    changes = {
        str(each.stored["point"]): {"strike": True} if each.is_unsure else each.stored["change"]
        for each in found
    }
    if not any(changes.values()):
        raise Refusal(f"Nothing on {case.certificate} changes, so there is nothing to amend.")
    return {point: change for point, change in changes.items() if change}


def _decide(case: Case, decision: Decision, reason: str, by: User) -> None:
    certificate = case.certificate
    if case.proposal:
        raise Refusal(f"{case.proposal} is {'approved' if case.proposal.closed_at else 'proposed'} already.")
    if certificate.end and certificate.end.successor:
        raise Refusal(f"{certificate} has since been {certificate.end}. Calculate the recall again.")
    if decision == Decision.AMEND:
        changes = _point_changes(case)
        case.proposal = amending.propose(certificate.pk, Kind.AMENDMENT, reason, point_changes=changes, by=by)
    elif decision == Decision.WITHDRAW:
        case.proposal = amending.propose(certificate.pk, Kind.WITHDRAWAL, reason, by=by)
    before = {"decision": case.get_decision_display()} if case.decision else {}
    case.decision, case.reason, case.decided_by, case.decided_at = decision, reason, by, timezone.now()
    case.told_at = None
    case.save()
    after = {"recall": case.recall.number, "certificate": certificate.number, "decision": decision.label}
    for subject in (case.recall, certificate):
        audit.record(subject, "recall decided", by=by, before=before, after=after, reason=reason)


@transaction.atomic
def decide(recall_id: int, case_ids: Sequence[int], decision: str, reason: str, *, by: User) -> None:
    """For all of these or none. An amendment or a withdrawal is then proposed, and needs a second person."""
    recall, reason = _locked(recall_id, by), audit.need_reason(reason)
    if not case_ids:
        raise Refusal("Tick the certificates that this decision is for.")
    cases = list(recall.cases.filter(pk__in=case_ids).order_by("certificate__job"))
    # Each calculation makes its cases anew, so an id that is gone was seen with other figures.
    if recall.is_owed or len(cases) != len(set(case_ids)):
        raise Refusal("The recall has been calculated again since you opened this page. Look at it again.")
    for case in cases:
        _decide(case, Decision(decision), reason, by)


def to_tell(recall: Recall, customer_id: int) -> QuerySet[Case]:
    return recall.cases.filter(NEEDS_NOTICE, certificate__job__customer=customer_id).order_by("certificate")


@transaction.atomic
def note_told(recall_id: int, case_ids: Sequence[int], how: str, *, by: User) -> None:
    recall = _locked(recall_id, by)
    cases = recall.cases.filter(NEEDS_NOTICE, pk__in=case_ids)
    for case in cases:
        after = {"certificate": str(case.certificate), "customer": str(case.certificate.job.customer)}
        for subject in (recall, case.certificate):
            audit.record(
                subject, "customer told of the recall", by=by, after=after, reason=audit.need_reason(how)
            )
    Case.objects.filter(pk__in=[case.pk for case in cases]).update(told_at=timezone.now())
