"""On PostgreSQL, trigram indexes for the numbers that people search by. See `core.matching`."""

from contextlib import suppress
from typing import Any

from django.db import DatabaseError, migrations, transaction

COLUMNS = [
    ("instruments_instrument", "number"),
    ("instruments_instrument", "serial"),
    ("jobs_job", "number"),
    ("jobs_job", "order"),
    ("certificates_certificate", "number"),
]
SKELETON = """(CASE WHEN octet_length({0}) = length({0}) THEN lower(translate({0}, '- ', '') COLLATE "C") ELSE 'qqnotascii' END)"""


def create(_: Any, editor: Any) -> None:
    if editor.connection.vendor != "postgresql":
        return
    # A server without this extension finds the same records, more slowly.
    with suppress(DatabaseError), transaction.atomic():
        editor.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
        for table, column in COLUMNS:
            skeleton = SKELETON.format(editor.quote_name(column))
            editor.execute(
                f"CREATE INDEX {table}_{column}_sought ON {table} USING gin ({skeleton} gin_trgm_ops)"
            )


class Migration(migrations.Migration):
    dependencies = [("certificates", "0001_initial")]
    operations = [migrations.RunPython(create, migrations.RunPython.noop)]
