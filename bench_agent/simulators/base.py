"""What all simulators share: taking commands one by one, being imperfect, and misbehaving on request."""

import math
import random
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from bench_agent.simulators.circuit import Circuit, Signal

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,2})?"
WARM_STEP = 1.5  # kelvin


@dataclass
class Fault:
    """Strikes `times` commands that begin with `on`, once `after` of them have passed."""

    do: str
    on: str
    after: int = 0
    times: int = 1

    def strikes(self, command: str) -> bool:
        if not self.times or not command.lstrip(":").startswith(self.on.upper().lstrip(":")):
            return False
        if self.after:
            self.after -= 1
            return False
        self.times -= 1
        return True


@dataclass(frozen=True)
class Response:
    text: str = ""  # with its terminator
    takes: float = 0  # seconds of the circuit's clock


class Rejected(Exception):
    """A command that the instrument does not carry out, with its own code for the reason."""

    def __init__(self, code: int) -> None:
        self.code = code


@dataclass(frozen=True)
class Traits:
    """What sets one instrument apart from a perfect one of its model."""

    register: str
    model: str
    serial: str = "0000000"
    gain_error: float = 0
    offset: float = 0  # a meter's, on DC, as a share of the range
    noise: float = 0  # times what is usual for the model
    leads: float = 0  # ohms that a two-wire measurement includes
    source_error: float = 0  # relative, of an electrometer's voltage source
    temperature_rate: float = 0  # kelvin an hour
    temperature_coefficient: float = 0.5e-6  # of the gain, for each kelvin
    seed: int = 0


class Simulator(ABC):
    fault_kinds: ClassVar[tuple[str, ...]] = ("timeout", "late", "drop", "error", "warm")
    keys: ClassVar[tuple[str, ...]] = ()  # in bench.toml, beside those that every simulator has

    def __init__(self, circuit: Circuit, traits: Traits) -> None:
        self.circuit = circuit
        self.traits = traits
        self.register = traits.register
        self.model = traits.model
        self.serial = traits.serial
        self.gain_error = traits.gain_error
        self.offset = traits.offset
        self.noise = traits.noise
        self.faults: list[Fault] = []
        self._generator = random.Random(f"{traits.seed} {traits.register}")
        self._held = ""
        self.temperature = self._adjusted_at = 36.9

    @property
    def temperature(self) -> float:
        return self._first_temperature + self.traits.temperature_rate * self.circuit.now() / 3600

    @temperature.setter
    def temperature(self, degrees: float) -> None:
        self._first_temperature = degrees - self.traits.temperature_rate * self.circuit.now() / 3600

    def split(self, line: str) -> list[str]:
        """The commands in one message."""
        return [command for command in line.split(";") if command.strip()]

    def handle(self, command: str) -> Response:
        """Raises ConnectionAbortedError to drop the link."""
        command = command.strip().upper()
        with self.circuit.lock:
            fault = next((fault.do for fault in self.faults if fault.strikes(command)), None)
            if fault == "drop":
                raise ConnectionAbortedError
            if fault == "timeout":
                return Response()
            if fault == "warm":
                self.temperature += WARM_STEP
            response = self.execute(command, fault)
            if fault == "late":
                # As late as can be: just ahead of the next reply, even on another connection.
                self._held += response.text
                return Response()
            if not response.text:
                return response
            held, self._held = self._held, ""
            return Response(held + response.text, response.takes)

    @abstractmethod
    def execute(self, command: str, fault: str | None) -> Response: ...

    # What only a GPIB bus can do to an instrument.

    def addressed(self, *, unread: bool) -> None:
        """A message is coming. With `unread`, it wipes out a reply."""
        return

    def talk(self) -> Response:
        """Addressed to talk with no reply waiting."""
        return Response()

    def device_clear(self) -> None:
        self._held = ""

    def status_byte(self, *, busy: bool, reply: bool) -> int:
        return 16 if reply else 0

    def _gain(self) -> float:
        warmed = self.temperature - self._adjusted_at
        return 1 + self.gain_error + self.traits.temperature_coefficient * warmed

    def _scatter(self, value: float, sigma: float) -> float:
        return self._generator.gauss(value, sigma * self.noise)


class SourceSimulator(Simulator):
    @property
    def operating(self) -> bool:
        return self in self.circuit.signals

    def output_factor(self) -> float:
        return self._scatter(self._gain(), 0.1e-6)

    def _emit(self, unit: str, value: float, *, hertz: float = 0, settles_in: float) -> None:
        now, before = self.circuit.now(), self.circuit.signals.get(self)
        # A resistor is switched in, and does not rise from zero.
        start = value if unit == "OHM" else before.at(now) if before and before.unit == unit else 0
        self.circuit.signals[self] = Signal(unit, hertz, start, value, now, settles_in)

    def _switch_off(self) -> None:
        self.circuit.signals.pop(self, None)


class MeterSimulator(Simulator):
    fault_kinds = (*Simulator.fault_kinds, "overload", "reset")
    keys: ClassVar[tuple[str, ...]] = ("offset", "leads")

    def _input(self, function: str, *, load: float = math.inf) -> float:
        """`function` is DCV, ACV, DCI, ACI, OHM or OHMF."""
        if function.startswith("OHM"):
            return self.circuit.ohms(self.register) + (self.traits.leads if function == "OHM" else 0)
        if function.endswith("V"):
            return self.circuit.volts(self.register, ac=function == "ACV", load=load)
        return self.circuit.amperes(self.register, ac=function == "ACI")

    def _indicate(self, function: str, value: float, span: float, quiet: float) -> float:
        """With the meter's own errors. `quiet` is its noise as a share of the range."""
        if math.isinf(value):
            return value
        value *= self._gain()
        if function.startswith("AC"):
            return abs(self._scatter(value, math.hypot(4e-6 * value, quiet * span)))
        return self._scatter(value + self.offset * span, quiet * math.hypot(2.5 * value, span))
