"""Things on a simulated bench that take no commands."""

import math
from dataclasses import dataclass

from bench_agent.config_table import Table

SLOWER = 30  # how many times longer than R·C a dielectric takes to soak up its charge
TOP_LINE = {"positive": 1, "symmetric": 0.5, "negative": 0}  # as a share of a square wave's height


@dataclass(frozen=True)
class Resistor:
    resistance: float
    capacitance: float = 0
    absorption: float = 0.02  # the extra current at first, as a share of the final one
    ac_error: float = 0  # relative, at 1 kHz and in proportion to the frequency

    def impedance(self, hertz: float) -> float:
        reactive = 2 * math.pi * hertz * self.resistance * self.capacitance
        return self.resistance * (1 + self.ac_error * hertz / 1000) / math.hypot(1, reactive)

    def unsettled(self, seconds: float) -> float:
        """The share of a direct current that still goes into charge, so long after a step."""
        constant = self.resistance * self.capacitance
        if not constant:
            return 0
        ratio = max(seconds, 0) / constant
        return math.exp(-ratio) + self.absorption * math.exp(-ratio / SLOWER)


@dataclass(frozen=True)
class SquareWave:
    """It rises at time zero, and stays at the top for half a period."""

    top: float
    base: float
    frequency: float

    def mean(self, start: float, seconds: float) -> float:
        def at_top(until: float) -> float:
            periods, phase = divmod(until * self.frequency, 1)
            return (periods / 2 + min(phase, 0.5)) / self.frequency

        return self.base + (self.top - self.base) * (at_top(start + seconds) - at_top(start)) / seconds


@dataclass(frozen=True)
class Generator:
    """It gives the square wave that a person has set, from behind its own resistance."""

    gain_error: float
    resistance: float
    polarity: str

    def wave(self, volts: float, hertz: float, load: float) -> SquareWave:
        height = volts * (1 + self.gain_error) / (1 + self.resistance / load)
        top = height * TOP_LINE[self.polarity]
        return SquareWave(top, top - height, hertz)


@dataclass(frozen=True)
class Ulca:
    transresistance: float

    def volts(self, amperes: float) -> float:
        return max(-5.5, min(5.5, amperes * self.transresistance))  # it saturates a little over 5 V


Part = Resistor | SquareWave | Generator | Ulca


def read_part(table: Table) -> Part:
    kind = table.choice("kind", ("resistor", "shunt", "square-wave", "generator", "ulca"), "resistor")
    if kind == "generator":
        table.allow("kind", "gain_error", "resistance", "polarity")
        return Generator(
            gain_error=table.number("gain_error", 0, -0.5, 0.5),
            resistance=table.number("resistance", 50, 0, 1e6),
            polarity=table.choice("polarity", tuple(TOP_LINE), "positive"),
        )
    if kind == "ulca":
        table.allow("kind", "transresistance")
        return Ulca(table.number("transresistance", 1e9, 1, 1e15))
    if kind == "square-wave":
        table.allow("kind", "top", "base", "frequency")
        wave = SquareWave(
            top=table.number("top", None, -1000, 1000),
            base=table.number("base", 0, -1000, 1000),
            frequency=table.number("frequency", 1000, 0.01, 1e6),
        )
        if wave.top <= wave.base:
            raise table.error("top", "must be above the base")
        return wave
    table.allow("kind", "resistance", "capacitance", "absorption", "ac_error")
    return Resistor(
        resistance=table.number("resistance", None, 1e-6, 1e18),
        capacitance=table.number("capacitance", 0, 0, 1),
        absorption=table.number("absorption", Resistor.absorption, 0, 1),
        ac_error=table.number("ac_error", 0, -1e-4, 1e-4),
    )
