"""A stand-in for a GPIB or serial session that fails on any wrong, extra or unsent command."""

from collections import deque
from contextlib import contextmanager
from decimal import Decimal
from types import SimpleNamespace
from unittest import mock

import pytest
import pyvisa

from bench_agent.clock import Clock
from bench_agent.drivers.base import OutOfRating
from bench_agent.drivers.link import InstrumentError, Link
from bench_agent.measurement import Function, Output, Setup

CLEAR, POLL = "<device clear>", "<serial poll>"
WAITING = (POLL, 16)  # by IEEE 488.2, a reply is there


class Session:
    def __init__(self, lines):
        self.lines = deque((line, None) if isinstance(line, str) else line for line in lines)
        self.unread = b""

    def _next(self, sent):
        assert self.lines, f"{sent} is one too many"
        expected, reply = self.lines.popleft()
        assert sent == expected
        return reply

    def write(self, command):
        assert not self.unread, f"{self.unread!r} was never read"
        reply = self._next(command)
        self.unread = b"" if reply is None else f"{reply}\r\n".encode()

    def write_raw(self, data):
        self.write(data.decode())

    def clear(self):
        self._next(CLEAR)

    def read_stb(self):
        return self._next(POLL)

    def read_bytes(self, count):
        if not self.unread:
            raise pyvisa.VisaIOError(pyvisa.constants.StatusCode.error_timeout)
        data, self.unread = self.unread[:count], self.unread[count:]
        return data

    def read_raw(self):
        return self.read_bytes(len(self.unread))

    def close(self):
        self.unread = b""


@contextmanager
def playing(*lines):
    """Yields the session that PyVISA will give for any resource. It has no `list_resources`."""
    session = Session(lines)
    manager = SimpleNamespace(open_resource=lambda *arguments, **options: session)
    with mock.patch.object(pyvisa, "ResourceManager", return_value=manager):
        yield session
    assert not session.lines


@contextmanager
def transcript(*lines):
    """Yields an open GPIB link. A line is a command, or a command and its reply."""
    clock = Clock()
    clock.speed = 1e12  # so that a status is asked for twice, and then given up on
    link = Link("STD-001", "GPIB0::1::INSTR", clock=clock, timeout=60)
    with playing(CLEAR, *lines):
        link.open()
        yield link


def failure(kind, lines, action):
    """The message with which `action` fails on a driver of this kind, after just these lines."""
    with transcript(*lines) as link, pytest.raises(InstrumentError) as caught:
        action(kind(link))
    return str(caught.value)


def refusal(kind, check, *arguments):
    """The message with which a check refuses, having sent nothing."""
    with transcript() as link, pytest.raises(OutOfRating) as caught:
        getattr(kind(link), check)(*arguments)
    return str(caught.value)


def output(function, value, hertz=None):
    return Output(Function(function), Decimal(value), hertz and Decimal(hertz))


def setup(function, span, hertz=None, **settings):
    settings |= {key: Decimal(settings[key]) for key in ("nplc", "resolution_percent") if key in settings}
    return Setup(Function(function), Decimal(span), hertz and Decimal(hertz), **settings)
