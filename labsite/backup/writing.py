"""Making a backup while the lab works."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from django.conf import settings
from django.db import connection, transaction
from django.utils import timezone

from core import files, schema
from core.refusal import Refusal
from labsite.backup import archive, keys, tables

BACKED_UP = "backed up"


@contextmanager
def _one_moment() -> Iterator[None]:
    """All queries see the database as it was at the first, and no writer waits for them."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with transaction.atomic():
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
                yield
            return
        # Django's own transactions would take the write lock.
        cursor.execute("BEGIN DEFERRED")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _stored_files() -> Iterator[tuple[str, Path]]:
    for folder in archive.FOLDERS:
        for path in sorted(Path(settings.DATA_DIR).glob(f"{folder}/*")):
            if path.suffix != files.DRAFT and path.is_file():
                yield f"{folder}/{path.name}", path


def _fill(file: IO[bytes], passphrase: bytes | None) -> None:
    members, rows = {}, {}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as made:
        with _one_moment():
            migrations, made_at = schema.applied(), timezone.now()
            for table, model in tables.kept_models(migrations).items():
                name = archive.table_member(table)
                members[name], rows[table] = (
                    archive.add(made, name, tables.dumped(model)),
                    model._base_manager.count(),
                )
        # A file is stored before the record that names it, and never changed after.
        for name, path in _stored_files():
            with path.open("rb") as stored:
                members[name] = archive.add(made, name, archive.chunks_of(stored))
        if passphrase:
            members[archive.KEYS] = archive.add(made, archive.KEYS, [keys.sealed(passphrase)])
        manifest = archive.Manifest(
            format=archive.FORMAT,
            release=schema.release(),
            made_at=made_at,
            migrations=sorted(migrations),
            rows=rows,
            members=members,
        )
        made.writestr(archive.MANIFEST, manifest.model_dump_json(indent=1))


def write(path: Path, passphrase: bytes | None = None) -> archive.Manifest:
    """It gets its name only once it is whole, and has been read back."""
    try:
        with files.replacing(path) as (file, draft):
            _fill(file, passphrase)
            file.flush()
            with archive.verified(draft) as (_, manifest):
                return manifest
    except OSError as error:
        raise Refusal(
            f"The backup to {path} failed at {error.filename or 'writing'}: {error.strerror}."
        ) from error
