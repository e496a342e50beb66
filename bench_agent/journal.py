"""What a run records: readings, and notes on what else was done."""

import logging
import uuid
from collections.abc import Sequence
from datetime import UTC, datetime

from bench_agent.lease import Lease
from bench_agent.measurement import Taken
from bench_agent.outbox import Outbox, StateError

log = logging.getLogger(__name__)

LONGEST_NOTE = 1000
LONGEST_RAW = 200
AT_ONCE = 200  # an old SQLite takes 999 values in a statement


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def as_read(taken: Sequence[Taken]) -> str:
    return ", ".join(each.reading.raw.strip() for each in taken[:40])


class Journal:
    """Each record belongs to the step in hand."""

    def __init__(self, outbox: Outbox, lease: Lease, *, simulated: bool) -> None:
        self.outbox = outbox
        self.lease = lease
        self.simulated = simulated

    def note(self, text: str) -> None:
        body = {"id": str(uuid.uuid4()), "step": self.lease.step, "text": text[:LONGEST_NOTE], "at": now()}
        self.outbox.add(self.lease.id, self.lease.run, "note", body)
        log.info("%s", text)

    def readings(self, register: str, taken: Sequence[Taken]) -> None:
        bodies = [
            {
                "id": id or str(uuid.uuid4()),
                "step": self.lease.step,
                "value": None if reading.value is None else f"{reading.value:f}",
                "overload": reading.value is None,
                "raw": reading.raw[:LONGEST_RAW],
                "taken_at": at,
                "simulated": self.simulated,
            }
            | ({} if after is None else {"after_seconds": f"{after:.3f}"})
            for reading, at, id, after in taken
        ]
        try:
            for start in range(0, len(bodies), AT_ONCE):
                self.outbox.add(self.lease.id, self.lease.run, "reading", *bodies[start : start + AT_ONCE])
        except StateError as error:
            raise StateError(f"{register} read {as_read(taken)}, which is not stored. {error}") from error
