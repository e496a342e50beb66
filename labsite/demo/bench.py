"""The demo's bench.toml: a simulator or a part for each instrument in its register."""

import socket
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple

from core.models import Lab
from instruments.models import Instrument, Kind
from labsite.demo import register

LOOPBACK = "127.0.0.1"
DRIVERS = {
    "263": "keithley-263",
    "617": "keithley-617",
    "3458A": "hp-3458a",
    "3458A-002": "hp-3458a",
    "34401A": "scpi-dmm",
    "5500A": "fluke-5500a",
    "5730A": "fluke-5730a",
    "5790A": "fluke-5790a",
    "6517A": "keithley-6517a",
    "8508A": "fluke-8508a",
}
RATINGS = {"dcv": "1000 V", "acv": "750 V", "dci": "3 A", "aci": "3 A"}  # of a 34401A


class Pace(NamedTuple):
    """How much faster than real instruments."""

    speed: int
    settling_speed: int


# Slow enough to watch, or as fast as will do.
WATCHED, HURRIED = Pace(250, 40), Pace(20_000, 500)


def _free_ports(count: int) -> Iterator[int]:
    with ExitStack() as held:
        sockets = [held.enter_context(socket.create_server((LOOPBACK, 0))) for _ in range(count)]
        return iter([each.getsockname()[1] for each in sockets])


def _part(instrument: Instrument, entry: dict[str, Any]) -> dict[str, Any]:
    keys = dict(entry.get("simulator", {}))
    is_fixed_standard = "points" in entry and instrument.model.kind == Kind.FIXED
    if not (is_fixed_standard and (ohms := register.true_resistance(instrument, entry))):
        return keys
    return keys | (
        {"kind": "ulca", "transresistance": ohms} if entry["model"] == "ULCA" else {"resistance": ohms}
    )


def describe(address: str, token: str, pace: Pace, *, seed: int) -> dict[str, Any]:
    known = {each.number: each for each in Instrument.objects.select_related("model")}
    ports, instruments, parts = _free_ports(len(register.entries()) + 1), {}, {}
    for entry in register.entries():
        instrument = known[entry["number"]]
        if driver := DRIVERS.get(entry["model"]):
            instruments[instrument.number] = {
                "driver": driver,
                "resource": f"TCPIP::{LOOPBACK}::{next(ports)}::SOCKET",
                "timeout": 30,  # a busy computer is no fault of an instrument
                **({"ratings": RATINGS} if driver == "scpi-dmm" else {}),
                "simulator": {"serial": instrument.serial, **entry.get("simulator", {})},
            }
        elif part := _part(instrument, entry):
            parts[instrument.number] = part
    return {
        "server": address,
        "token": token,
        "state": "bench",
        "limits": {"voltage": "1000 V", "current": "20 A"},
        "simulation": {
            **pace._asdict(),
            "mains": Lab.current().mains_frequency,
            "scripted_operator": True,
            "seed": seed,
            "panel": next(ports),
            "parts": parts,
        },
        "instruments": instruments,
    }
