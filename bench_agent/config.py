"""Reads bench.toml. Anything wrong in it is refused by the name of its key."""

import re
import tomllib
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import httpx
from pyvisa import rname

from bench_agent.clock import Clock
from bench_agent.config_table import ConfigError, Table
from bench_agent.drivers.base import Driver
from bench_agent.drivers.link import Link
from bench_agent.drivers.plugins import find_driver
from bench_agent.drivers.prologix import Adapter
from bench_agent.drivers.visa import SerialSettings


@dataclass(frozen=True)
class Instrument:
    register: str
    driver: str
    resource: str
    timeout: float
    declared_simulated: bool  # marks readings, and does nothing else
    table: Table  # `simulate` reads its own keys from this
    kind: type[Driver]
    options: dict[str, Any]  # for the driver's constructor
    serial: SerialSettings
    board: str | None  # such as GPIB0, if a Prologix adapter stands for it


@dataclass(frozen=True)
class Simulation:
    speed: float
    settling_speed: float  # while a slope is watched
    scripted_operator: bool
    seed: int
    panel: int | None  # the patch panel's port on loopback
    table: Table  # `simulate` reads the parts from this

    @property
    def generators(self) -> set[str]:
        parts = self.table.table("parts")
        return {name for name in parts.values if parts.table(name).values.get("kind") == "generator"}


@dataclass(frozen=True)
class Config:
    server: str
    token: str
    state: Path
    visa: str
    limits: dict[str, Decimal]  # by unit
    instruments: dict[str, Instrument]  # by register number
    simulation: Simulation
    prologix: Table  # the resource of each adapter, by board

    def drivers(self, clock: Clock) -> dict[str, Driver]:
        """By register number. Nothing is opened yet."""
        adapters = {board: Adapter(where, visa=self.visa) for board, where in self.prologix.values.items()}
        drivers = {}
        for register, item in self.instruments.items():
            link = Link(
                register,
                item.resource,
                clock=clock,
                timeout=item.timeout,
                visa=self.visa,
                serial=item.serial,
                adapter=adapters[item.board] if item.board else None,
            )
            try:
                drivers[register] = item.kind(link, **item.options)
            except Exception as error:  # a plug-in may raise anything
                raise item.table.error(
                    "driver", f"is {item.driver}, which cannot start: {error!r}"
                ) from error
        return drivers


