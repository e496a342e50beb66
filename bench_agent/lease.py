"""Holds a run's lease with heartbeats, which also carry prompts out and their answers back."""

import threading
import time
import uuid
from types import TracebackType

from bench_agent.clock import Stopped
from bench_agent.server import Server, ServerError

INTERVAL = 1.0


class Lease:
    def __init__(self, server: Server, *, id: str, run: int, seconds: float, claimed_at: float) -> None:
        self.id = id
        self.run = run
        self.step = 0
        self._server = server
        self._seconds = seconds
        # Counted from when a call was sent, so that the agent gives up no later than the server.
        self._renewed_at = claimed_at
        self.renewed = False
        self._problem = ""  # with the last heartbeat
        self._lost: str | None = None
        self._aborted = False
        self._prompt: dict[str, str] | None = None
        self._confirmed: object = None
        self._ending = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._beat, name="heartbeat", daemon=True)

    def __enter__(self) -> "Lease":
        self._thread.start()
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._ending = True
        self._wake.set()
        self._thread.join()

    @property
    def lost(self) -> str | None:
        """Why the lease is no longer held. Judged by the caller's thread, as a heartbeat may hang."""
        if not self._lost and time.monotonic() - self._renewed_at > self._seconds:
            self._lost = f"No heartbeat has been answered for {self._seconds:g} s. {self._problem}".strip()
        return self._lost

    def check(self) -> None:
        if self._aborted:
            raise Stopped("Aborted from the server.", outcome="aborted")
        if reason := self.lost:
            raise Stopped(f"The lease is lost. {reason}", outcome="failed")

    def ask(self, text: str) -> None:
        self._prompt = {"id": str(uuid.uuid4()), "text": text}
        self._wake.set()

    def withdraw(self) -> None:
        self._prompt = None
        self._wake.set()

    @property
    def answered(self) -> bool:
        return self._prompt is not None and self._confirmed == self._prompt["id"]

    def _beat(self) -> None:
        while not self._ending and not self.lost:
            sent_at = time.monotonic()
            try:
                reply = self._server.heartbeat(self.run, self.id, self.step, self._prompt)
            except ServerError as error:
                self._problem = str(error)
                if error.status in (401, 404, 409):
                    self._lost = str(error)
            else:
                self._renewed_at, self._problem = sent_at, ""
                self._aborted = self._aborted or bool(reply["abort"])
                self._confirmed = reply.get("confirmed_prompt")
                self.renewed = True
            if self._wake.wait(min(INTERVAL, self._seconds / 5)):
                self._wake.clear()
