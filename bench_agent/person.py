"""The person at the bench, who is asked on the run's page."""

import logging
import time
from collections.abc import Callable, Iterator

from bench_agent.clock import GLANCE, Clock, Stopped
from bench_agent.journal import Journal
from bench_agent.lease import Lease
from bench_agent.measurement import Taken

log = logging.getLogger(__name__)

# Real seconds for which a source stays on with nobody answering, and between looks at it meanwhile.
PATIENCE = 15 * 60
LOOK_EVERY = 1.0

Watch = Callable[[], None]


class Person:
    """`watch` is given where a source is on during the wait. It raises if that source fails."""

    def __init__(self, lease: Lease, clock: Clock, journal: Journal) -> None:
        self.lease = lease
        self.clock = clock
        self.journal = journal
        self.is_scripted = False

    def confirm(self, text: str, *, kind: str = "confirm", watch: Watch | None = None) -> None:
        if self.is_scripted:
            self.journal.note(f"The scripted operator of the simulated bench confirmed: {text}")
            return
        log.info("Waiting for a person to confirm on the run's page: %s", text)
        with self.lease.asking(text, kind):
            self.wait_for(lambda: self.lease.answered, watch)
        self.journal.note(f"A person confirmed: {text}")

    def readings(self, text: str, count: int, watch: Watch | None) -> Iterator[Taken]:
        log.info("Waiting for a person to type on the run's page: %s", text)
        with self.lease.asking(text, "readings", count):
            for index in range(count):
                self.wait_for(lambda index=index: len(self.lease.typed) > index, watch)  # type: ignore[misc]
                yield self.lease.typed[index]

    def wait_for(self, condition: Callable[[], bool], watch: Watch | None = None) -> None:
        began = looked = time.monotonic()
        while not condition():
            self.clock.check()
            time.sleep(GLANCE / 5)
            if watch and time.monotonic() - looked > LOOK_EVERY:
                watch()
                looked = time.monotonic()
                if looked - began > PATIENCE:
                    message = f"Nobody answered for {PATIENCE / 60:g} minutes while a source was on."
                    raise Stopped(message, outcome="paused")
