"""Changes to the register."""

import hashlib
from collections.abc import Sequence
from datetime import date
from typing import TypeVar

from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone

from core import audit, files
from core.models import Lab, Role, User
from core.quantities import display
from core.refusal import Refusal
from instruments import lookup, own_specification
from instruments.functions import Function
from instruments.intervals import end_of, spelt_out
from instruments.models import (
    Attachment,
    Basis,
    BasisChoice,
    Calibration,
    CertificateValue,
    Customer,
    Event,
    EventKind,
    Instrument,
    InstrumentModel,
    IntermediateCheck,
    Origin,
    SpecificationRow,
    Stage,
)
from instruments.worth import artefact_worth

KEEPERS = (Role.TECHNICIAN, Role.QUALITY_MANAGER)
MAX_FILE = 50_000_000

# Sent inside the transaction, with the `model` whose instruments' budgets may now differ.
register_changed = Signal()

Figures = TypeVar("Figures", SpecificationRow, CertificateValue, IntermediateCheck)


def announce(model: InstrumentModel) -> None:
    """A standard's records also bear on whatever was calibrated or adjusted against it."""
    served = InstrumentModel.objects.filter(instruments__calibrations__rests_on__instrument__model=model)
    for each in {model, *served.distinct()}:
        register_changed.send(None, model=each)


@transaction.atomic
def save_customer(customer: Customer, *, by: User, reason: str = "") -> Customer:
    by.require(*KEEPERS)
    return audit.save(customer, by=by, reason=reason)


def _differs(stored: object, record: object, *names: str) -> bool:
    return any(getattr(stored, name) != getattr(record, name) for name in names)


@transaction.atomic
def save_model(model: InstrumentModel, *, by: User, reason: str = "") -> InstrumentModel:
    by.require(*KEEPERS)
    stored = InstrumentModel.objects.select_for_update().filter(pk=model.pk).first()
    is_decisive = stored and _differs(
        stored, model, "kind", "confidence", "interpolation_dc", "interpolation_ac"
    )
    if is_decisive and Role.QUALITY_MANAGER not in by.roles:
        raise Refusal(
            "Kind, confidence level and interpolation limits change budgets. Ask a quality manager."
        )
    audit.save(model, by=by, reason=reason)
    announce(model)
    return model


@transaction.atomic
def save_instrument(instrument: Instrument, *, by: User, reason: str = "") -> Instrument:
    """A new interval moves the due date of the calibrations in force, and of no earlier one."""
    by.require(*KEEPERS)
    stored = Instrument.objects.select_for_update().filter(pk=instrument.pk).first()
    instrument.interval = instrument.interval and spelt_out(instrument.interval)
    if stored and stored.model_id != instrument.model_id:
        raise Refusal("An instrument keeps its model. Enter it anew under the right one.")
    is_decisive = stored and _differs(stored, instrument, "interval", "is_standard")
    if stored and is_decisive and (stored.is_standard or instrument.is_standard):
        if Role.QUALITY_MANAGER not in by.roles:
            raise Refusal(
                "Only a quality manager may change a standard's interval, or what counts as a standard."
            )
        audit.need_reason(reason)
    audit.save(instrument, by=by, reason=reason)
    if stored and stored.interval != instrument.interval:
        _move_due_dates(instrument, by=by)
    # A new one is in no budget yet, and its model may be in hundreds.
    if stored:
        announce(instrument.model)
    return instrument


def _named(calibration: Calibration) -> str:
    """For an action in its instrument's history, which has room for 100 characters."""
    return "artefact adjustment" if calibration.is_by_artefacts else f"certificate {calibration.number:.60}"


def _move_due_dates(instrument: Instrument, *, by: User) -> None:
    """Of the latest calibration, and of those that it left in force for other functions."""
    if not (latest := instrument.calibration_on(date.max)):
        return
    governing = {function: lookup.governing(instrument, function, date.max) for function in Function}
    serving = {each for function, each in governing.items() if each and function in each.functions}
    for calibration in sorted({latest} | serving, key=lambda each: each.pk):
        due_on = due_date(instrument, calibration.calibrated_on)
        # One that had lapsed by the latest, under either interval, is history.
        if any(day and day >= latest.calibrated_on for day in (calibration.due_on, due_on)):
            calibration.due_on = due_on
            audit.save(
                calibration, by=by, subject=instrument, action=f"due date of {_named(calibration)} moved"
            )


def due_date(instrument: Instrument, calibrated_on: date) -> date | None:
    return end_of(instrument.interval, calibrated_on) if instrument.interval and calibrated_on else None


def _locked(instrument_id: int) -> Instrument:
    return Instrument.objects.select_for_update().get(pk=instrument_id)


@transaction.atomic
def log_event(event: Event, *, by: User, reason: str = "") -> Event:
    """Anyone who keeps the register may withdraw suspect equipment; only a quality manager brings it back."""
    by.require(*([Role.QUALITY_MANAGER] if event.kind == EventKind.REINSTATED else KEEPERS))
    instrument = _locked(event.instrument_id)
    event.by = by
    if event.kind == EventKind.BACK and not instrument.absence_on(event.on):
        raise Refusal(f"{instrument.number} was not away on {event.on}.")
    if event.kind == EventKind.REINSTATED and not instrument.withdrawal_on(event.on):
        raise Refusal(f"{instrument.number} was not withdrawn on {event.on}.")
    audit.save(event, by=by, subject=instrument, action="log entry added", reason=reason)
    announce(instrument.model)
    return event


