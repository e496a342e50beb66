"""Keithley 263 calibrator, a source of small currents, voltages and high resistances."""

import re
from decimal import Decimal

from bench_agent.drivers import ratings
from bench_agent.drivers.base import OutOfRating
from bench_agent.drivers.keithley_letters import LetterSource
from bench_agent.drivers.link import InstrumentError
from bench_agent.measurement import Function, Output, Reading, plain

WHO = "a 263"
FUNCTIONS = {Function.OHM: 0, Function.DCI: 1, Function.DCV: 2}
# In the order of their numbers, from R1. Each ends at 199 995 counts, and goes in steps of five.
RANGES = {
    Function.DCI: [ratings.Range(top, top / 40_000) for top in ratings.decades("2E-12", 11)],
    Function.DCV: [ratings.Range(top, top / 40_000) for top in ratings.decades("0.2", 3)],
}
RESISTORS = ratings.decades("1E3", 9)
DISPLAY = re.compile(r"[A-Z]{0,4} *([+-]?\d*\.\d+E[+-]\d\d?)", re.ASCII)


def _range_number(output: Output) -> int:
    if output.function is Function.OHM:
        return RESISTORS.index(output.value) + 1
    table = RANGES[output.function]
    return table.index(ratings.range_for(output.value, table)) + 1


class Keithley263(LetterSource):
    model = "263"
    # Only a word that names its fields: a miscounted place could pass a live output for standby.
    status_word = r"263 ?F(?P<F>\d) ?R\d+ ?Z(?P<Z>[01])[^O]*O(?P<O>[01])[ -~]*"
    error_names = {
        0: "an illegal command",
        1: "an illegal option",
        2: "that it is not in remote",
        3: "a number out of range",
        4: "a failed self-test",
    }

    _live: tuple[Function, int] | None = None  # with the number of the range
    _settling = 0.0

    def check_output(self, output: Output) -> None:
        if output.function is Function.OHM:
            ratings.check_form(output)
            if output.value not in RESISTORS:
                raise OutOfRating(f"{WHO} has fixed resistors only, in decades from 1 kΩ to 100 GΩ")
            return
        ratings.check_level(WHO, output, RANGES)
        last = RANGES[output.function][-1]
        if abs(output.value) == last.top:
            raise OutOfRating(f"{WHO} gives at most {plain(last.top - last.step)} {output.function.unit}")

    def reset(self) -> None:
        self._do("resetting", "O0Z0W0G0X")  # standby, no zero, no guard, prefix on
        self._live = None

    def source(self, output: Output) -> None:
        self.check_output(output)
        function, number = output.function, _range_number(output)
        # On another range, the digits that it holds would for a moment be another output.
        if self._live != (function, number):
            self.standby()
            self._do(f"setting {output}", f"F{FUNCTIONS[function]}X")
            self._do(f"setting {output}", f"R{number}Z0X")
        if function is not Function.OHM:
            value = f"{output.value.normalize():E}".replace("E+", "E") if output.value else "0"
            self._do(f"setting {output}", f"V{value}X")
        self.report(output)
        self._live = function, number
        self._settling = 15 if function is Function.DCI and number <= 3 else 2  # the pA ranges are slow
        self._switch_on(str(output))

    def standby(self) -> None:
        self._live = None
        super().standby()

    def wait_until_settled(self) -> None:
        self.link.clock.sleep(self._settling)  # it has no bit for this
        self._status_while_on()

    def confirm_output(self, output: Output) -> None:
        status = self._status_while_on()
        if status["F"] != FUNCTIONS[output.function] or status["Z"]:
            raise InstrumentError(f"{self.name} should give {output}, but is in another function or at zero.")
        self.report(output)
        self.raise_errors(f"giving {output}")

    def report(self, output: Output) -> Reading:
        raw = self.link.query("X")  # with nothing else to say, it gives its display
        match = DISPLAY.fullmatch(raw.strip())
        if not match:
            raise self._unexpected("X", raw)
        value = Decimal(match[1])
        # For a resistor it shows the characterised value.
        if abs(value - output.value) > (output.value / 10 if output.function is Function.OHM else 0):
            raise InstrumentError(f"{self.name} should be set to {output}, but reports {raw!r}.")
        return Reading(value, raw)
