"""Proposing an amendment or a withdrawal, and deciding on it. It always takes two people."""

from typing import Any

from django.db import transaction
from django.utils import timezone
from django.views.decorators.debug import sensitive_variables

from certificates import own_standards
from certificates import services as certificates
from certificates.amending import applying, drafting
from certificates.amending.models import Kind, Proposal
from certificates.models import Case, Certificate, Ending
from certificates.review.differences import in_words
from core import audit
from core.models import Activity, Role, User
from core.passwords import confirm_password
from core.pdf import check_printable
from core.refusal import Refusal
from jobs import budgeting, workflow
from jobs.models import Job, Point, State

PROPOSERS = (Role.TECHNICIAN, Role.QUALITY_MANAGER)
_TOLD = ("strike", "recalculate", "tolerance")


class Outdated(Refusal):
    pass


def why_not(certificate: Certificate) -> str:
    """Why nothing can be proposed for it now."""
    if certificate.end:
        return f"{certificate} is {certificate.end}."
    if not certificate.issued_at:
        return f"{certificate} is not signed yet."
    if other := certificate.proposals.filter(closed_at=None).first():
        return f"{other} is proposed already. Decide on that first."
    return ""


def _printable(reason: str) -> str:
    try:
        check_printable(reason := audit.need_reason(reason))
    except Refusal as refusal:
        raise Refusal(str(refusal), field="reason") from refusal
    return reason


@transaction.atomic
def propose(
    certificate_id: int, kind: str, reason: str, *, by: User, point_changes: dict[str, Any] | None = None
) -> Proposal:
    by.require(*PROPOSERS)
    workflow.locked(Certificate.objects.values_list("job", flat=True).get(pk=certificate_id))
    certificate = Certificate.objects.defer("snapshot").get(pk=certificate_id)
    if obstacle := why_not(certificate):
        raise Refusal(obstacle)
    proposal = Proposal(certificate=certificate, kind=Kind(kind), reason=_printable(reason), proposed_by=by)
    proposal.point_changes = point_changes or {}
    drafting.owe(proposal)
    audit.record(certificate, f"{kind} proposed", by=by, reason=proposal.reason)
    return proposal


def _locked(proposal_id: int, revision: int | None = None) -> Proposal:
    """`revision` is the one that the person had before them."""
    workflow.locked(Proposal.objects.values_list("certificate__job", flat=True).get(pk=proposal_id))
    proposal = Proposal.objects.select_for_update().get(pk=proposal_id)
    if proposal.closed_at:
        raise Refusal(f"{proposal} has been {proposal.status.label} already.")
    if revision is not None and revision != proposal.revision:
        raise Refusal("The proposal has changed since you opened this page. Look at it again.")
    return proposal


def _own(proposal_id: int, by: User) -> Proposal:
    by.require(*PROPOSERS)
    proposal = _locked(proposal_id)
    if not proposal.is_amendment:
        raise Refusal("A withdrawal changes nothing in the job.")
    if proposal.proposed_by != by:
        raise Refusal(f"Only {proposal.proposed_by}, who proposed it, changes it.")
    return proposal


def _revise(proposal: Proposal, before: dict[str, Any], after: dict[str, Any], by: User) -> None:
    """Owes a new draft, and records what differs, and the seconding that ends with it."""
    before = before | {"seconded by": str(proposal.seconded_by or "")}
    if changed := [key for key in before | after if before.get(key, "") != after.get(key, "")]:
        old, new = ({key: side[key] for key in changed if key in side} for side in (before, after))
        audit.record(proposal.certificate, f"proposed {proposal.kind} changed", by=by, before=old, after=new)
    drafting.owe(proposal)


def _facts(proposal: Proposal) -> dict[str, str]:
    changes = proposal.job_changes.items()
    return {"reason": proposal.reason} | {name.replace("_", " "): in_words(new) for name, new in changes}


@transaction.atomic
def change_job(proposal_id: int, reason: str, changes: dict[str, Any], *, by: User) -> None:
    """`changes` are by the names of the job's fields, and replace all that were proposed before."""
    proposal = _own(proposal_id, by)
    before = _facts(proposal)
    proposal.reason, proposal.job_changes = _printable(reason), changes
    _revise(proposal, before, _facts(proposal), by)


def _of_point(point: Point, change: dict[str, Any]) -> dict[str, str]:
    told = {f"{point}: {key}": in_words(change[key]) for key in _TOLD if key in change}
    for pk, typed in change.get("readings", {}).items():
        told[f"{point}: reading {pk}"] = f"corrected to {typed['raw']}" if typed else "excluded"
    return told


@transaction.atomic
def change_point(proposal_id: int, point_id: int, change: dict[str, Any], *, by: User) -> None:
    """`change` may hold `strike`, `tolerance`, `recalculate` and `readings`. A recall's correction stays."""
    proposal = _own(proposal_id, by)
    if not (point := proposal.certificate.job.counted_points().filter(pk=point_id).first()):
        raise Refusal("That point is not on this certificate.")
    before = proposal.point_changes.pop(str(point_id), {})
    if change := change | {key: before[key] for key in ("found",) if key in before}:
        proposal.point_changes[str(point_id)] = change
    _revise(proposal, _of_point(point, before), _of_point(point, change), by)


