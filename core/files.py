"""Files that the lab must keep."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from core.refusal import Refusal

DRAFT = ".part"


@contextmanager
def replacing(path: Path) -> Iterator[tuple[IO[bytes], Path]]:
    """A draft and its path. Only its owner can read it, and it takes `path` once it is safely on disk."""
    handle, draft = tempfile.mkstemp(dir=path.parent, suffix=DRAFT)
    try:
        with os.fdopen(handle, "wb") as file:
            yield file, Path(draft)
            file.flush()
            os.fsync(file.fileno())
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write_durably(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as (file, _):
        file.write(content)


def read_unchanged(path: Path, sha256: str, name: object) -> bytes:
    """The bytes that were stored, or a refusal: never anything else."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise Refusal(
            f"The file of {name} cannot be read: {error.strerror}. Restore it from a backup."
        ) from error
    if hashlib.sha256(content).hexdigest() != sha256:
        raise Refusal(f"The file of {name} is not the one that was stored. Restore it from a backup.")
    return content
