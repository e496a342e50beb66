"""Customers, known by their names."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from typing import Any

from core.imports.importer import Entry, Importer, Source, at_line, compared
from core.imports.mapping import Field, is_named, spellings
from core.imports.sheet import Sheet, validate
from core.models import User
from core.tables import Column
from instruments import services
from instruments.imports.terms import same
from instruments.models import Customer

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


class Customers(Importer):
    kind = noun = "customers"
    lead = "A line for each customer. Several columns may make up the address, or the contact."
    example = "Name\tAddress\tContact"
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
            "contact person, contact name, phone, telephone, tel, mobile, e-mail, mail, kontakt,"
            "ansprechpartner, telefon, kontakt osoba, e-pošta, imejl",
            is_text=True,
            takes_several=True,
        ),
    )

    def plan(self, sheet: Sheet, source: Source) -> list[Entry]:
        names, addresses, contacts = sheet.labels_in("name"), _addresses(sheet), sheet.texts("contact", ", ")
        known = list(Customer.objects.all())
        by_name = {same(each.name): each for each in known} | {each.name: each for each in known}
        entries = []
        for row in sheet.rows:
            with sheet.checking(row):
                stored = by_name.get(names[row]) or by_name.get(same(names[row]))
                customer = copy(stored) if stored else Customer(name=names[row])
                stated = {"address": addresses[row], "contact": contacts[row]}
                stated = {name: text for name, text in stated.items() if text}
                for name, text in stated.items():
                    setattr(customer, name, text)
                validate(customer)
                if sheet.is_repeated(row, customer.pk or same(customer.name), stated, customer):
                    stored = customer
                entries.append(compared(sheet.line(row), customer, stored, stated, sheet.labels))
        return entries

    def shown(self, record: Customer) -> dict[str, object]:
        return {"Name": record.name, "Address": record.address, "Contact": record.contact}

    def store(self, entries: list[Entry], source: Source, *, by: User, reason: str) -> None:
        for entry in entries:
            with at_line(entry):
                services.save_customer(entry.record, by=by)

    def records(self) -> Iterable[Customer]:
        return Customer.objects.all()

    def exported(self, records: Iterable[Any]) -> Iterator[Sequence[object]]:
        yield "Name", "Address", "Contact"
        for customer in records:
            yield customer.name, "\n".join(customer.address.splitlines()), customer.contact
