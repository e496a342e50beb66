"""One VISA connection, which never hands out a reply that belongs to an earlier question."""

import logging
import socket
import struct
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyvisa
from pyvisa import rname
from pyvisa.constants import ControlFlow, StatusCode

from bench_agent.clock import GLANCE, Clock

wire = logging.getLogger("bench_agent.wire")


class InstrumentError(Exception):
    """An instrument cannot be reached, reported an error, or said something unexpected."""


class NoReply(InstrumentError):
    pass


class Link:
    """After any failed or abandoned exchange the link is closed, and only `open` makes it usable again."""

    def __init__(self, name: str, resource: str, *, clock: Clock, timeout: float, visa: str = "@py") -> None:
        self.name = name
        self.resource = resource
        self.clock = clock
        self.timeout = timeout  # real seconds, on top of the time that a command is known to take
        self._visa = visa
        self._session: Any = None
        parsed = rname.parse_resource_name(resource)
        self.is_serial = parsed.interface_type == "ASRL"
        self.is_socket = parsed.resource_class == "SOCKET"
        # GPIB, directly or through a gateway: it has device clear, serial poll and a remote line.
        self.is_bus = not (self.is_serial or self.is_socket)

    @property
    def is_open(self) -> bool:
        return self._session is not None

    def open(self) -> None:
        self.close()
        wire.debug("%s open %s", self.name, self.resource)
        try:
            self._session = pyvisa.ResourceManager(self._visa).open_resource(
                self.resource, open_timeout=round(self.timeout * 1000)
            )
        except Exception as error:  # pyvisa-py raises a bare Exception when it cannot connect
            raise InstrumentError(f"{self.name} cannot be opened at {self.resource}: {error}") from error
        with self._exchange("opening"):
            self._session.timeout = self.timeout * 1000
            self._session.read_termination = "\n"
            self._session.write_termination = "\n"
            self._session.encoding = "latin-1"
            if self.is_bus:
                self._session.clear()
            elif self.is_serial:
                self._session.flow_control = ControlFlow.xon_xoff
            else:
                self._tune_socket()

    def close(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            wire.debug("%s close", self.name)
            with suppress(pyvisa.Error, OSError):
                session.close()

    def write(self, command: str) -> None:
        with self._exchange(command):
            self._session.timeout = self.timeout * 1000  # a read may have left it short
            self._session.write(command)
            wire.debug("%s > %s", self.name, command)

    def query(self, command: str, *, takes: float = 0, ready_bit: int = 0) -> str:
        self.write(command)
        return self.read(command, takes=takes, ready_bit=ready_bit)

    def read(self, command: str, *, takes: float = 0, ready_bit: int = 0) -> str:
        """The reply to `command`, which may keep the instrument busy for `takes` seconds.

        On a bus, `ready_bit` of the status byte says that the reply is there. Polling for it
        leaves the bus free, so that a source can be switched off in the middle of a slow reading.
        """
        with self._exchange(command):
            if not self.is_bus:
                reply = self._first_byte(command, takes)
                reply += b"" if reply == b"\n" else self._rest(self.timeout)
            elif ready_bit:
                self.wait_for_status(command, ready_bit, takes=takes)
                reply = self._rest(self.timeout)
            else:
                reply = self._rest(self.timeout + takes)
            text = reply.decode("latin-1").rstrip("\r\n")
            wire.debug("%s < %r", self.name, text)
            return text

    def read_another(self, command: str) -> str:
        """A reply that follows on the heels of the one just read."""
        timeout, self.timeout = self.timeout, min(self.timeout, 0.5)
        try:
            return self.read(command)
        finally:
            self.timeout = timeout

    def wait_for_status(self, command: str, bit: int, *, takes: float) -> None:
        with self._exchange(command):
            for _ in self.clock.polls(takes, margin=self.timeout):
                if self._session.read_stb() & bit:
                    return
            raise self._no_reply(command)

    def _first_byte(self, command: str, takes: float) -> bytes:
        # VISA drops what it has read when it times out, so short tries are safe for one byte only.
        end = self.clock.deadline(takes, margin=self.timeout)
        self._session.timeout = GLANCE * 1000
        while True:
            overdue = time.monotonic() > end
            try:
                return bytes(self._session.read_bytes(1))
            except pyvisa.VisaIOError as error:
                if error.error_code != StatusCode.error_timeout:
                    raise
            self.clock.check()
            if overdue:
                raise self._no_reply(command)

    def _rest(self, seconds: float) -> bytes:
        self._session.timeout = seconds * 1000
        return bytes(self._session.read_raw())

    def _no_reply(self, command: str) -> NoReply:
        return NoReply(f"{self.name} at {self.resource} did not answer {command} in time.")

    def _tune_socket(self) -> None:
        # Only pyvisa-py shows its socket, and it cannot set these by VISA attributes.
        with suppress(AttributeError, KeyError):
            raw = self._session.visalib.sessions[self._session.session].interface
            # Otherwise a query after a write waits 40 ms.
            raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # Closing drops what is unsent: an OPER held up by an outage must not arrive after the STBY.
            no_linger = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, no_linger)

    @contextmanager
    def _exchange(self, command: str) -> Iterator[None]:
        if not self.is_open:
            raise InstrumentError(f"The link to {self.name} is closed.")
        try:
            yield
        except BaseException as error:
            wire.debug("%s ! %s", self.name, error)
            self.close()
            if isinstance(error, pyvisa.VisaIOError) and error.error_code == StatusCode.error_timeout:
                raise self._no_reply(command) from error
            if isinstance(error, pyvisa.Error | OSError):
                raise InstrumentError(f"{self.name} cannot be reached at {self.resource}: {error}") from error
            raise
