"""One VISA connection, which never hands out a reply that belongs to an earlier question."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyvisa
from pyvisa import rname

from bench_agent.clock import GLANCE, Clock
from bench_agent.drivers.prologix import Adapter, AdapterSession
from bench_agent.drivers.visa import (
    SerialSettings,
    close_session,
    is_loopback_socket,
    is_readable,
    is_timeout,
    open_session,
)

wire = logging.getLogger("bench_agent.wire")

MESSAGE_AVAILABLE = 16  # the bit of the status byte, by IEEE 488.2
BRIEF = 1  # seconds for which a reply may hold the bus; polling for it would only add delay


class InstrumentError(Exception):
    """An instrument cannot be reached, reported an error, or said something unexpected."""


class NoReply(InstrumentError):
    pass


class Link:
    """After any failed or abandoned exchange the link is closed, and only `open` makes it usable again."""

    def __init__(
        self,
        name: str,
        resource: str,
        *,
        clock: Clock,
        timeout: float,
        visa: str = "@py",
        serial: SerialSettings | None = None,
        adapter: Adapter | None = None,
    ) -> None:
        self.name = name
        self.resource = resource
        self.clock = clock
        self.timeout = timeout  # real seconds, on top of the time that a command is known to take
        self._visa = visa
        self._serial = serial or SerialSettings()
        self._adapter = adapter
        self._session: Any = None
        self._patience: float | None = None  # the session's time-out, which is slow to set
        self._owed: tuple[str, float, int] | None = None  # what `ask` sent, until its reply is read
        self._kept: str | None = None  # that reply, if it had to be read before `answer` was called
        self._parsed = rname.parse_resource_name(resource)
        self.is_serial = self._parsed.interface_type == "ASRL"
        self.is_socket = self._parsed.resource_class == "SOCKET"
        # GPIB, directly or through a gateway: it has device clear, serial poll and a remote line.
        self.is_bus = not (self.is_serial or self.is_socket)
        self.is_loopback = is_loopback_socket(adapter.resource if adapter else resource)

    @property
    def is_open(self) -> bool:
        return self._session is not None

    @property
    def is_ready(self) -> bool:
        """Open, and with no reply to wait for before a command can go out."""
        return self.is_open and self._owed is None

    def open(self) -> None:
        self.close()
        wire.debug("%s open %s", self.name, self.resource)
        try:
            if self._adapter and isinstance(parsed := self._parsed, rname.GPIBInstr):
                self._session = AdapterSession(
                    self._adapter, parsed.primary_address, parsed.secondary_address, self.timeout
                )
            else:
                self._session = open_session(
                    self.resource, visa=self._visa, timeout=self.timeout, serial=self._serial
                )
        except Exception as error:  # pyvisa-py raises a bare Exception when it cannot connect
            raise InstrumentError(f"{self.name} cannot be opened at {self.resource}: {error}") from error
        with self._exchange("opening"):
            if self.is_bus:
                self._session.clear()
            elif self.is_serial and self._serial.control_c:
                self._session.write_raw(b"\x03")
                self.discard(0.2)

    def close(self) -> None:
        session, self._session = self._session, None
        self._owed = self._kept = self._patience = None
        if session is not None:
            wire.debug("%s close", self.name)
            close_session(session)

    def write(self, command: str) -> None:
        """It may change what the instrument measures, so it voids the reply to an earlier `ask`."""
        self._send(command)
        self._kept = None

    def query(self, command: str, *, takes: float = 0, ready_bit: int = 0) -> str:
        self._send(command)
        return self.read(command, takes=takes, ready_bit=ready_bit)

    def ask(self, command: str, *, takes: float = 0, ready_bit: int = 0) -> None:
        """The first half of a query. Other queries may come before `answer`, and wait for this reply."""
        self.write(command)
        self._owed = command, takes, ready_bit

    def answer(self) -> str:
        self._collect()
        reply, self._kept = self._kept, None
        if reply is None:
            raise InstrumentError(f"{self.name} has no reading under way.")
        return reply

    def read(self, command: str, *, takes: float = 0, ready_bit: int = 0) -> str:
        """The reply to `command`, which may keep the instrument busy for `takes` seconds.

        On a bus, `ready_bit` of the status byte says that the reply is there. Polling for it
        leaves the bus free, so that a source can be switched off in the middle of a slow reading.
        """
        if self._adapter:  # it cannot wait long for a reply
            ready_bit = ready_bit or MESSAGE_AVAILABLE
        with self._exchange(command):
            if not self.is_bus:
                reply = self._await_reply(command, takes)
                reply += b"" if reply == b"\n" else self._rest(self.timeout)
            elif ready_bit and takes > BRIEF:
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

    def discard(self, seconds: float = 0.005) -> None:
        """Drops what has come unasked. On a bus nothing can."""
        if self.is_bus:
            return
        with self._exchange("emptying its output"):
            for _ in range(100):
                try:
                    wire.debug("%s dropped %r", self.name, self._rest(seconds))
                except pyvisa.VisaIOError as error:
                    if is_timeout(error):
                        return
                    raise
            raise InstrumentError(f"{self.name} at {self.resource} keeps talking without being asked.")

    def wait_for_status(self, command: str, bit: int, *, takes: float) -> None:
        with self._exchange(command):
            self._wait_at_most(self.timeout)
            end, pause = self.clock.deadline(takes, margin=self.timeout), 0.001
            while True:
                overdue = time.monotonic() > end
                if self._session.read_stb() & bit:
                    return
                if overdue:
                    raise self._no_reply(command)
                time.sleep(pause)
                pause = min(pause * 1.2, max(GLANCE / self.clock.speed, 0.002))
                self.clock.check()

    def _send(self, command: str) -> None:
        self._collect()
        with self._exchange(command):
            self._wait_at_most(self.timeout)  # a read may have left it short
            self._session.write(command)
            wire.debug("%s > %s", self.name, command)

    def _collect(self) -> None:
        if self._owed:
            (command, takes, ready_bit), self._owed = self._owed, None
            self._kept = self.read(command, takes=takes, ready_bit=ready_bit)

    def _await_reply(self, command: str, takes: float) -> bytes:
        """Returns as much of it as had to be read to know that it has begun."""
        end = self.clock.deadline(takes, margin=self.timeout)
        while True:
            overdue = time.monotonic() > end
            readable = is_readable(self._session, GLANCE)
            if readable:
                return b""
            if readable is None and (first := self._first_byte()):
                return first
            self.clock.check()
            if overdue:
                raise self._no_reply(command)

    def _first_byte(self) -> bytes:
        # VISA drops what it has read when it times out, so short tries are safe for one byte only.
        self._wait_at_most(GLANCE)
        try:
            return bytes(self._session.read_bytes(1))
        except pyvisa.VisaIOError as error:
            if not is_timeout(error):
                raise
            return b""

    def _rest(self, seconds: float) -> bytes:
        self._wait_at_most(seconds)
        return bytes(self._session.read_raw())

    def _wait_at_most(self, seconds: float) -> None:
        if seconds != self._patience:
            self._session.timeout, self._patience = seconds * 1000, seconds

    def _no_reply(self, command: str) -> NoReply:
        return NoReply(f"{self.name} at {self.resource} did not answer {command} in time.")

    @contextmanager
    def _exchange(self, command: str) -> Iterator[None]:
        if not self.is_open:
            raise InstrumentError(f"The link to {self.name} is closed.")
        try:
            yield
        except BaseException as error:
            wire.debug("%s ! %s", self.name, error)
            self.close()
            if is_timeout(error):
                raise self._no_reply(command) from error
            if isinstance(error, pyvisa.Error | OSError):
                raise InstrumentError(f"{self.name} cannot be reached at {self.resource}: {error}") from error
            raise
