"""A table as lines of JSON: the names of its columns, and then its rows, in a form that knows no database."""

import base64
import json
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import UTC, date, datetime
from itertools import islice
from typing import Any
from uuid import UUID

from django.db import connection
from django.db.models import TextField
from django.db.models.functions import Cast

from core import bulk, schema

# Django's own hold only log-ins, and what it makes itself.
_OTHERS = ("auth", "contenttypes", "sessions")
_FLEETING = ("core_attempt", "core_keptform", "core_pulse", "core_sentform")
_ROWS_AT_ONCE = 200


def kept_models(migrations: Collection[schema.Migration]) -> dict[str, Any]:
    """By table. They are those of the release that the migrations belong to, which may be an earlier one."""
    own = (model for model in schema.models_at(migrations) if model._meta.app_label not in _OTHERS)
    return {model._meta.db_table: model for model in own if model._meta.db_table not in _FLEETING}


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, UUID):
        return value.hex
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    raise TypeError(f"A backup has no form for {value!r}.")


def dumped(model: Any) -> Iterator[bytes]:
    fields, encode = (
        model._meta.concrete_fields,
        json.JSONEncoder(default=_text, separators=(",", ":")).encode,
    )
    # Decimals and documents travel as the text that is stored.
    chosen = [
        Cast(each.attname, TextField())
        if each.get_internal_type() in ("TextField", "JSONField")
        else each.attname
        for each in fields
    ]
    yield f"{encode([each.column for each in fields])}\n".encode()
    rows = model._base_manager.order_by("pk").values_list(*chosen).iterator(_ROWS_AT_ONCE)
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        yield "".join(f"{encode(row)}\n" for row in some).encode()


_READERS: dict[str, Callable[[str], object]] = {
    "DateTimeField": lambda text: connection.ops.adapt_datetimefield_value(datetime.fromisoformat(text)),
    "BinaryField": base64.b64decode,
}


def load(model: Any, lines: Iterable[bytes]) -> None:
    columns, rows = json.loads(next(lines := iter(lines))), map(json.loads, lines)
    kinds = {each.column: each.get_internal_type() for each in model._meta.concrete_fields}
    readers = [(at, _READERS[kinds[name]]) for at, name in enumerate(columns) if kinds[name] in _READERS]

    def ready(row: list[Any]) -> list[Any]:
        for at, read in readers:
            row[at] = row[at] if row[at] is None else read(row[at])
        return row

    bulk.write(model._meta.db_table, columns, map(ready, rows))
