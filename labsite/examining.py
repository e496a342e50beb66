"""Checking all that must not change: the ledger, its records, the PDFs and the attached files."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from certificates import anchors, services
from certificates.models import Certificate
from core import audit, files
from core.ledger.checking import Check
from core.models import Examination, Lab, Role, User
from core.refusal import Refusal
from core.work import DATABASE_AWAY, Progress, is_idle, progress_of, wake
from instruments.models import Attachment

log = logging.getLogger(__name__)

EXAMINERS = (Role.QUALITY_MANAGER, Role.ADMINISTRATOR)
MOST_FINDINGS = 500


@dataclass
class Report:
    covered: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)


def _findings(covered: list[str], outside: Mapping[str, bytes], progress: Progress) -> Iterator[str]:
    check = Check()
    issued = Certificate.objects.filter(issued_at__isnull=False).defer("snapshot").order_by("issued_at")
    certificates, attachments = list(issued), list(Attachment.objects.select_related("calibration"))
    links = check.head.position
    total = links + len(certificates) + len(attachments)
    yield from check.findings(lambda done: progress(done, total))
    for done, certificate in enumerate(certificates, links + 1):
        try:
            pdf = services.stored_pdf(certificate)
            anchors.check(pdf, str(certificate))
            # Its head vouches for all before it.
            if certificate == certificates[-1]:
                covered.append(anchors.check_signed(pdf, f"The latest certificate, {certificate},"))
        except Refusal as refusal:
            yield str(refusal)
        progress(done, total)
    for done, attachment in enumerate(attachments, total - len(attachments) + 1):
        try:
            files.read_unchanged(
                attachment.path, attachment.sha256, f"{attachment} of {attachment.calibration}"
            )
        except Refusal as refusal:
            yield str(refusal)
        progress(done, total)
    for name, pdf in outside.items():
        try:
            covered.append(anchors.check_signed(pdf, name))
        except Refusal as refusal:
            yield str(refusal)
    named = {name: check.counts.pop(name) for name in ("reading", "audit entry", "budget", "certificate")}
    covered[:0] = [
        "Readings: {}. Audit entries: {}. Budgets: {}. Certificates: {}.".format(*named.values())
        + f" Other final records: {check.counts.total()}. Files: {total - links}.",
        f"The ledger's head is {check.head}.",
    ]


def examine(outside: Mapping[str, bytes] = {}, progress: Progress = lambda *_: None) -> Report:
    """`outside` holds certificates, by name, that were kept out of the server's reach."""
    report = Report()
    with timezone.override(Lab.current().zone):
        findings = _findings(report.covered, outside, progress)
        report.findings += islice(findings, MOST_FINDINGS)
        if next(findings, None):
            report.findings.append(f"There is more. The check ended after {MOST_FINDINGS} findings.")
    return report


@transaction.atomic
def note(examination: Examination, report: Report) -> None:
    examination.covered, examination.findings = report.covered, report.findings
    examination.ended_at = timezone.now()
    examination.save()
    after = {"outcome": examination.status.label, "findings": len(report.findings)}
    audit.record(
        examination,
        "records checked",
        by=examination.asked_by,
        after=after,
        reason=" ".join(report.findings[:10]),
    )


def owed() -> QuerySet[Examination]:
    """Those at which nobody is working."""
    return Examination.objects.filter(is_idle(), ended_at=None)


@transaction.atomic
def ask(*, by: User) -> None:
    by.require(*EXAMINERS)
    if Examination.objects.filter(ended_at=None).exists():
        raise Refusal("A check is under way already.")
    wake("labsite.examine", Examination.objects.create(asked_by=str(by)).pk)


def carry_out(examination_id: int) -> None:
    if not owed().filter(pk=examination_id).update(progressed_at=timezone.now()):
        return
    this = Examination.objects.filter(pk=examination_id)
    try:
        report = examine(progress=progress_of(this))
    except DATABASE_AWAY:
        raise
    except Exception:
        log.exception("The records could not be checked.")
        report = Report(findings=["An unforeseen fault stopped the check. The server's log has the details."])
    note(this.get(), report)
