"""One search across the lab's records."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from certificates.models import Certificate
from core import matching
from instruments.models import Calibration, Customer, Instrument, InstrumentModel
from instruments.models.calibrations import Origin
from instruments.models.equipment import Contact
from jobs.models import Job

_MOST_EXACT = 20


@dataclass(frozen=True)
class Kind:
    """A record is known by any of its `names`. It is also listed for a word in `more`."""

    key: str
    title: str
    records: QuerySet
    names: tuple[str, ...]
    more: tuple[str, ...] = ()

    def holding(self, words: str) -> QuerySet:
        return matching.search(self.records, words, self.names + self.more)

    def named(self, text: str) -> list[Any]:
        return list(self.records.filter(matching.named(text, self.names))[:_MOST_EXACT])

    def is_spelt(self, record: Any, text: str) -> bool:
        return any(getattr(record, name).casefold() == text.casefold() for name in self.names)


def kinds() -> list[Kind]:
    owned = ("model__maker", "model__name", "owner__name")
    received = ("device__number", "device__serial", "customer__name")
    jobs = Job.objects.select_related("device__model", "customer")
    certificates = Certificate.objects.select_related("job__device__model", "job__customer", "ending").defer(
        "snapshot"
    )
    # One that this lab issued is among its certificates already.
    theirs = Calibration.objects.exclude(origin=Origin.ARTEFACTS).exclude(
        Exists(Certificate.objects.filter(number=OuterRef("number"))), origin=Origin.OWN
    )
    return [
        Kind(
            "instruments",
            "Instruments",
            Instrument.objects.select_related("model", "owner"),
            ("number", "serial"),
            more=owned,
        ),
        Kind("customers", "Customers", Customer.objects.all(), ("name",)),
        Kind(
            "contacts",
            "Contacts",
            Contact.objects.select_related("customer").order_by("is_retired", "name", "pk"),
            ("name", "email", "telephone"),
        ),
        Kind("jobs", "Jobs", jobs, ("number", "order"), more=received),
        Kind("certificates", "Certificates", certificates, ("number",)),
        Kind(
            "calibrations",
            "Certificates of standards",
            theirs.select_related("instrument__model"),
            ("number",),
        ),
        Kind("models", "Models", InstrumentModel.objects.all(), ("name",), more=("maker",)),
    ]


def exact(text: str) -> list[tuple[Kind, Any]]:
    """The records that the text names. Where some are spelt just so, those that differ in dashes give way."""
    found = [(kind, record) for kind in kinds() for record in kind.named(text)]
    if len(found) >= _MOST_EXACT:
        return found
    return [(kind, record) for kind, record in found if kind.is_spelt(record, text)] or found
