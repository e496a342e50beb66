"""A stand-in for a GPIB session that fails on any wrong, extra or unsent command."""

from collections import deque
from contextlib import contextmanager
from types import SimpleNamespace
from unittest import mock

import pyvisa

from bench_agent.clock import Clock
from bench_agent.drivers.link import Link

CLEAR, POLL = "<device clear>", "<serial poll>"


class _Session:
    def __init__(self, lines):
        self.lines = deque((line, None) if isinstance(line, str) else line for line in lines)
        self.reply = None

    def _next(self, sent):
        assert self.reply is None, f"{self.reply!r} was never read"
        assert self.lines, f"{sent} is one too many"
        expected, reply = self.lines.popleft()
        assert sent == expected
        return reply

    def write(self, command):
        self.reply = self._next(command)

    def clear(self):
        self._next(CLEAR)

    def read_stb(self):
        waiting, self.reply = self.reply, None
        status = self._next(POLL)
        self.reply = waiting
        return status

    def read_raw(self):
        reply, self.reply = self.reply, None
        if reply is None:
            raise pyvisa.VisaIOError(pyvisa.constants.StatusCode.error_timeout)
        return f"{reply}\r\n".encode()

    def close(self):
        self.reply = None


@contextmanager
def transcript(*lines):
    """Yields an open link. A line is a command, or a command and its reply."""
    session = _Session([CLEAR, *lines])
    manager = SimpleNamespace(open_resource=lambda *arguments, **options: session)
    clock = Clock()
    clock.speed = 1e12  # so that a status is asked for twice, and then given up on
    link = Link("STD-001", "GPIB0::1::INSTR", clock=clock, timeout=60)
    with mock.patch.object(pyvisa, "ResourceManager", return_value=manager):
        link.open()
        yield link
    assert not session.lines
