"""Signing with a key on a PKCS#11 token.

The maker's module runs in a process of its own for each use. No session is then shared between threads or
carried over a fork, a token that was put back is found anew, and a module that hangs can be ended.
"""

import hashlib
import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from django.conf import settings
from django.views.decorators.debug import sensitive_variables

from certificates.keys import vault
from core.files import write_durably
from core.refusal import Refusal, quoted

DRIVER = Path(__file__).with_name("token_driver.py")
PATIENCE = 20  # seconds
NO_MODULE = "The server names no PKCS#11 module. Whoever runs it sets ETALON_PKCS11_MODULE."
_ENTER_AGAIN = "An administrator enters the PIN again on the page Signing key."
# Tokens lock at the third wrong PIN or later, so one try is always left for a person.
_MOST_DOUBTS = 2
_WRONG_PIN = {"PinIncorrect", "PinInvalid", "PinLenRange"}
_ABSENT = "is not there. Plug it into the server."
_FAULTS = {
    "TokenNotPresent": _ABSENT,
    "DeviceRemoved": _ABSENT,
    "MultipleTokensReturned": "is there twice, under one name and serial number.",
    "PinLocked": "has locked its PIN. Unlock it with its maker's tool.",
    "PinExpired": "wants a new PIN. Set one with its maker's tool.",
    "FinalTry": f"locks at the next wrong PIN, so Etalon offers none by itself. {_ENTER_AGAIN}",
    "NoSuchKey": "has no private key with the chosen one's ID.",
    "MultipleObjectsReturned": "has several private keys with the chosen one's ID.",
    "Silent": "did not answer in time.",
    "Crashed": "made its module crash.",
}
_in_this_process = threading.Lock()


class WrongPin(Refusal):
    field = "secret_pin"


@dataclass(frozen=True, kw_only=True)
class Token:
    """Where a key is. The serial number and the key's ID are in hexadecimal."""

    label: str
    serial: str
    id: str
    locked_pin: str = field(repr=False)
    is_on_trial: bool = False

    def __str__(self) -> str:
        return (
            f"{quoted(self.label)}, no. {bytes.fromhex(self.serial).decode(errors='replace').strip(chr(0))}"
        )

    @property
    def place(self) -> tuple[str, str, str]:
        return self.label, self.serial, self.id

    @property
    def stored(self) -> dict[str, str]:
        return {name: value for name, value in asdict(self).items() if name != "is_on_trial"}

    @property
    def _doubts_file(self) -> Path:
        """Of this entry of the PIN, so that the next begins afresh."""
        return vault.folder() / "pin-tries" / hashlib.sha256(self.locked_pin.encode()).hexdigest()[:16]

    def _doubts(self) -> int:
        """How often in a row the PIN was offered and not seen to be accepted: a byte for each time."""
        return len(vault.read_if_there(self._doubts_file, "count of the PIN's tries") or b"")

    def _note_doubts(self, count: int) -> None:
        write_durably(self._doubts_file, b"?" * count)

    def _barred(self) -> str:
        return (
            f"The token {quoted(self.label)} did not accept the stored PIN. Etalon does not offer it again, "
            f"lest the token lock itself. {_ENTER_AGAIN}"
        )

    def check_usable(self) -> None:
        """As far as can be told without the token."""
        if not settings.PKCS11_MODULE:
            raise Refusal(NO_MODULE)
        vault.unlock(self.locked_pin, "token's PIN")
        if self._doubts() >= _MOST_DOUBTS:
            raise Refusal(self._barred())

    @sensitive_variables()
    def sign(self, digest: bytes) -> bytes:
        asked = {"label": self.label, "serial": self.serial, "id": self.id, "digest": digest.hex()}
        asked["pin"] = vault.unlock(self.locked_pin, "token's PIN")
        try:
            with _alone():
                answer = _ask(asked, may_use_final_try=True) if self.is_on_trial else self._counted(asked)
        except OSError as error:
            raise Refusal(f"The server cannot keep count of the PIN's tries: {error.strerror}.") from error
        if answer.get("fault") in _WRONG_PIN:
            raise WrongPin(
                "The token refused this PIN. A few wrong ones lock it."
                if self.is_on_trial
                else self._barred()
            )
        return bytes.fromhex(_done(answer, f"The token {quoted(self.label)}")["signature"])

    @sensitive_variables()
    def _counted(self, asked: dict[str, str]) -> dict[str, Any]:
        self.check_usable()
        before = self._doubts()
        # Beforehand, so that neither a crash nor a full disk lets a try go uncounted.
        self._note_doubts(before + 1)
        answer = _ask(asked, may_use_final_try=False)
        if answer.get("fault") in _WRONG_PIN:
            self._note_doubts(_MOST_DOUBTS)
        elif answer.get("pin") != "offered":
            self._note_doubts(0 if "pin" in answer else before)
        return answer


@contextmanager
def _alone() -> Iterator[None]:
    """Else each of several workers would offer a wrong PIN once."""
    vault.folder().mkdir(mode=0o700, parents=True, exist_ok=True)
    handle = os.open(vault.folder() / "token.lock", os.O_CREAT | os.O_RDWR, 0o600)
    with _in_this_process, os.fdopen(handle) as file:
        if sys.platform != "win32":  # where a lab is one process
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
        yield


@sensitive_variables()
def _ask(asked: dict[str, str], **more: bool) -> dict[str, Any]:
    if not settings.PKCS11_MODULE:
        raise Refusal(NO_MODULE)
    # By a pipe, since others can read a process's arguments.
    request = json.dumps({**asked, **more, "module": str(settings.PKCS11_MODULE)}).encode()
    try:
        lines = subprocess.run(
            [sys.executable, "-P", DRIVER],
            input=request,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            timeout=PATIENCE,
        ).stdout
        answer = {"fault": "Crashed"}
    except subprocess.TimeoutExpired as late:
        lines, answer = late.stdout or b"", {"fault": "Silent"}
    except OSError:
        return {"fault": "NoModule"}
    for line in lines.splitlines():
        with suppress(ValueError):
            answer |= json.loads(line)
    return answer


def _done(answer: dict[str, Any], token: str) -> dict[str, Any]:
    if answer.get("done"):
        return answer
    if (fault := answer["fault"]) == "NoModule":
        raise Refusal("The PKCS#11 module that ETALON_PKCS11_MODULE names cannot be loaded on the server.")
    raise Refusal(f"{token} {_FAULTS.get(fault, f'reported a fault ({fault}).')}")


def file() -> Path:
    """While it is there, the lab signs with the token that it names, and with nothing else."""
    return vault.folder() / "token.json"


def present() -> list[dict[str, Any]]:
    """The tokens, each with what it shows without its PIN."""
    found: list[dict[str, Any]] = _done(_ask({}), "A token")["tokens"]
    return found
