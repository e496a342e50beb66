"""All that the demo runs: server, worker, simulated instruments and bench agent, on loopback."""

import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomlkit
from django.conf import settings
from django.core.management.base import CommandError

from core.refusal import Refusal
from jobs import benches
from labsite import embedded, serving
from labsite.demo import authority, bench
from labsite.demo.bench import LOOPBACK
from labsite.demo.lab import Demo

USUAL_PORT = 8000
PATIENCE = 180  # seconds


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


def _bench_file(demo: Demo, address: str, pace: bench.Pace) -> Path:
    path, token = demo.folder / "bench.toml", benches.new_token(demo.bench, by=demo.admin)
    described = bench.describe(address, token, pace, seed=int(time.time()))
    authority.write_private(path, tomlkit.dumps(described).encode())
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
        config = str(_bench_file(demo, stage.address, bench.HURRIED if hurry else bench.WATCHED))
        stage.spawn("simulators", "bench_agent", "simulate", "--config", config)
        stage.wait_for("its simulators", lambda: b"ready" in stage.log_of("simulators").read_bytes().split())
        stage.spawn("agent", "bench_agent", "run", "--config", config)
        yield stage
