"""A certificate for one of the lab's own standards enters the register by itself."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction

from certificates import printed
from certificates.models import Certificate
from core import audit
from core.refusal import Refusal
from instruments import services as register
from instruments.models import Calibration, CertificateValue, Origin


def _value(calibration: Calibration, point: dict[str, Any]) -> CertificateValue:
    """The printed error and U, so that the register says what the certificate does."""
    nominal, reported = Decimal(point["applied"]), point["result"]["reported"]
    corrected = printed.truly_applied(point)
    reference = nominal if corrected is None else corrected
    return CertificateValue(
        calibration=calibration,
        function=point["function"],
        range=Decimal(point["range"]),
        frequency=point["frequency"] and Decimal(point["frequency"]),
        nominal=nominal,
        reference=reference,
        indicated=reference + Decimal(reported["value"]),
        expanded=Decimal(reported["U"]),
        k=Decimal(point["printed"]["k"]),
    )


def _enter(certificate: Certificate, pdf: bytes) -> Calibration:
    data, standard = certificate.snapshot, certificate.job.device
    if data["simulated"]:
        raise Refusal("Its readings were simulated.")
    # Of several days the first, so that the interval is never counted long.
    day = date.fromisoformat(min(day for point in data["points"] for day in point["days"]))
    calibration = Calibration(
        instrument=standard,
        origin=Origin.OWN,
        issuer=data["lab"]["name"],
        number=certificate.number,
        calibrated_on=day,
        due_on=register.due_date(standard, day),
    )
    audit.save(calibration, by=audit.SYSTEM, subject=standard)
    calibration.rests_on.set(
        {each["source"]["id"] for point in data["points"] for each in point["standards"]}
    )
    for point in data["points"]:
        audit.save(_value(calibration, point), by=audit.SYSTEM, subject=calibration)
    register.attach(calibration, f"{certificate.number}.pdf", pdf, by=audit.SYSTEM)
    register.announce(standard.model)
    return calibration


def enter(certificate: Certificate, pdf: bytes) -> None:
    """Call inside the transaction that issues it. A refusal here does not hold the issue up."""
    standard = certificate.job.device
    if not standard.is_standard:
        return
    try:
        with transaction.atomic():
            _enter(certificate, pdf)
    except Refusal as refusal:
        for subject in (certificate, standard):
            action = f"{certificate} not entered in the register"
            audit.record(subject, action, by=audit.SYSTEM, reason=str(refusal))
