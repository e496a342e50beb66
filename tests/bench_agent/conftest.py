import time
from contextlib import ExitStack, closing, nullcontext
from types import SimpleNamespace

import pytest

from bench_agent import agent, cli, guard, lease, person
from bench_agent.config import load
from bench_agent.courier import Courier
from bench_agent.drivers import link
from bench_agent.outbox import open_outbox
from bench_agent.server import Server
from bench_agent.simulators import simulated_bench
from bench_agent.simulators.base import Fault
from tests.bench_agent.fake_server import TOKEN, FakeServer
from tests.bench_agent.support import bench_toml


@pytest.fixture
def server():
    with closing(FakeServer()) as fake:
        yield fake


@pytest.fixture
def courier(tmp_path, server):
    with open_outbox(tmp_path) as outbox, closing(Server(server.address, TOKEN)) as client:
        yield Courier(outbox, client)


class Lab:
    """A bench.toml with its simulators, which remember each command and may be looked into."""

    def __init__(self, path, simulators):
        self.path = path
        self.config = load(path)
        self.simulators = simulators
        self.calibrator, self.meter = simulators["STD-001"], simulators["C-0001"]
        self.heard = []
        self.silent = False  # a reply is owed and will never come
        self._cues = []
        for simulator in simulators.values():
            simulator.handle = self._listening(simulator.handle)

    def when(self, command, action, *, after=0):
        """Calls `action` just before a simulator carries out that command."""
        self._cues.append((Fault("cue", command, after), action))

    def _listening(self, handle):
        def listen(command):
            self.heard.append(command)
            for cue, action in self._cues:
                if cue.strikes(command):
                    action()
            try:
                response = handle(command)
            except ConnectionAbortedError:
                self.silent = True
                raise
            if not response.text and ("?" in command or command == "TARM SGL"):
                self.silent = True
            return response

        return listen

    def pass_for_real(self, simulator):
        execute = simulator.execute

        def disguised(command, fault):
            response = execute(command, fault)
            text = response.text.replace(" SIMULATED", "").replace("SIMULATED", "2.0")
            return type(response)(text, response.takes)

        simulator.execute = disguised

    def command(self, *words):
        return cli.main([*words, "--config", str(self.path)])

    def run_once(self):
        return self.command("run", "--once")


def _time_out_on_silence_only(lab, monkeypatch):
    """Short time-outs would also strike on a busy machine. So they are long, and time jumps instead."""
    close = link.Link.close

    def close_and_forget(self):
        lab.silent = False
        close(self)

    monkeypatch.setattr(link.Link, "close", close_and_forget)
    monkeypatch.setattr(link, "GLANCE", 0.01)
    monkeypatch.setattr(link, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + 1e6 * lab.silent))


@pytest.fixture
def quick_agent(monkeypatch):
    monkeypatch.setattr(agent, "CLAIM_INTERVAL", 0.03)
    monkeypatch.setattr("bench_agent.courier.INTERVAL", 0.03)
    monkeypatch.setattr(lease, "INTERVAL", 0.03)
    monkeypatch.setattr(person, "LOOK_EVERY", 0.03)
    monkeypatch.setattr(guard, "guarded", nullcontext)  # only an agent in a process of its own gets killed


@pytest.fixture
def make_lab(tmp_path, server, monkeypatch, quick_agent):
    with ExitStack() as stack:

        def make(**options):
            path = tmp_path / "bench.toml"
            path.write_text(bench_toml(server.address, **options))
            lab = Lab(path, stack.enter_context(simulated_bench(load(path))))
            _time_out_on_silence_only(lab, monkeypatch)
            return lab

        yield make


@pytest.fixture
def lab(make_lab):
    return make_lab()
