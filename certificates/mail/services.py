"""Sending a letter, and the record of it in the certificate's audit trail."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet

from certificates.mail import transport
from certificates.mail.transport import Enclosure, Letter
from certificates.models import Certificate
from core import audit
from core.models import AuditEntry, Role, User
from core.refusal import Refusal

SENDERS = (Role.TECHNICIAN, Role.QUALITY_MANAGER)
SENT, FAILED, SAVED = "e-mail sent", "e-mail failed", "e-mail saved as a file"


@dataclass(frozen=True)
class Mailing:
    """`enclose` is asked anew just before sending, and refuses if this may not go out.

    `on_sent` runs once the mail server has taken the letter for anybody, in its audit entry's transaction.
    """

    certificate: Certificate
    enclose: Callable[[], Sequence[Enclosure]]
    on_sent: Callable[[], object] = lambda: None


def _record(
    mailing: Mailing,
    action: str,
    letter: Letter,
    enclosures: Sequence[Enclosure],
    to: Sequence[str],
    by: User,
    reason: str = "",
) -> None:
    files = [f"{each.name} (SHA-256 {hashlib.sha256(each.content).hexdigest()})" for each in enclosures]
    after = {
        "to": ", ".join(to),
        "subject": letter.subject,
        "text": letter.text,
        "attached": ", ".join(files),
    }
    audit.record(mailing.certificate, action, by=by, after=after, reason=reason)


def send(mailing: Mailing, letter: Letter, *, by: User) -> None:
    """Call outside a transaction: a slow mail server must hold no lock, and a failure stays on record."""
    by.require(*SENDERS)
    if not settings.SENDS_MAIL:
        raise Refusal("The server has no EMAIL_URL. Save the message as a file, and send it yourself.")
    enclosures = mailing.enclose()
    try:
        refused = transport.deliver(letter, enclosures, by)
    except Refusal as refusal:
        _record(mailing, FAILED, letter, enclosures, letter.to, by, str(refusal))
        raise
    reached = [each for each in letter.to if each not in refused]
    causes = " ".join(f"The mail server refused {each}: {answer}." for each, answer in refused.items())
    with transaction.atomic():
        if refused:
            _record(mailing, FAILED, letter, enclosures, list(refused), by, causes)
        if reached:
            _record(mailing, SENT, letter, enclosures, reached, by)
            mailing.on_sent()
    if refused:
        rest = f"It did go to {', '.join(reached)}: take that out before you send again."
        raise Refusal(f"{causes} {rest if reached else 'Nothing was sent.'}", field="to")


def save_as_file(mailing: Mailing, letter: Letter, *, by: User) -> bytes:
    by.require(*SENDERS)
    enclosures = mailing.enclose()
    content = transport.as_file(letter, enclosures, by)
    _record(mailing, SAVED, letter, enclosures, letter.to, by)
    return content


def history(certificate: Certificate) -> QuerySet[AuditEntry]:
    return audit.history(certificate).filter(action__in=(SENT, FAILED, SAVED))
