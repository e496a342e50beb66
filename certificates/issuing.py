"""Making, signing and storing the PDF of an approved certificate."""

import hashlib
import logging
from datetime import date

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from certificates import anchors, document, own_standards
from certificates.keys import stamp_server
from certificates.models import Certificate
from core import audit, files
from core.ledger import chain
from core.models import Lab
from core.refusal import Refusal
from core.work import DATABASE_AWAY, wake
from jobs import budgeting, workflow
from jobs.models import Point, State

log = logging.getLogger(__name__)


def owed() -> QuerySet[Certificate]:
    return Certificate.objects.filter(issued_at=None)


def _signed_pdf(certificate: Certificate, day: date) -> bytes:
    # pyHanko is slow to import, and only the worker signs.
    from certificates import signing, verification

    key, server = signing.load_key(), stamp_server.stored()
    data = certificate.snapshot | {
        "issued_on": str(day),
        "signer": key.holder,
        "signing_certificates": signing.fingerprints([key.certificate, *key.chain]),
        anchors.KEY: chain.extend()._asdict(),
    }
    reason = f"Calibration certificate {certificate.number}"
    pdf = signing.sign(document.render(data), key, reason=reason, stamped_by=server)
    if faults := verification.verify(pdf, []).faults:
        raise Refusal(f"The signed PDF failed its own check, and was thrown away. {faults[0]}")
    return pdf


@transaction.atomic
def _store(certificate: Certificate, pdf: bytes, day: date) -> None:
    job = workflow.locked(certificate.job_id)
    # Of two workers that both rendered it, the second keeps nothing.
    if not owed().filter(pk=certificate.pk).exists():
        return
    now = timezone.now()
    # The public page and amendments take the date of issue from this, so it must be the printed day.
    if Lab.current().day_of(now) != day:
        wake("certificates.issue", certificate.pk)
        return
    files.write_durably(certificate.path, pdf)
    digest = hashlib.sha256(pdf).hexdigest()
    certificate.issued_at, certificate.sha256, certificate.problem = now, digest, ""
    certificate.save(update_fields=["issued_at", "sha256", "problem"])
    chain.enter([certificate], "issued_at")
    audit.record(certificate, "certificate issued", by=audit.SYSTEM, after={"SHA-256": digest})
    workflow.move(job, State.ISSUED, "certificate issued", by=audit.SYSTEM, reason=certificate.number)
    own_standards.enter(certificate, pdf)
    # The device may be its own reference in another job.
    budgeting.owe_budgets(Point.objects.filter(job__device=job.device_id))


def issue(certificate_id: int) -> None:
    """Idempotent. A failure leaves the job approved and the reason on its page; the sweep tries again."""
    if not (certificate := owed().filter(pk=certificate_id).first()):
        return
    try:
        day = Lab.current().today()
        _store(certificate, _signed_pdf(certificate, day), day)
        return
    except Refusal as refusal:
        problem = str(refusal)
    except OSError as error:
        problem = f"The certificate cannot be stored in {certificate.path.parent}: {error.strerror}."
    except DATABASE_AWAY:
        raise
    except Exception:
        log.exception("Certificate %s could not be issued.", certificate)
        problem = "An unforeseen fault stopped it. The server's log has the details."
    with transaction.atomic():
        if owed().filter(pk=certificate_id).exclude(problem=problem).update(problem=problem):
            audit.record(certificate, "issue failed", by=audit.SYSTEM, reason=problem)
