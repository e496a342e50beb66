"""Customers and their contacts, known by their names."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from core.imports.importer import Entry, Importer, Outcome, Source, at_line, compared
from core.imports.mapping import Field, is_named, spellings
from core.imports.sheet import Sheet, validate
from core.models import User
from core.tables import Column
from instruments import contacts, services
from instruments.imports.terms import same
from instruments.models import Contact, Customer

_HEADER = ("Name", "Address", "Contact", "E-mail", "Telephone")
_STREET = "address, address line, street, street address, adresse, anschrift, straße, adresa, ulica"
_HOUSE = "house number, hausnummer, hausnr, kućni broj"
_POSTCODE = "postcode, postal code, zip, zip code, plz, postleitzahl, poštanski broj"
_TOWN = "city, town, ort, stadt, grad, mesto"
_COUNTRY = "country, land, država"
_PARTS = (_STREET, _HOUSE, _POSTCODE, _TOWN, "state", _COUNTRY)


def _part(column: Column) -> str:
    return next((part for part in _PARTS if is_named(column.header, spellings(part), numbered=True)), "")


def _addresses(sheet: Sheet) -> list[str]:
    """A line for each column, but a number after its street and a postcode before its town."""
    columns = sheet.mapping["address"]
    if all(map(_part, columns)):
        columns = sorted(columns, key=lambda column: _PARTS.index(_part(column)))
    lines: list[list[Column]] = []
    for column in columns:
        if lines and (_part(lines[-1][-1]), _part(column)) in ((_STREET, _HOUSE), (_POSTCODE, _TOWN)):
            lines[-1].append(column)
        else:
            lines.append([column])
    return [
        "\n".join(filter(None, (" ".join(each.cells[row] for each in line).strip() for line in lines)))
        for row in range(len(sheet))
    ]


class Line(NamedTuple):
    """A customer, and perhaps one of its contacts."""

    name: str
    address: str
    contact: str = ""
    email: str = ""
    telephone: str = ""


def _contact_named(customer: Customer, name: str) -> Contact | None:
    """A retired one too, so that an old table does not bring it back."""
    return next((each for each in customer.contacts.all() if same(each.name) == same(name)), None)


def _compared(sheet: Sheet, row: int, line: Line, customer: Customer | None) -> Entry:
    if not customer:
        return Entry(sheet.line(row), Outcome.NEW, line)
    contact = _contact_named(customer, line.contact)
    stored = Line(customer.name, customer.address)
    if contact:
        stored = stored._replace(contact=line.contact, email=contact.email, telephone=contact.telephone)
    stated = [name for name in Line._fields if getattr(line, name)]
    entry = compared(sheet.line(row), line, stored, stated, sheet.labels)
    has_moved = line.address and line.address.split() != customer.address.split()
    return Entry(entry.line, Outcome.NEW, line) if line.contact and not (contact or has_moved) else entry


class Customers(Importer):
    kind = noun = "customers"
    lead = "A line for each customer, or for each of its contacts. Several columns may make up the address."
    example = "Name\tAddress\tContact\tE-mail\tTelephone"
    roles = services.KEEPERS
    list_url = "jobs:customers"
    fields = (
        Field(
            "name",
            "Name",
            "customer, customer name, company, company name, client, organisation, organization, kunde,"
            "kundenname, firma, firmenname, auftraggeber, naziv, kupac, klijent, naručilac, korisnik",
            is_text=True,
            is_needed=True,
        ),
        Field(
            "address",
            "Address",
            ",".join(_PARTS),
            is_text=True,
            is_needed=True,
            takes_several=True,
        ),
        Field(
            "contact",
            "Contact",
            "contact person, contact name, kontakt, ansprechpartner, kontakt osoba",
            is_text=True,
            takes_several=True,
        ),
        Field("email", "E-mail", "mail, e-mail address, e-pošta, imejl", is_text=True),
        Field("telephone", "Telephone", "phone, tel, mobile, telefon", is_text=True, takes_several=True),
    )

    def plan(self, sheet: Sheet, source: Source) -> list[Entry]:
        cells = (sheet.texts(name, ", ") for name in ("contact", "email", "telephone"))
        lines = list(map(Line, sheet.labels_in("name"), _addresses(sheet), *cells))
        known = list(self.records())
        by_name = {same(each.name): each for each in known} | {each.name: each for each in known}
        entries, addresses = [], dict[str, str]()
        for row in sheet.rows:
            with sheet.checking(row, name="contact" if lines[row].name else "name"):
                line = lines[row]
                customer = by_name.get(line.name) or by_name.get(same(line.name))
                key = customer.name if customer else same(line.name)
                if line.address:
                    sheet.is_repeated(row, key, line.address, line.name)
                # Without a name, the address or number stands for one.
                line = line._replace(
                    name=customer.name if customer else line.name,
                    contact=line.contact or line.email or line.telephone,
                )
                earlier = addresses.get(key)
                address = earlier or line.address or (customer.address if customer else "")
                with sheet.checking(row):
                    validate(Customer(name=line.name, address=address))
                if line.contact:
                    validate(Contact(name=line.contact, email=line.email, telephone=line.telephone))
                is_repeat = sheet.is_repeated(
                    row, (key, same(line.contact)), line[3:], line.contact or line.name
                )
                addresses[key] = address
                if is_repeat or (earlier and not line.contact):
                    entries.append(Entry(sheet.line(row), Outcome.PRESENT, line, line))
                else:
                    entries.append(_compared(sheet, row, line, customer))
        return entries

    def shown(self, record: Line) -> dict[str, object]:
        return dict(zip(_HEADER, record, strict=True))

    def store(self, entries: list[Entry], source: Source, *, by: User, reason: str) -> None:
        added: dict[str, Customer] = {}
        for entry in entries:
            line = entry.record
            with at_line(entry):
                customer = Customer.objects.filter(name=line.name).first()
                customer = customer or added.setdefault(same(line.name), Customer(name=line.name))
                customer.address = line.address or customer.address
                services.save_customer(customer, by=by)
                if line.contact:
                    contact = _contact_named(customer, line.contact) or Contact(
                        customer=customer, name=line.contact
                    )
                    contact.email, contact.telephone = (
                        line.email or contact.email,
                        line.telephone or contact.telephone,
                    )
                    contacts.save_contact(contact, by=by)

    def records(self) -> Iterable[Customer]:
        return Customer.objects.prefetch_related("contacts")

    def exported(self, records: Iterable[Any]) -> Iterator[Sequence[object]]:
        yield _HEADER
        for customer in records:
            address = "\n".join(customer.address.splitlines())
            current = [each for each in customer.contacts.all() if not each.is_retired]
            for contact in current or [Contact()]:
                yield customer.name, address, contact.name, contact.email, contact.telephone
