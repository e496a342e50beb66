"""Keeps a table between the steps of its preview, for a day."""

import hashlib
import time
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.core import signing

from core import files
from core.imports.importer import Source
from core.models import User
from core.refusal import Refusal

KEPT_FOR = 24 * 3600  # seconds


def _folder() -> Path:
    return Path(settings.DATA_DIR) / "uploads"


def _salt(user: User) -> str:
    return f"upload of {user.pk}"


def keep(source: Source, user: User) -> str:
    """The ticket with which that person gets it back."""
    for path in _folder().glob("*"):
        with suppress(OSError):
            if path.stat().st_mtime < time.time() - KEPT_FOR:
                path.unlink()
    digest = hashlib.sha256(source.content).hexdigest()
    try:
        files.write_durably(_folder() / digest, source.content)
    except OSError as error:
        raise Refusal(f"The file cannot be stored: {error.strerror}.") from error
    return signing.dumps([source.name, digest], salt=_salt(user))


def fetch(ticket: str, user: User) -> Source:
    try:
        name, digest = signing.loads(ticket, salt=_salt(user), max_age=KEPT_FOR)
        return Source(name, files.read_unchanged(_folder() / digest, digest, name))
    except (signing.BadSignature, Refusal) as error:
        raise Refusal("This preview has run out. Give the table again.") from error
