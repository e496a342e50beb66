"""Waits that can be cut short, and that follow a simulated bench's faster clock."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# The longest that a wait goes without looking for a reason to stop, in seconds.
GLANCE = 0.1


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.3g} h"


class Stopped(Exception):
    """The run must end now, through no fault of an instrument."""

    def __init__(self, message: str, *, outcome: str) -> None:
        super().__init__(message)
        self.outcome = outcome


class Clock:
    """The bench's time. Only the thread that talks to the instruments uses it."""

    def __init__(self) -> None:
        self.speed = 1.0
        self._watch: Callable[[], None] | None = None

    @contextmanager
    def watching(self, watch: Callable[[], None] | None) -> Iterator[None]:
        """Lets `watch` end any wait by raising Stopped. With None, nothing ends a wait."""
        before, self._watch = self._watch, watch
        try:
            yield
        finally:
            self._watch = before

    def check(self) -> None:
        if self._watch:
            self._watch()

    def deadline(self, seconds: float, *, margin: float = 0) -> float:
        """The monotonic time after `seconds` of the bench's time and `margin` real seconds."""
        return time.monotonic() + seconds / self.speed + margin

    def sleep(self, seconds: float) -> None:
        end = self.deadline(seconds)
        self.check()
        while (left := end - time.monotonic()) > 0:
            time.sleep(min(left, GLANCE))
            self.check()

    def polls(self, seconds: float, *, margin: float) -> Iterator[None]:
        """Yields at short intervals, and once more when the time is up."""
        yield
        # Counted from the first answer, which shows that the instrument has taken the command.
        end, overdue = self.deadline(seconds, margin=margin), False
        while not overdue:
            time.sleep(max(GLANCE / self.speed, 0.002))
            self.check()
            overdue = time.monotonic() > end
            yield
