"""A simulated Prologix GPIB adapter, with simulated instruments on its bus."""

import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

from bench_agent.simulators.base import Response, Simulator
from bench_agent.simulators.circuit import Circuit
from bench_agent.simulators.listener import serving

# The lowest, highest and first value of each.
SETTINGS = {
    "mode": (0, 1, 1),
    "auto": (0, 1, 1),
    "eoi": (0, 1, 1),
    "eos": (0, 3, 0),
    "eot_enable": (0, 1, 0),
    "savecfg": (0, 1, 1),
    "read_tmo_ms": (1, 3000, 500),
}


@dataclass
class _Device:
    simulator: Simulator
    busy_until: float = 0
    output: list[tuple[float, str]] = field(default_factory=list)  # lines, with when each is ready


class _Adapter:
    def __init__(self, circuit: Circuit, simulators: Mapping[str, Simulator]) -> None:
        self.circuit = circuit
        self.devices = {address: _Device(simulator) for address, simulator in simulators.items()}
        self.settings = {name: first for name, (_, _, first) in SETTINGS.items()}
        self.address = ""

    def answer(self, line: str) -> Iterator[Response]:
        with self.circuit.lock:
            device = self.devices.get(self.address)
            if line.startswith("++"):
                name, _, argument = line[2:].strip().partition(" ")
                response = self._command(name, argument.strip(), device)
            else:
                # An escape or a plus sign gets through only behind an escape.
                self._send(re.sub(r"\x1b(.)|[\x1b+]", lambda match: match[1] or "", line), device)
                response = self._read(device) if self.settings["auto"] else Response()
        yield response

    def _command(self, name: str, argument: str, device: _Device | None) -> Response:
        if name in SETTINGS and not argument:
            return Response(f"{self.settings[name]}\r\n")
        if name in SETTINGS and re.fullmatch("[0-9]{1,4}", argument):
            if SETTINGS[name][0] <= int(argument) <= SETTINGS[name][1]:
                self.settings[name] = int(argument)
        elif name == "addr":
            if not argument:
                return Response(f"{self.address}\r\n")
            self.address = argument
        elif name == "ver":
            return Response("Prologix GPIB-ETHERNET Controller version SIMULATED\r\n")
        elif name == "read":
            return self._read(device)
        elif name not in ("clr", "spoll"):
            return Response("Unrecognized command\r\n")
        elif device and name == "clr":
            device.output.clear()
            device.busy_until = 0
            device.simulator.device_clear()
        elif device:
            now = self.circuit.now()
            reply = bool(device.output) and device.output[0][0] <= now
            return Response(f"{device.simulator.status_byte(busy=now < device.busy_until, reply=reply)}\r\n")
        return Response()

    def _send(self, message: str, device: _Device | None) -> None:
        if device:
            device.simulator.addressed(unread=bool(device.output))
            device.output.clear()
            for command in device.simulator.split(message):
                self._queue(device, device.simulator.handle(command))

    def _queue(self, device: _Device, response: Response) -> None:
        device.busy_until = max(device.busy_until, self.circuit.now()) + response.takes
        device.output += [(device.busy_until, line) for line in response.text.splitlines(keepends=True)]

    def _read(self, device: _Device | None) -> Response:
        """A reply that is not ready in time stays in its instrument, and the adapter says nothing."""
        patience = self.settings["read_tmo_ms"] / 1000
        if device and not device.output:
            self._queue(device, device.simulator.talk())
        if device and device.output and (wait := device.output[0][0] - self.circuit.now()) <= patience:
            return Response(device.output.pop(0)[1], max(wait, 0))
        return Response(takes=patience)


def adapter(
    circuit: Circuit, simulators: Mapping[str, Simulator], address: tuple[str, int]
) -> AbstractContextManager[int]:
    """`simulators` is by bus address, as `++addr` takes it."""
    return serving(_Adapter(circuit, simulators).answer, address, circuit)
