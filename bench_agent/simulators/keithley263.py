"""A simulated 263, for ohms, amperes and volts."""

import random
from decimal import Decimal

from bench_agent.simulators.base import Rejected, Response, Simulator, SourceSimulator
from bench_agent.simulators.keithley_letters import LetterSimulator

# By F: its unit in the circuit, its prefix, and the powers of ten of its ranges.
FUNCTIONS = {
    0: ("OHM", "OHM", range(3, 12)),
    1: ("A", "DCA", range(-12, -1)),
    2: ("V", "DCV", range(-1, 2)),
    3: ("C", "DCC", range(-11, -4)),
}
FULL_SCALE = 199_995  # counts


class SmallCurrentSource(SourceSimulator, LetterSimulator):
    fault_kinds = (*Simulator.fault_kinds, "trip", "reset")
    options = {"F": 3, "R": 12, "Z": 1, "C": 1, "W": 1, "G": 1, "O": 1, "M": 63, "K": 3, "U": 2}
    number_error = 3

    def _reset(self) -> None:
        super()._reset()
        self._switch_off()
        self.settings = dict.fromkeys("RZWGMK", 0) | {"F": 2, "C": 1}
        self._step = self._counts = 0  # which of the function's ranges, and the digits on it

    def execute(self, command: str, fault: str | None) -> Response:
        if fault == "trip":
            self._switch_off()
        return super().execute(command, fault)

    @property
    def value(self) -> float:
        unit, _, decades = FUNCTIONS[self.settings["F"]]
        if self.settings["Z"]:
            return 0
        if unit == "OHM":  # each is a little off its nominal value, and the 263 knows by how much
            off = random.Random(f"{self.register} {self._step}").choice([-1, 1]) * 300e-6
            return float(f"{1 + off:.5f}e{decades[self._step]}")
        return float(f"{self._counts}e{decades[self._step] - 5}")

    def _apply(self, commands: dict[str, int], value: Decimal | None) -> None:
        on, settings = bool(commands.pop("O", self.operating)), self.settings | commands
        unit, _, decades = FUNCTIONS[settings["F"]]
        changed = settings["F"] != self.settings["F"]
        step, counts = (0, 0) if changed else (self._step, self._counts)
        if 0 < settings["R"] < 12:
            step = min(settings["R"], len(decades)) - 1
        if value is not None:
            if not settings["R"]:
                fitting = (n for n, d in enumerate(decades) if abs(value.scaleb(5 - d)) <= FULL_SCALE)
                step = next(fitting, len(decades) - 1)
            counts = 5 * round(value.scaleb(5 - decades[step]) / 5)
            if unit == "OHM" or abs(counts) > FULL_SCALE:
                raise Rejected(self.number_error)
        before = self.value
        self.settings, self._step, self._counts = settings, step, counts
        if changed or not on:
            self._switch_off()
        elif not self.operating or self.value != before:
            self._emit(unit, self.value, settles_in=10 if unit == "A" and step < 3 else 1)

    def _status_word(self) -> str:
        values = self.settings | {
            "O": int(self.operating),
            "R": int(not self.settings["R"]),
            "step": self._step + 1,
        }
        return "F{F}R{R}{step:02d}Z{Z}C{C}W{W}G{G}O{O}M{M:02d}K{K}Y0".format(**values)

    def _data(self, *, overload: bool) -> str:
        return ("" if self.settings["G"] else FUNCTIONS[self.settings["F"]][1]) + f"{self.value:+.5E}"
