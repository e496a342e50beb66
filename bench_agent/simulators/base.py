"""What all simulators share: taking commands one by one, and misbehaving on request."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from bench_agent.simulators.circuit import Circuit

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,2})?"


@dataclass
class Fault:
    """Strikes `times` commands that begin with `on`, once `after` of them have passed."""

    do: str
    on: str
    after: int = 0
    times: int = 1

    def strikes(self, command: str) -> bool:
        if not self.times or not command.startswith(self.on.upper()):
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


class Simulator(ABC):
    fault_kinds: ClassVar[tuple[str, ...]] = ("timeout", "late", "drop", "error")

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.faults: list[Fault] = []
        self._held = ""

    def handle(self, command: str) -> Response:
        """Raises ConnectionAbortedError to drop the link."""
        command = command.strip().upper()
        with self.circuit.lock:
            fault = next((fault.do for fault in self.faults if fault.strikes(command)), None)
            if fault == "drop":
                raise ConnectionAbortedError
            if fault == "timeout":
                return Response()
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
