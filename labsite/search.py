"""One search across the lab's records."""

from dataclasses import dataclass, field
from typing import Any

from django.db.models import Q, QuerySet

from certificates.models import Certificate
from core import matching
from instruments.models import Calibration, Customer, Instrument, InstrumentModel
from instruments.models.calibrations import Origin
from instruments.models.equipment import Contact
from jobs.models import Job

_MOST_EXACT = 20


@dataclass(frozen=True)
class Kind:
    """A record is known by any of its `names`. It is also listed for a word in what it `belongs` to."""

    key: str
    title: str
    records: QuerySet
    names: tuple[str, ...]
    more: tuple[str, ...] = ()
    belongs: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def _holding(self, word: str) -> Q:
        found = matching.holding(word, self.names + self.more)
        # Each device or customer is then read once, not once for each of its jobs.
        for name, fields in self.belongs.items():
            owners = self.records.model._meta.get_field(name).related_model.objects
            found |= Q((f"{name}__in", owners.filter(matching.holding(word, fields))))
        return found

    def holding(self, words: str) -> QuerySet:
        return self.records.filter(*map(self._holding, words.split()[: matching.MOST_WORDS]))

    def named(self, text: str) -> list[Any]:
        return list(self.records.filter(matching.named(text, self.names))[:_MOST_EXACT])

    def is_spelt(self, record: Any, text: str) -> bool:
        return any(getattr(record, name).casefold() == text.casefold() for name in self.names)


def kinds() -> list[Kind]:
    owned = {"model": ("maker", "name"), "owner": ("name",)}
    received = {"device": ("number", "serial"), "customer": ("name",)}
    jobs = Job.objects.select_related("device__model", "customer")
    certificates = Certificate.objects.select_related("job__device__model", "job__customer").defer("snapshot")
    # One that this lab issued is among its certificates already.
    theirs = Calibration.objects.exclude(origin=Origin.ARTEFACTS).exclude(
        origin=Origin.OWN, number__in=Certificate.objects.values("number")
    )
    return [
        Kind(
            "instruments",
            "Instruments",
            Instrument.objects.select_related("model", "owner"),
            ("number", "serial"),
            belongs=owned,
        ),
        Kind("customers", "Customers", Customer.objects.all(), ("name",)),
        Kind(
            "contacts",
            "Contacts",
            Contact.objects.select_related("customer").order_by("is_retired", "name", "pk"),
            ("name", "email", "telephone"),
        ),
        Kind("jobs", "Jobs", jobs, ("number", "order"), belongs=received),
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
