"""Does one run, and leaves every source in standby however it ends."""

import logging
import time
import uuid
from collections.abc import Callable
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, cast

from bench_agent import safety, steps
from bench_agent.bench import Bench
from bench_agent.clock import GLANCE, Stopped
from bench_agent.drivers.base import Autocalibrating, Driver, Meter, Nulling, Source
from bench_agent.drivers.link import InstrumentError
from bench_agent.lease import Lease
from bench_agent.measurement import Output, Reading, Setup, plain
from bench_agent.outbox import Outbox, StateError
from bench_agent.signals import Shutdown

log = logging.getLogger(__name__)

LONGEST_NOTE = 1000
LARGEST_DRIFT = 1  # kelvin inside a meter, beyond which its autocalibration is stale
LARGEST_OFFSET = Decimal("0.01")  # of the range; more is a signal or an open input, not an offset


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


class Runner:
    def __init__(
        self, bench: Bench, outbox: Outbox, lease: Lease, shutdown: Shutdown, *, claimed_simulated: bool
    ) -> None:
        self.bench = bench
        self.clock = bench.clock
        self.outbox = outbox
        self.lease = lease
        self.shutdown = shutdown
        self.simulated = claimed_simulated
        self.scripted = False
        self.drivers: dict[str, Driver] = {}  # by role
        self.live: dict[Source, Output] = {}
        self.unsettled: set[Source] = set()
        self.setups: dict[Meter, Setup] = {}
        self.temperatures: dict[Any, Decimal] = {}  # at the start, or after the last autocalibration

    def do(self, body: dict[str, Any]) -> str:
        """Does the run, puts its finish in the outbox and returns the outcome."""
        bug = None
        try:
            with self.clock.watching(self._check):
                self._do(steps.parse_run(body))
            outcome, message = "done", ""
        except steps.Refused as error:
            outcome, message = "failed", f"The bench refused the run, and switched nothing on: {error}."
        except Stopped as error:
            outcome, message = error.outcome, str(error)
        except (InstrumentError, StateError) as error:
            outcome, message = "failed", f"Step {self.lease.step}: {error}"
        except Exception as error:
            bug = error
            outcome, message = "failed", f"Step {self.lease.step}: the agent itself failed: {error!r}"
        finally:
            confirmed = self.bench.standby()
            self.clock.speed = 1
            self.bench.close()
        if not confirmed:
            outcome, message = "failed", f"{self.bench.alarm} {message}".strip()
        level = logging.INFO if outcome == "done" else logging.ERROR
        ending = f"{message} All sources are in standby.".strip() if confirmed else message
        log.log(level, "Run %s %s. %s", self.lease.run, outcome, ending)
        if bug:
            log.debug("The agent failed here:", exc_info=bug)
        self.outbox.finish(self.lease.id, outcome, message, standby_confirmed=confirmed)
        return outcome

    def _check(self) -> None:
        if self.shutdown.reason:
            raise Stopped(f"The agent was stopped by {self.shutdown.reason}.", outcome="aborted")
        self.lease.check()

    def _wait_for(self, condition: Callable[[], bool]) -> None:
        while not condition():
            time.sleep(GLANCE / 5)
            self.clock.check()
        self.clock.check()

    def _do(self, run: steps.Run) -> None:
        safety.check_run(run, self.bench.config)
        # A repeated claim may bring a run that was aborted meanwhile. Only a heartbeat tells.
        self._wait_for(lambda: self.lease.renewed)
        self._identify(run)
        self._prepare()
        hazards = safety.hazards(run)
        for index, step in enumerate(run.steps):
            self.lease.step = index
            self.clock.check()
            if index in hazards:
                self._prompt(
                    f"Hazardous voltage: up to {hazards[index]} will be applied with this wiring. "
                    "Confirm that the leads are rated for it and that nobody can touch them."
                )
            self._step(step, f"[{index + 1}/{len(run.steps)}]")
        self._standby_all()
        for meter, before in self.temperatures.items():
            after = meter.temperature()
            text = f"{meter.name} is at {after} °C inside after the run."
            if abs(after - before) > LARGEST_DRIFT:
                text += f" It has moved more than {LARGEST_DRIFT} K from {before} °C: autocalibration is due."
            self._note(text)

    def _identify(self, run: steps.Run) -> None:
        for name, role in run.roles.items():
            if role.register not in self.bench.drivers:
                continue  # no step uses it
            identity = self.bench.identify(role.register)
            unchecked = "" if identity.serial else " (it reports no serial number to check)"
            self._note(f"{role.register} is {identity.text}{unchecked}")
            safety.check_identity(role, identity)
            if identity.simulated and not self.simulated:
                raise steps.Refused(
                    f"{role.register} is a simulator, which was not known when the run was claimed; "
                    "start the run again"
                )
            self.drivers[name] = self.bench.drivers[role.register]
        if self.bench.wholly_simulated:
            # The rest were last asked some time ago, and one real instrument is enough to need real waits.
            self.bench.survey(
                [name for name, d in self.bench.drivers.items() if d not in self.drivers.values()]
            )
        if self.bench.wholly_simulated:
            simulation = self.bench.config.simulation
            self.clock.speed, self.scripted = simulation.speed, simulation.scripted_operator
            self._note(
                f"The whole bench is simulated, and its clock runs at {simulation.speed:g} times real time."
            )

    def _prepare(self) -> None:
        self._standby_all()
        for driver in self.drivers.values():
            if errors := driver.errors():
                self._note(f"{driver.name} held from before the run: {'; '.join(errors)}.")
            driver.reset()
            if isinstance(driver, Autocalibrating):
                self.temperatures[driver] = driver.temperature()
                self._note(f"{driver.name} is at {self.temperatures[driver]} °C inside before the run.")

    def _step(self, step: steps.Step, place: str) -> None:
        if isinstance(step, steps.Prompt):
            log.info("%s Prompt", place)
            self._prompt(step.text)
            return
        # safety.check_run has seen to it that each step has the right kind of instrument.
        driver = self.drivers[step.role]
        source, meter = cast(Source, driver), cast(Any, driver)
        place = f"{place} {driver.name}:"
        match step:
            case steps.Standby():
                source.standby()
                self.live.pop(source, None)
                source.raise_errors("going to standby")
                log.info("%s standby", place)
            case steps.SetSource(output=output):
                log.info("%s %s", place, output)
                self.clock.check()
                source.source(output)
                self.live[source] = output
                self.unsettled.add(source)
            case steps.Settle(seconds=seconds):
                log.info("%s settling, then %g s more", place, seconds)
                self._settle()
                self.clock.sleep(seconds)
            case steps.Autocalibrate(wait_seconds=seconds):
                log.info("%s autocalibrating, then waiting %g s", place, seconds)
                self._autocalibrate(meter, seconds)
            case steps.Configure(setup=setup):
                log.info("%s %s", place, setup)
                self._note(f"{meter.name} is set to {meter.configure(setup)}.")
                self.setups[meter] = setup
            case steps.Zero():
                log.info("%s nulling", place)
                self._zero(meter)
            case steps.Read(count=count):
                self._settle()
                self._confirm_outputs()
                meter.confirm_setup(self.setups[meter])
                for number in range(1, count + 1):
                    self.clock.check()
                    reading = self._read(meter)
                    shown = "OVERLOAD" if reading.value is None else f"{reading.value:f}"
                    log.info("%s reading %d of %d: %s", place, number, count, shown)

    def _standby_all(self) -> None:
        if not self.bench.standby():
            raise InstrumentError("The run cannot go on with a source that does not confirm standby.")
        self.live.clear()

    def _prompt(self, text: str) -> None:
        self._standby_all()
        if self.scripted:
            self._note(f"The scripted operator of the simulated bench confirmed: {text}")
            return
        log.info("Waiting for a person to confirm on the run's page: %s", text)
        self.lease.ask(text)
        try:
            self._wait_for(lambda: self.lease.answered)
        finally:
            self.lease.withdraw()
        self._note(f"A person confirmed: {text}")
        self._standby_all()  # they may have pressed LOCAL or OPERATE

    def _autocalibrate(self, meter: Autocalibrating, wait: float) -> None:
        before = meter.temperature()
        try:
            meter.autocalibrate()
        except Stopped:
            self._note(f"{meter.name} was left autocalibrating. Let it finish before the next run.")
            raise
        after = self.temperatures[meter] = meter.temperature()
        self._note(f"{meter.name} has autocalibrated, at {before} °C inside before and {after} °C after.")
        self.clock.sleep(wait)
        self._note(f"{meter.name} has rested for {wait:g} s since its autocalibration.")

    def _zero(self, meter: Nulling) -> None:
        setup = self.setups[meter]
        self._settle()
        meter.confirm_setup(setup)
        offset = meter.zero()
        self._confirm_outputs()
        shown = f"{plain(offset)} {setup.function.unit}"
        if abs(offset) > LARGEST_OFFSET * setup.range:
            raise InstrumentError(
                f"{meter.name} reads {shown}, which is too much to be nulled. Check what is on its input."
            )
        self._note(f"{meter.name} is nulled, with an offset of {shown}.")

    def _settle(self) -> None:
        for source in self.unsettled & self.live.keys():
            source.wait_until_settled()
        self.unsettled.clear()

    def _confirm_outputs(self) -> None:
        for source, output in self.live.items():
            source.confirm_output(output)

    def _read(self, meter: Meter) -> Reading:
        reading, taken_at = meter.read(), _now()
        try:
            # A source that tripped meanwhile leaves a plausible number that belongs to no point.
            self._confirm_outputs()
        except (InstrumentError, Stopped):
            raw = reading.raw.strip()
            self._note(f"{meter.name} read {raw}. Not counted: the source did not confirm its output.")
            raise
        body = {
            "id": str(uuid.uuid4()),
            "step": self.lease.step,
            "value": None if reading.value is None else f"{reading.value:f}",
            "overload": reading.value is None,
            "raw": reading.raw,
            "taken_at": taken_at,
            "simulated": self.simulated,
        }
        try:
            self.outbox.add(self.lease.id, self.lease.run, "reading", body)
        except StateError as error:
            raise StateError(
                f"{meter.name} read {reading.raw.strip()}, which is not stored. {error}"
            ) from error
        return reading

    def _note(self, text: str) -> None:
        body = {"id": str(uuid.uuid4()), "step": self.lease.step, "text": text[:LONGEST_NOTE], "at": _now()}
        self.outbox.add(self.lease.id, self.lease.run, "note", body)
        log.info("%s", text)
