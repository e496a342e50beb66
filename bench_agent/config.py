"""Reads bench.toml. Anything wrong in it is refused by the name of its key."""

import ipaddress
import re
import tomllib
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import httpx
from pyvisa import rname

from bench_agent.clock import Clock
from bench_agent.config_table import ConfigError, Table
from bench_agent.drivers import DRIVERS
from bench_agent.drivers.base import Driver
from bench_agent.drivers.link import Link


@dataclass(frozen=True)
class Instrument:
    register: str
    driver: str
    resource: str
    timeout: float
    declared_simulated: bool  # marks readings, and does nothing else
    table: Table  # `simulate` reads its own keys from this


@dataclass(frozen=True)
class Simulation:
    speed: float
    scripted_operator: bool
    seed: int
    panel: int | None  # the patch panel's port on loopback
    table: Table  # `simulate` reads the parts from this


@dataclass(frozen=True)
class Config:
    server: str
    token: str
    state: Path
    visa: str
    limits: dict[str, Decimal]  # by unit
    instruments: dict[str, Instrument]  # by register number
    simulation: Simulation

    def drivers(self, clock: Clock) -> dict[str, Driver]:
        """By register number. Nothing is opened yet."""
        return {
            register: DRIVERS[item.driver](
                Link(register, item.resource, clock=clock, timeout=item.timeout, visa=self.visa)
            )
            for register, item in self.instruments.items()
        }


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def load(path: Path) -> Config:
    try:
        # Windows editors may put a byte order mark first.
        top = Table(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise ConfigError(f"cannot be read: {error.strerror}.") from error
    except ValueError as error:
        raise ConfigError(f"is not valid TOML in UTF-8: {error}.") from error
    top.allow("server", "token", "state", "visa", "limits", "instruments", "simulation")
    server = _server(top)
    token = top.get("token", str)
    if not re.fullmatch(r"[!-~]+", token):
        raise top.error("token", "must be the bench's token from the server, with no spaces")
    limits, simulation = top.table("limits"), top.table("simulation")
    limits.allow("voltage", "current")
    simulation.allow("speed", "scripted_operator", "seed", "panel", "parts")
    return Config(
        server=server,
        token=token,
        state=path.absolute().parent / top.get("state", str, "state"),
        visa=top.get("visa", str, "@py"),
        limits={"V": limits.quantity("voltage", "V"), "A": limits.quantity("current", "A")},
        instruments=_instruments(top),
        simulation=Simulation(
            speed=simulation.number("speed", 1, 1, 1e6),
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
    tables = top.table("instruments")
    if not tables.values:
        raise top.error("instruments", "must name at least one instrument")
    instruments, taken = {}, dict[str, str]()
    for register in tables.values:
        table = tables.table(register)
        table.allow("driver", "resource", "timeout", "simulated", "simulator")
        instruments[register] = Instrument(
            register=register,
            driver=table.choice("driver", DRIVERS),
            resource=table.get("resource", str),
            timeout=table.number("timeout", 5, 0.1, 60),
            declared_simulated=table.get("simulated", bool, False),
            table=table,
        )
        # A 3458A reports no serial number, so two names for one address could never be told apart.
        other = taken.setdefault(_address(table), register)
        if other != register:
            raise table.error("resource", f"is also the resource of {other}")
    return instruments


def _address(table: Table) -> str:
    try:
        parsed = rname.parse_resource_name(table.get("resource", str))
    except (rname.InvalidResourceName, ValueError, IndexError):
        parsed = None
    if isinstance(parsed, rname.TCPIPSocket):
        valid = parsed.port.isascii() and parsed.port.isdigit() and 0 < int(parsed.port) < 65536
    else:
        valid = parsed is not None and parsed.resource_class == "INSTR"
    if not valid:
        raise table.error(
            "resource", 'must be a VISA resource such as "GPIB0::22::INSTR" or "TCPIP::HOST::PORT::SOCKET"'
        )
    return str(parsed).lower()