def load(path: Path) -> Config:
    try:
        # Windows editors may put a byte order mark first.
        top = Table(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise ConfigError(f"cannot be read: {error.strerror}.") from error
    except ValueError as error:
        raise ConfigError(f"is not valid TOML in UTF-8: {error}.") from error
    top.allow("server", "token", "state", "visa", "prologix", "limits", "instruments", "simulation")
    server = _server(top)
    token = top.get("token", str)
    if not re.fullmatch(r"[!-~]+", token):
        raise top.error("token", "must be the bench's token from the server, with no spaces")
    limits, simulation = top.table("limits"), top.table("simulation")
    limits.allow("voltage", "current")
    simulation.allow("speed", "settling_speed", "mains", "scripted_operator", "seed", "panel", "parts")
    speed = simulation.number("speed", 1, 1, 1e6)
    if "settling_speed" in simulation.values and "panel" not in simulation.values:
        raise simulation.error("settling_speed", "needs the panel, which tells the simulators of it")
    return Config(
        server=server,
        token=token,
        state=path.absolute().parent / top.get("state", str, "state"),
        visa=top.get("visa", str, "@py"),
        limits={"V": limits.quantity("voltage", "V"), "A": limits.quantity("current", "A")},
        instruments=_instruments(top),
        prologix=top.table("prologix"),
        simulation=Simulation(
            speed=speed,
            settling_speed=simulation.number("settling_speed", speed, 1, 1e6),
            scripted_operator=simulation.get("scripted_operator", bool, False),
            seed=simulation.get("seed", int, 0),
            panel=simulation.count("panel", None, 1, 65535) if "panel" in simulation.values else None,
            table=simulation,
        ),
    )


def _server(top: Table) -> str:
    text: str = top.get("server", str)
    try:
        url = httpx.URL(text)
        valid = url.scheme in ("http", "https") and url.host and (url.port or 0) < 65536
        valid = valid and not (url.query or url.fragment or url.userinfo or " " in text)
    except httpx.InvalidURL:
        valid = False
    if not valid:
        raise top.error("server", 'must be an address such as "http://127.0.0.1:8000"')
    return text.rstrip("/")


def _instruments(top: Table) -> dict[str, Instrument]:
    tables, prologix = top.table("instruments"), top.table("prologix")
    if not tables.values:
        raise top.error("instruments", "must name at least one instrument")
    instruments, taken = {}, dict[str, str]()
    for board in prologix.values:
        if not re.fullmatch(r"GPIB(0|[1-9][0-9]?)", board):
            raise prologix.error(board, "must be the board in its instruments' resources, such as GPIB0")
        parsed = _resource(prologix, board)
        if not isinstance(parsed, rname.TCPIPSocket | rname.ASRLInstr):
            raise prologix.error(board, 'must be such as "TCPIP::HOST::1234::SOCKET" or "ASRL3::INSTR"')
        _take(taken, parsed, prologix, board, f"the adapter for {board}")
    for register in tables.values:
        table = tables.table(register)
        kind = find_driver(table)
        table.allow("driver", "resource", "timeout", "rs232", "simulated", "simulator", *kind.keys)
        parsed = _resource(table, "resource")
        # A 3458A reports no serial number, so two names for one address could never be told apart.
        _take(taken, parsed, table, "resource", register)
        board = f"GPIB{parsed.board}" if isinstance(parsed, rname.GPIBInstr) else ""
        instruments[register] = Instrument(
            register=register,
            driver=table.get("driver", str),
            resource=table.get("resource", str),
            timeout=table.number("timeout", 5, 0.1, 60),
            declared_simulated=table.get("simulated", bool, False),
            table=table,
            kind=kind,
            options=_options(table, kind),
            serial=_serial(table, parsed, kind.serial_settings),
            board=board if board in prologix.values else None,
        )
    return instruments


def _take(taken: dict[str, str], parsed: rname.ResourceName, table: Table, key: str, owner: str) -> None:
    other = taken.setdefault(str(parsed).lower(), owner)
    if other != owner:
        raise table.error(key, f"is also the resource of {other}")


def _options(table: Table, kind: type[Driver]) -> dict[str, Any]:
    try:
        return kind.options(table)
    except ConfigError:
        raise
    except Exception as error:  # a plug-in may raise anything
        raise table.error("driver", f"cannot read its keys: {error!r}") from error


def _serial(instrument: Table, parsed: rname.ResourceName, usual: SerialSettings) -> SerialSettings:
    table = instrument.table("rs232")
    if table.values and not isinstance(parsed, rname.ASRLInstr):
        raise instrument.error("rs232", 'is for a serial resource only, such as "ASRL1::INSTR"')
    table.allow("baud_rate", "data_bits", "parity", "stop_bits", "flow_control")
    return replace(
        usual,
        baud_rate=table.count("baud_rate", usual.baud_rate, 110, 921_600),
        data_bits=table.count("data_bits", usual.data_bits, 7, 8),
        parity=table.choice("parity", ("none", "even", "odd"), usual.parity),
        stop_bits=table.count("stop_bits", usual.stop_bits, 1, 2),
        flow_control=table.choice(
            "flow_control", ("none", "xon_xoff", "rts_cts", "dtr_dsr"), usual.flow_control
        ),
    )


def _is_number(text: str, low: int, high: int) -> bool:
    # No leading zeros, which would give one address two spellings.
    return bool(re.fullmatch(r"0|[1-9][0-9]{0,4}", text)) and low <= int(text) <= high


def _resource(table: Table, key: str) -> rname.ResourceName:
    try:
        parsed = rname.parse_resource_name(table.get(key, str))
    except (rname.InvalidResourceName, ValueError, IndexError):
        parsed = None
    if isinstance(parsed, rname.TCPIPSocket):
        valid = _is_number(parsed.port, 1, 65535)
    elif isinstance(parsed, rname.GPIBInstr):
        numbers = (parsed.board, parsed.primary_address, parsed.secondary_address or "0")
        valid = all(_is_number(number, 0, high) for number, high in zip(numbers, (99, 30, 30), strict=True))
    else:
        valid = parsed is not None and parsed.resource_class == "INSTR"
    if parsed is None or not valid:
        raise table.error(
            key, 'must be a VISA resource such as "GPIB0::22::INSTR" or "TCPIP::HOST::PORT::SOCKET"'
        )
    return parsed
