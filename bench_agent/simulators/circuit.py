"""The leads between the simulated instruments and parts, and their clock."""

import math
import threading
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol, TypeVar

from bench_agent.simulators.parts import Generator, Part, Resistor, SquareWave, Ulca

P = TypeVar("P", Resistor, SquareWave, Ulca)


@dataclass(frozen=True)
class Signal:
    """A source's output on its way from `start` to `target`."""

    unit: str  # V, A or OHM
    hertz: float
    start: float
    target: float
    since: float
    settles_in: float

    def at(self, now: float) -> float:
        # Within about 0.1 µV/V of the step once the settling time is over.
        return self.target + (self.start - self.target) * math.exp(-16 * (now - self.since) / self.settles_in)


class Emitter(Protocol):
    register: str

    def output_factor(self) -> float:
        """What it gives at this moment, over what it is set to."""


def _parallel(ohms: Iterable[float]) -> float:
    siemens = sum(1 / each if each else math.inf for each in ohms)
    return 1 / siemens if siemens else math.inf


class Circuit:
    """Whatever is connected forms one circuit, wired as the meter's function needs it."""

    def __init__(self, speed: float = 1, parts: Mapping[str, Part] | None = None, mains: float = 50) -> None:
        self.speed = speed
        self.mains = mains
        self.parts = dict(parts or {})
        self.lock = threading.RLock()  # held while any instrument carries out a command
        self.signals: dict[Emitter, Signal] = {}  # by source, while it is on
        self.connected: frozenset[str] | None = None  # None: every instrument, and no part
        self._generated: dict[str, tuple[float, float]] = {}  # volts and hertz, by register number
        self._origin = time.monotonic()
        self._wired_at = 0.0

    def now(self) -> float:
        return (time.monotonic() - self._origin) * self.speed

    def set_speed(self, speed: float) -> None:
        with self.lock:
            self._origin, self.speed = time.monotonic() - self.now() / speed, speed

    def set_generator(self, register: str, volts: float, hertz: float) -> None:
        with self.lock:
            self._generated.pop(register, None)
            if volts and hertz:
                self._generated[register] = volts, hertz

    def connect(self, registers: Iterable[str] | None) -> None:
        with self.lock:
            connected = None if registers is None else frozenset(registers)
            if connected != self.connected:
                self.connected, self._wired_at = connected, self.now()

    def reaching(self, meter: str) -> dict[Emitter, Signal]:
        return {
            source: signal for source, signal in self.signals.items() if self._joins(meter, source.register)
        }

    def square_wave(self, meter: str, load: float = math.inf) -> SquareWave | None:
        for name, (volts, hertz) in self._generated.items():
            if isinstance(part := self.parts.get(name), Generator) and name in (self.connected or ()):
                ohms = _parallel([load, *(each.resistance for each in self._parts(meter, Resistor))])
                return part.wave(volts, hertz, ohms) if self._joins(meter, name) else None
        return next(iter(self._parts(meter, SquareWave)), None)

    def hertz(self, meter: str) -> float:
        wave = self.square_wave(meter)
        return max([wave.frequency if wave else 0, *(s.hertz for s in self.reaching(meter).values())])

    def amperes(self, meter: str, *, ac: bool) -> float:
        total = sum(value for value, _ in self._levels(meter, "A", ac))
        for volts, signal in self._levels(meter, "V", ac):
            for resistor in self._parts(meter, Resistor):
                charging = 0 if ac else (signal.target - signal.start) * resistor.unsettled(self._age(signal))
                total += (volts + charging) / resistor.impedance(signal.hertz)
        return total

    def volts(self, meter: str, *, ac: bool, load: float = math.inf) -> float:
        """`load` is the meter's own resistance. A square wave counts with its mean, or its rms in AC."""
        if amplifiers := self._parts(meter, Ulca):
            return 0 if ac else amplifiers[0].volts(self.amperes(meter, ac=False))
        total = sum(value for value, _ in self._levels(meter, "V", ac))
        if shunts := self._parts(meter, Resistor):
            for amperes, signal in self._levels(meter, "A", ac):
                ohms = _parallel([load, *(shunt.impedance(signal.hertz) for shunt in shunts)])
                lag = 0 if ac else min(1, max(shunt.unsettled(self._age(signal)) for shunt in shunts))
                total += (amperes - (amperes - signal.start) * lag) * ohms
        if wave := self.square_wave(meter, load):
            total += (wave.top - wave.base if ac else wave.top + wave.base) / 2
        return total

    def ohms(self, meter: str) -> float:
        """Infinite on an open input. A meter that is alone in the circuit has its leads shorted."""
        if self.connected == frozenset([meter]):
            return 0
        age = self.now() - self._wired_at
        resistors = [part.resistance / (1 + part.unsettled(age)) for part in self._parts(meter, Resistor)]
        return _parallel([*resistors, *(value for value, _ in self._levels(meter, "OHM", False))])

    def _joins(self, first: str, second: str) -> bool:
        # An electrometer that is left out is not connected to its own source either.
        return self.connected is None or {first, second} <= self.connected

    def _parts(self, meter: str, kind: type[P]) -> list[P]:
        if self.connected is None:
            return []
        return [p for name, p in self.parts.items() if isinstance(p, kind) and self._joins(meter, name)]

    def _levels(self, meter: str, unit: str, ac: bool) -> list[tuple[float, Signal]]:
        now = self.now()
        return [
            (signal.at(now) * source.output_factor(), signal)
            for source, signal in self.reaching(meter).items()
            if signal.unit == unit and bool(signal.hertz) == ac
        ]

    def _age(self, signal: Signal) -> float:
        return self.now() - max(signal.since, self._wired_at)
