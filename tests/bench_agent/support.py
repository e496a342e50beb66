import socket
import time
from contextlib import ExitStack

from tests.bench_agent.fake_server import TOKEN

AC_SETTINGS = {"ac_method": "synchronous", "resolution_percent": "0.002", "level_filter": True, "nplc": "200"}
STANDBY = {"op": "standby", "role": "calibrator"}
ZERO = {"op": "zero", "role": "device"}
# Two minutes even on the tests' fast clock: a run stays here, live, until something stops it.
HOLD = {"op": "settle", "role": "calibrator", "seconds": "600000"}


def prompt(text, *circuit):
    return {"op": "prompt", "text": text, "circuit": list(circuit) or None}


def autocalibrate(wait="1800", valid="0"):
    return {"op": "autocalibrate", "role": "device", "wait_seconds": wait, "valid_seconds": valid}


def configure(function="DCV", range="10", frequency=None, **settings):
    step = {"op": "configure", "role": "device", "function": function, "range": range}
    return step | {"frequency": frequency, "settings": settings}


def source(value, function="DCV", frequency=None):
    return {
        "op": "source",
        "role": "calibrator",
        "function": function,
        "value": value,
        "frequency": frequency,
    }


def settle(seconds="5"):
    return {"op": "settle", "role": "calibrator", "seconds": seconds}


def read(count=10):
    return {"op": "read", "role": "device", "count": count}


def point(value, function="DCV", range="10", frequency=None, count=10, **settings):
    return [
        configure(function, range, frequency, **settings),
        source(value, function, frequency),
        settle(),
        read(count),
    ]


def store(outbox, count, lease="lease", run=1):
    outbox.begin(lease, run, [])
    for number in range(count):
        body = {"id": f"{run}-{number}", "value": str(number), "taken_at": "2026-03-14T09:30:00+00:00"}
        outbox.add(lease, run, "reading", body)
    outbox.finish(lease, "done", "", standby_confirmed=True)


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


def bench_toml(server, *, speed=5000, scripted=True, meter="", meter_simulator=""):
    first, second = free_ports(2)
    return f"""
server = "{server}"
token = "{TOKEN}"
[limits]
voltage = "250 V"
current = "1 A"
[instruments."STD-001"]
driver = "fluke-5730a"
resource = "TCPIP::127.0.0.1::{first}::SOCKET"
timeout = 60
[instruments."STD-001".simulator]
serial = "DEMO-5730"
[instruments."C-0001"]
driver = "hp-3458a"
resource = "TCPIP::127.0.0.1::{second}::SOCKET"
timeout = 60
{meter}
[instruments."C-0001".simulator]
gain_error = -85e-6
{meter_simulator}
[simulation]
speed = {speed}
scripted_operator = {str(scripted).lower()}
seed = 1
"""


def wait_until(condition):
    """The limit only keeps a broken test from hanging."""
    end = time.monotonic() + 60
    while not condition():
        if time.monotonic() > end:
            raise TimeoutError("The condition never came true.")
        time.sleep(0.01)
