"""Simulated instruments on loopback. They share no parsing and no tables with the drivers."""

import random
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from pyvisa import rname

from bench_agent.config import Config, Instrument, Table, is_loopback
from bench_agent.simulators.base import Fault, Simulator
from bench_agent.simulators.circuit import Circuit
from bench_agent.simulators.fluke57xx import Calibrator
from bench_agent.simulators.hp3458a import Multimeter
from bench_agent.simulators.listener import listening


@contextmanager
def simulated_bench(config: Config) -> Iterator[dict[str, Simulator]]:
    """Serves a simulator for each instrument, and yields them by register number."""
    circuit = Circuit(config.simulation.speed)
    addresses = {name: _address(item) for name, item in config.instruments.items()}
    simulators = {
        name: _build(item, circuit, config.simulation.seed) for name, item in config.instruments.items()
    }
    with ExitStack() as stack:
        for name, simulator in simulators.items():
            try:
                stack.enter_context(listening(simulator, addresses[name]))
            except OSError as error:
                table = config.instruments[name].table
                raise table.error("resource", f"cannot be served: {error.strerror}") from error
        yield simulators


def _address(item: Instrument) -> tuple[str, int]:
    parsed = rname.parse_resource_name(item.resource)
    if not (isinstance(parsed, rname.TCPIPSocket) and is_loopback(parsed.host_address)):
        raise item.table.error(
            "resource", 'must be on loopback to be simulated, such as "TCPIP::127.0.0.1::5001::SOCKET"'
        )
    return parsed.host_address, int(parsed.port)


def _build(item: Instrument, circuit: Circuit, seed: int) -> Simulator:
    table = item.table.table("simulator")
    gain_error = table.number("gain_error", 0, -0.5, 0.5)
    serial = table.get("serial", str, "0000000")
    if not re.fullmatch(r"[\w ./-]{1,40}", serial, re.ASCII):
        raise table.error("serial", "must be up to 40 letters, digits, spaces, points, slashes or hyphens")
    simulator: Simulator
    if item.driver == "hp-3458a":
        table.allow("serial", "gain_error", "offset", "noise", "faults")
        simulator = Multimeter(
            circuit,
            gain_error=gain_error,
            offset=table.number("offset", 0.05e-6, -0.5, 0.5),
            noise=table.number("noise", 1, 0, 1e6),
            generator=random.Random(f"{seed} {item.register}"),
        )
    else:
        table.allow("serial", "gain_error", "faults")
        model = item.driver.removeprefix("fluke-").upper()
        simulator = Calibrator(circuit, model=model, serial=serial, gain_error=gain_error)
    for index, values in enumerate(table.get("faults", list, [])):
        if not isinstance(values, dict):
            raise table.error("faults", 'must list tables such as { do = "timeout", on = "TARM SGL" }')
        fault = Table(values, f"{table.name('faults')}[{index}]")
        fault.allow("do", "on", "after", "times")
        simulator.faults.append(
            Fault(
                do=fault.choice("do", simulator.fault_kinds),
                on=fault.get("on", str),
                after=fault.count("after", 0, 0),
                times=fault.count("times", 1, 1),
            )
        )
    return simulator
