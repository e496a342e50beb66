"""Certificates in each standing, for the tests of handing them out."""

from hashlib import sha256

from django.utils import timezone

from certificates.models import Certificate, Ending
from core import files
from tests.support import force

WHY = "The customer's meter was mixed up."


def reworded(certificate, /, **said):
    force(Certificate.objects.filter(pk=certificate.pk), snapshot=certificate.snapshot | said)
    return Certificate.objects.get(pk=certificate.pk)


def another(certificate, number, *, is_signed=True):
    """Of the same job, with a file of its own."""
    content = f"%PDF of {number}".encode()
    made = Certificate.objects.create(
        number=number,
        job=certificate.job,
        approved_by=certificate.approved_by,
        approved_at=timezone.now(),
        snapshot=certificate.snapshot | {"certificate": number},
        issued_at=timezone.now() if is_signed else None,
        sha256=sha256(content).hexdigest() if is_signed else "",
    )
    if is_signed:
        files.write_durably(made.path, content)
    return made


def supersede(certificate, number="C-NEW", **more):
    successor = another(certificate, number, **more)
    Ending.objects.create(certificate=certificate, successor=successor, reason=WHY)
    return successor


def withdraw(certificate):
    Ending.objects.create(certificate=certificate, reason=WHY)
