"""What a run records: readings, and notes on what else was done."""

import logging
import uuid
from datetime import UTC, datetime

from bench_agent.lease import Lease
from bench_agent.measurement import Reading
from bench_agent.outbox import Outbox, StateError

log = logging.getLogger(__name__)

LONGEST_NOTE = 1000
LONGEST_RAW = 200


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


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

    def reading(self, register: str, reading: Reading, taken_at: str, id: str | None = None) -> None:
        body = {
            "id": id or str(uuid.uuid4()),
            "step": self.lease.step,
            "value": None if reading.value is None else f"{reading.value:f}",
            "overload": reading.value is None,
            "raw": reading.raw[:LONGEST_RAW],
            "taken_at": taken_at,
            "simulated": self.simulated,
        }
        try:
            self.outbox.add(self.lease.id, self.lease.run, "reading", body)
        except StateError as error:
            raise StateError(
                f"{register} read {reading.raw.strip()}, which is not stored. {error}"
            ) from error
