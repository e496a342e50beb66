"""Changes to the register."""

from datetime import date
from typing import TypeVar

from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone

from core import audit
from core.models import Role, User
from core.refusal import Refusal
from instruments.intervals import end_of, spelt_out
from instruments.models import (
    Calibration,
    CertificateValue,
    Customer,
    Instrument,
    InstrumentModel,
    SpecificationRow,
)

KEEPERS = (Role.TECHNICIAN, Role.QUALITY_MANAGER)

# Sent inside the transaction, with the `model` whose instruments' budgets may now differ.
register_changed = Signal()

Figures = TypeVar("Figures", SpecificationRow, CertificateValue)


@transaction.atomic
def save_customer(customer: Customer, *, by: User) -> Customer:
    by.require(*KEEPERS)
    return audit.save(customer, by=by)


@transaction.atomic
def save_model(model: InstrumentModel, *, by: User) -> InstrumentModel:
    by.require(*KEEPERS)
    stored = InstrumentModel.objects.select_for_update().filter(pk=model.pk).first()
    if stored and stored.confidence != model.confidence and Role.QUALITY_MANAGER not in by.roles:
        raise Refusal("The confidence level changes budgets, so only a quality manager may change it.")
    audit.save(model, by=by)
    register_changed.send(None, model=model)
    return model


@transaction.atomic
def save_instrument(instrument: Instrument, *, by: User) -> Instrument:
    """A new interval moves the due date of the latest calibration, and of no earlier one."""
    by.require(*KEEPERS)
    stored = Instrument.objects.select_for_update().filter(pk=instrument.pk).first()
    instrument.interval = instrument.interval and spelt_out(instrument.interval)
    if stored and stored.model_id != instrument.model_id:
        raise Refusal("An instrument keeps its model. Enter it anew under the right one.")
    decisive = stored and (stored.interval, stored.is_standard) != (
        instrument.interval,
        instrument.is_standard,
    )
    if (
        stored
        and decisive
        and (stored.is_standard or instrument.is_standard)
        and Role.QUALITY_MANAGER not in by.roles
    ):
        raise Refusal(
            "Only a quality manager may change a standard's interval, or what counts as a standard."
        )
    audit.save(instrument, by=by)
    if decisive and (latest := instrument.calibration_on(date.max)):
        latest.due_on = _due_date(instrument, latest.calibrated_on)
        audit.save(latest, by=by, subject=instrument, action="due date moved")
    register_changed.send(None, model=instrument.model)
    return instrument


def _due_date(instrument: Instrument, calibrated_on: date) -> date | None:
    return end_of(instrument.interval, calibrated_on) if instrument.interval else None


@transaction.atomic
def save_calibration(calibration: Calibration, *, by: User, reason: str = "") -> Calibration:
    by.require(*KEEPERS)
    instrument = Instrument.objects.select_for_update().get(pk=calibration.instrument_id)
    stored = Calibration.objects.filter(pk=calibration.pk).first()
    if stored:
        audit.need_reason(reason)
    if not stored or stored.calibrated_on != calibration.calibrated_on:
        calibration.due_on = _due_date(instrument, calibration.calibrated_on)
    audit.save(calibration, by=by, subject=instrument, reason=reason)
    register_changed.send(None, model=instrument.model)
    return calibration


def _home_of(figures: Figures) -> tuple[InstrumentModel | Calibration, InstrumentModel]:
    """The record whose history tells of these figures, and the model they bear on."""
    if isinstance(figures, SpecificationRow):
        return figures.model, figures.model
    return figures.calibration, figures.calibration.instrument.model


def _twins(figures: Figures) -> list[Figures]:
    """Current records for the same place, of which a budget could not tell the right one."""
    if isinstance(figures, SpecificationRow):
        place = ["model_id", "range", "frequency_from", "frequency_to", "interval", "confidence"]
    else:
        place = ["calibration_id", "range", "frequency", "indicated"]
    owner = {place[0]: getattr(figures, place[0])}
    current = type(figures).objects.filter(function=figures.function, retired_at=None, **owner)
    return [other for other in current if all(getattr(other, key) == getattr(figures, key) for key in place)]


@transaction.atomic
def add_figures(figures: Figures, *, by: User, replacing: Figures | None = None, reason: str = "") -> Figures:
    """Adds a specification row or a certificate value, perhaps as the correction of another."""
    by.require(*KEEPERS)
    home, model = _home_of(figures)
    InstrumentModel.objects.select_for_update().get(pk=model.pk)
    if isinstance(figures, SpecificationRow):
        figures.interval = spelt_out(figures.interval)
    if replacing:
        retire_figures(replacing, by=by, reason=reason)
        figures.replaces = replacing
    if twins := _twins(figures):
        raise Refusal(f"“{twins[0]}” is in the register already. Correct that one instead.")
    audit.save(figures, by=by, subject=home, reason=reason)
    register_changed.send(None, model=model)
    return figures


@transaction.atomic
def retire_figures(figures: Figures, *, by: User, reason: str) -> None:
    by.require(*KEEPERS)
    home, model = _home_of(figures)
    reason = audit.need_reason(reason)
    if not type(figures).objects.filter(pk=figures.pk, retired_at=None).update(retired_at=timezone.now()):
        raise Refusal(f"“{figures}” has been corrected or retired in the meantime.")
    action = f"{figures._meta.verbose_name} retired"
    audit.record(home, action, by=by, before=audit.contents(figures), reason=reason)
    register_changed.send(None, model=model)


@transaction.atomic
def confirm_rows(model: InstrumentModel, row_ids: list[int], *, by: User) -> None:
    """Confirms the rows that were on the quality manager's page, and none added since."""
    by.require(Role.QUALITY_MANAGER)
    rows = list(model.rows.select_for_update().filter(pk__in=row_ids, retired_at=None, confirmed_at=None))
    if not rows:
        raise Refusal("None of these rows still waits to be confirmed.")
    model.rows.filter(pk__in=[row.pk for row in rows]).update(confirmed_by=by, confirmed_at=timezone.now())
    audit.record(model, "rows confirmed", by=by, after={"rows": ", ".join(str(row.pk) for row in rows)})
    register_changed.send(None, model=model)
