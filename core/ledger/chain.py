"""Entering final records in the ledger.

A link is stored with its records, and chained just after their commit. Chaining it before would make every
transaction of the lab wait for every other.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from django.db import connection, models, transaction

from core.ledger import digests
from core.ledger.models import Link

LONGEST = 5000  # records in a link
_LOCK = 0x4554414C  # any number that no other advisory lock has


class Head(NamedTuple):
    """It vouches for all that was entered up to it."""

    position: int
    digest: str

    def __str__(self) -> str:
        return f"{self.position}:{self.digest}"


def stages(model: Any) -> dict[str, list[Any]]:
    """By the field whose being set makes them final: the id, that field, and the others."""
    return {
        key: [model._meta.get_field(name) for name in dict.fromkeys(("id", key, *names))]
        for key, names in getattr(model, "final_once", {}).items()
    }


def enter_rows(model: Any, fields: Sequence[Any], rows: Sequence[Sequence[Any]]) -> None:
    """Each row holds the values of `fields` as they are stored. Call it in the transaction that does that."""
    kind, columns = model._meta.label_lower, " ".join(field.name for field in fields)
    for start in range(0, len(rows), LONGEST):
        some = rows[start : start + LONGEST]
        each = digests.of_rows(fields, some)
        Link.objects.create(
            kind=kind,
            columns=columns,
            ids=digests.spans(row[0] for row in some),
            content=digests.content(each),
            marks=b"".join(digest[: digests.MARK] for digest in each),
        )
    if rows and not any(callback is extend for _, callback, _ in connection.run_on_commit):
        transaction.on_commit(extend, robust=True)


def enter(records: Sequence[models.Model], stage: str = "id") -> None:
    if records:
        fields = stages(model := type(records[0]))[stage]
        rows = [[field.get_prep_value(getattr(each, field.attname)) for field in fields] for each in records]
        enter_rows(model, fields, rows)


def head() -> Head:
    last = Link.objects.filter(position__isnull=False).order_by("-position").values_list("position", "digest")
    position, digest = last.first() or (0, digests.ORIGIN)
    return Head(position or 0, digest)


def waiting() -> models.QuerySet[Link]:
    return Link.objects.filter(position=None)


@transaction.atomic
def extend() -> Head:
    """Chains the links that wait. The sweep does so too, for a process that died just after its commit."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_LOCK])
        last, placed = head(), []
        for link in waiting().order_by("pk"):
            last = Head(last.position + 1, digests.of_link(last.digest, last.position + 1, link))
            placed.append((*last, link.pk))
        cursor.executemany("UPDATE core_link SET position = %s, digest = %s WHERE id = %s", placed)
    return last
