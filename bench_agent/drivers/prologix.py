"""A Prologix GPIB adapter, reached through VISA as a socket or a serial port.

pyvisa-py's own Prologix sessions are not used. Their serial poll also asks for the reply, which loses a
slow reading, and they never return from a write once the adapter has hung up.
"""

import random
import re
from typing import Any

from bench_agent.drivers.visa import SerialSettings, close_session, open_session

# The first keeps the rest from wearing out the adapter's EEPROM.
SET_UP = ("++savecfg 0", "++mode 1", "++auto 0", "++eoi 1", "++eos 2", "++eot_enable 0")
SERIAL = SerialSettings(baud_rate=115200)


class Adapter:
    """One connection for all its instruments. It holds nothing of theirs, so it can be remade at any time."""

    def __init__(self, resource: str, *, visa: str) -> None:
        self.resource = resource
        self._visa = visa
        self._session: Any = None
        self._address = ""
        self._token = random.randrange(100)

    def disconnect(self) -> None:
        session, self._session, self._address = self._session, None, ""
        if session is not None:
            close_session(session)

    def addressing(self, address: str, timeout: float) -> Any:
        """Its session, with this instrument addressed."""
        if self._session is None:
            self._connect(timeout)
        self._session.timeout = timeout * 1000
        if address != self._address:
            self._session.write(f"++addr {address}")
            self._address = address
        return self._session

    def _connect(self, timeout: float) -> None:
        try:
            self._session = open_session(self.resource, visa=self._visa, timeout=timeout, serial=SERIAL)
        except Exception as error:  # pyvisa-py raises a bare Exception when it cannot connect
            raise OSError(f"its adapter at {self.resource} cannot be opened: {error}") from error
        # It waits 3000 ms at most for a reply. A new figure each time, read back, marks the end of
        # whatever it still had to send from before.
        self._token = (self._token + 1) % 100
        milliseconds = str(3000 - self._token)
        for command in (*SET_UP, f"++read_tmo_ms {milliseconds}", "++read_tmo_ms"):
            self._session.write(command)
        if not any(self._session.read_raw().strip() == milliseconds.encode() for _ in range(100)):
            raise OSError(f"{self.resource} does not answer as a Prologix adapter does")


class AdapterSession:
    """One instrument behind an adapter, with as much of a PyVISA session as a link needs."""

    def __init__(self, adapter: Adapter, primary: str, secondary: str | None, timeout: float) -> None:
        self.timeout = timeout * 1000
        self._adapter = adapter
        # The adapter counts secondary addresses from 96.
        self._address = f"{primary} {96 + int(secondary)}" if secondary else primary

    def write(self, command: str) -> None:
        self._send(re.sub(r"[+\x1b\r\n]", lambda match: "\x1b" + match[0], command))

    def read_raw(self) -> bytes:
        # To the first line feed, so that a meter that runs free cannot flood the shared connection.
        return bytes(self._send("++read 10").read_raw())

    def read_stb(self) -> int:
        reply = self._send("++spoll").read_raw()
        if not re.fullmatch(rb"\d{1,3}\s*", reply):
            raise OSError(f"its adapter answered a serial poll with {reply[:80]!r}")
        return int(reply)

    def clear(self) -> None:
        self._send("++clr")

    def close(self) -> None:
        # A reply may still be on its way, and would go to whichever instrument is read next.
        self._adapter.disconnect()

    def _send(self, line: str) -> Any:
        session = self._adapter.addressing(self._address, self.timeout / 1000)
        session.write(line)
        return session
