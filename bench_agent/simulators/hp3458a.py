"""A simulated 3458A."""

import math
import random
import re
from typing import Any

from bench_agent.simulators.base import NUMBER, Response, Simulator
from bench_agent.simulators.circuit import Circuit

# Each function's code, and the power of ten of its lowest range, highest range and finest last digit.
FUNCTIONS = {"DCV": (1, -1, 3, -8), "ACV": (2, -2, 3, -8), "DCI": (6, -7, 0, -12), "ACI": (7, -4, 0, -10)}
# The last digit as a power of ten of the range, at full resolution.
DIGITS = {"DCV": -8, "ACV": -7, "DCI": -7, "ACI": -6}

SWITCH = {"OFF": 0, "ON": 1}
EVENTS = {"AUTO": 1, "EXT": 2, "SGL": 3, "HOLD": 4, "SYN": 5}
KEYWORDS = {
    "AZERO": SWITCH | {"ONCE": 2},
    "END": SWITCH | {"ALWAYS": 2},
    "FIXEDZ": SWITCH,
    "INBUF": SWITCH,
    "LFILTER": SWITCH,
    "MATH": {"OFF": 0, "NULL": 9},
    "OFORMAT": {"ASCII": 1},
    "SETACV": {"ANA": 1, "RNDM": 2, "SYNC": 3},
    "TARM": EVENTS,
    "TRIG": EVENTS | {"LEVEL": 7, "LINE": 8},
}
POWER_ON = {
    **dict.fromkeys(("END", "FIXEDZ", "INBUF", "LFILTER", "MATH"), "OFF"),
    "AZERO": "ON",
    "OFORMAT": "ASCII",
    "SETACV": "ANA",
    "TARM": "AUTO",
    "TRIG": "AUTO",
    "NDIG": 7,
    "NPLC": 10.0,
    "NRDGS": 1,
    "RES": None,
}
ACAL_SECONDS = {"ALL": 960, "DCV": 165, "AC": 145, "OHMS": 664}
MAINS_HERTZ = 50

# Bits of the error register.
HARDWARE, CALIBRATION, SYNTAX, UNDEFINED, OUT_OF_RANGE = 0, 1, 3, 5, 6
ERRORS = {
    HARDWARE: "HARDWARE",
    CALIBRATION: "CALIBRATION",
    SYNTAX: "SYNTAX",
    UNDEFINED: "UNDEFINED PARAMETER",
    OUT_OF_RANGE: "PARAMETER OUT OF RANGE",
}


class _Rejected(Exception):
    def __init__(self, bit: int) -> None:
        self.bit = bit


def _number(text: str, low: float, high: float) -> float:
    if not re.fullmatch(NUMBER, text, re.ASCII):
        raise _Rejected(UNDEFINED)
    if not low <= float(text) <= high:
        raise _Rejected(OUT_OF_RANGE)
    return float(text)


def _engineering(value: float) -> str:
    """Nine digits and an exponent divisible by three, as in " 100.000000E+00"."""
    digits, power = f"{abs(value):.8e}".replace(".", "").split("e")
    whole = int(power) % 3 + 1
    return f"{'-' if value < 0 else ' '}{digits[:whole]}.{digits[whole:]}E{int(power) - whole + 1:+03d}"


