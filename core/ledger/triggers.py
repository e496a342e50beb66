"""The triggers by which the database itself refuses to change a final record.

They follow from the models, not from migrations: SQLite loses a table's triggers whenever a migration
rebuilds it. So they are taken off before migrations run, and put on after.
"""

from collections.abc import Iterator
from typing import Any

from django.apps import apps
from django.db import connection, transaction

from core.ledger import chain

_REFUSE = """
CREATE OR REPLACE FUNCTION etalon_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN RAISE integrity_constraint_violation USING MESSAGE = TG_ARGV[0]; END $$
"""
_PRESENT = {
    "sqlite": "SELECT name, tbl_name FROM sqlite_master WHERE type = 'trigger' AND name GLOB 'final_*'",
    "postgresql": "SELECT tgname, relname FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid "
    "WHERE tgname ~ '^final_' AND pg_table_is_visible(c.oid)",
}


def guarded() -> list[Any]:
    return [model for model in apps.get_models() if chain.stages(model)]


def _conditions(model: Any) -> Iterator[tuple[str, str]]:
    """Each event, and when it is refused."""
    meta, quote = model._meta, connection.ops.quote_name
    differs = "IS NOT" if connection.vendor == "sqlite" else "IS DISTINCT FROM"
    finals, changes = [], []
    for key, fields in chain.stages(model).items():
        columns = [quote(field.column) for field in fields]
        finals.append(f"OLD.{quote(meta.get_field(key).column)} IS NOT NULL")
        changed = " OR ".join(f"OLD.{column} {differs} NEW.{column}" for column in columns)
        changes.append(f"({finals[-1]} AND ({changed}))")
    is_final = " OR ".join(finals)
    yield "UPDATE", " OR ".join(changes)
    yield "DELETE", is_final
    if connection.vendor == "postgresql":
        yield "TRUNCATE", ""
        return
    # INSERT OR REPLACE deletes the row that is in its way, and fires no trigger for that.
    unique = [quote(field.column) for field in meta.concrete_fields if field.unique]
    clash = " OR ".join(f"kept.{column} = NEW.{column}" for column in unique)
    is_kept = is_final.replace("OLD.", "kept.")
    yield "INSERT", f"EXISTS (SELECT 1 FROM {quote(meta.db_table)} kept WHERE ({clash}) AND ({is_kept}))"


def _definitions(model: Any) -> Iterator[tuple[str, str]]:
    table = model._meta.db_table
    message = f"'A final record in {table} is never changed, replaced or deleted.'"
    for event, condition in _conditions(model):
        name = f"final_{table}_{event.lower()}"
        start = f'CREATE TRIGGER {name} BEFORE {event} ON "{table}"'
        if connection.vendor == "sqlite":
            yield name, f"{start} WHEN {condition} BEGIN SELECT RAISE(ABORT, {message}); END"
        else:
            rows = f"FOR EACH ROW WHEN ({condition})" if condition else ""
            yield name, f"{start} {rows} EXECUTE FUNCTION etalon_refuse({message})"


def _present(*, only_working: bool = False) -> dict[str, str]:
    """The table of each, by its name."""
    is_enabled = " AND tgenabled IN ('O', 'A')" if only_working and connection.vendor == "postgresql" else ""
    with connection.cursor() as cursor:
        cursor.execute(_PRESENT[connection.vendor] + is_enabled)
        return dict(cursor.fetchall())


def unguarded() -> list[str]:
    """The tables that lack a trigger."""
    working = _present(only_working=True)
    return [
        model._meta.db_table
        for model in guarded()
        if not all(name in working for name, _ in _definitions(model))
    ]


@transaction.atomic
def take_off() -> None:
    with connection.cursor() as cursor:
        for name, table in _present().items():
            on = f' ON "{table}"' if connection.vendor == "postgresql" else ""
            cursor.execute(f'DROP TRIGGER "{name}"{on}')


@transaction.atomic
def put_on() -> None:
    take_off()
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(_REFUSE)
        for model in guarded():
            for _, definition in _definitions(model):
                cursor.execute(definition)
