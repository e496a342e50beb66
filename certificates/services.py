"""Approving a job, and issuing its certificate."""

import hashlib
import logging

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from certificates import document, own_standards, snapshot
from certificates.models import Certificate
from core import audit, files
from core.models import Counter, Lab, User
from core.refusal import Refusal
from core.work import wake
from jobs import workflow
from jobs.models import State

log = logging.getLogger(__name__)


@transaction.atomic
def approve(job_id: int, seen: str, *, by: User) -> Certificate:
    """`seen` is the fingerprint of the snapshot that the reviewer had before them."""
    job = workflow.approve(job_id, by=by)
    frozen = snapshot.take(job)
    if snapshot.fingerprint(frozen) != seen:
        raise Refusal("The job or its records have changed since you opened the review. Look at it again.")
    frozen["approved_by"] = str(by)
    snapshot.check_fit_to_print(frozen)
    now, number = timezone.now(), Counter.next_number("C")
    frozen |= {"certificate": number, "approved_on": str(Lab.current().day_of(now))}
    certificate = Certificate.objects.create(
        number=number, job=job, approved_by=by, approved_at=now, snapshot=frozen
    )
    audit.record(certificate, "certificate approved", by=by, after={"job": job.number})
    wake("certificates.issue", certificate.pk)
    return certificate


def owed() -> QuerySet[Certificate]:
    return Certificate.objects.filter(issued_at=None)


def _signed_pdf(certificate: Certificate) -> bytes:
    # pyHanko is slow to import, and only the worker signs.
    from certificates import signing, verification

    key = signing.load_key()
    data = certificate.snapshot | {
        "issued_on": str(Lab.current().today()),
        "signer": key.holder,
        "signing_certificates": signing.fingerprints([key.certificate, *key.chain]),
    }
    pdf = signing.sign(document.render(data), key, reason=f"Calibration certificate {certificate.number}")
    if faults := verification.verify(pdf, []).faults:
        raise Refusal(f"The signed PDF failed its own check, and was thrown away. {faults[0]}")
    return pdf


@transaction.atomic
def _store(certificate: Certificate, pdf: bytes) -> None:
    job = workflow.locked(certificate.job_id)
    # Of two workers that both rendered it, the second keeps nothing.
    if not owed().filter(pk=certificate.pk).exists():
        return
    files.write_durably(certificate.path, pdf)
    digest = hashlib.sha256(pdf).hexdigest()
    owed().filter(pk=certificate.pk).update(issued_at=timezone.now(), sha256=digest, problem="")
    audit.record(certificate, "certificate issued", by=audit.SYSTEM, after={"SHA-256": digest})
    workflow.move(job, State.ISSUED, "certificate issued", by=audit.SYSTEM, reason=certificate.number)
    own_standards.enter(certificate, pdf)


def issue(certificate_id: int) -> None:
    """Idempotent. A failure leaves the job approved and the reason on its page; each sweep tries again."""
    if not (certificate := owed().filter(pk=certificate_id).first()):
        return
    try:
        _store(certificate, _signed_pdf(certificate))
        return
    except Refusal as refusal:
        problem = str(refusal)
    except OSError as error:
        problem = f"The certificate cannot be stored in {certificate.path.parent}: {error.strerror}."
    except Exception:
        log.exception("Certificate %s could not be issued.", certificate)
        problem = "An unforeseen fault stopped it. The server's log has the details."
    with transaction.atomic():
        if owed().filter(pk=certificate_id).exclude(problem=problem).update(problem=problem):
            audit.record(certificate, "issue failed", by=audit.SYSTEM, reason=problem)


def stored_pdf(certificate: Certificate) -> bytes:
    if not certificate.issued_at:
        raise Refusal(f"{certificate} is not signed yet.")
    return files.read_unchanged(certificate.path, certificate.sha256, certificate)
