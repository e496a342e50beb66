"""The signing key and the server's secret key. They enter a backup only under a passphrase."""

import base64
import hashlib
import json
import re
import secrets
from pathlib import Path

from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.views.decorators.debug import sensitive_variables

from core.commands import read_file
from core.refusal import Refusal

SHORTEST = 12
SECRET_KEY = "secret-key"
_NAME = re.compile(rf"{SECRET_KEY}|signing(/\w[\w.-]*)+")


@sensitive_variables()
def read_passphrase(path: Path) -> bytes:
    passphrase = read_file(path, max_bytes=10**6).rstrip(b"\r\n")
    if len(passphrase) < SHORTEST:
        raise Refusal(f"The passphrase in {path} needs at least {SHORTEST} characters.")
    return passphrase


@sensitive_variables()
def _cipher(passphrase: bytes, salt: bytes) -> Fernet:
    key = hashlib.scrypt(passphrase, salt=salt, n=2**17, r=8, p=1, maxmem=2**28, dklen=32)
    return Fernet(base64.urlsafe_b64encode(key))


@sensitive_variables()
def sealed(passphrase: bytes) -> bytes:
    """What lies in the data folder. A key that the environment places elsewhere is the lab's to keep."""
    folder, salt = Path(settings.DATA_DIR), secrets.token_bytes(16)
    found = {
        path.relative_to(folder).as_posix(): path
        for path in (folder / SECRET_KEY, *folder.glob("signing/**/*"))
    }
    files = {
        name: path.read_bytes().hex()
        for name, path in found.items()
        if path.is_file() and _NAME.fullmatch(name)
    }
    token = _cipher(passphrase, salt).encrypt(json.dumps(files).encode())
    return json.dumps({"salt": salt.hex(), "files": token.decode()}).encode()


@sensitive_variables()
def opened(content: bytes, passphrase: bytes) -> dict[str, bytes]:
    """Each file, by its place in the data folder."""
    envelope = json.loads(content)
    try:
        files = json.loads(_cipher(passphrase, bytes.fromhex(envelope["salt"])).decrypt(envelope["files"]))
    except InvalidToken:
        raise Refusal("This is not the passphrase that the backup was made with.") from None
    return {name: bytes.fromhex(text) for name, text in files.items() if _NAME.fullmatch(name)}
