"""Carrying out an amendment on the job's records: once on trial for its draft, and again at approval."""

import json
from decimal import Decimal
from typing import Any
from uuid import NAMESPACE_OID, uuid5

from certificates import revising, snapshot
from certificates.amending import differences
from certificates.amending.models import Proposal
from certificates.revising import Stored
from certificates.standing import issued_on
from core import audit
from core.refusal import Refusal
from jobs import workflow
from jobs.grid.cells import MISTYPED
from jobs.models import Budget, Confirmation, Correction, Exclusion, Job, Point, Reading


def key_of(request: Stored) -> str:
    return json.dumps(request, sort_keys=True)


def _correct(proposal: Proposal, old: Reading, typed: dict[str, str]) -> None:
    """The observation is the same, so its time, its observer and what was confirmed of it carry over."""
    point, new = old.point, Reading(uid=uuid5(NAMESPACE_OID, f"{old.uid} {proposal.pk}"))
    for name in ("point", "series", "taken_at", "has_time", "taken_by", "simulated"):
        setattr(new, name, getattr(old, name))
    new.value, new.raw = Decimal(typed["value"]), typed["raw"]
    new.save()
    Correction.objects.create(old=old, new=new)
    if said := point.confirmations.filter(newest__gte=old.pk).order_by("newest", "pk").first():
        Confirmation.objects.create(point=point, newest=new.pk, met=said.met, unmet=said.unmet, by=said.by)


def _change_readings(proposal: Proposal, point: Point, changes: dict[str, Any]) -> None:
    for old in point.readings.filter(pk__in=changes, exclusion=None):
        typed = changes[str(old.pk)]
        Exclusion.objects.create(
            reading=old, reason=MISTYPED if typed else proposal.reason, by=proposal.proposed_by
        )
        if typed:
            _correct(proposal, old, typed)
        audit.record(
            point.job,
            "readings replaced" if typed else "readings excluded",
            by=proposal.proposed_by,
            before={"point": str(point), "readings": str(old)},
            after=typed and {"point": str(point), "readings": typed["raw"]},
            reason=str(proposal),
        )
    point.job.worked_on_by.add(proposal.proposed_by)


def _basis(proposal: Proposal, point: Point, change: Stored, is_outdated: bool) -> Stored:
    assert point.budget
    if "tolerance" in change:
        point.tolerance = change["tolerance"] and Decimal(change["tolerance"])
        audit.save(point, by=proposal.proposed_by, subject=point.job, reason=f"{proposal}: {point}")
    if change.get("readings"):
        _change_readings(proposal, point, change["readings"])
    if is_outdated or change.get("readings") or change.get("recalculate"):
        basis = revising.rebuilt(point, list(point.readings.filter(exclusion=None)))
    else:
        basis = revising.with_tolerance(point.budget.basis, point)
    return revising.with_findings(basis, change.get("found", {}))


def change_records(proposal: Proposal, job: Job) -> dict[Point, Stored]:
    """With the job locked. Returns the basis of each new budget. Other points keep theirs to the letter."""
    excursion, bases = job.excursion, {}
    proposal.put_into(job)
    audit.save(job, by=proposal.proposed_by, reason=str(proposal))
    for point in job.counted_points():
        change = proposal.point_changes.get(str(point.pk), {})
        if change.get("strike"):
            point.removed_because = f"{proposal}: {proposal.reason}"
            point.save(update_fields=["removed_because"])
            before = {"point": str(point)}
            audit.record(job, "point removed", by=proposal.proposed_by, before=before, reason=str(proposal))
            continue
        try:
            basis = _basis(proposal, point, change, job.excursion != excursion)
        except Refusal as refusal:
            raise Refusal(f"{point}: {refusal}") from refusal
        if point.budget and basis != point.budget.basis:
            bases[point] = basis
    if not job.counted_points().exists():
        raise Refusal("No point would be left. Withdraw the certificate instead.")
    return bases


def amended(proposal: Proposal, job: Job, results: dict[str, Stored]) -> Stored:
    """Changes the records, and returns the new snapshot. `results` are by the key of their request."""
    known = workflow.obstacles(job)
    for point, basis in change_records(proposal, job).items():
        if not (result := results.get(key_of(basis["request"]))):
            raise Refusal(f"{point}: the records have changed since the draft was made.")
        point.budget = Budget.objects.create(point=point, basis=basis, result=result)
        point.save(update_fields=["budget"])
        error, expanded = point.budget.reported
        after = {"point": str(point), "error": str(error), "U": str(expanded)}
        audit.record(job, "budget calculated", by=audit.SYSTEM, after=after, reason=str(proposal))
    # What has come up by itself since the issue must not stand in the way of mending a misprint.
    if new := [each for each in workflow.obstacles(job) if each not in known]:
        raise Refusal(" ".join(new[:3]))
    original, taken = proposal.certificate, snapshot.take(job)
    if not (changes := differences.between(original.snapshot, taken, job)):
        raise Refusal("Nothing differs from the certificate yet.")
    taken["amends"] = {
        "certificate": original.number,
        "issued_on": str(issued_on(original)),
        "sha256": original.sha256,
        "reason": proposal.reason,
        "changes": changes,
    }
    snapshot.check_fit_to_print(taken)
    return taken


def fingerprint(taken: Stored) -> str:
    """A budget gets another id each time that the amendment is tried."""
    return snapshot.fingerprint(taken | {"points": [each | {"budget": None} for each in taken["points"]]})
