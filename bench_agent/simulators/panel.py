"""The patch panel of a simulated bench: it does what a person does with the leads at a prompt.

It takes one line of JSON, a list of register numbers or null, and answers `ok`.
"""

import json
import socket
from collections.abc import Sequence
from contextlib import AbstractContextManager

from bench_agent.config import Config
from bench_agent.drivers.link import InstrumentError
from bench_agent.simulators.base import Response
from bench_agent.simulators.circuit import Circuit
from bench_agent.simulators.listener import serving

HOST = "127.0.0.1"
PATIENCE = 10  # seconds


def rewire(config: Config, registers: Sequence[str] | None) -> None:
    """Connects these instruments and parts, and no others. None connects every instrument and no part."""
    port = config.simulation.panel
    if port is None:
        return
    request = json.dumps(None if registers is None else list(registers))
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


def patch_panel(circuit: Circuit, port: int) -> AbstractContextManager[int]:
    def answer(line: str) -> list[Response]:
        try:
            registers = json.loads(line)
        except (ValueError, RecursionError):
            registers = False
        if registers is None or (isinstance(registers, list) and all(isinstance(r, str) for r in registers)):
            circuit.connect(registers)
            return [Response("ok\n")]
        return [Response("expected a JSON list of register numbers, or null\n")]

    return serving(answer, (HOST, port))
