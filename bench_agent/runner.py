"""Does one run, and leaves every source in standby however it ends."""

import logging
from dataclasses import fields
from decimal import Decimal
from typing import Any

from bench_agent import safety, steps
from bench_agent.bench import Bench, sound_alarm
from bench_agent.care import LARGEST_DRIFT, Care
from bench_agent.clock import Stopped, duration
from bench_agent.drivers.base import Autocalibrating, Driver, Nulling
from bench_agent.drivers.link import InstrumentError
from bench_agent.journal import Journal, now
from bench_agent.lease import Lease
from bench_agent.measurement import Output, Setup, Taken, prefixed
from bench_agent.outbox import Outbox, StateError
from bench_agent.outputs import Outputs
from bench_agent.parsing import parse_run
from bench_agent.person import Person
from bench_agent.series import Series
from bench_agent.signals import Shutdown
from bench_agent.simulators import panel

log = logging.getLogger(__name__)

LARGEST_OFFSET = Decimal("0.01")  # of the range; more is a signal or an open input, not an offset


class Runner:
    def __init__(
        self, bench: Bench, outbox: Outbox, lease: Lease, shutdown: Shutdown, *, claimed_simulated: bool
    ) -> None:
        self.bench = bench
        self.clock = bench.clock
        self.outbox = outbox
        self.lease = lease
        self.shutdown = shutdown
        self.journal = Journal(outbox, lease, simulated=claimed_simulated)
        self.person = Person(lease, self.clock, self.journal)
        self.outputs = Outputs(bench, self.person, self.journal)
        self.care = Care(self.clock, self.journal)
        self._is_winding_down = False
        # All three by role.
        self.roles: dict[str, steps.Role] = {}
        self.drivers: dict[str, Driver] = {}
        self.setups: dict[str, Setup] = {}

    def do(self, body: dict[str, Any]) -> str:
        """Does the run, puts its finish in the outbox and returns the outcome."""
        bug = None
        try:
            with self.clock.watching(self._check):
                self._do(parse_run(body))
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
            if not self.bench.standby():
                outcome = "failed"
            self.clock.speed = 1
            self.bench.close()
        if self.outputs.alarm:
            sound_alarm(self.outputs.alarm)
        alarm = f"{self.bench.alarm} {self.outputs.alarm}".strip()
        message = f"{alarm} {message}".strip()
        level = logging.ERROR if alarm or outcome == "failed" else logging.INFO
        ending = message if alarm else f"{message} All sources are in standby.".strip()
        log.log(level, "Run %s %s. %s", self.lease.run, outcome, ending)
        if bug:
            log.debug("The agent failed here:", exc_info=bug)
        self.outbox.finish(self.lease.id, outcome, message, standby_confirmed=not alarm)
        return outcome

    def _check(self) -> None:
        if self.shutdown.reason:
            raise Stopped(f"The agent was stopped by {self.shutdown.reason}.", outcome="aborted")
        self.lease.check()
        # During an autocalibration the sources are off already, and it is better seen through.
        if self.lease.is_to_pause and not (self.care.is_autocalibrating or self._is_winding_down):
            raise Stopped("", outcome="paused")

    def _do(self, run: steps.Run) -> None:
        hazards = safety.check_run(run, self.bench.drivers, self.bench.config.limits)
        self.roles = run.roles
        # A repeated claim may bring a run that was aborted meanwhile. Only a heartbeat tells.
        self.person.wait_for(lambda: self.lease.renewed)
        self.clock.check()
        self._identify()
        self._prepare(run)
        try:
            self._steps(run, hazards)
        except Stopped as stop:
            if stop.outcome in ("paused", "interrupted"):
                # There is time to have a person switch off what the agent cannot.
                self._is_winding_down = True
                self.outputs.standby()
            raise
        self.care.end()

    def _steps(self, run: steps.Run, hazards: dict[int, Output]) -> None:
        for index, step in enumerate(run.steps):
            self.lease.step = index
            self.clock.check()
            if index in hazards:
                self._ask_in_standby(
                    f"Hazardous voltage: up to {hazards[index]} will be applied with this wiring. "
                    "Confirm that the leads are rated for it and that nobody can touch them.",
                    kind="hazard",
                )
            log.info("[%d/%d] %s", index + 1, len(run.steps), self._describe(step))
            # From the step before, which switches the output on, or the first rush would be over.
            if any(isinstance(each, steps.Settle) and each.slope for each in run.steps[index : index + 2]):
                self._pace(self.bench.config.simulation.settling_speed)
            if isinstance(step, steps.Configure | steps.Zero):
                self.care.drop_null(self.roles[step.role].register)
            if isinstance(step, steps.Prompt):
                self._rewire(step.text, step.circuit)
            elif isinstance(step, steps.WarmUp):
                self.care.warm_up(self.roles[step.role].register, step)
            elif isinstance(step, steps.Settle):
                self._settle(step)
            elif step.role in self.drivers:
                self._driven(step, self.drivers[step.role])
            else:
                self._by_hand(step, self.roles[step.role].register)
            if isinstance(step, steps.Zero):
                self.care.nulled(self.roles[step.role].register)
        self.outputs.standby()

    def _describe(self, step: steps.Step) -> str:
        if isinstance(step, steps.Prompt):
            return "Prompt"
        name = self.roles[step.role].register
        match step:
            case steps.SetSource(output=wanted) | steps.Configure(setup=wanted):
                return f"{name}: {wanted}"
            case steps.Read(count=count) | steps.Ratio(count=count) | steps.Digitise(count=count):
                return f"{name}: {count} readings"
        return f"{name}: {type(step).__name__.lower().replace('warmup', 'warm-up')}"

    def _follow_simulation(self) -> None:
        simulation, is_simulated = self.bench.config.simulation, self.bench.wholly_simulated
        self.clock.speed = simulation.speed if is_simulated else 1
        # What is worked by hand is real, whatever the rest is.
        by_hand = [role.register for role in self.roles.values() if role.by_hand]
        is_unmanned = all(map(self.bench.simulates_generator, by_hand))
        self.person.is_scripted = is_simulated and is_unmanned and simulation.scripted_operator

    def _identify(self) -> None:
        driven = {
            name: role
            for name, role in self.roles.items()
            if role.register in self.bench.drivers and not role.by_hand
        }
        self._follow_simulation()  # by what the instruments last said, for this one wait
        for role in driven.values():
            self.care.await_unfinished(role.register)
        self.clock.speed = 1
        for name, role in driven.items():
            identity = self.bench.identify(role.register)
            self.journal.note(f"{role.register} is {identity.text}")
            safety.check_identity(role, identity)
            if identity.simulated and not self.journal.simulated:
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
        self._follow_simulation()
        if self.bench.wholly_simulated:
            self.journal.note(
                f"The whole bench is simulated, and its clock runs at {self.clock.speed:g} times real time."
            )

    def _prepare(self, run: steps.Run) -> None:
        self.outputs.standby()
        for name in sorted(run.sources - self.drivers.keys()):
            self.outputs.see_off(self.roles[name].register)
        for name, role in self.roles.items():
            driver = self.drivers.get(name)
            if not (role.serial_confirmed or (driver and self.bench.identities[role.register].serial)):
                where = f"at {driver.link.resource}" if driver else "on the bench"
                self._ask_in_standby(
                    f"Check that the {role.model} {where} is {role.register}, "
                    f"with serial number {role.serial}. If it is not, abort the run."
                )
        self._patch(None)
        self._pace(self.bench.config.simulation.speed)  # an agent that was killed may have left it slow
        for driver in self.drivers.values():
            if errors := driver.errors():
                self.journal.note(f"{driver.name} held from before the run: {'; '.join(errors)}.")
            driver.reset()
            if isinstance(driver, Autocalibrating):
                self.care.begin(driver)
        self.lease.is_prepared = True

    def _ask_in_standby(self, text: str, *, kind: str = "confirm") -> None:
        self.outputs.standby()
        self.person.confirm(text, kind=kind)
        self.outputs.standby()  # they may have pressed LOCAL or OPERATE
        self.care.after_prompt()

    def _rewire(self, text: str, circuit: frozenset[str] | None) -> None:
        self._ask_in_standby(text)
        self._patch(circuit)

    def _patch(self, circuit: frozenset[str] | None) -> None:
        if self.bench.wholly_simulated:
            names = self.roles if circuit is None else circuit
            panel.rewire(self.bench.config, sorted(self.roles[name].register for name in names))

    def _pace(self, speed: float) -> None:
        simulation = self.bench.config.simulation
        if self.bench.wholly_simulated and simulation.settling_speed != simulation.speed:
            panel.set_speed(self.bench.config, speed)
            self.clock.speed = speed

    def _series(self, role: str) -> Series:
        return Series(self.roles[role].register, self.clock, self.outputs, self.care, self.journal)

    def _ready(self, role: str) -> Any:
        """The meter, once it and the sources are seen to be as they were set."""
        meter: Any = self.drivers[role]
        self.outputs.settle()
        self.outputs.confirm()
        meter.confirm_setup(self.setups[role])
        return meter

    def _settle(self, step: steps.Settle) -> None:
        self.outputs.settle()
        self.clock.sleep(step.seconds)
        if step.seconds:
            self.journal.note(f"Waited {duration(step.seconds)} for the circuit to settle.")
        if slope := step.slope:
            unit = self.setups[slope.role].function.unit
            self._series(slope.role).until_flat(self._ready(slope.role), slope, unit, self.person)
            self._pace(self.bench.config.simulation.speed)

    def _driven(self, step: steps.ForRole, driver: Any) -> None:
        """safety.check_run has seen to it that each step has the right kind of instrument."""
        series = self._series(step.role)
        match step:
            case steps.Standby():
                self.outputs.switch_off(driver)
            case steps.SetSource(output=output):
                self.outputs.switch_on(driver, output)
            case steps.Report():
                self.outputs.settle()
                series.keep(Taken(driver.report(self.outputs.live[driver]), now()))
            case steps.Autocalibrate():
                self.outputs.standby()
                text = f"Disconnect all leads from {driver.name} for its autocalibration."
                self.care.autocalibrate_if_due(driver, step, lambda: self._rewire(text, frozenset()))
            case steps.Configure(setup=setup):
                self.journal.note(f"{driver.name} is set to {driver.configure(setup)}.")
                self.setups[step.role] = setup
            case steps.Zero():
                self._zero(self._ready(step.role), self.setups[step.role])
            case _:
                self._ready(step.role)
                self.care.look(record="before these readings")
                self._read(step, driver, series)

    def _read(self, step: steps.ForRole, meter: Any, series: Series) -> None:
        match step:
            case steps.Read(count=count):
                series.read(meter, count)
            case steps.Ratio(count=count):
                series.one_by_one(meter.ratio, count)
            case steps.Digitise():
                series.digitise(meter, step)
            case steps.Reference():
                reference = meter.set_reference()
                self.outputs.confirm()
                if reference.value is None:
                    raise InstrumentError(f"{meter.name} has no reference: its input is out of range.")
                self.journal.note(f"{meter.name} has stored {reference.value:f} V as its reference.")

    def _zero(self, meter: Nulling, setup: Setup) -> None:
        offset = meter.zero()
        self.outputs.confirm()
        shown = prefixed(offset, setup.function.unit)
        # Two leads may well have an ohm between them, whatever the range.
        leads = Decimal(1 if setup.function.unit == "Ω" else 0)
        if abs(offset) > max(LARGEST_OFFSET * setup.range, leads):
            raise InstrumentError(
                f"{meter.name} reads {shown}, which is too much to be nulled. Check what is on its input."
            )
        self.journal.note(f"{meter.name} is nulled, with an offset of {shown}.")

    def _by_hand(self, step: steps.ForRole, register: str) -> None:
        self.outputs.settle()
        match step:
            case steps.Standby():
                self.outputs.ask_to_switch_off(register)
            case steps.SetSource(output=output):
                self.outputs.ask_to_switch_on(register, output)
                self.care.after_prompt()
            case steps.Autocalibrate(wait_seconds=wait, valid_seconds=valid):
                when = f"in the last {duration(valid)}" if valid else "just now"
                self._ask_in_standby(
                    f"See that {register} was autocalibrated {when}, with its inputs disconnected and within "
                    f"{LARGEST_DRIFT} K of its present temperature, and has rested {duration(wait)} since."
                )
                self.care.autocalibrated(register, step)
            case steps.Configure(setup=setup):
                self._ask_in_standby(f"Set {register} to {_in_words(setup)}.")
            case steps.Zero():
                self.person.confirm(f"Null {register} on its present input.", watch=self.outputs.watch)
            case steps.Reference():
                text = f"Store the present input of {register} as its reference."
                self.person.confirm(text, watch=self.outputs.watch)
            case steps.Report():
                self._series(step.role).typed(self.person, f"Type the value that {register} shows.", 1)
            case steps.Read(count=count) | steps.Ratio(count=count):
                self.outputs.confirm()
                what = "ratio" if isinstance(step, steps.Ratio) else "reading"
                self._series(step.role).typed(self.person, f"Type each {what} of {register}.", count)


def _in_words(setup: Setup) -> str:
    words = [str(setup)]
    for name in (each.name for each in fields(setup) if each.name not in ("function", "range", "frequency")):
        if (value := getattr(setup, name)) is not None:
            shown = ("on" if value else "off") if isinstance(value, bool) else value
            words.append(f"{name.replace('_', ' ')} {shown}")
    return ", ".join(words)
