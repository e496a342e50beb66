"""A certificate for one of the lab's own standards enters the register by itself."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction

from certificates import facts, printed
from certificates.models import Certificate
from core import audit
from core.models import Lab, User
from core.quantities import EXACT
from core.refusal import Refusal
from instruments import services as register
from instruments.imports.terms import same
from instruments.models import Calibration, CertificateValue, Origin, Stage
from jobs import stages
from jobs.models import Job

FIGURES = ("reference", "indicated", "expanded", "k")


def _value(calibration: Calibration, point: dict[str, Any], stage: str) -> CertificateValue:
    """The printed error and U, so that the register says what the certificate does."""
    nominal, reported = Decimal(point["applied"]), point["result"]["reported"]
    corrected, shown, error = (
        printed.truly_applied(point),
        printed.indication(point),
        Decimal(reported["value"]),
    )
    if printed.is_read(point):
        reference = nominal if corrected is None else corrected
    else:
        reference = EXACT.subtract(nominal if shown is None else shown, error)
    return CertificateValue(
        calibration=calibration,
        function=point["function"],
        range=Decimal(point["range"]),
        frequency=point["frequency"] and Decimal(point["frequency"]),
        stage=stage,
        nominal=nominal,
        reference=reference,
        indicated=EXACT.add(reference, error),
        expanded=Decimal(reported["U"]),
        k=round(Decimal(point["result"]["k"]), 2),
    )


def calibration_of(job: Job) -> Calibration | None:
    """The one that any of the job's certificates entered, by itself or as a DCC. A void one comes last."""
    issuers = dict(job.certificates.values_list("number", "snapshot__lab__name"))
    found = [
        each
        for each in job.device.calibrations.filter(number__in=issuers)
        if each.origin == Origin.OWN or same(each.issuer) == same(str(issuers[each.number]))
    ]
    return min(found, key=lambda each: bool(each.void_because), default=None)


def _enter_values(calibration: Calibration, certificate: Certificate) -> None:
    """After an amendment, only those that differ are replaced."""
    changed, reason = stages.adjusted_functions(certificate.job), f"Amended by {certificate}."
    before = {(each.place, each.stage): each for each in calibration.values.filter(retired_at=None)}
    entered = set()
    for point in certificate.snapshot["points"]:
        value = _value(calibration, point, point["stage"] if point["function"] in changed else Stage.BOTH)
        if (value.place, value.stage) in entered:
            raise Refusal(
                f"It has several results at {value.setting}. Import its DCC, and choose which serves."
            )
        entered.add((value.place, value.stage))
        if old := before.pop((value.place, value.stage), None):
            if all(getattr(old, name) == getattr(value, name) for name in FIGURES):
                continue
            register.retire(old, by=audit.SYSTEM, reason=reason)
            value.replaces = old
        audit.save(value, by=audit.SYSTEM, subject=calibration)
    for old in before.values():
        register.retire(old, by=audit.SYSTEM, reason=reason)


def _enter(certificate: Certificate, pdf: bytes) -> Calibration:
    data, standard = certificate.snapshot, certificate.job.device
    if data["simulated"]:
        raise Refusal("Its readings were simulated.")
    # Of several days the first, so that the interval is never counted long.
    day = date.fromisoformat(facts.days(data["points"])[0])
    # Not before its adjustment, up to which the last certificate held.
    adjusted = certificate.job.adjustments.last()
    calibration = calibration_of(certificate.job) or Calibration(
        instrument=standard,
        origin=Origin.OWN,
        calibrated_on=max(day, Lab.current().day_of(adjusted.at)) if adjusted else day,
        was_adjusted=bool(adjusted),
        due_on=register.due_date(standard, day),
    )
    if calibration.void_because:
        raise Refusal(f"“{calibration}” is void, and stays so. If this one is to serve, import its DCC.")
    calibration.issuer, calibration.number = data["lab"]["name"], certificate.number
    audit.save(calibration, by=audit.SYSTEM, subject=standard)
    calibration.rests_on.set(
        {each["source"]["id"] for point in data["points"] for each in point["standards"]}
    )
    _enter_values(calibration, certificate)
    register.attach(calibration, certificate.file_name, pdf, by=audit.SYSTEM)
    register.announce(standard.model)
    return calibration


def withdraw(certificate: Certificate, reason: str, *, by: User) -> None:
    if (calibration := calibration_of(certificate.job)) and not calibration.void_because:
        register.make_void(calibration, by=by, reason=reason)


def enter(certificate: Certificate, pdf: bytes) -> None:
    """Call inside the transaction that issues it. A refusal here does not hold the issue up."""
    standard = certificate.job.device
    if not standard.is_standard:
        return
    try:
        with transaction.atomic():
            _enter(certificate, pdf)
    except Refusal as refusal:
        # What an amendment superseded must not go on serving.
        withdraw(
            certificate, f"Its amendment {certificate} could not be entered.", by=certificate.approved_by
        )
        for subject in (certificate, standard):
            action = f"{certificate} not entered in the register"
            audit.record(subject, action, by=audit.SYSTEM, reason=str(refusal))
