"""A simulated 5790A or 5790B. Both inputs see the circuit. On a socket it needs REMOTE."""

import math
import re

from bench_agent.simulators.base import NUMBER, MeterSimulator, Rejected, Response, Traits
from bench_agent.simulators.circuit import Circuit

TOPS = (0.0022, 0.007, 0.022, 0.07, 0.22, 0.7, 2.2, 7, 22, 70, 220, 700, 1000)
FILTERS = {"OFF": 1, "FAST": 4, "MEDIUM": 16, "SLOW": 32}
SWITCH = ("0", "1", "OFF", "ON")
CHOICES = {
    "INPUT": ("INPUT1", "INPUT2", "WBND"),
    "DUNIT": ("PPM", "PCT", "V", "RATIO", "DB"),
    **dict.fromkeys(("EXTGUARD", "HIRES", "EXTRIG"), SWITCH),
}
# The instrument's own numbers are not known.
HARDWARE, UNKNOWN, PARAMETER, LOCAL, REFERENCE = 100, 2200, 2201, 2213, 700
TEXTS = {
    0: "No errors",
    HARDWARE: "Hardware fault",
    UNKNOWN: "Unknown command",
    PARAMETER: "Bad parameter",
    LOCAL: "Not in remote",
    REFERENCE: "Cannot do that with the reference now",
}


class AcStandard(MeterSimulator):
    keys = ()

    def __init__(self, circuit: Circuit, traits: Traits) -> None:
        super().__init__(circuit, traits)
        self.remote = False
        self.queue: list[int] = []
        self._reset()

    def _reset(self) -> None:
        self.settings = {"INPUT": "INPUT2", "DUNIT": "PPM", "EXTGUARD": "OFF", "HIRES": "0", "EXTRIG": "0"}
        self.top: float | None = None  # None when autoranging
        self._filter = "OFF"
        self._latest = (0.0, 0.0, 7)  # volts, hertz and code
        self._reference = (0.0, 0.0, 0)  # volts, hertz and how many readings made it

    def addressed(self, *, unread: bool) -> None:
        self.remote = True

    def execute(self, command: str, fault: str | None) -> Response:
        if fault == "reset":
            self._reset()
        header, _, argument = command.partition(" ")
        response = Response()
        try:
            if header in ("MEAS?", "TRIG", "*TRG"):
                self._measure(overload=fault == "overload")
                text = self._query("VAL?") + "\r\n" if header == "MEAS?" else ""
                response = Response(text, 5 + 2 * FILTERS[self._filter])
            elif header.endswith("?"):
                response = Response(self._query(header) + "\r\n")
            else:
                self._command(header, argument.replace(" ", ""))
        except Rejected as rejected:
            self.queue.append(rejected.code)
        if fault == "error":
            self.queue.append(HARDWARE)
        return response

    def _query(self, header: str) -> str:
        volts, hertz, code = self._latest
        match header:
            case "*IDN?":
                return f"FLUKE,{self.model},{self.serial},SIMULATED"
            case "ERR?":
                error = self.queue.pop(0) if self.queue else 0
                return f'{error},"{TEXTS.get(error, "Fault")}"'
            case "VAL?":
                return f"{volts:.7E},{hertz:.4E},{code}"
            case "RANGE?":
                top = self._top()
                return f"{top:.4E},{self._bottom():.4E},{10.0 ** -self._places():.1E},{int(self.top is None)}"
            case "REF?":
                volts, hertz, count = self._reference
                return f"{volts:.7E},{hertz:.4E},{count},{self.settings['INPUT'] if count else 'NONE'}"
            case "DELTA?":
                return self._delta()
        if header[:-1] not in self.settings:
            raise Rejected(UNKNOWN)
        return self.settings[header[:-1]]

    def _delta(self) -> str:
        (volts, _, _), (reference, _, count) = self._latest, self._reference
        if not count or not volts:
            raise Rejected(REFERENCE)
        ratio, unit = volts / reference, self.settings["DUNIT"]
        values = {"PPM": (ratio - 1) * 1e6, "PCT": (ratio - 1) * 100, "V": volts - reference, "RATIO": ratio}
        return f"{values.get(unit, 20 * math.log10(ratio)):.7E},{unit}"

    def _command(self, header: str, argument: str) -> None:
        if header in ("REMOTE", "LOCAL"):
            self.remote = header == "REMOTE"
        elif header == "*CLS":
            self.queue.clear()
        elif header not in ("*RST", "*WAI", "RANGE", "DFILT", "REFCLR", "REFSET", "REFAVG", *CHOICES):
            raise Rejected(UNKNOWN)
        elif not self.remote:
            raise Rejected(LOCAL)
        elif header in CHOICES:
            if argument not in CHOICES[header]:
                raise Rejected(PARAMETER)
            self.settings[header] = argument
        elif header == "RANGE":
            if argument != "AUTO" and not (re.fullmatch(NUMBER, argument) and 0 <= float(argument) <= 1000):
                raise Rejected(PARAMETER)
            self.top = None if argument == "AUTO" else next(top for top in TOPS if float(argument) <= top)
        elif header == "DFILT":
            mode, _, restart = argument.partition(",")
            if mode not in FILTERS or restart not in ("FINE", "MEDIUM", "COARSE"):
                raise Rejected(PARAMETER)
            self._filter = mode
        elif header == "*RST":
            self._reset()
        elif header != "*WAI":
            self._refer(header)

    def _refer(self, header: str) -> None:
        (volts, hertz, code), (stored, _, count) = self._latest, self._reference
        if header == "REFCLR":
            self._reference = (0, 0, 0)
        elif code or count != (header == "REFAVG"):
            raise Rejected(REFERENCE)
        else:
            self._reference = ((volts + stored) / (count + 1), hertz, count + 1)

    def _top(self) -> float:
        return self.top or next((top for top in TOPS if self._input("ACV") <= top), TOPS[-1])

    def _bottom(self) -> float:
        return 600 if self._top() == TOPS[-1] else self._top() * 0.27

    def _places(self) -> int:
        digits = 7 if self.settings["HIRES"] in ("1", "ON") else 6
        return min(7, digits - math.floor(math.log10(self._top() / 0.7)))

    def _measure(self, *, overload: bool) -> None:
        top, hertz, now = self._top(), self.circuit.hertz(self.register), self.circuit.now()
        volts = self._input("ACV", load=1e7) * self._gain()
        volts = round(
            abs(self._scatter(volts, 0.5e-6 * top / math.sqrt(FILTERS[self._filter]))), self._places()
        )
        signals = self.circuit.reaching(self.register).values()
        moving = any(abs(signal.at(now) - signal.target) > 1e-5 * abs(signal.target) for signal in signals)
        if overload or volts > top * 1.05:
            code = 6
        elif moving:
            code = 4
        elif volts < self._bottom():
            code = 5
        else:
            code = 1 if hertz < 10 else 2 if hertz > 1.2e6 else 0
        self._latest = (volts, hertz, code)
