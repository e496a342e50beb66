"""E-mail before the signing key expires."""

from django.conf import settings
from django.core.mail import EmailMessage
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from certificates.keys.state import WARNING_DAYS, key_state
from core import audit
from core.models import Lab, User

SENT = "reminder of the signing key sent"
STAGES = (0, 14, WARNING_DAYS)  # days before its end


def _recipients() -> list[str]:
    """The one can renew the key, and the other answers for the certificates."""
    people = User.objects.filter(Q(is_administrator=True) | Q(is_quality_manager=True), is_active=True)
    return sorted(set(people.exclude(email="").values_list("email", flat=True)))


def remind() -> None:
    """Once for each key and stage. It is noted only once it has gone out."""
    if not (settings.SENDS_MAIL and (key := key_state().key) and (to := _recipients())):
        return
    lab, left = Lab.current(), (key.expires - timezone.now()).days
    if (stage := next((days for days in STAGES if left < days), None)) is None:
        return
    note = {"SHA-256": key.fingerprint, "stage": f"under {stage} days left" if stage else "expired"}
    if any(note.items() <= entry.after.items() for entry in audit.history(lab).filter(action=SENT)):
        return
    state = "expires" if stage else "expired"
    lines = [
        f"The signing key of {key.holder} {state} on {lab.day_of(key.expires)}.",
        "No certificate is issued without a valid key. An administrator installs one under Signing key.",
    ]
    if settings.ADDRESS:
        lines.append(f"  {settings.ADDRESS}{reverse('keys:key')}")
    subject = f"Etalon: the signing key {'expires soon' if stage else 'has expired'}"
    EmailMessage(subject, "\n".join(lines) + "\n", to=to).send()
    audit.record(lab, SENT, by=audit.SYSTEM, after=note | {"to": ", ".join(to)})
