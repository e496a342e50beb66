"""Approving a job, which numbers and freezes its certificate."""

from typing import Any

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from certificates import snapshot
from certificates.models import Certificate, Style
from certificates.style.services import take_number
from core import audit, files
from core.ledger import chain
from core.models import Lab, User
from core.refusal import Refusal
from core.work import wake
from jobs import workflow
from jobs.models import Job

# Printed on certificates, so no release may move it.
PUBLIC_PATH = "/verify/"


def public_address(in_use: str = "") -> str:
    """`in_use` is the address under which the person who asks has reached the server."""
    return (Style.current().public_address or settings.ADDRESS or in_use).rstrip("/")


def freeze(job: Job, taken: dict[str, Any], *, by: User, address: str) -> Certificate:
    """Call with the job locked."""
    frozen = taken | {"approved_by": str(by)}
    snapshot.check_fit_to_print(frozen)
    now = timezone.now()
    day = Lab.current().day_of(now)
    certificate = Certificate(number=take_number(day), job=job, approved_by=by, approved_at=now)
    certificate.snapshot = frozen | {"certificate": certificate.number, "approved_on": str(day)}
    if public := public_address(address):
        certificate.snapshot["verify_at"] = f"{public}{PUBLIC_PATH}{certificate.token}/"
    certificate.save()
    chain.enter([certificate])
    audit.record(certificate, "certificate approved", by=by, after={"job": job.number})
    wake("certificates.issue", certificate.pk)
    return certificate


@transaction.atomic
def approve(job_id: int, seen: str, *, by: User, address: str = "") -> Certificate:
    """`seen` is the fingerprint of the snapshot that the reviewer had before them."""
    job = workflow.approve(job_id, by=by)
    taken = snapshot.take(job)
    if snapshot.fingerprint(taken) != seen:
        raise Refusal("The job or its records have changed since you opened the review. Look at it again.")
    return freeze(job, taken, by=by, address=address)


def stored_pdf(certificate: Certificate) -> bytes:
    if not certificate.issued_at:
        raise Refusal(f"{certificate} is not signed yet.")
    return files.read_unchanged(certificate.path, certificate.sha256, certificate)