@transaction.atomic
def void(record: Calibration | Event, *, by: User, reason: str) -> None:
    """For what was entered by mistake. It stays visible, and counts no more."""
    by.require(Role.QUALITY_MANAGER)
    make_void(record, by=by, reason=reason)


def make_void(record: Calibration | Event, *, by: User, reason: str) -> None:
    """For a service that has checked who may."""
    instrument, reason = _locked(record.instrument_id), audit.need_reason(reason)
    if not type(record).objects.filter(pk=record.pk, void_because="").update(void_because=reason):
        raise Refusal(f"“{record}” is void already.")
    audit.record(
        instrument, f"{record._meta.verbose_name} voided", by=by, before=audit.contents(record), reason=reason
    )
    announce(instrument.model)


@transaction.atomic
def save_calibration(
    calibration: Calibration, *, by: User, reason: str = "", counted_from: date | None = None
) -> Calibration:
    """`counted_from` is the first day of a calibration that took several, from which its interval runs."""
    by.require(*KEEPERS)
    instrument = _locked(calibration.instrument_id)
    stored = Calibration.objects.filter(pk=calibration.pk).first()
    if stored:
        audit.need_reason(reason)
        if stored.instrument_id != calibration.instrument_id:
            raise Refusal("A calibration stays with its instrument. Void it, and enter it anew.")
        # By these its withdrawal or amendment finds it.
        if stored.origin == Origin.OWN and (calibration.origin, calibration.number) != (
            stored.origin,
            stored.number,
        ):
            raise Refusal(
                "A calibration by this lab keeps its origin and number. Void it, and enter it anew."
            )
        calibration.void_because, calibration.due_on = stored.void_because, stored.due_on
    if calibration.is_by_artefacts or (stored and stored.is_by_artefacts):
        raise Refusal(
            "An artefact adjustment is entered with its artefacts. To mend one, void it and enter it anew."
        )
    twins = instrument.calibrations.filter(
        issuer=calibration.issuer, number=calibration.number, void_because=""
    )
    if twins.exclude(pk=calibration.pk or 0).exists():
        raise Refusal("This certificate is in the register already.")
    if not stored or stored.calibrated_on != calibration.calibrated_on:
        calibration.due_on = due_date(instrument, counted_from or calibration.calibrated_on)
    action = f"{_named(stored)} corrected" if stored else ""
    audit.save(calibration, by=by, subject=instrument, reason=reason, action=action)
    announce(instrument.model)
    return calibration


@transaction.atomic
def adjust_against_artefacts(
    standard: Instrument, day: date, artefacts: Sequence[Instrument], *, by: User
) -> Calibration:
    """Restarts the standard's clock. Each artefact must have been in date, and of known uncertainty."""
    by.require(*KEEPERS)
    standard = _locked(standard.pk)
    needed = sorted((str(each.unit.unprefixed), each.unprefixed) for each in standard.model.artefacts_needed)
    if not (needed and standard.is_standard):
        raise Refusal(f"{standard} is not a standard whose model names artefacts.")
    used = [artefact_worth(artefact, day) for artefact in artefacts]
    if sorted((each.setting.function.unit, each.setting.value) for each in used) != needed:
        names = ", ".join(str(display.trimmed(value, unit)) for unit, value in needed)
        raise Refusal(f"The {standard.model} is adjusted against exactly these artefacts: {names}.")
    if standard.calibrations.filter(origin=Origin.ARTEFACTS, calibrated_on=day, void_because="").exists():
        raise Refusal(f"The adjustment of {day} is in the register already.")
    adjustment = Calibration(
        instrument=standard,
        origin=Origin.ARTEFACTS,
        issuer=Lab.current().name or "This lab",
        number=f"Artefact adjustment {day}",
        calibrated_on=day,
        due_on=due_date(standard, day),
        was_adjusted=True,
    )
    against = "; ".join(str(each.calibration) for each in used)
    audit.save(adjustment, by=by, subject=standard, action="adjusted against artefacts", reason=f"{against}.")
    adjustment.rests_on.set([each.calibration for each in used])
    announce(standard.model)
    return adjustment


def attach(calibration: Calibration, name: str, content: bytes, *, by: User | str) -> Attachment:
    """Attaching the same bytes again changes nothing."""
    if isinstance(by, User):
        by.require(*KEEPERS)
    if not 0 < len(content) <= MAX_FILE:
        raise Refusal(f"The file is empty, or larger than the limit of {MAX_FILE / 1e6:.0f} MB.")
    shown = "".join(character for character in name if character.isprintable())[-200:] or "file"
    digest = hashlib.sha256(content).hexdigest()
    attachment = Attachment(calibration=calibration, name=shown, sha256=digest, size=len(content))
    try:
        files.write_durably(attachment.path, content)
    except OSError as error:
        raise Refusal(f"The file cannot be stored: {error.strerror}.") from error
    with transaction.atomic():
        _locked(calibration.instrument_id)
        return calibration.attachments.filter(sha256=digest).first() or audit.save(
            attachment, by=by, subject=calibration, action="file attached"
        )


