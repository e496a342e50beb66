"""A simulated 8508A."""

import math
import re

from bench_agent.simulators.base import NUMBER, MeterSimulator, Rejected, Response, Traits
from bench_agent.simulators.circuit import Circuit

DC_OPTIONS = ("FILT_ON", "FILT_OFF", "FAST_ON", "FAST_OFF", "RESL5", "RESL6", "RESL7")
AC_OPTIONS = ("FILT100HZ", "FILT40HZ", "FILT10HZ", "FILT1HZ", "ACCP", "DCCP", "RESL5", "RESL6")
WIRES, CURRENT = ("TWO_WR", "FOUR_WR"), ("LOI_ON", "LOI_OFF")
# The powers of ten of the lowest and the highest range, each of which is twice that, and the options.
FUNCTIONS = {
    "DCV": (-1, 3, (*DC_OPTIONS, "RESL8", *WIRES)),
    "ACV": (-1, 3, (*AC_OPTIONS, "TFER_ON", "TFER_OFF", *WIRES)),
    "DCI": (-4, 1, DC_OPTIONS),
    "ACI": (-4, 1, AC_OPTIONS),
    "OHMS": (0, 9, (*DC_OPTIONS, "RESL8", *WIRES, *CURRENT)),
    "HIV_OHMS": (7, 10, (*DC_OPTIONS, "RESL8", *WIRES)),
    "TRUE_OHMS": (0, 4, (*DC_OPTIONS, "RESL8", *CURRENT)),
}
CHOICES = {"TRG_SRCE": ("EXT", "INT"), "GUARD": ("EXT", "INT"), "INPUT": ("FRONT", "REAR", "OFF")}
SECONDS = {5: 0.1, 6: 1, 7: 6, 8: 25}
QUERY_ERROR, DEVICE_ERROR, EXECUTION_ERROR, COMMAND_ERROR, POWER_ON = 4, 8, 16, 32, 128  # of *ESR?


class ReferenceMultimeter(MeterSimulator):
    def __init__(self, circuit: Circuit, traits: Traits) -> None:
        super().__init__(circuit, traits)
        self._events = POWER_ON
        self._queues: dict[str, list[int]] = {"EXQ?": [], "DDQ?": []}
        self._reset()

    def _reset(self) -> None:
        self.function, self.digits, self.four_wire, self.fast = "DCV", 7, False, True
        self.decade: int | None = 3  # None when autoranging
        self.settings = {"TRG_SRCE": "INT", "GUARD": "INT", "INPUT": "FRONT"}
        self._latest = "+0.0000E+00"

    def addressed(self, *, unread: bool) -> None:
        self._events |= QUERY_ERROR * unread

    def execute(self, command: str, fault: str | None) -> Response:
        if fault == "reset":
            self._reset()
            self._events |= POWER_ON
        header, _, rest = command.partition(" ")
        response = Response()
        try:
            if header in ("X?", "*TRG"):
                self._latest = self._read(overload=fault == "overload")
                seconds = SECONDS[self.digits] / (4 if self.fast else 1)
                response = Response(f"{self._latest}\n" if header == "X?" else "", seconds)
            elif header.endswith("?"):
                response = Response(f"{self._query(header)}\n")
            else:
                self._command(header, [word.strip() for word in rest.split(",") if rest])
        except Rejected as rejected:
            self._events |= rejected.code
            if rejected.code == EXECUTION_ERROR:
                self._queues["EXQ?"].append(1013)
        if fault == "error":
            self._events |= DEVICE_ERROR
            self._queues["DDQ?"].append(2001)
        return response

    def _query(self, header: str) -> str:
        if header == "*IDN?":
            return f"FLUKE,8508A,{self.serial},SIMULATED"
        if header == "RDG?":
            return self._latest
        if header == "*ESR?":
            events, self._events = self._events, 0
            return str(events)
        if header in self._queues:
            return str(self._queues[header].pop() if self._queues[header] else 0)
        raise Rejected(COMMAND_ERROR)

    def _command(self, header: str, words: list[str]) -> None:
        if header in FUNCTIONS:
            self._select(header, words)
        elif header == "*RST":
            self._reset()
        elif header == "*CLS":
            self._events = 0
            self._queues = {"EXQ?": [], "DDQ?": []}
        elif len(words) == 1 and words[0] in CHOICES.get(header, ()):
            self.settings[header] = words[0]
        elif not (header == "DELAY" and len(words) == 1 and re.fullmatch(f"DFLT|{NUMBER}", words[0])):
            raise Rejected(COMMAND_ERROR)

    def _select(self, function: str, words: list[str]) -> None:
        numbers = [abs(float(word)) for word in words if re.fullmatch(NUMBER, word)]
        if any(
            word not in (*FUNCTIONS[function][2], "AUTO") and not re.fullmatch(NUMBER, word) for word in words
        ):
            raise Rejected(COMMAND_ERROR)
        if numbers and numbers[0] >= 2 * 10.0 ** FUNCTIONS[function][1]:
            raise Rejected(EXECUTION_ERROR)
        if numbers or "AUTO" in words or function != self.function:
            self.decade = self._decade_for(function, numbers[0]) if numbers else None
        self.function = function
        for word in words:
            self.digits = int(word[-1]) if word.startswith("RESL") else self.digits
            self.four_wire = word == "FOUR_WR" if word in WIRES else self.four_wire
            self.fast = word == "FAST_ON" if word.startswith("FAST") else self.fast

    @staticmethod
    def _decade_for(function: str, value: float) -> int:
        lowest, highest, _ = FUNCTIONS[function]
        return next((d for d in range(lowest, highest) if abs(value) < float(f"2e{d}")), highest)

    def _read(self, *, overload: bool) -> str:
        function = self.function
        if function.endswith("OHMS"):
            function = "OHMF" if self.four_wire or function == "TRUE_OHMS" else "OHM"
        value = self._input(function) if self.settings["INPUT"] == "FRONT" else 0
        decade = self._decade_for(self.function, value) if self.decade is None else self.decade
        span = 1050 if function.endswith("V") and decade == 3 else 2 * 10.0**decade
        value = self._indicate(function, value, span, 0.01e-6 * 4 ** (8 - self.digits))
        if overload or abs(value) >= span:
            return f"{math.copysign(200, value):+.6f}E+33"
        power = 3 * (decade // 3)
        return f"{value / 10.0**power:+.{self.digits - decade + power}f}E{power:+03d}"
