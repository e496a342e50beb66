"""The patch panel of a simulated bench: it does what a person does with the leads at a prompt.

It takes one line of JSON and answers `ok`. A list of register numbers, or null, is what is connected.
An object sets a generator, or the speed of the clock.
"""

import json
import socket
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress

from bench_agent.config import Config
from bench_agent.drivers.link import InstrumentError
from bench_agent.measurement import Output
from bench_agent.simulators.base import Response
from bench_agent.simulators.circuit import Circuit
from bench_agent.simulators.listener import serving

HOST = "127.0.0.1"
PATIENCE = 10  # seconds


def rewire(config: Config, registers: Sequence[str] | None) -> None:
    """Connects these instruments and parts, and no others. None connects every instrument and no part."""
    _tell(config, None if registers is None else list(registers))


def set_generator(config: Config, register: str, output: Output | None) -> None:
    """None switches it off."""
    volts, hertz = (float(output.value), float(output.frequency or 0)) if output else (0, 0)
    _tell(config, {"generator": register, "volts": volts, "hertz": hertz})


def set_speed(config: Config, speed: float) -> None:
    _tell(config, {"speed": speed})


def _tell(config: Config, what: object) -> None:
    port = config.simulation.panel
    if port is None:
        return
    request = json.dumps(what)
    try:
        with socket.create_connection((HOST, port), timeout=PATIENCE) as panel, panel.makefile("rb") as lines:
            panel.sendall(f"{request}\n".encode())
            reply = lines.readline(100)
    except OSError as error:
        raise InstrumentError(
            f"The simulated patch panel on port {port} cannot be reached: {error}"
        ) from error
    if reply != b"ok\n":
        raise InstrumentError(f"Port {port} should be the simulated patch panel, but answers {reply!r}.")


def _carry_out(circuit: Circuit, request: object) -> bool:
    match request:
        case None:
            circuit.connect(None)
        case list() if all(isinstance(each, str) for each in request):
            circuit.connect(request)
        case {"speed": int(speed) | float(speed)} if 1 <= speed <= 1e6:
            circuit.set_speed(speed)
        case {"generator": str(name), "volts": int(volts) | float(volts), "hertz": int(hertz) | float(hertz)}:
            if not (0 <= volts <= 1e4 and 0 <= hertz <= 1e9):
                return False
            circuit.set_generator(name, volts, hertz)
        case _:
            return False
    return True


def patch_panel(circuit: Circuit, port: int) -> AbstractContextManager[int]:
    def answer(line: str) -> list[Response]:
        with suppress(ValueError, RecursionError):
            if _carry_out(circuit, json.loads(line)):
                return [Response("ok\n")]
        return [Response("expected a JSON list of register numbers, null, a generator or a speed\n")]

    return serving(answer, (HOST, port))
