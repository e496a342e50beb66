"""Signing settings that hold a secret. They are files in the data folder, and never in the database."""

import base64
import json
from pathlib import Path
from typing import Any

from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.utils.crypto import salted_hmac
from django.views.decorators.debug import sensitive_variables

from core.files import write_durably
from core.refusal import Refusal


def folder() -> Path:
    return Path(settings.DATA_DIR) / "signing"


def read_if_there(path: Path, what: str) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise Refusal(f"The {what} cannot be read on the server: {error.strerror}.") from error


def write(path: Path, content: dict[str, Any]) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_durably(path, json.dumps(content).encode())


def _cipher() -> Fernet:
    key = salted_hmac("signing secrets", "", str(settings.SECRET_KEY), algorithm="sha256").digest()
    return Fernet(base64.urlsafe_b64encode(key))


@sensitive_variables()
def lock(secret: str) -> str:
    return _cipher().encrypt(secret.encode()).decode()


@sensitive_variables()
def unlock(locked: str, what: str) -> str:
    try:
        return _cipher().decrypt(locked).decode()
    except InvalidToken:
        raise Refusal(
            f"The {what} was stored under another secret key than this server has. "
            "An administrator enters it again on the page Signing key."
        ) from None