@transaction.atomic
def choose_basis(
    standard: Instrument,
    function: str,
    basis: str,
    *,
    by: User,
    reason: str,
    shown: list[object] | None = None,
) -> BasisChoice:
    """Choosing an own specification approves it: `shown` are the limits that the quality manager saw."""
    by.require(Role.QUALITY_MANAGER)
    standard = _locked(standard.pk)
    if not standard.is_standard:
        raise Refusal(f"{standard} is not one of the lab's reference standards.")
    choice = BasisChoice(
        instrument=standard, function=function, basis=basis, reason=audit.need_reason(reason), by=by
    )
    if basis == Basis.OWN:
        proposed = own_specification.propose(standard, function)
        choice.limits = [limit.as_json() for limit in proposed]
        if not proposed:
            raise Refusal("An own specification needs two consecutive calibrations of the same point.")
        if zero := [limit for limit in proposed if not limit.limit]:
            raise Refusal(
                f"The certificates show no deviation at all at {zero[0].setting}, which is no limit."
            )
        if shown is not None and shown != choice.limits:
            raise Refusal("The history has changed since these limits were shown. Look at them again.")
    audit.save(choice, by=by, subject=standard, action="basis chosen")
    announce(standard.model)
    return choice


def _home_of(figures: Figures) -> tuple[InstrumentModel | Calibration | Instrument, InstrumentModel]:
    """The record whose history tells of these figures, and the model they bear on."""
    if isinstance(figures, SpecificationRow):
        return figures.model, figures.model
    if isinstance(figures, IntermediateCheck):
        return figures.instrument, figures.instrument.model
    return figures.calibration, figures.calibration.instrument.model


def twins_of(figures: Figures) -> list[Figures]:
    """Current records for the same place, of which a budget could not tell the right one."""
    if isinstance(figures, SpecificationRow):
        place = ["model_id", "range", "frequency_from", "frequency_to", "interval", "confidence"]
        place += ["temperature_band", "is_relative"]
    elif isinstance(figures, IntermediateCheck):
        place = ["instrument_id", "range", "frequency", "indicated", "reference", "on"]
    else:
        place = ["calibration_id", "range", "frequency", "nominal"]
    owner = {place[0]: getattr(figures, place[0])}
    current = type(figures).objects.filter(function=figures.function, retired_at=None, **owner)
    twins = [other for other in current if not _differs(other, figures, *place)]
    if isinstance(figures, CertificateValue):
        return [other for other in twins if {other.stage, figures.stage} != {Stage.FOUND, Stage.LEFT}]
    return twins


@transaction.atomic
def add_figures(figures: Figures, *, by: User, replacing: Figures | None = None, reason: str = "") -> Figures:
    """Adds a specification row, a certificate value or a check, perhaps as the correction of another."""
    by.require(*KEEPERS)
    home, model = _home_of(figures)
    InstrumentModel.objects.select_for_update(no_key=True).get(pk=model.pk)
    if isinstance(figures, SpecificationRow):
        figures.interval = spelt_out(figures.interval)
    else:
        figures.settle_nominal(model.kind)
    if replacing:
        retire_figures(replacing, by=by, reason=reason)
        figures.replaces = replacing
    if twins := twins_of(figures):
        raise Refusal(f"“{twins[0]}” is in the register already. Correct that one instead.")
    audit.save(figures, by=by, subject=home, reason=reason)
    announce(model)
    return figures


@transaction.atomic
def retire_figures(figures: Figures, *, by: User, reason: str) -> None:
    by.require(*KEEPERS)
    retire(figures, by=by, reason=reason)


def retire(figures: Figures, *, by: User | str, reason: str) -> None:
    """For a service that has checked who may."""
    home, model = _home_of(figures)
    reason = audit.need_reason(reason)
    if not type(figures).objects.filter(pk=figures.pk, retired_at=None).update(retired_at=timezone.now()):
        raise Refusal(f"“{figures}” has been corrected or retired in the meantime.")
    action = f"{figures._meta.verbose_name} retired"
    audit.record(home, action, by=by, before=audit.contents(figures), reason=reason)
    announce(model)


@transaction.atomic
def confirm_rows(model: InstrumentModel, row_ids: list[int], *, by: User) -> None:
    """Confirms the rows that were on the quality manager's page, and none added since."""
    by.require(Role.QUALITY_MANAGER)
    rows = list(model.rows.select_for_update().filter(pk__in=row_ids, retired_at=None, confirmed_at=None))
    if not rows:
        raise Refusal("None of these rows still waits to be confirmed.")
    model.rows.filter(pk__in=[row.pk for row in rows]).update(confirmed_by=by, confirmed_at=timezone.now())
    audit.record(model, "rows confirmed", by=by, after={"rows": "\n".join(map(str, rows))})
    announce(model)
