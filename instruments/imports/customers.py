"""Customers, known by their names."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from typing import Any

from core.imports.importer import Entry, Importer, Source, at_line, compared
from core.imports.mapping import Field, is_named, spellings
from core.imports.sheet import Sheet, validate
from core.models import User
from instruments import services
from instruments.imports.terms import same
from instruments.models import Customer

_POSTCODE = "postcode, postal code, zip, zip code, plz, postleitzahl, poštanski broj"
_HOUSE = "house number, hausnummer, hausnr, kućni broj"


def _addresses(sheet: Sheet) -> list[str]:
    """A line for each column, but a postcode before its town and a number after its street."""
    addresses = [""] * len(sheet)
    follows_postcode = False
    for column in sheet.mapping["address"]:
        gap = " " if follows_postcode or is_named(column.header, spellings(_HOUSE)) else "\n"
        addresses = [gap.join(filter(None, pair)) for pair in zip(addresses, column.cells, strict=True)]
        follows_postcode = is_named(column.header, spellings(_POSTCODE))
    return addresses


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
            "address line, street, street address, city, town, state, country, adresse, anschrift, straße,"
            f"ort, stadt, land, adresa, ulica, grad, mesto, država, {_POSTCODE}, {_HOUSE}",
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
