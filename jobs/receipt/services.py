"""A job enters together with whatever is new about it, or nothing does."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from core.models import Role, User
from core.refusal import Refusal
from instruments import contacts, library
from instruments import services as register
from instruments.intervals import check_happened
from instruments.models import Contact, Customer, Instrument
from jobs import point_entry, workflow
from jobs.models import Job, Point


@dataclass(frozen=True, kw_only=True)
class Parties:
    """Each may be new, and so may the device's model. They are copied, so a refusal leaves them unsaved."""

    device: Instrument
    customer: Customer | None
    contact: Contact | None = None
    from_library: str = ""
    changes_owner: bool = False


def _customer_and_contact(parties: Parties, by: User) -> tuple[Customer | None, Contact | None]:
    customer, contact = copy(parties.customer), copy(parties.contact)
    if customer and not customer.pk:
        register.save_customer(customer, by=by)
    if contact and not customer:
        raise Refusal("A contact needs a customer.")
    if contact and customer and not contact.pk:
        contact.customer = customer
        contacts.save_contact(contact, by=by)
    return customer, contact


def _device(parties: Parties, owner: Customer | None, by: User) -> Instrument:
    if parties.device.pk:
        device = Instrument.objects.select_for_update(no_key=True).get(pk=parties.device.pk)
        if device.owner == owner:
            return device
        if not parties.changes_owner:
            raise Refusal(f"{device} belongs to {device.owner or 'the lab'}, by the register.")
        device.owner = owner
        return register.save_instrument(device, by=by, reason="It has changed owner.")
    device = copy(parties.device)
    if parties.from_library:
        device.model = library.install(*library.draft(parties.from_library), by=by)
    elif not device.model.pk:
        device.model = register.save_model(copy(device.model), by=by)
    device.owner = owner
    return register.save_instrument(device, by=by)


def _check(job: Job, changed: Mapping[str, Any]) -> None:
    try:
        check_happened("received_on", changed.get("received_on"))
    except ValidationError as error:
        raise Refusal(f"Date of receipt: {error.messages[0]}") from error
    contact, technician = changed.get("contact"), changed.get("technician")
    if isinstance(contact, Contact) and contact.is_retired and contact != job.contact:
        raise Refusal(f"{contact} is retired as a contact.")
    if (
        isinstance(technician, User)
        and technician != job.technician
        and Role.TECHNICIAN not in technician.roles
    ):
        raise Refusal(f"{technician} is not an active technician.")


@transaction.atomic
def receive(
    job: Job,
    parties: Parties,
    standards: Mapping[str, Instrument | None],
    points: Sequence[Point],
    *,
    by: User,
) -> Job:
    """A role given as None is filled by the device itself."""
    by.require(Role.TECHNICIAN)
    job = copy(job)
    customer, job.contact = _customer_and_contact(parties, by)
    _check(Job(), {"contact": job.contact, "technician": job.technician, "received_on": job.received_on})
    job.device = _device(parties, customer, by)
    workflow.receive(job, {role: each or job.device for role, each in standards.items()}, by=by)
    if points:
        point_entry.add_points(job.pk, points, by=by)
    return job


@transaction.atomic
def amend(
    job_id: int,
    parties: Parties,
    details: Mapping[str, object],
    standards: Mapping[str, Instrument | None] | None,
    *,
    by: User,
) -> None:
    job = workflow.take_in_hand(job_id, by, to_measure=False)
    customer, contact = _customer_and_contact(parties, by)
    if customer != job.customer:
        _device(parties, customer, by)
    details = {**details, "customer": customer, "contact": contact}
    _check(job, details)
    cast = None if standards is None else {role: each or job.device for role, each in standards.items()}
    workflow.change(job_id, details, cast, by=by)
