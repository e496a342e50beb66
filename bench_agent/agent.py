"""The agent's day: make the bench safe, deliver what is owed, then claim and do runs."""

import logging
import time
import uuid
from typing import Any

from bench_agent.bench import Bench, sound_alarm
from bench_agent.config import ConfigError
from bench_agent.courier import Courier
from bench_agent.lease import Lease
from bench_agent.measurement import plain
from bench_agent.outbox import Outbox
from bench_agent.runner import Runner
from bench_agent.server import Server, ServerError, WrongProtocol
from bench_agent.signals import Shutdown

log = logging.getLogger(__name__)

# Seconds between claims, and between calls to instruments that did not answer.
CLAIM_INTERVAL = 1.0
SURVEY_INTERVAL = 5.0


class Agent:
    """Expects `bench.standby()` to have been called: that must not wait for the outbox to open."""

    def __init__(self, bench: Bench, outbox: Outbox, server: Server, shutdown: Shutdown) -> None:
        self.bench = bench
        self.outbox = outbox
        self.server = server
        self.shutdown = shutdown
        self.courier = Courier(outbox, server)
        self._lease = str(uuid.uuid4())
        self._greeted = False
        self._server_problem = ""
        self._instrument_problems: dict[str, str] = {}
        self._surveyed_at = 0.0

    def work(self, *, once: bool) -> bool:
        """Until told to stop, or for one run. True if nothing needs a person's attention."""
        self._close_interrupted_runs()
        self._survey()
        while not self.shutdown.reason:
            is_delivered = self.courier.deliver()
            self._look_after_bench()
            simulated, claimed_at = self.bench.simulated, time.monotonic()
            # The server plans a resumed run by the readings that it has, so they go first.
            may_claim = not self.shutdown.reason and (is_delivered or self.courier.is_locked_out)
            run = self._claim(simulated) if may_claim else None
            if run is None:
                self.shutdown.wait(CLAIM_INTERVAL)
                continue
            succeeded = self._do(run, simulated, claimed_at)
            if once:
                return succeeded
        log.info("Stopped by %s.", self.shutdown.reason)
        return not (once or self.bench.unconfirmed)

    def _close_interrupted_runs(self) -> None:
        for run in self.outbox.runs():
            if run.finish is not None:
                continue
            message = "The agent was cut off in mid-run, and has been started again."
            if gone := sorted(set(run.sources) - self.bench.sources.keys()):
                alarm = (
                    f"STANDBY NOT CONFIRMED: {', '.join(gone)} MAY STILL BE LIVE. It was worked by hand, "
                    "or is no longer in bench.toml. Switch its output off before touching any lead."
                )
                sound_alarm(alarm)
                message = f"{alarm} {message}"
            message = f"{self.bench.alarm} {message}".strip()
            confirmed = not (gone or self.bench.unconfirmed)
            self.outbox.finish(run.lease, "failed", message, standby_confirmed=confirmed)
            log.error("Run %s failed. %s", run.id, message)

    def _survey(self) -> None:
        silent = [register for register in self.bench.drivers if register not in self.bench.identities]
        problems = self.bench.survey(silent)
        self.bench.close()
        for register in silent:
            if register not in problems:
                log.info("%s is %s", register, self.bench.identities[register].text)
            elif register not in self._instrument_problems:
                log.warning("%s", problems[register])
        self._instrument_problems = problems
        self._surveyed_at = time.monotonic()

    def _look_after_bench(self) -> None:
        if time.monotonic() - self._surveyed_at > SURVEY_INTERVAL:
            if self.bench.unconfirmed:
                self.bench.standby()
            self._survey()

    def _report(self) -> dict[str, Any]:
        bench, instruments = self.bench, []
        for register, item in bench.config.instruments.items():
            identity = bench.identities.get(register)
            instruments.append(
                {
                    "register": register,
                    "driver": item.driver,
                    "resource": item.resource[:200],
                    "identity": identity.text[:200] if identity else "",
                    "problem": self._instrument_problems.get(register, "")[:1000],
                    "standby": register not in bench.unconfirmed if register in bench.sources else None,
                }
            )
        limits = {"voltage": plain(bench.config.limits["V"]), "current": plain(bench.config.limits["A"])}
        return {"instruments": instruments, "limits": limits}

    def _claim(self, simulated: bool) -> dict[str, Any] | None:
        try:
            if not self._greeted:
                log.info("Working as %s for %s. Waiting for a run.", self.server.hello(), self.server.address)
                self._greeted = True
            run = self.server.claim({"lease": self._lease, "simulated": simulated, **self._report()})
        except WrongProtocol:
            raise
        except ServerError as error:
            if error.status == 401:
                raise ConfigError(f"token is not accepted. {error}") from error
            if self._server_problem != str(error):
                log.warning("%s Trying on.", error)
            self._server_problem = str(error)
            if error.status == 409:
                # The run that a lost reply held for us has lapsed meanwhile.
                self._lease = str(uuid.uuid4())
            return None
        if self._server_problem:
            log.info("The server answers again.")
            self._server_problem = ""
        return run

    def _do(self, run: dict[str, Any], simulated: bool, claimed_at: float) -> bool:
        lease = Lease(
            self.server, id=self._lease, run=run["id"], seconds=run["lease_seconds"], claimed_at=claimed_at
        )
        self._lease = str(uuid.uuid4())
        self.outbox.begin(lease.id, lease.run, list(self.bench.sources))
        log.info("Run %s of job %s%s.", lease.run, run.get("job"), ", simulated" if simulated else "")
        runner = Runner(self.bench, self.outbox, lease, self.shutdown, claimed_simulated=simulated)
        with lease:
            with self.courier.in_background():
                outcome = runner.do(run)
            # The heartbeats go on meanwhile, so that a short outage does not lose a finished run.
            give_up = time.monotonic() + run["lease_seconds"]
            while not self._delivered(lease) and time.monotonic() < give_up:
                if lease.lost or self.shutdown.reason:
                    break
                self.shutdown.wait(CLAIM_INTERVAL)
        waiting = any(stored.lease == lease.id for stored in self.outbox.runs())
        return outcome == "done" and not waiting and not self.outbox.refused(lease.id)

    def _delivered(self, lease: Lease) -> bool:
        self.courier.deliver()
        return all(stored.lease != lease.id for stored in self.outbox.runs())
