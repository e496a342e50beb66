"""For the pages from which a certificate is handed out."""

from django import template

from certificates.mail import services as mail
from certificates.models import Certificate
from core.models import AuditEntry
from core.status import Status

register = template.Library()
_OUTCOMES = {
    mail.SENT: Status("sent", "good"),
    mail.FAILED: Status("failed", "bad"),
    mail.SAVED: Status("saved as a file", "quiet"),
}


@register.simple_tag
def mailings(certificate: Certificate) -> list[tuple[AuditEntry, Status]]:
    return [(entry, _OUTCOMES[entry.action]) for entry in mail.history(certificate)]
