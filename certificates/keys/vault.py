"""Signing settings that hold a secret. They are files in the data folder, and never in the database."""

import json
from pathlib import Path
from typing import Any

from cryptography.fernet import InvalidToken
from django.conf import settings
from django.views.decorators.debug import sensitive_variables

from core.cipher import cipher_for
from core.files import write_durably
from core.refusal import Refusal

_PURPOSE = "signing secrets"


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


@sensitive_variables()
def lock(secret: str) -> str:
    return cipher_for(_PURPOSE).encrypt(secret.encode()).decode()


@sensitive_variables()
def unlock(locked: str, what: str) -> str:
    try:
        return cipher_for(_PURPOSE).decrypt(locked).decode()
    except InvalidToken:
        raise Refusal(
            f"The {what} was stored under another secret key than this server has. "
            "An administrator enters it again on the page Signing key."
        ) from None
