from contextlib import ExitStack, closing

import pytest

from bench_agent import cli
from bench_agent.config import load
from bench_agent.simulators import simulated_bench
from tests.bench_agent.fake_server import FakeServer
from tests.bench_agent.support import bench_toml


@pytest.fixture
def server():
    with closing(FakeServer()) as fake:
        yield fake


class Lab:
    """A bench.toml with its simulators, which remember each command and may be looked into."""

    def __init__(self, path, simulators):
        self.path = path
        self.config = load(path)
        self.calibrator, self.meter = simulators["STD-001"], simulators["C-0001"]
        self.heard = []
        self.on_command = lambda command: None
        for simulator in simulators.values():
            simulator.handle = self._listening(simulator.handle)

    def _listening(self, handle):
        def listen(command):
            self.heard.append(command)
            self.on_command(command)
            return handle(command)

        return listen

    def pass_for_real(self, simulator):
        execute = simulator.execute

        def disguised(command, fault):
            response = execute(command, fault)
            text = response.text.replace(" SIMULATED", "").replace("SIMULATED", "2.0")
            return type(response)(text, response.takes)

        simulator.execute = disguised

    def run_once(self):
        return cli.main(["run", "--once", "--config", str(self.path)])


@pytest.fixture
def make_lab(tmp_path, server):
    with ExitStack() as stack:

        def make(**options):
            path = tmp_path / "bench.toml"
            path.write_text(bench_toml(server.address, **options))
            return Lab(path, stack.enter_context(simulated_bench(load(path))))

        yield make


@pytest.fixture
def lab(make_lab):
    return make_lab()
