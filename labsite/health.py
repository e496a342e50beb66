"""How the parts of the installation are doing. Each is tried at the moment of asking."""

import shutil
import tempfile
from datetime import timedelta
from pathlib import Path
from typing import Literal, NamedTuple

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection
from django.utils import timezone
from kombu.exceptions import OperationalError
from redis import RedisError

from core.models import Pulse
from core.status import Status, Tone
from labsite import embedded, owed
from labsite.backup.archive import FOLDERS
from labsite.celery import app

SWEEP_LATE, STUCK = timedelta(minutes=2), timedelta(minutes=10)
LOW_SPACE = 500 * 10**6  # bytes
PING_SECONDS = 1.0
State = Literal["ok", "degraded", "down", "unknown"]
_TONES: dict[State, Tone] = {"ok": "good", "degraded": "waiting", "down": "bad", "unknown": "quiet"}


class Part(NamedTuple):
    state: State
    text: str

    @property
    def status(self) -> Status:
        return Status(self.state, _TONES[self.state])


def _database() -> Part:
    try:
        Pulse.objects.exists()
    except DatabaseError:
        return Part("down", "It does not answer.")
    return Part("ok", f"{connection.display_name} answers.")


def _broker_and_worker() -> tuple[Part, Part]:
    if settings.EMBEDDED_WORKER:
        broker = Part("ok", "It is part of the server.")
        if embedded.is_working():
            return broker, Part("ok", "It is a thread of the server.")
        return broker, Part("down", "Its thread has ended. Restart the server.")
    try:
        with app.connection_for_write() as link:
            link.ensure_connection(max_retries=0)
            replies = app.control.ping(timeout=PING_SECONDS, limit=1, connection=link)
    except (OperationalError, RedisError, OSError):
        waiting = "It does not answer. Readings are still stored, and the work waits."
        return Part("down", waiting), Part("unknown", "Without the broker none can be asked.")
    if replies:
        return Part("ok", "It answers."), Part("ok", "A worker answers.")
    return Part("ok", "It answers."), Part("down", "No worker answers. Start `etalon worker`.")


def sweep() -> Part:
    cure = "Restart the server" if settings.EMBEDDED_WORKER else "Start `etalon beat` and a worker"
    if not (pulse := Pulse.objects.first()):
        return Part("unknown", f"It has not run yet. {cure}, if that stays so.")
    last = f"It last ran on {timezone.localtime(pulse.at):%Y-%m-%d at %H:%M:%S}."
    if timezone.now() - pulse.at > SWEEP_LATE:
        return Part("down", f"{last} {cure}, unless long work keeps the workers busy.")
    return Part("ok", last)


def _files() -> Part:
    root = Path(settings.DATA_DIR)
    for folder in (root, *(root / name for name in FOLDERS if (root / name).exists())):
        try:
            with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
                file.write(b"\0")
        except OSError as error:
            return Part("down", f"Nothing can be stored in {folder}: {error.strerror}.")
    free = shutil.disk_usage(root).free
    return Part(
        "degraded" if free < LOW_SPACE else "ok", f"It takes files, and has {free / 1e9:.1f} GB free."
    )


def _work(counts: dict[str, int]) -> Part:
    pulse, long_ago = Pulse.objects.first(), (timezone.now() - STUCK).timestamp()
    firsts = pulse.firsts if pulse else {}
    faults = [
        f"Among the {kind.name}, no. {firsts[kind.name][0]} does not get done. The worker's log may say why."
        for kind in owed.KINDS
        if kind.name in firsts
        and firsts[kind.name][1] < long_ago
        and kind.records().filter(pk=firsts[kind.name][0]).exists()
    ]
    if counts["unsigned"]:
        faults.append(f"Certificates that could not be issued: {counts['unsigned']}.")
    waiting = ", ".join(f"{kind.name} {counts[kind.name]}" for kind in owed.KINDS if counts[kind.name])
    text = f"Waiting: {waiting}." if waiting else "" if faults else "Nothing waits."
    return Part("degraded" if faults else "ok", " ".join([*faults, text]).strip())


class Health:
    def __init__(self) -> None:
        broker, worker = _broker_and_worker()
        unknown = Part("unknown", "It is read from the database.")
        self.owed: dict[str, int] = {}
        self.parts = {"database": _database(), "broker": broker, "worker": worker}
        self.parts |= {"sweep": unknown, "files": _files(), "work": unknown}
        if self.parts["database"].state == "ok":
            self.owed = {kind.name: kind.records().count() for kind in owed.KINDS}
            self.owed["unsigned"] = owed.unsigned().count()
            self.parts |= {"sweep": sweep(), "work": _work(self.owed)}

    @property
    def state(self) -> State:
        """Down if this server cannot do its part. Separate workers start after it, and may come and go."""
        own = ("database", "worker" if settings.EMBEDDED_WORKER else "broker")
        if any(self.parts[name].state == "down" for name in own):
            return "down"
        return "degraded" if any(part.state in ("down", "degraded") for part in self.parts.values()) else "ok"
