"""Whether a certificate may be relied on, for all who hand it out."""

from datetime import date

from django.db import models

from certificates.models import Certificate
from core.models import Lab
from core.refusal import Refusal


class Standing(models.TextChoices):
    UNSIGNED = "unsigned", "approved, but not yet signed and issued"
    VALID = "valid", "issued, and in force"
    SUPERSEDED = "superseded", "replaced by its successor"
    WITHDRAWN = "withdrawn", "no longer valid, and not replaced"


def standing_of(certificate: Certificate) -> Standing:
    if end := certificate.end:
        return Standing.SUPERSEDED if end.successor_id else Standing.WITHDRAWN
    return Standing.VALID if certificate.issued_at else Standing.UNSIGNED


def successor_of(certificate: Certificate) -> Certificate | None:
    return certificate.end.successor if certificate.end else None


def issued_on(certificate: Certificate) -> date:
    if not certificate.issued_at:
        raise Refusal(f"{certificate} is not signed yet.")
    return Lab.current().day_of(certificate.issued_at)


def require_valid(certificate: Certificate, so: str) -> None:
    if certificate.end or not certificate.issued_at:
        raise Refusal(f"{certificate} is {certificate.end or 'not signed yet'}, so {so}.")