class Multimeter(Simulator):
    fault_kinds = (*Simulator.fault_kinds, "overload", "reset")

    def __init__(
        self, circuit: Circuit, *, gain_error: float, offset: float, noise: float, generator: random.Random
    ) -> None:
        super().__init__(circuit)
        self.gain_error = gain_error
        self.offset = offset  # as a share of the range, on DC
        self.noise = noise
        self.temperature = 36.9
        self._generator = generator
        self._reset()

    def _reset(self) -> None:
        self.settings: dict[str, Any] = dict(POWER_ON)
        self.function = "DCV"
        self.decade: int | None = None  # of the range; None when autoranging
        self._null: float | None = None
        self._errors: set[int] = set()

    def execute(self, command: str, fault: str | None) -> Response:
        if fault == "reset":
            self._reset()
        header, _, rest = command.partition(" ")
        values = [value.strip() for value in rest.split(",")]
        try:
            if header.endswith("?") and not rest:
                response = Response(self._query(header[:-1]) + "\r\n")
            else:
                response = self._command(header, values, overload=fault == "overload") or Response()
        except _Rejected as rejected:
            self._errors.add(rejected.bit)
            response = Response()
        if fault == "error":
            self._errors.add(HARDWARE)
        return response

    def _query(self, name: str) -> str:
        match name:
            case "ID":
                return "HP3458A"
            case "REV":
                return "9,1 SIMULATED"
            case "TEMP":
                return f"{self.temperature:.1f}"
            case "TERM":
                return "1"
            case "ERR":
                bits, self._errors = self._errors, set()
                return str(sum(1 << bit for bit in bits))
            case "ERRSTR":
                if not self._errors:
                    return '0,"NO ERROR"'
                bit = min(self._errors)
                self._errors.remove(bit)
                return f'{100 + bit},"{ERRORS[bit]}"'
            case "FUNC":
                return f"{FUNCTIONS[self.function][0]},{_engineering(10.0 ** self._decade())}"
            case "RANGE":
                return _engineering(10.0 ** self._decade())
            case "NPLC":
                return _engineering(self.settings["NPLC"])
            case "LFREQ" | "LINE":
                return _engineering(MAINS_HERTZ)
            case "NDIG":
                return str(self.settings["NDIG"])
        if name not in KEYWORDS:
            raise _Rejected(SYNTAX)
        return str(KEYWORDS[name][self.settings[name]])

    def _command(self, header: str, values: list[str], *, overload: bool) -> Response | None:
        first, settings = values[0], self.settings
        if header in FUNCTIONS:
            self._select(header, values)
        elif header in KEYWORDS:
            if first not in KEYWORDS[header]:
                raise _Rejected(UNDEFINED)
            settings[header] = "HOLD" if first == "SGL" else first
            if header == "MATH":
                self._null = None
            # A socket is always ready for data, which satisfies SYN.
            if first == "SGL" and settings["TRIG" if header == "TARM" else "TARM"] in ("AUTO", "SYN"):
                count = settings["NRDGS"]
                return Response("".join(self._read(overload) for _ in range(count)), count * self._seconds())
        elif header == "RESET":
            self._reset()
        elif header == "PRESET":
            if first not in ("", "NORM"):
                raise _Rejected(UNDEFINED)
            self.settings = POWER_ON | {"END": settings["END"], "NDIG": 6, "NPLC": 1.0, "TRIG": "SYN"}
            self.function, self.decade = "DCV", None
        elif header == "NPLC":
            cycles = _number(first, 0, 1000)
            step = 10 if cycles > 10 else 1
            settings["NPLC"] = cycles if cycles <= 1 else float(math.ceil(cycles / step) * step)
        elif header == "NDIG":
            settings["NDIG"] = round(_number(first, 3, 8))
        elif header == "RES":
            settings["RES"] = _number(first, 0, 100)
        elif header == "NRDGS":
            if values[1:] not in ([], ["AUTO"]):
                raise _Rejected(UNDEFINED)
            settings["NRDGS"] = round(_number(first, 1, 16_777_215))
        elif header == "ACBAND":
            for value in values:
                _number(value, 1, 20e6)
        elif header == "RMATH":
            if first != "OFFSET":
                raise _Rejected(UNDEFINED)
            return Response(_engineering(self._null or 0) + "\r\n")
        elif header == "ACAL":
            if (first or "ALL") not in ACAL_SECONDS:
                raise _Rejected(UNDEFINED)
            if self.circuit.signals:
                raise _Rejected(CALIBRATION)
            return Response(takes=ACAL_SECONDS[first or "ALL"])
        else:
            raise _Rejected(SYNTAX)
        return None

    def _select(self, function: str, values: list[str]) -> None:
        decade = None
        if values[0] not in ("", "AUTO"):
            largest = 1000 if function.endswith("V") else 1.2
            decade = self._decade_for(function, _number(values[0], 0, largest))
        self.settings["RES"] = _number(values[1], 0, 100) if len(values) > 1 else None
        self.function, self.decade = function, decade

    @staticmethod
    def _decade_for(function: str, value: float) -> int:
        _, lowest, highest, _ = FUNCTIONS[function]
        return next((d for d in range(lowest, highest) if abs(value) <= float(f"1.2e{d}")), highest)

    def _input(self) -> float:
        return self.circuit.level("V" if self.function.endswith("V") else "A", ac=self.function[0] == "A")

    def _decade(self) -> int:
        return self._decade_for(self.function, self._input()) if self.decade is None else self.decade

    def _seconds(self) -> float:
        if self.function == "ACV" and self.settings["SETACV"] != "ANA":
            return min(32.0, max(0.1, 32 * (0.001 / (self.settings["RES"] or 0.01)) ** 2))
        cycles: float = self.settings["NPLC"] * (2 if self.settings["AZERO"] == "ON" else 1)
        return cycles / MAINS_HERTZ * 1.005

    def _read(self, overload: bool) -> str:
        decade, value = self._decade(), self._input() * (1 + self.gain_error)
        span = 10.0**decade
        if self.function[0] == "A":
            value = abs(self._scatter(value, math.hypot(4e-6 * value, 0.1e-6 * span)))
        else:
            quiet = math.hypot(0.05e-6 * value, 0.02e-6 * span) * (1 if self.function == "DCV" else 10)
            sigma = quiet * math.sqrt(100 / max(self.settings["NPLC"], 0.001))
            value = self._scatter(value + self.offset * span, sigma)
        # The top ranges reach only 5 % over.
        if overload or abs(value) > span * (1.05 if decade == FUNCTIONS[self.function][2] else 1.2):
            return f"{math.copysign(1e38, value): .9E}\r\n"
        places = -max(decade + DIGITS[self.function], FUNCTIONS[self.function][3])
        value = round(value, places)
        if self.settings["MATH"] == "NULL":
            self._null = value if self._null is None else self._null
            value = round(value - self._null, places)
        return f"{value + 0.0: .9E}\r\n"  # adding zero turns -0.0 into 0.0

    def _scatter(self, value: float, sigma: float) -> float:
        return self._generator.gauss(value, sigma * self.noise)