@transaction.atomic
def draft_again(proposal_id: int, *, by: User) -> None:
    """After a record that the certificate prints has been mended elsewhere."""
    by.require(*PROPOSERS)
    _revise(_locked(proposal_id), {}, {}, by)


def _check_drafted(proposal: Proposal) -> None:
    if proposal.is_owed or (proposal.is_amendment and not proposal.draft):
        raise Refusal("It has no draft yet.")


@sensitive_variables()
def second(proposal_id: int, revision: int, password: str, *, by: User) -> None:
    """So that a lab's only quality manager can approve a proposal of their own."""
    by.require(*PROPOSERS)
    confirm_password(by, password, to="second a proposal")
    with transaction.atomic():
        proposal = _locked(proposal_id, revision)
        _check_drafted(proposal)
        if proposal.proposed_by == by:
            raise Refusal("You proposed it, so somebody else must second it.")
        proposal.seconded_by = by
        proposal.save()
        audit.record(proposal.certificate, f"{proposal.kind} seconded", by=by)


def bar(proposal: Proposal, user: User) -> str:
    """Why this quality manager cannot approve it."""
    job, is_own = proposal.certificate.job, proposal.proposed_by == user
    if proposal.is_amendment:
        touches_readings = any(change.get("readings") for change in proposal.point_changes.values())
        if (is_own and touches_readings) or job.worked_on_by.filter(pk=user.pk).exists():
            return "You worked on this job's readings, so another quality manager must approve it."
        try:
            user.require_method(job.procedure.slug, Activity.APPROVE)
        except Refusal as refusal:
            return str(refusal)
    if is_own and not proposal.seconded_by:
        return "You proposed it. Another quality manager approves it, or a colleague seconds it first."
    return ""


def _amend(proposal: Proposal, job: Job, by: User, address: str) -> Certificate:
    assert proposal.draft
    results = {applying.key_of(each["request"]): each["result"] for each in proposal.draft["points"]}
    try:
        taken = applying.amended(proposal, job, results)
    except Refusal as refusal:
        raise Outdated(str(refusal)) from refusal
    if applying.fingerprint(taken) != applying.fingerprint(proposal.draft):
        raise Outdated("A record that the certificate prints has changed since the draft was made.")
    workflow.move(job, State.APPROVED, "amendment approved", by=by, reason=proposal.reason)
    return certificates.freeze(job, taken, by=by, address=address)


@transaction.atomic
def _approve(proposal_id: int, revision: int, by: User, address: str) -> Certificate:
    proposal = _locked(proposal_id, revision)
    _check_drafted(proposal)
    if obstacle := bar(proposal, by):
        raise Refusal(obstacle)
    original, successor = proposal.certificate, None
    job = workflow.locked(original.job_id, State.ISSUED)
    if proposal.is_amendment:
        successor = _amend(proposal, job, by, address)
    else:
        workflow.move(job, State.WITHDRAWN, "certificate withdrawn", by=by, reason=proposal.reason)
        own_standards.withdraw(original, proposal.reason, by=by)
    ending = Ending.objects.create(certificate=original, successor=successor, reason=proposal.reason)
    proposal.closed_by, proposal.closed_at = by, timezone.now()
    proposal.save()
    people = {"proposed by": str(proposal.proposed_by), "seconded by": str(proposal.seconded_by or "")}
    audit.record(original, f"certificate {ending}", by=by, after=people, reason=proposal.reason)
    # The device may be its own reference in another job.
    budgeting.owe_budgets(Point.objects.filter(job__device=job.device_id))
    return successor or original


@sensitive_variables()
def approve(proposal_id: int, revision: int, password: str, *, by: User, address: str = "") -> Certificate:
    """Returns the amendment, which is then signed as any certificate is, or the withdrawn certificate."""
    by.require(Role.QUALITY_MANAGER)
    confirm_password(by, password, to="approve a proposal")
    try:
        return _approve(proposal_id, revision, by, address)
    except Outdated as outdated:
        draft_again(proposal_id, by=by)
        raise Refusal(f"{outdated} Look at the new draft.") from outdated


@transaction.atomic
def drop(proposal_id: int, reason: str, *, by: User) -> None:
    proposal = _locked(proposal_id)
    by.require(*(PROPOSERS if proposal.proposed_by == by else [Role.QUALITY_MANAGER]))
    proposal.dropped_because = audit.need_reason(reason)
    proposal.closed_by, proposal.closed_at = by, timezone.now()
    proposal.save()
    audit.record(proposal.certificate, f"{proposal.kind} dropped", by=by, reason=reason)
    if case := Case.objects.filter(proposal=proposal).first():
        case.decision, case.reason, case.proposal = "", "", None
        case.decided_by = case.decided_at = case.told_at = None
        case.save()
        audit.record(case.recall, "decision reopened", by=by, after={"certificate": str(case.certificate)})
