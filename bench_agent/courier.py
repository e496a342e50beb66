"""Takes what is in the outbox to the server."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from bench_agent.outbox import Outbox, Record, StateError, StoredRun
from bench_agent.server import Server, ServerError, TooLarge

log = logging.getLogger(__name__)

BATCH = 500
LONGEST_MESSAGE = 1000
INTERVAL = 0.5
REFUSALS = (400, 404, 409)  # which no later try would mend


class Courier:
    def __init__(self, outbox: Outbox, server: Server) -> None:
        self.outbox = outbox
        self.server = server
        self.is_locked_out = False  # the token was refused at the last attempt
        self._said: dict[str, str] = {}  # by lease, so that an outage is reported once
        self._batch = BATCH  # less for the rest of a run, once the server has found one too large

    def deliver(self) -> bool:
        """One attempt at everything. True if nothing is left waiting."""
        complete, self.is_locked_out = True, False
        for run in self.outbox.runs():
            try:
                self._deliver_run(run)
            except ServerError as error:
                complete, self.is_locked_out = False, error.status == 401
                if self._said.get(run.lease) != str(error):
                    self._said[run.lease] = str(error)
                    log.warning("The records of run %s stay in the outbox for now. %s", run.id, error)
                if error.status is None:
                    break  # the other runs would fare no better
            else:
                if run.finish is not None:
                    self._batch = BATCH
                if self._said.pop(run.lease, None):
                    log.info("The records of run %s have now been delivered.", run.id)
        return complete

    @contextmanager
    def in_background(self) -> Iterator[None]:
        """Delivers from a thread, so that a slow server never holds up a live bench."""
        done = threading.Event()

        def work() -> None:
            while not done.wait(INTERVAL):
                try:
                    self.deliver()
                except StateError as error:
                    log.error("%s", error)

        thread = threading.Thread(target=work, name="courier", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def _deliver_run(self, run: StoredRun) -> None:
        # `run` was read first and a finish is written last, so no record can be left behind its finish.
        while batch := self.outbox.waiting(run.lease, self._batch):
            try:
                self._post(run, batch)
            except TooLarge:
                if len(batch) == 1:
                    raise  # the limit is at fault, so the record waits
                self._batch = len(batch) // 2
                continue
            if run.finish is None and len(batch) < self._batch:
                return
        if run.finish is None:
            return
        if not run.finish:
            self.outbox.finish_delivered(run.lease)
            return
        message = run.finish["message"]
        if refused := self.outbox.refused(run.lease):
            message += f" The server refused {len(refused)} of the run's records; the bench keeps them."
        try:
            self.server.finish(run.id, run.finish | {"message": message.strip()[:LONGEST_MESSAGE]})
        except ServerError as error:
            if error.status not in REFUSALS:
                raise
            self.outbox.set_finish_aside(run.lease, str(error))
            log.error("The report on the end of run %s is set aside in the outbox. %s", run.id, error)
        else:
            self.outbox.finish_delivered(run.lease)

    def _post(self, run: StoredRun, batch: list[Record]) -> None:
        readings = [record.body for record in batch if record.kind == "reading"]
        notes = [record.body for record in batch if record.kind == "note"]
        try:
            self.server.records(run.id, run.lease, readings, notes)
        except ServerError as error:
            if error.status not in REFUSALS:
                raise
            # A batch is stored whole or not at all, so halve it until the culprit stands alone.
            if error.status == 400 and (half := len(batch) // 2):
                self._post(run, batch[:half])
                self._post(run, batch[half:])
                return
            self.outbox.set_aside(batch, str(error))
            what = f"A {batch[0].kind} ({batch[0].body})" if len(batch) == 1 else f"{len(batch)} records"
            log.error("Set aside in the outbox, from run %s: %s. %s", run.id, what, error)
        else:
            self.outbox.delivered(batch)
