"""How records and links become digests. Every stored link rests on this, so it never changes."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import groupby
from typing import Any
from uuid import UUID

from django.db import models

MARK = 4  # bytes
ORIGIN = "0" * 64


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    if isinstance(value, UUID | Decimal | date):
        return str(value)
    raise TypeError(f"The ledger has no form for {value!r}.")


_encode = json.JSONEncoder(separators=(",", ":"), sort_keys=True, default=_text).encode


def _number(text: str) -> float:
    return float(text) + 0.0


def _as_any_database_returns_it(value: object, field: Any) -> object:
    """PostgreSQL gives 1e20 back as a whole number, and −0.0 as 0.0."""
    return json.loads(json.dumps(value, cls=field.encoder), parse_int=_number, parse_float=_number)


def of_rows(fields: Sequence[Any], rows: Iterable[Sequence[object]]) -> list[bytes]:
    documents = [index for index, field in enumerate(fields) if isinstance(field, models.JSONField)]
    found = []
    for row in map(list, rows):
        for index in documents:
            row[index] = _as_any_database_returns_it(row[index], fields[index])
        found.append(hashlib.sha256(_encode(row).encode()).digest())
    return found


def content(digests: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(digests)).hexdigest()


def of_link(before: str, position: int, link: Any) -> str:
    parts = [before, position, link.at, link.kind, link.columns, link.ids, link.content, link.marks.hex()]
    return hashlib.sha256(_encode(parts).encode()).hexdigest()


def spans(ids: Iterable[int]) -> str:
    runs = ([pk for _, pk in run] for _, run in groupby(enumerate(ids), lambda pair: pair[1] - pair[0]))
    return ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def ids_in(text: str) -> Iterator[int]:
    for span in text.split(","):
        first, _, last = span.partition("-")
        yield from range(int(first), int(last or first) + 1)
