"""Holding the database against the ledger, and naming what differs."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from django.core.exceptions import FieldDoesNotExist, ObjectDoesNotExist
from django.utils import timezone
from django.utils.text import capfirst

from core.ledger import chain, digests, triggers
from core.ledger.models import Link
from core.refusal import quoted

_LINKS_AT_ONCE, _ROWS_AT_ONCE = 500, 10_000
_HIGHEST_ID = 2 * 10**9
# What reading a doctored value may raise.
_UNREADABLE = (ValueError, TypeError, ArithmeticError, LookupError, AttributeError)
Stage = tuple[str, str]


def _place(record: Any) -> str:
    """Its point and job, where it has them."""
    point = getattr(getattr(record, "reading", record), "point", None)
    job = getattr(point or record, "job", None)
    return "".join(f" of {each}" for each in (point, job) if each)


def _named(model: Any, pk: int, neighbours: Sequence[int] = ()) -> str:
    """A record that is gone is placed by one that was stored with it."""
    name = f"{capfirst(model._meta.verbose_name)} no. {pk}"
    with suppress(*_UNREADABLE, ObjectDoesNotExist):
        if record := model._default_manager.filter(pk=pk).first():
            return f"{name} ({quoted(record, 100)}){_place(record)}"
        if neighbour := model._default_manager.filter(pk__in=neighbours).first():
            return f"{name}{_place(neighbour)}"
    return name


def _stored(model: Any, fields: list[Any], ids: Sequence[int]) -> dict[int, bytes]:
    """The digest of each record as it is now."""
    try:
        rows = list(
            model._default_manager.filter(pk__in=ids).order_by().values_list(*(f.attname for f in fields))
        )
        return dict(zip((row[0] for row in rows), digests.of_rows(fields, rows), strict=True))
    except _UNREADABLE:
        if len(ids) == 1:
            return {ids[0]: b""}
        return _stored(model, fields, ids[: len(ids) // 2]) | _stored(model, fields, ids[len(ids) // 2 :])


class Check:
    """It needs no lock: records are listed before the ledger is read, and each is committed with its link."""

    def __init__(self) -> None:
        self.models = {each._meta.label_lower: each for each in triggers.guarded() if each is not Link}
        self.unmet: dict[Stage, bytearray] = {}
        self.strays: list[tuple[Any, int]] = []
        self.counts: Counter[str] = Counter()
        for kind, model in self.models.items():
            for key in chain.stages(model):
                self.unmet[kind, key] = self._listed(model, key)
            self.counts[str(model._meta.verbose_name)] = max(
                self.unmet[kind, key].count(1) for key in chain.stages(model)
            )
        self.head = chain.extend()

    def _listed(self, model: Any, key: str) -> bytearray:
        """A 1 at the id of each: a set of millions would take gigabytes."""
        ids = model._default_manager.filter((f"{key}__isnull", False)).order_by("pk").values_list("pk")
        marked = bytearray()
        for (pk,) in ids.iterator(_ROWS_AT_ONCE):
            if 0 < pk < _HIGHEST_ID:
                marked += bytes(pk - len(marked)) + b"\1"
            else:
                self.strays.append((model, pk))
        return marked

    def findings(self, progress: Callable[[int], None]) -> Iterator[str]:
        """`progress` is told how many links are done."""
        for table in triggers.unguarded():
            yield f"A trigger that guards the table {table} is gone, or switched off."
        last = chain.Head(0, digests.ORIGIN)
        links = Link.objects.filter(position__lte=self.head.position).order_by("position")
        while page := list(links.filter(position__gt=last.position)[:_LINKS_AT_ONCE]):
            sound = []
            for link in page:
                position = link.position or 0
                if position != last.position + 1:
                    yield f"Links {last.position + 1} to {position - 1} of the ledger were deleted."
                    sound.append(link)
                elif self._follows(link, last):
                    sound.append(link)
                else:
                    yield f"Link {position} of the ledger, or the one before it, was changed."
                last = chain.Head(position, link.digest)
            yield from self._records_of(sound)
            progress(last.position)
        for model, pk in self._unentered():
            yield f"{_named(model, pk)} is not in the ledger, so Etalon did not store it."

    @staticmethod
    def _follows(link: Link, last: chain.Head) -> bool:
        with suppress(*_UNREADABLE):
            return link.digest == digests.of_link(last.digest, last.position + 1, link)
        return False

    def _records_of(self, links: list[Link]) -> Iterator[str]:
        alike = defaultdict(list)
        for link in links:
            alike[link.kind, link.columns].append(link)
        for (kind, columns), group in alike.items():
            try:
                model = self.models[kind]
                fields = [model._meta.get_field(name) for name in columns.split()]
                ids = {link: list(islice(digests.ids_in(link.ids), chain.LONGEST)) for link in group}
            except (*_UNREADABLE, FieldDoesNotExist):
                yield f"Link {group[0].position} of the ledger names records that cannot exist."
                continue
            wanted = [pk for some in ids.values() for pk in some]
            now: dict[int, bytes] = {}
            for start in range(0, len(wanted), _ROWS_AT_ONCE):
                now |= _stored(model, fields, wanted[start : start + _ROWS_AT_ONCE])
            # Only the stage "id" has no other key in second place.
            unmet = self.unmet.get((kind, fields[1].name), self.unmet.get((kind, "id"), bytearray()))
            for pk in wanted:
                if pk < len(unmet):
                    unmet[pk] = 0
            for link in group:
                if digests.content(now.get(pk, b"") for pk in ids[link]) != link.content:
                    yield from self._differences(model, link, ids[link], now)

    @staticmethod
    def _differences(model: Any, link: Link, ids: list[int], now: dict[int, bytes]) -> Iterator[str]:
        when = f"{timezone.localtime(link.at):%Y-%m-%d %H:%M}"
        marks = [link.marks[at : at + digests.MARK] for at in range(0, len(link.marks), digests.MARK)]
        odd = [pk for pk, mark in zip(ids, marks, strict=False) if now.get(pk, b"")[: digests.MARK] != mark]
        for pk in odd:
            yield f"{_named(model, pk, ids)}, stored on {when}, was {'changed' if pk in now else 'deleted'}."
        if not odd:
            yield f"One of the records {link.ids} in {model._meta.db_table}, stored on {when}, was changed."

    def _unentered(self) -> Iterator[tuple[Any, int]]:
        yield from self.strays
        for (kind, _), unmet in self.unmet.items():
            pk = -1
            while (pk := unmet.find(1, pk + 1)) >= 0:
                yield self.models[kind], pk
