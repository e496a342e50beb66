"""Simulated instruments on loopback. They share no parsing and no tables with the drivers."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from pyvisa import rname

from bench_agent.config import Config, Instrument
from bench_agent.config_table import Table
from bench_agent.drivers.visa import is_loopback
from bench_agent.simulators.base import Fault, MeterSimulator, Simulator, Traits
from bench_agent.simulators.circuit import Circuit
from bench_agent.simulators.fluke55xx import MultiProductCalibrator
from bench_agent.simulators.fluke57xx import Calibrator
from bench_agent.simulators.fluke5790 import AcStandard
from bench_agent.simulators.fluke8508a import ReferenceMultimeter
from bench_agent.simulators.hp3458a import Multimeter
from bench_agent.simulators.keithley263 import SmallCurrentSource
from bench_agent.simulators.keithley617 import LetterElectrometer
from bench_agent.simulators.keithley6517 import ScpiElectrometer
from bench_agent.simulators.listener import listening
from bench_agent.simulators.panel import patch_panel
from bench_agent.simulators.parts import Part, read_part
from bench_agent.simulators.prologix import adapter
from bench_agent.simulators.scpi_dmm import BenchMultimeter

# By the driver's name, with the model that each reports.
SIMULATORS: dict[str, tuple[type[Simulator], str]] = {
    "fluke-5500a": (MultiProductCalibrator, "5500A"),
    "fluke-5520a": (MultiProductCalibrator, "5520A"),
    "fluke-5522a": (MultiProductCalibrator, "5522A"),
    "fluke-5700a": (Calibrator, "5700A"),
    "fluke-5720a": (Calibrator, "5720A"),
    "fluke-5730a": (Calibrator, "5730A"),
    "fluke-5790a": (AcStandard, "5790A"),
    "fluke-5790b": (AcStandard, "5790B"),
    "fluke-8508a": (ReferenceMultimeter, "8508A"),
    "hp-3458a": (Multimeter, "3458A"),
    "keithley-263": (SmallCurrentSource, "263"),
    "keithley-617": (LetterElectrometer, "617"),
    "keithley-6517a": (ScpiElectrometer, "6517A"),
    "keithley-6517b": (ScpiElectrometer, "6517B"),
    "scpi-dmm": (BenchMultimeter, "34401A"),
}
KEYS = ("serial", "gain_error", "noise", "temperature_rate", "temperature_coefficient", "faults")


@contextmanager
def simulated_bench(config: Config) -> Iterator[dict[str, Simulator]]:
    """Serves a simulator for each instrument, and yields them by register number."""
    simulation = config.simulation
    circuit = Circuit(simulation.speed, _parts(config), simulation.table.number("mains", 50, 45, 65))
    simulators = {name: _build(item, circuit, simulation.seed) for name, item in config.instruments.items()}
    # Each with the key that names its port.
    servers: list[tuple[Table, str, AbstractContextManager[int]]] = []
    buses: dict[str, dict[str, Simulator]] = {}
    for name, item in config.instruments.items():
        parsed = rname.parse_resource_name(item.resource)
        if item.board and isinstance(parsed, rname.GPIBInstr):
            second = f" {int(parsed.secondary_address) + 96}" if parsed.secondary_address else ""
            buses.setdefault(item.board, {})[parsed.primary_address + second] = simulators[name]
        else:
            address = _address(item.table, "resource")
            servers.append((item.table, "resource", listening(simulators[name], address)))
    for board, bus in buses.items():
        servers.append((config.prologix, board, adapter(circuit, bus, _address(config.prologix, board))))
    if simulation.panel is not None:
        servers.append((simulation.table, "panel", patch_panel(circuit, simulation.panel)))
    with ExitStack() as stack:
        for table, key, server in servers:
            try:
                stack.enter_context(server)
            except OSError as error:
                raise table.error(key, f"cannot be served: {error.strerror}") from error
        yield simulators


def _address(table: Table, key: str) -> tuple[str, int]:
    parsed = rname.parse_resource_name(table.get(key, str))
    if not (isinstance(parsed, rname.TCPIPSocket) and is_loopback(parsed.host_address)):
        raise table.error(
            key, 'must be on loopback to be simulated, such as "TCPIP::127.0.0.1::5001::SOCKET"'
        )
    return parsed.host_address, int(parsed.port)


def _parts(config: Config) -> dict[str, Part]:
    tables = config.simulation.table.table("parts")
    if both := tables.values.keys() & config.instruments.keys():
        raise tables.error(min(both), "is also the register number of an instrument")
    return {register: read_part(tables.table(register)) for register in tables.values}


def _name(table: Table, key: str, default: str) -> str:
    text: str = table.get(key, str, default)
    if not re.fullmatch(r"[\w ./-]{1,40}", text, re.ASCII):
        raise table.error(key, "must be up to 40 letters, digits, spaces, points, slashes or hyphens")
    return text


def _build(item: Instrument, circuit: Circuit, seed: int) -> Simulator:
    if item.driver not in SIMULATORS:
        raise item.table.error("driver", f"is {item.driver}, for which there is no simulator")
    kind, model = SIMULATORS[item.driver]
    table = item.table.table("simulator")
    table.allow(*KEYS, *kind.keys)
    traits = Traits(
        register=item.register,
        model=_name(table, "model", model),
        serial=_name(table, "serial", Traits.serial),
        gain_error=table.number("gain_error", 0, -0.5, 0.5),
        offset=table.number("offset", 0.05e-6, -0.5, 0.5),
        noise=table.number("noise", 1 if issubclass(kind, MeterSimulator) else 0, 0, 1e6),
        leads=table.number("leads", 0, 0, 1000),
        source_error=table.number("source_error", 0, -0.5, 0.5),
        temperature_rate=table.number("temperature_rate", 0, -100, 100),
        temperature_coefficient=table.number(
            "temperature_coefficient", Traits.temperature_coefficient, -0.01, 0.01
        ),
        seed=seed,
    )
    simulator = kind(circuit, traits)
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
