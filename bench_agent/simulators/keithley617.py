"""A simulated 617, for volts and amperes."""

import math
from decimal import Decimal

from bench_agent.simulators.base import Rejected, Response
from bench_agent.simulators.electrometer import Electrometer
from bench_agent.simulators.keithley_letters import LetterSimulator

# By F: its name in the circuit, its prefix, and the powers of ten of its ranges, each twice that.
FUNCTIONS = {0: ("DCV", "DCV", range(-1, 3)), 1: ("DCI", "DCA", range(-12, -1))}
OTHER_PREFIXES = {2: "OHM", 3: "DCC", 4: "DCX", 5: "OHM"}


class LetterElectrometer(Electrometer, LetterSimulator):
    options = {"F": 5, "R": 12, "C": 1, "Z": 1, "N": 1, "T": 7, "O": 1, "B": 4, "G": 2, "D": 1, "Q": 7}
    options |= {"M": 63, "K": 3, "U": 2}
    number_error = 5

    def _reset(self) -> None:
        super()._reset()
        self._switch_off()
        self.zero_check, self.volts = True, 0.0
        self.settings = dict.fromkeys("FRZNBGDMK", 0) | {"T": 6, "Q": 7}
        self._correction = self._baseline = 0.0

    def execute(self, command: str, fault: str | None) -> Response:
        self._strike(fault)
        return super().execute(command, fault)

    def _apply(self, commands: dict[str, int], value: Decimal | None) -> None:
        if value is not None:
            if abs(value) > Decimal("102.4"):
                raise Rejected(self.number_error)
            self._set_volts(round(value * 20) / 20)
        if commands.get("R") == 12 and self.settings["F"] in FUNCTIONS:  # stays on the present range
            commands["R"] = FUNCTIONS[self.settings["F"]][2].index(self._decade()) + 1
        self.zero_check = bool(commands.pop("C", self.zero_check))
        if (on := bool(commands.pop("O", self.operating))) != self.operating:
            self._operate(on)
        self.settings |= commands
        if commands.get("Z"):
            self._correction = self._raw()
        if commands.get("N"):
            self._baseline = self._raw() - self._correction * self.settings["Z"]

    def _status_word(self) -> str:
        values = self.settings | {"C": int(self.zero_check), "O": int(self.operating)}
        return "{F}{R:02d}{C}{Z}{N}{T}{O}{B}{G}{D}{Q}{M:02d}{K}=:".format(**values)

    def _decade(self) -> int:
        name, _, decades = FUNCTIONS[self.settings["F"]]
        if self.settings["R"]:
            return decades[min(self.settings["R"], len(decades)) - 1]
        return next((d for d in decades if abs(self._input(name)) < float(f"2e{d}")), decades[-1])

    def _raw(self) -> float:
        if self.settings["F"] not in FUNCTIONS:
            return 0
        return self._sense(FUNCTIONS[self.settings["F"]][0], 2 * 10.0 ** self._decade())

    def _data(self, *, overload: bool) -> str:
        settings = self.settings
        if settings["B"] == 4:
            prefix, text = "VSRC", f"{self.volts:+.4E}"
        elif settings["F"] in FUNCTIONS:
            decade, raw = self._decade(), self._raw()
            value = raw - self._correction * settings["Z"] - self._baseline * settings["N"]
            state = "O" if overload or abs(raw) >= 2 * 10.0**decade else "N"
            # An overflow's digits look like a reading, so only the prefix tells.
            value = math.copysign(2, raw) if state == "O" else value / 10.0**decade
            prefix, text = state + FUNCTIONS[settings["F"]][1], f"{value:+.5f}E{decade:+03d}"
        else:
            prefix, text = "O" + OTHER_PREFIXES[settings["F"]], "+2.00000E+00"
        return text if settings["G"] == 1 else prefix + text
