"""A simulated SCPI multimeter with the ranges of a 34401A."""

import math

from bench_agent.simulators.base import Rejected, Response
from bench_agent.simulators.scpi import ILLEGAL, UNDEFINED, ScpiSimulator, boolean, number, quoted

OHMS = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
FUNCTIONS: dict[str, tuple[str, tuple[float, ...]]] = {
    "VOLT": ("DCV", (0.1, 1, 10, 100, 1000)),
    "VOLT:AC": ("ACV", (0.1, 1, 10, 100, 750)),
    "CURR": ("DCI", (0.01, 0.1, 1, 3)),
    "CURR:AC": ("ACI", (1, 3)),
    "RES": ("OHM", OHMS),
    "FRES": ("OHMF", OHMS),
}
CYCLES = (0.02, 0.2, 1, 10, 100)


class BenchMultimeter(ScpiSimulator):
    keys = (*ScpiSimulator.keys, "model")
    no_error = "+0"

    def _reset(self) -> None:
        self.function = "VOLT"
        self._ranges: dict[str, float] = {}  # of the functions that do not autorange
        self._cycles = {name: 10.0 for name in FUNCTIONS if not name.endswith("AC")}
        self._switches = {"ZERO:AUTO": True, "INP:IMP:AUTO": False}

    def _query(self, header: str) -> str:
        function, _, setting = header.partition(":RANG")
        if header == "*IDN":
            return f"HEWLETT-PACKARD,{self.model},{self.serial if self.serial.strip('0') else 0},SIMULATED"
        if header == "FUNC":
            return f'"{self.function}"'
        if header in self._switches:
            return str(int(self._switches[header]))
        if function in FUNCTIONS and header.endswith((":RANG", ":RANG:AUTO")):
            return str(int(function not in self._ranges)) if setting else f"{self._range(function):+.8E}"
        if header.endswith(":NPLC") and header[:-5] in self._cycles:
            return f"{self._cycles[header[:-5]]:+.8E}"
        raise Rejected(UNDEFINED)

    def _command(self, header: str, argument: str) -> None:
        if header.startswith("CONF:") and header[5:] in FUNCTIONS:
            self._set_range(header[5:], argument.partition(",")[0].strip() or "DEF")
            self.function = header[5:]
            self._switches = {"ZERO:AUTO": True, "INP:IMP:AUTO": False}
            if self.function in self._cycles:
                self._cycles[self.function] = 10
        elif header == "FUNC":
            if quoted(argument) not in FUNCTIONS:
                raise Rejected(ILLEGAL)
            self.function = quoted(argument)
        elif header.endswith(":RANG") and header[:-5] in FUNCTIONS:
            self._set_range(header[:-5], argument)
        elif header.endswith(":NPLC") and header[:-5] in self._cycles:
            self._cycles[header[:-5]] = next(each for each in CYCLES if each >= number(argument, 0, 100))
        elif header in self._switches:
            self._switches[header] = boolean(argument)
        elif header == "DET:BAND":
            number(argument, 3, 300_000)
        else:
            raise Rejected(UNDEFINED)

    def _set_range(self, function: str, argument: str) -> None:
        spans = FUNCTIONS[function][1]
        if argument in ("DEF", "AUTO"):
            self._ranges.pop(function, None)
        else:
            expected = abs(number(argument, -spans[-1], spans[-1]))
            self._ranges[function] = next(span for span in spans if expected <= span)

    def _range(self, function: str) -> float:
        name, spans = FUNCTIONS[function]
        fitting = (span for span in spans if abs(self._input(name)) <= 1.2 * span)
        return self._ranges.get(function) or next(fitting, spans[-1])

    def _read(self, *, overload: bool) -> Response:
        (name, spans), span = FUNCTIONS[self.function], self._range(self.function)
        cycles = self._cycles.get(self.function, 25)
        load = math.inf if self._switches["INP:IMP:AUTO"] and span <= 10 else 1e7
        value = self._indicate(name, self._input(name, load=load), span, 1e-6 / math.sqrt(cycles))
        if overload or abs(value) > span * (1.01 if span == spans[-1] and "OHM" not in name else 1.2):
            value = math.copysign(9.9e37, value)
        else:
            value = round(value, 7 - math.floor(math.log10(span))) + 0.0
        return Response(f"{value:+.8E}\n", cycles / self.circuit.mains * (1 + self._switches["ZERO:AUTO"]))
