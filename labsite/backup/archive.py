"""The file itself: members with their digests, and the manifest that lists them."""

import hashlib
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import IO

from pydantic import BaseModel, ValidationError

from core import schema
from core.refusal import Refusal, quoted

FORMAT = 1
MANIFEST, KEYS = "manifest.json", "keys.json"
FOLDERS = ("certificates", "files")
CHUNK = 2**20
_TOLD = {
    "instruments_instrument": "Instruments",
    "jobs_job": "Jobs",
    "jobs_reading": "Readings",
    "certificates_certificate": "Certificates",
}
_MEMBER = re.compile(rf"{re.escape(KEYS)}|tables/\w+\.jsonl|({'|'.join(FOLDERS)})/(?!\.\.?$)[^/\\:\0]+")


class Versioned(BaseModel):
    format: int


class Manifest(Versioned):
    release: str
    made_at: datetime
    migrations: list[tuple[str, str]]
    rows: dict[str, int]
    members: dict[str, str]  # The SHA-256 of each.

    @property
    def files(self) -> list[str]:
        return [name for name in self.members if name.partition("/")[0] in FOLDERS]

    def __str__(self) -> str:
        counts = " ".join(f"{noun}: {self.rows.get(table, 0)}." for table, noun in _TOLD.items())
        made = f"{self.made_at:%Y-%m-%d %H:%M:%S} UTC, by Etalon {self.release}"
        return f"It was made on {made}. {counts} Files: {len(self.files)}."


def table_member(table: str) -> str:
    return f"tables/{table}.jsonl"


def chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(CHUNK), b"")


def add(archive: zipfile.ZipFile, name: str, chunks: Iterable[bytes]) -> str:
    """Returns its digest."""
    digest = hashlib.sha256()
    with archive.open(name, "w", force_zip64=True) as member:
        for chunk in chunks:
            digest.update(chunk)
            member.write(chunk)
    return digest.hexdigest()


def _manifest(archive: zipfile.ZipFile, path: Path) -> Manifest:
    try:
        content = archive.read(MANIFEST)
        if Versioned.model_validate_json(content).format > FORMAT:
            raise Refusal(f"{path} was made by a newer Etalon. Install that release.")
        manifest = Manifest.model_validate_json(content)
    except (KeyError, ValidationError) as error:
        raise Refusal(f"{path} is no backup of Etalon's: it has no readable manifest.") from error
    if schema.unknown(manifest.migrations):
        raise Refusal(
            f"{path} was made by a newer Etalon ({quoted(manifest.release)}). Install that release."
        )
    return manifest


def _check_members(archive: zipfile.ZipFile, manifest: Manifest, path: Path) -> None:
    if odd := set(archive.namelist()) ^ {MANIFEST, *manifest.members, *map(table_member, manifest.rows)}:
        raise Refusal(f"{path} is damaged: it and its manifest disagree on {quoted(min(odd))}.")
    for name in set(archive.namelist()) - {MANIFEST}:
        if not _MEMBER.fullmatch(name):
            raise Refusal(f"{path} holds {quoted(name)}, which has no place in a lab.")
        with archive.open(name) as member:
            digest = hashlib.file_digest(member, "sha256")  # type: ignore[call-overload]
        if digest.hexdigest() != manifest.members.get(name):
            raise Refusal(f"{path} is damaged: {quoted(name)} is not as it was written.")


@contextmanager
def verified(path: Path) -> Iterator[tuple[zipfile.ZipFile, Manifest]]:
    """Every byte of it has been read, and found as it was written."""
    try:
        archive = zipfile.ZipFile(path)
        manifest = _manifest(archive, path)
        _check_members(archive, manifest, path)
    except Refusal:
        raise
    except OSError as error:
        raise Refusal(f"Cannot read {path}: {error.strerror or error}.") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise Refusal(f"{path} is damaged or cut short, or is no backup ({error}).") from error
    with archive:
        yield archive, manifest
