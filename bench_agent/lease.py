"""Holds a run's lease with heartbeats, which also carry prompts out and their answers back."""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from types import TracebackType
from typing import Any

from bench_agent.clock import Stopped
from bench_agent.measurement import Reading, Taken
from bench_agent.server import Server, ServerError

INTERVAL = 1.0
LONGEST_PROMPT = 1000


class Lease:
    def __init__(self, server: Server, *, id: str, run: int, seconds: float, claimed_at: float) -> None:
        self.id = id
        self.run = run
        self.step = 0
        self.is_prepared = False  # identities are checked, and the steps have begun
        self.is_to_pause = False
        self._server = server
        self._seconds = seconds
        # Counted from when a call was sent, so that the agent gives up no later than the server.
        self._renewed_at = claimed_at
        self.renewed = False
        self._problem = ""  # with the last heartbeat
        self._lost: str | None = None
        self._aborted = False
        self._prompt: dict[str, Any] | None = None
        self._confirmed: object = None
        self._typed: tuple[object, list[Taken]] = (None, [])  # with the id of their prompt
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
        if self.renewed and (problem := self._server.clock_problem):
            raise Stopped(problem, outcome="failed")

    @contextmanager
    def asking(self, text: str, kind: str, count: int = 0) -> Iterator[None]:
        text = text[:LONGEST_PROMPT]
        self._prompt = {
            "id": str(uuid.uuid4()),
            "step": self.step,
            "kind": kind,
            "text": text,
            "count": count,
        }
        self._wake.set()
        try:
            yield
        finally:
            self._prompt = None
            self._wake.set()

    @property
    def answered(self) -> bool:
        return self._prompt is not None and self._confirmed == self._prompt["id"]

    @property
    def typed(self) -> list[Taken]:
        """All that has been typed for the open prompt."""
        prompt, typed = self._typed
        return typed if self._prompt is not None and prompt == self._prompt["id"] else []

    def _beat(self) -> None:
        while not self._ending and not self.lost:
            sent_at, prompt = time.monotonic(), self._prompt
            body = {"lease": self.id, "step": self.step, "prepared": self.is_prepared, "prompt": prompt}
            try:
                reply = self._server.heartbeat(self.run, body)
                typed = _typed_in(reply)
            except ServerError as error:
                self._problem = str(error)
                if error.status in (401, 404, 409):
                    self._lost = str(error)
            else:
                self._renewed_at, self._problem = sent_at, ""
                self._aborted = self._aborted or bool(reply["abort"])
                self.is_to_pause = self.is_to_pause or bool(reply.get("pause"))
                self._confirmed = reply.get("confirmed_prompt")
                self._typed = (prompt and prompt["id"], typed)
                self.renewed = True
            # Quicker while a person waits for the bench to go on.
            interval = INTERVAL / 2 if prompt else INTERVAL
            if self._wake.wait(min(interval, self._seconds / 5)):
                self._wake.clear()


def _typed_in(reply: dict[str, Any]) -> list[Taken]:
    try:
        return [
            Taken(
                Reading(None if each["value"] is None else Decimal(each["value"]), each["raw"]),
                each["at"],
                each["id"],
            )
            for each in reply.get("typed") or []
        ]
    except (LookupError, TypeError, ArithmeticError) as error:
        raise ServerError("The server sent typed readings that cannot be read.") from error
