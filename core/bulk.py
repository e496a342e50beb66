"""Stores very many records of one kind. `bulk_create` spends most of its time on an object for each."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections, transaction

from core.ledger import chain
from core.records import FinalRecord


def write(table: str, columns: Sequence[str], rows: Any) -> None:
    """The values are as the database's driver takes them."""
    connection = connections[DEFAULT_DB_ALIAS]
    quote = connection.ops.quote_name
    target = f"{quote(table)} ({', '.join(map(quote, columns))})"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", rows)


def _next_ids(table: str, count: int) -> Sequence[int]:
    connection = connections[DEFAULT_DB_ALIAS]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT array_agg(nextval(name) ORDER BY n) "
                "FROM CAST(pg_get_serial_sequence(%s, 'id') AS regclass) name, generate_series(1, %s) n",
                [table, count],
            )
            return sorted(cursor.fetchone()[0])
        # This transaction is the only writer.
        cursor.execute("SELECT coalesce(max(seq), 0) + 1 FROM sqlite_sequence WHERE name = %s", [table])
        (first,) = cursor.fetchone()
        return range(first, first + count)


def _each(convert: Callable[[Any], object], values: Sequence[object]) -> list[object]:
    # By identity, as 1.0 equals 1.00 and is stored otherwise.
    distinct = {id(value): value for value in values}
    ready = {key: convert(value) for key, value in distinct.items()}
    return [ready[id(value)] for value in values]


@transaction.atomic(savepoint=False)
def insert(template: FinalRecord, names: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A record for each row, in their order: the template, with the row's values in the fields named."""
    connection, table = connections[DEFAULT_DB_ALIAS], template._meta.db_table
    key, *fields = chain.stages(type(template))["id"]
    rows = iter(rows)
    while batch := list(islice(rows, chain.LONGEST)):
        given = dict(zip(names, zip(*batch, strict=True), strict=True))
        ids = _next_ids(table, len(batch))
        plain, driven = [], []
        for field in fields:
            is_given = field.name in given
            values = _each(
                field.get_prep_value, given[field.name] if is_given else [field.pre_save(template, True)]
            )
            sent = _each(partial(field.get_db_prep_value, connection=connection, prepared=True), values)
            plain.append(values if is_given else values * len(batch))
            driven.append(sent if is_given else sent * len(batch))
        write(table, [field.column for field in (key, *fields)], zip(ids, *driven, strict=True))
        chain.enter_rows(type(template), [key, *fields], list(zip(ids, *plain, strict=True)))
