"""The leads between the simulated instruments, and their clock."""

import math
import threading
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Signal:
    """A source's output on its way from `start` to `target`."""

    unit: str
    hertz: float
    start: float
    target: float
    since: float
    settles_in: float

    def at(self, now: float) -> float:
        # Within about 0.1 µV/V of the step once the settling time is over.
        return self.target + (self.start - self.target) * math.exp(-16 * (now - self.since) / self.settles_in)


class Circuit:
    """Every meter is connected to every source."""

    def __init__(self, speed: float = 1) -> None:
        self.speed = speed
        self.lock = threading.RLock()  # held while any instrument carries out a command
        self.signals: dict[object, Signal] = {}  # by source, while it is on
        self._origin = time.monotonic()

    def now(self) -> float:
        return (time.monotonic() - self._origin) * self.speed

    def level(self, unit: str, *, ac: bool) -> float:
        now = self.now()
        return sum(s.at(now) for s in self.signals.values() if s.unit == unit and bool(s.hertz) == ac)
