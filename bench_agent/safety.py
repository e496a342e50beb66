"""Goes through a whole run on paper, before any instrument is touched."""

import re

from bench_agent import steps
from bench_agent.config import Config
from bench_agent.drivers import DRIVERS
from bench_agent.drivers.base import Driver, Identity, Meter, OutOfRating, Source
from bench_agent.measurement import Output, Setup, plain
from bench_agent.steps import Refused, Role, Run

HAZARDOUS_VOLTS = 33


def check_run(run: Run, config: Config) -> None:
    """Raises Refused unless every step is within the limits and ratings, and makes sense where it stands."""
    registers = [role.register for role in run.roles.values()]
    if twice := {register for register in registers if registers.count(register) > 1}:
        raise Refused(f"{min(twice)} has more than one role")
    rehearsal = _Rehearsal(run, config)
    for index, step in enumerate(run.steps):
        try:
            rehearsal.do(step)
        except (Refused, OutOfRating) as error:
            raise Refused(f"step {index}: {error}") from error


def check_identity(role: Role, identity: Identity) -> None:
    # The register may name the maker or an option too: "HP 3458A", "3458A-002".
    if not re.search(rf"(?<!\d){re.escape(identity.model)}(?![A-Z0-9])", role.model.upper()):
        raise Refused(f"the register has {role.register} as a {role.model}, but it is a {identity.model}")
    if identity.serial is not None and _bare(identity.serial) != _bare(role.serial):
        raise Refused(
            f"the register has {role.register} with serial number {role.serial or '(none)'}, "
            f"but the instrument at its address reports {identity.serial}"
        )


def hazards(run: Run) -> dict[int, Output]:
    """The highest voltage of each wiring that goes over 33 V, by the index of its first source step.

    Any prompt may be a change of wiring. At that first step all outputs are still off.
    """
    found: dict[int, Output] = {}
    first = None
    for index, step in enumerate(run.steps):
        if isinstance(step, steps.Prompt):
            first = None
        elif isinstance(step, steps.SetSource):
            first = index if first is None else first
            highest = abs(found[first].value) if first in found else HAZARDOUS_VOLTS
            if step.output.function.unit == "V" and abs(step.output.value) > highest:
                found[first] = step.output
    return found


def _bare(serial: str) -> str:
    return serial.strip().upper().lstrip("0")


class _Rehearsal:
    def __init__(self, run: Run, config: Config) -> None:
        self.run = run
        self.limits = config.limits
        self.drivers = {
            name: DRIVERS[config.instruments[role.register].driver]
            for name, role in run.roles.items()
            if role.register in config.instruments
        }
        self.has_source = any(isinstance(step, steps.SetSource) for step in run.steps)
        self.live: dict[str, Output] = {}
        self.setups: dict[str, Setup] = {}
        self.wired_for: str | None = None  # since the last prompt

    def do(self, step: steps.Step) -> None:
        match step:
            case steps.Prompt():
                self.live.clear()
                self.wired_for = None
            case steps.Standby(role):
                self._source(role)
                self.live.pop(role, None)
            case steps.SetSource(role, output):
                self._switch_on(role, output)
            case steps.Settle(role):
                self._source(role)
                if role not in self.live:
                    raise Refused(f"the {role} is in standby, so it cannot settle")
            case steps.Autocalibrate(role):
                self._meter(role)
                self._need_wiring("autocalibration")
                self.setups.pop(role, None)
            case steps.Configure(role, setup):
                self._meter(role).check_setup(setup)
                if any(output.function.unit != setup.function.unit for output in self.live.values()):
                    raise Refused(f"the {role} would change between voltage and current with a source on")
                self.setups[role] = setup
            case steps.Zero(role):
                # Either null would be taken off every later reading, and the server would not know.
                if self._measure(role).function.is_ac:
                    raise Refused("an rms reading cannot be nulled")
                if any(output.value for output in self.live.values()):
                    raise Refused(f"the {role} would be nulled on a source's output")
            case steps.Read(role):
                self._measure(role)
                if self.has_source and not self.live:
                    raise Refused("the readings would be taken with every source in standby")

    def _driver(self, role: str) -> type[Driver]:
        if role not in self.run.roles:
            raise Refused(f"the run has no role {role!r}")
        if role not in self.drivers:
            raise Refused(f"{self.run.roles[role].register} is not in this bench's bench.toml")
        return self.drivers[role]

    def _source(self, role: str) -> type[Source]:
        if not issubclass(driver := self._driver(role), Source):
            raise Refused(f"{self.run.roles[role].register} is not a source")
        return driver

    def _meter(self, role: str) -> type[Meter]:
        if not issubclass(driver := self._driver(role), Meter):
            raise Refused(f"{self.run.roles[role].register} is not a meter")
        return driver

    def _need_wiring(self, purpose: str) -> None:
        # Voltage on leads that are still in a current input is a short circuit.
        if self.wired_for not in (None, purpose):
            raise Refused(f"no prompt asks for the leads to be changed from {self.wired_for} to {purpose}")
        self.wired_for = purpose

    def _switch_on(self, role: str, output: Output) -> None:
        source, unit = self._source(role), output.function.unit
        if abs(output.value) > self.limits[unit]:
            raise Refused(f"{output} is over the limit of {plain(self.limits[unit])} {unit} in bench.toml")
        source.check_output(output)
        # Any meter of the run may be connected, whether or not it is being read.
        for driver in self.drivers.values():
            if issubclass(driver, Meter):
                driver.check_input(output)
        if self.live.keys() - {role}:
            raise Refused("two sources would be on at once")
        self._need_wiring("voltage" if unit == "V" else "current")
        self.live[role] = output

    def _measure(self, role: str) -> Setup:
        self._meter(role)
        if role not in self.setups:
            raise Refused(f"the {role} has not been configured")
        setup = self.setups[role]
        for output in self.live.values():
            if (output.function, output.frequency) != (setup.function, setup.frequency):
                hertz = f" at {plain(setup.frequency)} Hz" if setup.frequency else ""
                raise Refused(f"the {role} is set for {setup.function}{hertz}, but the source gives {output}")
        return setup
