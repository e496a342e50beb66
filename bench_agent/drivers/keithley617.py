"""Keithley 617 electrometer: a meter and a voltage source on one link."""

import re
import time
from decimal import Decimal

from bench_agent.drivers import ratings
from bench_agent.drivers.electrometer import RECOVERY, Electrometer
from bench_agent.drivers.keithley_letters import LetterSource
from bench_agent.drivers.link import InstrumentError, Link
from bench_agent.measurement import Function, Output, Reading, Setup

WHO = "a 617"
# In the order of their numbers, from R1.
RANGES = {Function.DCV: ratings.decades("0.2", 4), Function.DCI: ratings.decades("2E-12", 11)}
FUNCTIONS = {Function.DCV: (0, "DCV"), Function.DCI: (1, "DCA")}  # F, and the prefix of a reading
SOURCE = {Function.DCV: ratings.ranges("102/0.05")}
CURRENT_LIMIT = Decimal("0.0019")  # of the source: a little under its 2 mA
VALUE = r"([+-]\d*\.\d+E[+-]\d\d)"
# In seconds. It converts all the time, in about 360 ms, so after two conversions the latest began after the
# trigger.
FRESH = 0.9


def _settings(setup: Setup) -> tuple[int, int]:
    return FUNCTIONS[setup.function][0], RANGES[setup.function].index(setup.range) + 1


class Keithley617(Electrometer, LetterSource):
    model = "617"
    status_word = (
        r"617(?P<F>\d)(?P<R>\d\d)(?P<C>[01])(?P<Z>[01])(?P<N>[01])(?P<T>\d)(?P<O>[01])\d(?P<G>\d)\d\d\d[ -~]*"
    )
    error_names = {
        0: "an illegal command",
        1: "an illegal option",
        2: "that it is not in remote",
        4: "a trigger overrun",
        5: "a number out of range",
    }

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._fresh_at: float | None = None

    def reset(self) -> None:
        self._setup, self._fresh_at, self._offset = None, None, Decimal(0)
        # Output off, zero check on, nothing subtracted, running free, prefix on, nothing stored.
        self._do("resetting", "O0C1Z0N0T6B0G0D0Q7X")

    # The meter

    def check_setup(self, setup: Setup) -> None:
        ratings.check_range(WHO, setup, RANGES)
        ratings.check_settings(WHO, setup)

    def configure(self, setup: Setup) -> str:
        self.check_setup(setup)
        self._setup, self._fresh_at, self._corrected, self._offset = None, None, False, Decimal(0)
        commands = "F{}R{}Z0N0T6G0X".format(*_settings(setup))
        # Zero check guards the input while the function changes, and stays on if that fails.
        self._do(f"setting {setup}", "C1X")
        self._do(f"setting {setup}", commands)
        self._release()
        self.confirm_setup(setup)
        self._setup = setup
        return f"{setup} ({commands})"

    def confirm_setup(self, setup: Setup) -> None:
        self._confirm(setup, self._status())

    def _confirm(self, setup: Setup, status: dict[str, int]) -> None:
        if status["C"]:
            raise InstrumentError(f"{self.name} has zero check on, so it does not see its input.")
        found = tuple(status[letter] for letter in "FRZNTG")
        if found != (*_settings(setup), self._corrected, 0, 6, 0):
            letters = "".join(f"{letter}{status[letter]}" for letter in "FRZNTG")
            raise InstrumentError(f"{self.name} was set to {setup}, but its status is {letters}.")

    def trigger(self) -> None:
        self._configured()
        self._fresh_at = self.link.clock.deadline(FRESH)

    def fetch(self) -> Reading:
        setup, clock = self._configured(), self.link.clock
        fresh_at, self._fresh_at = self._fresh_at, None
        if fresh_at is None:
            raise InstrumentError(f"{self.name} has no reading under way.")
        clock.sleep((fresh_at - time.monotonic()) * clock.speed)
        raw = self.link.query("B0X")
        match = re.fullmatch(rf"([NO]){FUNCTIONS[setup.function][1]}{VALUE}", raw.strip())
        if not match:
            raise self._unexpected("B0X", raw)
        self.raise_errors(f"reading {raw.strip()}")
        # Under zero check the reading looks like any other.
        self._confirm(setup, status := self._status())
        value = None if match[1] == "O" else Decimal(match[2])
        if status["O"] and setup.function is Function.DCI and abs(value or Decimal(0)) >= CURRENT_LIMIT:
            raise InstrumentError(
                f"{self.name} read {raw.strip()}, which does not count: its source may be at its 2 mA limit."
            )
        return self._reading(value, raw)

    def _correct_zero(self) -> None:
        for commands in ("Z0C1X", "Z1X"):
            self._do("zeroing", commands)
            self.link.clock.sleep(RECOVERY)

    def _end_zero_check(self) -> None:
        self._do("ending zero check", "C0X")

    # The source

    def check_output(self, output: Output) -> None:
        ratings.check_level(WHO, output, SOURCE)

    def source(self, output: Output) -> None:
        self.check_output(output)
        self._do(f"setting {output}", f"V{output.value + 0:.2f}X")
        self.report(output)
        self._switch_on(str(output))

    def wait_until_settled(self) -> None:
        self.link.clock.sleep(1)  # it has no bit for this; the load's own settling is the run's concern
        self._status_while_on()

    def confirm_output(self, output: Output) -> None:
        self._status_while_on()
        self.report(output)
        self.raise_errors(f"giving {output}")

    def report(self, output: Output) -> Reading:
        raw = self.link.query("B4X")
        match = re.fullmatch(rf"VSRC{VALUE}", raw.strip())
        if not match:
            raise self._unexpected("B4X", raw)
        if Decimal(match[1]) != output.value:
            raise InstrumentError(f"{self.name} should be set to {output}, but reports {raw!r}.")
        return Reading(output.value, raw)
