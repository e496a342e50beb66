"""Taking a backup into an empty installation, and on to this release."""

import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from django.conf import settings
from django.core.management.color import no_style
from django.db import DatabaseError, connection, transaction
from django.db.migrations.executor import MigrationExecutor

from core import audit, files, schema
from core.ledger import triggers
from core.models import Examination, Lab
from core.refusal import Refusal
from labsite import folder_lock, opening
from labsite.backup import archive, keys, tables

Contents = Mapping[str, Callable[[], bytes]]


def _refuse_what_is_there(contents: Contents) -> None:
    folder = Path(settings.DATA_DIR)
    if schema.holds_a_lab():
        raise Refusal(
            f"{folder}, or the database that DATABASE_URL names, holds a lab, and nothing of it was touched. "
            "Restore into an empty folder and an empty database."
        )
    # A first start's secret key guards nothing yet. A restore that was cut off leaves equal files.
    for name, read in contents.items():
        if name != keys.SECRET_KEY and (folder / name).exists() and (folder / name).read_bytes() != read():
            raise Refusal(
                f"{folder / name} is not the backup's, and would be lost. Restore into an empty folder."
            )


def _empty_tables(migrations: list[schema.Migration]) -> None:
    """Those of the backup's release, in place of any that a first start has made."""
    if present := schema.applied() - set(schema.unknown(schema.applied())):
        made = {model._meta.db_table for model in schema.models_at(present)} | {"django_migrations"}
        with connection.schema_editor() as editor:
            for table in made & set(connection.introspection.table_names()):
                editor.execute(editor.sql_delete_table % {"table": editor.quote_name(table)})
    MigrationExecutor(connection).migrate(schema.latest(migrations))


@transaction.atomic
def _load(backup: zipfile.ZipFile, manifest: archive.Manifest) -> None:
    models = tables.kept_models(manifest.migrations)
    if odd := set(models) ^ set(manifest.rows):
        raise Refusal(f"The backup and its release disagree on the table {min(odd)}.")
    for table, model in models.items():
        try:
            with backup.open(archive.table_member(table)) as lines:
                tables.load(model, lines)
        except (DatabaseError, ValueError, LookupError, TypeError) as error:
            raise Refusal(f"The table {table} cannot be restored, so none was. {error}") from error
        if model._base_manager.count() != manifest.rows[table]:
            raise Refusal(f"The table {table} has not as many rows as the backup says, so none was restored.")
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), list(models.values())):
            cursor.execute(statement)


def restore(backup: zipfile.ZipFile, manifest: archive.Manifest, secret_files: Mapping[str, bytes]) -> None:
    """The lab appears with one commit, so a restore that was cut off before it can simply be run again."""
    contents = {name: partial(backup.read, name) for name in manifest.files}
    contents |= {name: partial(bytes, content) for name, content in secret_files.items()}
    opening.reach_database()
    with folder_lock.alone("Nothing can be restored into it."):
        try:
            _refuse_what_is_there(contents)
            _empty_tables(manifest.migrations)
            for name, read in contents.items():
                (path := Path(settings.DATA_DIR) / name).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                files.write_durably(path, read())
            _load(backup, manifest)
        except OSError as error:
            raise Refusal(f"Cannot write to {settings.DATA_DIR}: {error.strerror}.") from error
        except DatabaseError as error:
            raise Refusal(
                f"The database did not take the backup, and holds nothing of it. {error}"
            ) from error
        opening.migrate()
        triggers.put_on()
        with connection.cursor() as cursor:
            if connection.vendor == "postgresql":
                cursor.execute("ANALYZE")
        Examination.objects.filter(ended_at=None).delete()
        made = {"made at": f"{manifest.made_at:%Y-%m-%d %H:%M:%S %z}", "release": manifest.release}
        audit.record(Lab.current(), "restored from a backup", by=opening.COMMAND_LINE, after=made)
