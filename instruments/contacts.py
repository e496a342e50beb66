"""Changes to a customer's contacts."""

from django.db import transaction

from core import audit
from core.models import User
from core.refusal import Refusal, quoted
from instruments.imports.terms import same
from instruments.models import Contact, Customer
from instruments.services import KEEPERS


@transaction.atomic
def save_contact(contact: Contact, *, by: User, action: str = "", reason: str = "") -> Contact:
    by.require(*KEEPERS)
    customer = Customer.objects.select_for_update(no_key=True).get(pk=contact.customer_id)
    if Contact.objects.filter(pk=contact.pk).exclude(customer=customer).exists():
        raise Refusal("A contact stays with its customer. Retire it, and add it to the other.")
    others = customer.contacts.filter(is_retired=False).exclude(pk=contact.pk or 0)
    if not contact.is_retired and same(contact.name) in {same(each.name) for each in others}:
        raise Refusal(f"{customer} has a contact named {quoted(contact.name)} already.", field="name")
    # In the customer's history, a change would not otherwise say whose it is.
    told = ": ".join(filter(None, (contact.name if contact.pk else "", reason)))
    return audit.save(contact, by=by, subject=customer, action=action, reason=told)


@transaction.atomic
def set_retired(contact_id: int, is_retired: bool, *, by: User) -> None:
    contact = Contact.objects.select_for_update().get(pk=contact_id)
    contact.is_retired = is_retired
    save_contact(contact, by=by, action="contact retired" if is_retired else "contact brought back")
