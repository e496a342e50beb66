"""Stores very many records of one kind. `bulk_create` spends most of its time on an object for each."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections, models

_BATCH = 5000


def insert(template: models.Model, names: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A record for each row, in their order: the template, with the row's values in the fields named."""
    connection, meta = connections[DEFAULT_DB_ALIAS], template._meta
    varying: list[Any] = [meta.get_field(name) for name in names]
    fixed: list[Any] = [each for each in meta.concrete_fields if each not in varying and not each.primary_key]
    shared = [field.get_db_prep_save(field.pre_save(template, True), connection) for field in fixed]
    quote = connection.ops.quote_name
    columns = [quote(field.column) for field in (*varying, *fixed)]
    target = f"{quote(meta.db_table)} ({', '.join(columns)})"
    rows = iter(rows)
    with connection.cursor() as cursor:
        while batch := list(islice(rows, _BATCH)):
            by_field = zip(varying, zip(*batch, strict=True), strict=True)
            prepared = [_prepared(field, values, connection) for field, values in by_field]
            whole = [(*row, *shared) for row in zip(*prepared, strict=True)]
            if connection.vendor == "postgresql":
                with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                    for row in whole:
                        copy.write_row(row)
            else:
                cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", whole)


def _prepared(field: Any, values: Sequence[object], connection: Any) -> list[object]:
    # By identity, as 1.0 equals 1.00 and is stored otherwise.
    distinct = {id(value): value for value in values}
    ready = {key: field.get_db_prep_save(value, connection) for key, value in distinct.items()}
    return [ready[id(value)] for value in values]
