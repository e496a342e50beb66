"""Opens one VISA resource, on any back end. Nothing here searches for instruments."""

import ipaddress
import select
import socket
import struct
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pyvisa
from pyvisa import rname
from pyvisa.constants import ControlFlow, Parity, StatusCode, StopBits


@dataclass(frozen=True)
class SerialSettings:
    baud_rate: int = 9600
    data_bits: int = 8
    parity: str = "none"
    stop_bits: int = 1
    flow_control: str = "none"
    control_c: bool = False  # whether Ctrl-C does what device clear does on a bus


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def is_loopback_socket(resource: str) -> bool:
    parsed = rname.parse_resource_name(resource)
    return isinstance(parsed, rname.TCPIPSocket) and is_loopback(parsed.host_address)


def is_timeout(error: BaseException) -> bool:
    return isinstance(error, pyvisa.VisaIOError) and error.error_code == StatusCode.error_timeout


def open_session(resource: str, *, visa: str, timeout: float, serial: SerialSettings) -> Any:
    session: Any = pyvisa.ResourceManager(visa).open_resource(resource, open_timeout=round(timeout * 1000))
    try:
        session.timeout = timeout * 1000
        session.read_termination = session.write_termination = "\n"
        session.encoding = "latin-1"
        if rname.parse_resource_name(resource).interface_type == "ASRL":
            session.baud_rate = serial.baud_rate
            session.data_bits = serial.data_bits
            session.parity = Parity[serial.parity]
            session.stop_bits = StopBits.two if serial.stop_bits == 2 else StopBits.one
            session.flow_control = ControlFlow[serial.flow_control]
        elif raw := _socket(session):
            # Otherwise a query after a write waits 40 ms.
            raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # Closing drops what is unsent: an OPER held up by an outage must not arrive after the STBY.
            no_linger = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, no_linger)
    except BaseException:
        close_session(session)
        raise
    return session


def close_session(session: Any) -> None:
    with suppress(pyvisa.Error, OSError):
        session.close()


def is_readable(session: Any, seconds: float) -> bool | None:
    """Whether a reply begins within this time. None where the back end cannot tell without reading."""
    raw, unread = _socket(session), getattr(_inner(session), "_pending_buffer", None)
    if raw is None or unread is None:
        return None
    if unread:
        return True
    if not select.select([raw], [], [], seconds)[0]:
        return False
    # pyvisa-py takes a closed connection for a silent one, and spins until the time is up.
    if not raw.recv(1, socket.MSG_PEEK):
        raise ConnectionError("it closed the connection")
    return True


def _inner(session: Any) -> Any:
    # Only pyvisa-py shows its socket, and it has no VISA attributes for what is done with it here.
    try:
        return session.visalib.sessions[session.session]
    except (AttributeError, KeyError):
        return None


def _socket(session: Any) -> socket.socket | None:
    raw = getattr(_inner(session), "interface", None)
    return raw if isinstance(raw, socket.socket) else None
