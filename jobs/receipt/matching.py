"""The records that a typed or scanned text names, and those that it nearly names."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

from django.db.models import QuerySet

from core.imports.mapping import folded
from core.matching import holding
from instruments import library
from instruments.imports.terms import same
from instruments.models import Contact, Customer, Instrument, InstrumentModel

SHOWN = 8
_MISREAD = str.maketrans("OQILSZB", "0011528")
_LEGAL_FORMS = {"ltd", "limited", "gmbh", "ag", "kg", "co", "inc", "llc", "plc", "doo", "ad", "the"}


class Suggestion(NamedTuple):
    text: str  # what the field takes
    note: str


def _instruments() -> QuerySet[Instrument]:
    return Instrument.objects.select_related("model", "owner")


def devices_named(text: str) -> list[Instrument]:
    """A register number names one. Devices of different models may share a serial number."""
    if not text:
        return []
    return list(_instruments().filter(number__iexact=text) or _instruments().filter(serial__iexact=text))


def _skeleton(serial: str) -> str:
    """Without what people leave out or misread on a type plate."""
    return re.sub(r"[\W_]+", "", serial.upper()).translate(_MISREAD).lstrip("0")


def _is_a_slip(one: str, other: str) -> bool:
    """One other digit is none: a customer's devices often have consecutive numbers."""
    short, long = sorted((one, other), key=len)
    if len(short) < 4:
        return False
    if len(short) < len(long):
        return long.endswith(short) or any(long[:at] + long[at + 1 :] == short for at in range(len(long)))
    return any(
        short[:at] + short[at + 1] + short[at] + short[at + 2 :] == long for at in range(len(short) - 1)
    )


def devices_like(serial: str, model: InstrumentModel | None = None) -> list[Instrument]:
    """Those of the model first."""
    if not (wanted := _skeleton(serial)):
        return []
    model_id = model.pk if model else None
    alike = [
        pk
        for pk, other, of_model in Instrument.objects.order_by().values_list("pk", "serial", "model_id")
        if (found := _skeleton(other)) == wanted or (of_model == model_id and _is_a_slip(wanted, found))
    ]
    return sorted(_instruments().filter(pk__in=alike[:500]), key=lambda each: each.model_id != model_id)[
        :SHOWN
    ]


def next_register_number() -> str:
    """It continues the series of the customer's device that was entered last."""
    last = Instrument.objects.exclude(owner=None).order_by("pk").last()
    parts = re.fullmatch(r"(.*?)([0-9]{1,9})", last.number) if last and last.number != last.serial else None
    prefix, width = (parts[1], len(parts[2])) if parts else ("D-", 4)
    taken = Instrument.objects.filter(number__istartswith=prefix).values_list("number", flat=True)
    counts = [int(tail) for each in taken if (tail := each[len(prefix) :]).isdecimal()]
    return f"{prefix}{max(counts, default=0) + 1:0{width}d}"


def customer_named(text: str) -> Customer | None:
    if not text:
        return None
    if exact := Customer.objects.filter(name=text).first():
        return exact
    names = Customer.objects.values_list("pk", "name")
    return next((Customer.objects.get(pk=pk) for pk, name in names if same(name) == same(text)), None)


def _bare(name: str) -> str:
    return "".join(word for word in folded(name.replace(".", "")).split() if word not in _LEGAL_FORMS)


def customers_like(text: str) -> list[Customer]:
    wanted, by_name = _bare(text), {_bare(each.name): each for each in Customer.objects.all()}
    close = get_close_matches(wanted, by_name, 3, 0.85)
    close += [name for name in by_name if len(wanted) > 3 and name.startswith(wanted)]
    return [by_name[name] for name in dict.fromkeys(close)][:3]


def _squashed(name: str) -> str:
    return re.sub(r"[\s-]+", "", name.casefold())


def model_named(text: str) -> InstrumentModel | None:
    """By maker and type, or by a type that only one maker has."""
    models, wanted = list(InstrumentModel.objects.all()), _squashed(text)
    named = [each for each in models if str(each) == text]
    named = named or [each for each in models if wanted in (_squashed(str(each)), _squashed(each.name))]
    return named[0] if len(named) == 1 else None


def library_entry_named(text: str) -> str:
    for name, entry in library.entries().items():
        if _squashed(text) in (_squashed(name), _squashed(f"{entry['maker']} {name}")):
            return name
    return ""


def _holding(words: str, among: Iterable[Suggestion]) -> list[Suggestion]:
    """Those that begin so come first."""
    wanted = folded(words).split()
    found = [each for each in among if all(word in folded(f"{each.text} {each.note}") for word in wanted)]
    return sorted(found, key=lambda each: not folded(each.text).startswith(folded(words)))[:SHOWN]


def suggest_devices(words: str) -> list[Suggestion]:
    fields = ("number", "serial", "model__maker", "model__name", "owner__name")
    found = _instruments().filter(holding(words, fields)).order_by("-pk")
    devices = dict.fromkeys([*devices_named(words), *found[:SHOWN]]) or devices_like(words)
    return [
        Suggestion(each.number, f"{each.model}, no. {each.serial}, {each.owner or 'the lab’s own'}")
        for each in list(devices)[:SHOWN]
    ]


def suggest_models(words: str) -> list[Suggestion]:
    known = {str(each): each.description for each in InstrumentModel.objects.all()}
    for name, entry in library.entries().items():
        known.setdefault(f"{entry['maker']} {name}", f"{entry['description']}, from the library")
    return _holding(words, (Suggestion(*each) for each in known.items()))


def suggest_customers(words: str) -> list[Suggestion]:
    known = Customer.objects.values_list("name", "address")
    return _holding(words, (Suggestion(name, ", ".join(address.splitlines())) for name, address in known))


def suggest_contacts(words: str, customer: str) -> list[Suggestion]:
    known = Contact.objects.filter(customer=customer_named(customer), is_retired=False)
    return _holding(
        words,
        (Suggestion(each.name, ", ".join(filter(None, (each.telephone, each.email)))) for each in known),
    )
