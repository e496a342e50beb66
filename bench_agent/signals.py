"""Turns Ctrl-C and its kin into a request to stop."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from bench_agent.clock import GLANCE


class Shutdown:
    """A flag, not an exception, so that no signal can break into a standby or a write to the outbox."""

    def __init__(self) -> None:
        self.reason: str | None = None

    def wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while not self.reason and (left := end - time.monotonic()) > 0:
            time.sleep(min(left, GLANCE))


@contextmanager
def catch_signals() -> Iterator[Shutdown]:
    shutdown = Shutdown()

    def handle(number: int, frame: FrameType | None) -> None:
        name = "Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name
        shutdown.reason = shutdown.reason or name

    # Windows has no SIGHUP or SIGQUIT, and only Windows has SIGBREAK.
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # Under nohup, a closed terminal is no reason to stop.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield shutdown
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
