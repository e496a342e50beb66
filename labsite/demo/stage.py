"""All that the demo runs: server, worker, simulated instruments and bench agent, on loopback."""

import json
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError

from core.refusal import Refusal
from instruments.models import Instrument
from jobs import benches
from labsite import embedded, serving
from labsite.demo import authority, register
from labsite.demo.lab import Demo

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8000
PATIENCE = 180  # seconds
# How much faster than real instruments: slow enough to watch, or as fast as will do.
WATCHED, HURRIED = 250, 20_000
SIMULATED = {
    register.CALIBRATOR: "fluke-5730a",
    register.BENCH_METER: "hp-3458a",
    register.PUBLISHED_METER: "hp-3458a",
}


@dataclass
class Stage:
    address: str
    folder: Path
    stack: ExitStack
    processes: dict[str, subprocess.Popen[bytes]] = field(default_factory=dict)

    def log_of(self, name: str) -> Path:
        return self.folder / f"{name}.log"

    def spawn(self, name: str, *arguments: str) -> None:
        with self.log_of(name).open("wb") as log:
            command = [sys.executable, "-m", *arguments]
            self.processes[name] = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self.stack.callback(_stop, self.processes[name])

    def check(self) -> None:
        for name, process in self.processes.items():
            if process.poll() is not None:
                last_words = self.log_of(name).read_text(errors="replace").strip().splitlines()[-3:]
                raise CommandError("\n".join([f"The demo's {name} has stopped.", *last_words]))

    def wait_for(self, what: str, has_happened: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not has_happened():
            self.check()
            if time.monotonic() > deadline:
                raise CommandError(f"The demo waited in vain for {what}. Its logs are in {self.folder}.")
            time.sleep(0.1)


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(20)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _free_ports(count: int) -> list[int]:
    with ExitStack() as held:
        return [
            held.enter_context(socket.create_server((LOOPBACK, 0))).getsockname()[1] for _ in range(count)
        ]


def _bench_file(demo: Demo, address: str, speed: int) -> Path:
    lines = [
        f'server = "{address}"',
        f'token = "{benches.new_token(demo.bench, by=demo.admin)}"',
        'state = "bench"',
        '[limits]\nvoltage = "250 V"\ncurrent = "1 A"',
        f"[simulation]\nspeed = {speed}\nscripted_operator = true\nseed = {int(time.time())}",
    ]
    for (number, driver), port in zip(SIMULATED.items(), _free_ports(len(SIMULATED)), strict=True):
        serials = Instrument.objects.filter(number=number).values_list("serial", flat=True)
        lines += [
            f'[instruments."{number}"]\ndriver = "{driver}"\nresource = "TCPIP::{LOOPBACK}::{port}::SOCKET"',
            f'[instruments."{number}".simulator]',
            "gain_error = -60e-6" if driver == "hp-3458a" else f"serial = {json.dumps(serials.first())}",
        ]
    path = demo.folder / "bench.toml"
    authority.write_private(path, "\n".join([*lines, ""]).encode())
    return path


def _listen(port: int | None, hurry: bool) -> Any:
    if port is not None or hurry:
        return serving.listen(LOOPBACK, port or 0)
    try:
        return serving.listen(LOOPBACK, USUAL_PORT)
    except Refusal:
        return serving.listen(LOOPBACK, 0)


@contextmanager
def running(demo: Demo, *, port: int | None, hurry: bool) -> Iterator[Stage]:
    """Processes end in reverse order, so the agent can still put its simulators in standby."""
    server = _listen(port, hurry)
    threading.Thread(target=server.run, name="web", daemon=True).start()
    with ExitStack() as stack:
        stage = Stage(f"http://{LOOPBACK}:{server.effective_port}", demo.folder, stack)
        embedded.start(worker=settings.EMBEDDED_WORKER)
        if not settings.EMBEDDED_WORKER:
            stage.spawn("worker", "labsite", "worker", "--concurrency=1")
        config = str(_bench_file(demo, stage.address, HURRIED if hurry else WATCHED))
        stage.spawn("simulators", "bench_agent", "simulate", "--config", config)
        stage.wait_for("its simulators", lambda: b"ready" in stage.log_of("simulators").read_bytes().split())
        stage.spawn("agent", "bench_agent", "run", "--config", config)
        yield stage
