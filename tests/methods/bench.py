"""The real agent and simulators. The server answers from the test's thread, which alone sees its data."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Event

import tomlkit
from django.test import Client

from bench_agent.agent import Agent
from bench_agent.bench import Bench
from bench_agent.config import load
from bench_agent.outbox import open_outbox
from bench_agent.server import Server
from bench_agent.signals import Shutdown
from bench_agent.simulators import simulated_bench
from jobs import benches, runs
from jobs.models import Job, Run
from labsite.demo import bench as described
from labsite.demo import jobs
from tests import support


class _ToDjango(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = {"Authorization": self.headers["Authorization"]}
        reply = Client().generic(self.command, self.path, body, "application/json", headers=headers)
        self.send_response(reply.status_code)
        self.send_header("Content-Length", str(len(reply.content)))
        self.end_headers()
        self.wfile.write(reply.content)

    do_GET = do_POST

    def log_message(self, *_):
        pass


class SimulatedBench(ExitStack):
    def __init__(self, demo, folder):
        super().__init__()
        self.demo, self.path = demo, folder / "bench.toml"
        self.web = self.enter_context(HTTPServer(("127.0.0.1", 0), _ToDjango))
        self.web.timeout = 0.01
        self.running = self.enter_context(ExitStack())

    def set_up(self, job, traits=None, **of_device):
        """With the job's instruments alone. `traits` are further simulator keys, by register number."""
        self.running.close()
        address = f"http://127.0.0.1:{self.web.server_port}"
        token = benches.new_token(self.demo.bench, by=self.demo.admin)
        toml = described.describe(address, token, described.HURRIED, seed=1)
        used = {each.number for _, each in job.cast}
        toml["instruments"] = {name: each for name, each in toml["instruments"].items() if name in used}
        keys = {name: each["simulator"] for name, each in toml["instruments"].items()}
        for name, given in {job.device.number: of_device, **(traits or {})}.items():
            (keys | toml["simulation"]["parts"])[name].update(given)
        self.path.write_text(tomlkit.dumps(toml))
        self.simulators = self.running.enter_context(simulated_bench(load(self.path)))

    def _agent(self, shutdown):
        config = load(self.path)
        config.state.mkdir(exist_ok=True)
        with (
            closing(Bench(config)) as bench,
            open_outbox(config.state) as outbox,
            closing(Server(config.server, config.token)) as server,
        ):
            bench.standby()
            Agent(bench, outbox, server, shutdown).work(once=True)

    def do(self, run, meanwhile=lambda: None):
        """Returns the run as it ended, with the budgets calculated."""
        shutdown = Shutdown()
        with ThreadPoolExecutor(1) as pool:
            agent = pool.submit(self._agent, shutdown)
            try:
                while not agent.done():
                    self.web.handle_request()
                    meanwhile()
                    if not run.job.active_run:
                        shutdown.reason = "the run's end"
            finally:
                shutdown.reason = "the test"
            agent.result()
        return support.settled(run)

    def pause_at(self, number, command, run):
        """That simulator holds the command until the agent has heard of the pause."""
        simulator, reached, heard = self.simulators[number], Event(), Event()
        handle, beats = simulator.handle, []

        def holding(given):
            if given.startswith(command):
                reached.set()
                heard.wait(60)
            return handle(given)

        def pause():
            if reached.is_set():
                runs.pause(run, by=self.demo.technician)
                beats.append(Run.objects.get(pk=run.pk).lease_until)
            if len(set(beats)) > 2:
                heard.set()

        simulator.handle = holding
        try:
            return self.do(run, pause)
        finally:
            heard.set()  # the agent may have stopped before the beat that was waited for

    def start(self, job):
        return jobs.start_run(Job.objects.get(pk=job.pk), self.demo.bench, self.demo.technician)

    def measure(self, job, traits=None, **of_device):
        """Returns the points."""
        self.set_up(job, traits, **of_device)
        run = self.do(self.start(job))
        assert (run.state, run.standby_confirmed) == ("done", True), run.message
        return list(job.points.all())
