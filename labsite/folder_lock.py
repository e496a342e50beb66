"""Whether a lab is in use. Each of its processes shares a lock on the data folder, until it ends."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.conf import settings

from core.refusal import Refusal

IN_USE = "Stop its server, workers and beat first."
_held: dict[Path, int] = {}


def _path() -> Path:
    return Path(settings.DATA_DIR) / "in-use"


def _handle() -> int:
    if (path := _path()) not in _held:
        try:
            _held[path] = os.open(path, os.O_RDONLY | os.O_CREAT, 0o644)
        except OSError as error:
            raise Refusal(f"Cannot use the data folder {path.parent}: {error.strerror}.") from error
        # The server becomes gunicorn.
        os.set_inheritable(_held[path], True)
    return _held[path]


if sys.platform == "win32":
    # A file that anybody has open cannot be deleted there.

    def _lock(*, is_shared: bool, wait: bool = False) -> None:
        if not is_shared:
            os.close(_handle())
            del _held[_path()]
            _path().unlink()
        _handle()

else:
    import fcntl

    def _lock(*, is_shared: bool, wait: bool = False) -> None:
        fcntl.flock(
            _handle(), (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB)
        )


def share(*, wait: bool = False) -> None:
    try:
        _lock(is_shared=True, wait=wait)
    except BlockingIOError:
        raise Refusal("This lab is being restored or upgraded. Try again when that has ended.") from None


@contextmanager
def alone(why: str) -> Iterator[None]:
    try:
        _lock(is_shared=False)
    except (BlockingIOError, PermissionError):
        raise Refusal(f"The lab in {settings.DATA_DIR} is in use. {why} {IN_USE}") from None
    try:
        yield
    finally:
        _lock(is_shared=True)
