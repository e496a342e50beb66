"""Goes through a whole run on paper, before any instrument is touched."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import TypeVar

from bench_agent import steps
from bench_agent.drivers.base import (
    Autocalibrating,
    Comparing,
    Digitising,
    Driver,
    Identity,
    Meter,
    Nulling,
    OutOfRating,
    Source,
)
from bench_agent.measurement import Function, Output, Setup, plain
from bench_agent.steps import Refused, Role, Run

HAZARDOUS_VOLTS = 33
AUTOCALIBRATION = "autocalibration"
QUANTITIES = {"V": "voltage", "A": "current", "Ω": "resistance"}
LACKS: dict[type, str] = {
    Source: "is not a source",
    Meter: "is not a meter",
    Nulling: "cannot be nulled",
    Autocalibrating: "has no autocalibration",
    Digitising: "cannot digitise",
    Comparing: "has no ratio mode",
}
COUNTERPARTS = {
    Function.DCV: Function.DCI,
    Function.DCI: Function.DCV,
    Function.ACV: Function.ACI,
    Function.ACI: Function.ACV,
}

Kind = TypeVar("Kind", bound=Driver)


def check_run(run: Run, drivers: Mapping[str, Driver], limits: Mapping[str, Decimal]) -> dict[int, Output]:
    """Raises Refused unless every step is within the limits and ratings, and makes sense where it stands.

    Returns the highest voltage of each wiring that goes over 33 V, by the index of the wiring's
    first source step. Any prompt may be a change of wiring, and at that step all outputs are still off.
    """
    registers = [role.register for role in run.roles.values()]
    if twice := {register for register in registers if registers.count(register) > 1}:
        raise Refused(f"{min(twice)} has more than one role")
    for role in run.roles.values():
        if role.by_hand and isinstance(drivers.get(role.register), Source):
            # The agent would switch it off behind the person's back.
            raise Refused(f"{role.register} is a source in bench.toml, so it cannot be worked by hand")
    rehearsal = _Rehearsal(run, drivers, limits)
    for index, step in enumerate(run.steps):
        try:
            rehearsal.do(index, step)
        except (Refused, OutOfRating) as error:
            raise Refused(f"step {index}: {error}") from error
    return rehearsal.hazards


def check_identity(role: Role, identity: Identity) -> None:
    # The register may name the maker or an option too: "HP 3458A", "3458A-002".
    if not re.search(rf"(?<!\d){re.escape(identity.model.upper())}(?![A-Z0-9])", role.model.upper()):
        raise Refused(f"the register has {role.register} as a {role.model}, but it is a {identity.model}")
    if identity.serial is not None and _bare(identity.serial) != _bare(role.serial):
        raise Refused(
            f"the register has {role.register} with serial number {role.serial or '(none)'}, "
            f"but the instrument at its address reports {identity.serial}"
        )


def _bare(serial: str) -> str:
    return serial.strip().upper().lstrip("0")


def _through(resistance: Decimal, output: Output) -> Output:
    """The voltage that a current drops, or the current that a voltage drives."""
    value = output.value * resistance if output.function.unit == "A" else output.value / resistance
    return Output(COUNTERPARTS[output.function], Decimal(f"{value:.12g}"), output.frequency)


def _as_sampled(output: Output) -> Output:
    """Neither line of a square wave lies further from zero than its height."""
    return Output(Function.DCV, output.value) if output.function is Function.SQV else output


class _Rehearsal:
    def __init__(self, run: Run, drivers: Mapping[str, Driver], limits: Mapping[str, Decimal]) -> None:
        self.roles = run.roles
        self.sources = run.sources
        self.limits = limits
        self.drivers = {
            name: drivers[role.register]
            for name, role in run.roles.items()
            if role.register in drivers and not role.by_hand
        }
        self.hazards: dict[int, Output] = {}
        self.live: dict[str, Output] = {}
        self.setups: dict[str, Setup] = {}
        self.references: set[str] = set()
        self._rewire(set(run.roles))

    def _rewire(self, circuit: set[str]) -> None:
        self.live.clear()
        self.circuit = circuit
        self.wired_for: str | None = None
        self.first_source: int | None = None

    def do(self, index: int, step: steps.Step) -> None:
        if isinstance(step, steps.Prompt):
            for name in step.circuit or ():
                self._role(name)
            self._rewire(set(self.roles if step.circuit is None else step.circuit))
            return
        role = step.role
        self._role(role)
        match step:
            case steps.Standby():
                self._able(role, Source)
                self.live.pop(role, None)
            case steps.SetSource(output=output):
                self.first_source = index if self.first_source is None else self.first_source
                self._switch_on(role, output)
            case steps.Settle(slope=slope):
                if self.sources & self.circuit and role not in self.live:
                    raise Refused(f"the {role} is in standby, so it cannot settle")
                if slope:
                    self._role(slope.role)
                    self._read(slope.role, Meter, only_driven="a slope")
            case steps.Report():
                self._able(role, Source)
                if role not in self.live:
                    raise Refused(f"the {role} is in standby, so it has no value to report")
            case steps.Autocalibrate():
                self._able(role, Autocalibrating)
                self._rewire(set(self.roles))
                self.wired_for = AUTOCALIBRATION
                self.setups.pop(role, None)
            case steps.Configure(setup=setup):
                self._configure(role, setup)
            case steps.Zero():
                self._zero(role)
            case steps.Read():
                self._read(role, Meter)
            case steps.Reference():
                self._read(role, Comparing)
                self.references.add(role)
            case steps.Ratio():
                self._read(role, Comparing)
                if role not in self.references:
                    raise Refused(f"the {role} has no reference on this range and input")
            case steps.Digitise(sampling=sampling):
                self._read(role, Digitising, only_driven="digitising")
                if digitiser := self._able(role, Digitising):
                    digitiser.check_sampling(self.setups[role], sampling)

    def _role(self, name: str) -> None:
        if name not in self.roles:
            raise Refused(f"the run has no role {name!r:.60}")

    def _able(self, name: str, kind: type[Kind] | type) -> Kind | None:
        """The role's driver, or None where a person works it."""
        role = self.roles[name]
        if role.by_hand:
            return None
        if name not in self.drivers:
            raise Refused(f"{role.register} is not in this bench's bench.toml")
        if not isinstance(driver := self.drivers[name], kind):
            raise Refused(f"{role.register} {LACKS[kind]}")
        return driver  # type: ignore[return-value]

    def _need_wiring(self, role: str, purpose: str | None) -> None:
        if role not in self.circuit:
            raise Refused(f"the {role} is not in the circuit that the last prompt asks for")
        # Voltage on leads that are still in a current input is a short circuit.
        if self.wired_for == AUTOCALIBRATION or (purpose and self.wired_for not in (None, purpose)):
            wanted = purpose or "measuring"
            raise Refused(f"no prompt asks for the leads to be changed from {self.wired_for} to {wanted}")
        self.wired_for = purpose or self.wired_for

    def _configure(self, role: str, setup: Setup) -> None:
        meter: Meter | None = self._able(role, Meter)
        if meter:
            meter.check_setup(setup)
        else:
            self.live.clear()  # nobody turns a switch with a source on
        before = self.setups.get(role)
        if self.live and role in self.circuit and (not before or before.function.unit != setup.function.unit):
            (output,) = self.live.values()
            if before or output.function.unit != setup.function.unit:
                raise Refused(f"the {role} would change between voltage and current with a source on")
        if not before or (before.range, before.input) != (setup.range, setup.input):
            self.references.discard(role)
        self.setups[role] = setup

    def _switch_on(self, role: str, output: Output) -> None:
        self._within_limits(output, str(output))
        source: Source | None = self._able(role, Source)
        if source and output.function is Function.SQV:
            raise Refused(
                f"no driver gives a square wave, so take {source.name} out of bench.toml and work it by hand"
            )
        if source:
            source.check_output(output)
        if self.live.keys() - {role}:
            raise Refused("two sources would be on at once")
        self._need_wiring(role, QUANTITIES[output.function.unit])
        # Whatever is in the circuit bears it, whether or not it is being read.
        for name in sorted(self.circuit):
            for borne in self._borne_by(name, output, source=role):
                self._within_rating(name, borne)
                self._note_hazard(borne)
        self.live[role] = output

    def _borne_by(self, name: str, output: Output, *, source: str) -> list[Output]:
        if (resistance := self.roles[name].resistance) and output.function in COUNTERPARTS:
            other = _through(resistance, output)
            self._within_limits(other, f"{other}, in {self.roles[name].register} at {output},")
            return [output, other]
        arriving = self._arriving(name, output) if name in self.setups else _as_sampled(output)
        # An electrometer that feeds a resistor gives the one and takes the other.
        is_fed = name != source or arriving != output
        if is_fed and isinstance(meter := self.drivers.get(name), Meter):
            meter.check_input(arriving)
        return [output, arriving] if name == source else [arriving]

    def _arriving(self, role: str, output: Output) -> Output:
        """What reaches a meter that has been configured."""
        setup, output = self.setups[role], _as_sampled(output)
        if setup.function.unit == output.function.unit:
            return output
        parts = [ohms for name in self.circuit if (ohms := self.roles[name].resistance)]
        if len(parts) != 1 or not {setup.function, output.function} <= COUNTERPARTS.keys():
            raise Refused(
                f"the {role} is set for {setup.function}, but the source gives {output}, "
                "and the circuit has not exactly one resistor between them"
            )
        return _through(parts[0], output)

    def _within_limits(self, output: Output, said: str) -> None:
        unit = output.function.unit
        if unit in self.limits and abs(output.value) > self.limits[unit]:
            raise Refused(f"{said} is over the limit of {plain(self.limits[unit])} {unit} in bench.toml")

    def _within_rating(self, name: str, output: Output) -> None:
        role, unit = self.roles[name], output.function.unit
        if unit in role.ratings and abs(output.value) > role.ratings[unit]:
            raise Refused(
                f"{role.register} is rated {plain(role.ratings[unit])} {unit}, and would get {output}"
            )

    def _note_hazard(self, output: Output) -> None:
        first = self.first_source or 0
        highest = abs(self.hazards[first].value) if first in self.hazards else HAZARDOUS_VOLTS
        if output.function.unit == "V" and abs(output.value) > highest:
            self.hazards[first] = output

    def _measure(self, role: str, kind: type) -> Setup:
        self._able(role, kind)
        if role not in self.setups:
            raise Refused(f"the {role} has not been configured")
        self._need_wiring(role, None)
        setup = self.setups[role]
        for output in self.live.values():
            arriving = self._arriving(role, output)
            if (arriving.function, arriving.frequency) != (setup.function, setup.frequency):
                hertz = f" at {plain(setup.frequency)} Hz" if setup.frequency else ""
                raise Refused(f"the {role} is set for {setup.function}{hertz}, but the source gives {output}")
        return setup

    def _zero(self, role: str) -> None:
        # Either null would be taken off every later reading, and the server would not know.
        if self._measure(role, Nulling).function.is_ac:
            raise Refused("an rms reading cannot be nulled")
        if any(output.value for output in self.live.values()):
            raise Refused(f"the {role} would be nulled on a source's output")

    def _read(self, role: str, kind: type, *, only_driven: str = "") -> None:
        if only_driven and self.roles[role].by_hand:
            raise Refused(f"{only_driven} cannot be had from a meter that is read by hand")
        self._measure(role, kind)
        if self.sources & self.circuit and not self.live:
            raise Refused("the readings would be taken with every source in standby")
