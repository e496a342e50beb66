"""A simulated 3458A."""

import math
import re
import statistics
from typing import Any

from bench_agent.simulators.base import NUMBER, MeterSimulator, Rejected, Response, Traits
from bench_agent.simulators.circuit import Circuit

# Each function's code, and the power of ten of its lowest range, highest range and finest last digit.
FUNCTIONS = {
    "DCV": (1, -1, 3, -8),
    "ACV": (2, -2, 3, -8),
    "OHM": (4, 1, 9, -5),
    "OHMF": (5, 1, 9, -5),
    "DCI": (6, -7, 0, -12),
    "ACI": (7, -4, 0, -10),
}
# The last digit as a power of ten of the range, at full resolution.
DIGITS = {"DCV": -8, "ACV": -7, "OHM": -7, "OHMF": -7, "DCI": -7, "ACI": -6}

SWITCH = {"OFF": 0, "ON": 1}
EVENTS = {"AUTO": 1, "EXT": 2, "SGL": 3, "HOLD": 4, "SYN": 5}
KEYWORDS = {
    "AZERO": SWITCH | {"ONCE": 2},
    "END": SWITCH | {"ALWAYS": 2},
    "FIXEDZ": SWITCH,
    "INBUF": SWITCH,
    "LFILTER": SWITCH,
    "MATH": {"OFF": 0, "NULL": 9, "STAT": 14},
    "MEM": {"OFF": 0, "LIFO": 1, "FIFO": 2},
    "MFORMAT": {"ASCII": 1, "SREAL": 4, "DREAL": 5},
    "OCOMP": SWITCH,
    "OFORMAT": {"ASCII": 1},
    "SETACV": {"ANA": 1, "RNDM": 2, "SYNC": 3},
    "SLOPE": {"NEG": 0, "POS": 1},
    "TARM": EVENTS,
    "TRIG": EVENTS | {"LEVEL": 7, "LINE": 8},
}
NUMBERS = {"DELAY": (-1, 6000), "LEVEL": (-120, 120), "RES": (0, 100), "TIMER": (1e-7, 6000)}
POWER_ON = {
    **dict.fromkeys(("END", "FIXEDZ", "INBUF", "LFILTER", "MATH", "MEM", "OCOMP"), "OFF"),
    "AZERO": "ON",
    "MFORMAT": "SREAL",
    "OFORMAT": "ASCII",
    "SETACV": "ANA",
    "SLOPE": "POS",
    "TARM": "AUTO",
    "TRIG": "AUTO",
    "NRDGS": 1,
    "SAMPLE": "AUTO",
    "COUPLING": "AC",
    "DELAY": -1.0,
    "LEVEL": 0.0,
    "NDIG": 7,
    "NPLC": 10.0,
    "RES": None,
    "TIMER": 1.0,
}
ACAL_SECONDS = {"ALL": 960, "DCV": 165, "AC": 145, "OHMS": 664}
MEMORY_BYTES, BYTES_EACH = 14336, {"ASCII": 16, "SREAL": 4, "DREAL": 8}
LONGEST_BURST = 100_000  # far below the meter's, to keep the simulator responsive
OVERLOAD = 1e38

# Bits of the error register.
HARDWARE, CALIBRATION, TOO_FAST, SYNTAX, UNDEFINED, OUT_OF_RANGE, MEMORY, CONFLICT = 0, 1, 2, 3, 5, 6, 7, 11
ERRORS = {
    HARDWARE: "HARDWARE",
    CALIBRATION: "CALIBRATION",
    TOO_FAST: "TRIGGER TOO FAST",
    SYNTAX: "SYNTAX",
    UNDEFINED: "UNDEFINED PARAMETER",
    OUT_OF_RANGE: "PARAMETER OUT OF RANGE",
    MEMORY: "MEMORY ERROR",
    CONFLICT: "SETTINGS CONFLICT",
}


def _number(text: str, low: float, high: float) -> float:
    if not re.fullmatch(NUMBER, text, re.ASCII):
        raise Rejected(UNDEFINED)
    if not low <= float(text) <= high:
        raise Rejected(OUT_OF_RANGE)
    return float(text)


def _engineering(value: float) -> str:
    """Nine digits and an exponent divisible by three, as in " 100.000000E+00"."""
    digits, power = f"{abs(value):.8e}".replace(".", "").split("e")
    whole = int(power) % 3 + 1
    return f"{'-' if value < 0 else ' '}{digits[:whole]}.{digits[whole:]}E{int(power) - whole + 1:+03d}"


def _ascii(value: float) -> str:
    return f"{value + 0.0: .9E}"  # adding zero turns -0.0 into 0.0


class Multimeter(MeterSimulator):
    def __init__(self, circuit: Circuit, traits: Traits) -> None:
        super().__init__(circuit, traits)
        self._reset()

    def _reset(self) -> None:
        self.settings: dict[str, Any] = dict(POWER_ON)
        self.function = "DCV"
        self.decade: int | None = None  # of the range; None when autoranging
        self._null: float | None = None
        self._memory: list[float] = []  # oldest first
        self._counted: list[float] = []
        self._errors: set[int] = set()

    def status_byte(self, *, busy: bool, reply: bool) -> int:
        return 16 * (not busy) + 32 * bool(self._errors) + 128 * reply

    def talk(self) -> Response:
        if self.settings["TARM"] in ("AUTO", "SYN") and self.settings["TRIG"] in ("AUTO", "SYN"):
            return self._burst(1, overload=False)
        return Response()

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
        except Rejected as rejected:
            self._errors.add(rejected.code)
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
            case "NPLC" | "DELAY" | "TIMER":
                return _engineering(self.settings[name])
            case "LFREQ" | "LINE":
                return _engineering(self.circuit.mains)
            case "NDIG":
                return str(self.settings["NDIG"])
            case "MCOUNT":
                return str(len(self._memory))
        if name not in KEYWORDS:
            raise Rejected(SYNTAX)
        return str(KEYWORDS[name][self.settings[name]])

    def _command(self, header: str, values: list[str], *, overload: bool) -> Response | None:
        first, settings = values[0], self.settings
        if header in FUNCTIONS:
            self._select(header, values)
        elif header in KEYWORDS:
            return self._keyword(header, values, overload)
        elif header in NUMBERS:
            if header == "LEVEL" and values[1:] not in ([], ["AC"], ["DC"]):
                raise Rejected(UNDEFINED)
            settings[header] = _number(first, *NUMBERS[header])
            if header == "LEVEL":
                settings["COUPLING"] = values[1] if values[1:] else "AC"
        elif header == "RESET":
            self._reset()
        elif header == "PRESET":
            if first not in ("", "NORM"):
                raise Rejected(UNDEFINED)
            self.settings = POWER_ON | {"END": settings["END"], "NDIG": 6, "NPLC": 1.0, "TRIG": "SYN"}
            self.function, self.decade = "DCV", None
        elif header == "NPLC":
            cycles = _number(first, 0, 1000)
            step = 10 if cycles > 10 else 1
            settings["NPLC"] = cycles if cycles <= 1 else float(math.ceil(cycles / step) * step)
        elif header == "APER":
            settings["NPLC"] = _number(first, 0, 1) * self.circuit.mains
        elif header == "NDIG":
            settings["NDIG"] = round(_number(first, 3, 8))
        elif header == "NRDGS":
            if values[1:] not in ([], ["AUTO"], ["TIMER"]):
                raise Rejected(UNDEFINED)
            settings["NRDGS"] = round(_number(first, 1, 16_777_215))
            settings["SAMPLE"] = values[1] if values[1:] else "AUTO"
        elif header == "ACBAND":
            for value in values:
                _number(value, 1, 20e6)
        elif header == "RMATH":
            return Response(_engineering(self._register(first)) + "\r\n")
        elif header == "RMEM":
            return self._recall(values)
        elif header == "ACAL":
            return self._autocalibrate(first or "ALL")
        else:
            raise Rejected(SYNTAX)
        return None

    def _keyword(self, header: str, values: list[str], overload: bool) -> Response | None:
        word, settings = values[0], self.settings
        if word not in KEYWORDS[header] or len(values) > (2 if (header, word) == ("TARM", "SGL") else 1):
            raise Rejected(UNDEFINED)
        settings[header] = "HOLD" if word == "SGL" else word
        if header == "MATH" and word != "OFF":
            self._null, self._counted = None, []
        if header == "MEM" and word != "OFF":
            self._memory = []
        if word == "SGL" and settings["TRIG" if header == "TARM" else "TARM"] != "HOLD":
            return self._burst(round(_number(values[1], 1, 2.1e9)) if values[1:] else 1, overload=overload)
        return None

    def _autocalibrate(self, part: str) -> Response:
        if part not in ACAL_SECONDS:
            raise Rejected(UNDEFINED)
        if self.circuit.reaching(self.register):
            raise Rejected(CALIBRATION)
        # It goes on warming meanwhile, and is adjusted to the temperature at the end.
        self._adjusted_at = self.temperature + self.traits.temperature_rate * ACAL_SECONDS[part] / 3600
        return Response(takes=ACAL_SECONDS[part])

    def _register(self, name: str) -> float:
        counted = self._counted or [0.0]
        match name:
            case "OFFSET":
                return self._null or 0
            case "NSAMP":
                return len(self._counted)
            case "MEAN":
                return statistics.fmean(counted)
            case "SDEV":
                return min(OVERLOAD, statistics.stdev(counted)) if len(counted) > 1 else 0
            case "UPPER":
                return max(counted)
            case "LOWER":
                return min(counted)
            case "MAX" | "MIN":  # limits for pass or fail, and no results
                return 0
        raise Rejected(UNDEFINED)

    def _recall(self, values: list[str]) -> Response:
        first = round(_number(values[0] or "1", 1, 1e9))
        count = round(_number(values[1], 1, 1e9)) if values[1:] else 1
        if first + count - 1 > len(self._memory):
            raise Rejected(MEMORY)
        self.settings["MEM"] = "OFF"
        return Response(",".join(map(_ascii, self._memory[::-1][first - 1 :][:count])) + "\r\n")

    def _select(self, function: str, values: list[str]) -> None:
        decade = None
        if values[0] not in ("", "AUTO"):
            largest = 1000 if function.endswith("V") else 1.2e9 if function.startswith("OHM") else 1.2
            decade = self._decade_for(function, _number(values[0], 0, largest))
        self.settings["RES"] = _number(values[1], 0, 100) if len(values) > 1 else None
        self.function, self.decade = function, decade

    @staticmethod
    def _decade_for(function: str, value: float) -> int:
        _, lowest, highest, _ = FUNCTIONS[function]
        return next((d for d in range(lowest, highest) if abs(value) <= float(f"1.2e{d}")), highest)

    def _decade(self) -> int:
        if self.decade is None:
            return self._decade_for(self.function, self._input(self.function))
        return self.decade

    def _aperture(self) -> float:
        return max(float(self.settings["NPLC"]) / self.circuit.mains, 500e-9)

    def _seconds(self) -> float:
        settings = self.settings
        if self.function == "ACV" and settings["SETACV"] != "ANA":
            return min(32.0, max(0.1, 32 * (0.001 / (settings["RES"] or 0.01)) ** 2))
        compensating = settings["OCOMP"] == "ON" and self.function.startswith("OHM") and self._decade() <= 5
        return self._aperture() * (2 if settings["AZERO"] == "ON" else 1) * (1 + compensating) * 1.005

    def _edge(self) -> float | None:
        """When in the square wave's period the trigger comes, or None if it never does."""
        wave, settings = self.circuit.square_wave(self.register), self.settings
        if wave is None or settings["TRIG"] == "EXT":
            return 0 if wave else None  # its trigger output marks the rising edge
        level = settings["LEVEL"] / 100 * 10.0 ** self._decade()
        level += (wave.top + wave.base) / 2 if settings["COUPLING"] == "AC" else 0
        if not wave.base < level < wave.top:
            return None
        return 0 if settings["SLOPE"] == "POS" else 0.5 / wave.frequency

    def _burst(self, arms: int, *, overload: bool) -> Response:
        settings, each = self.settings, self._seconds()
        count, delay = settings["NRDGS"], max(settings["DELAY"], 0)
        if arms * count > LONGEST_BURST:
            raise Rejected(OUT_OF_RANGE)
        if settings["TRIG"] == "LEVEL" and self.function != "DCV":
            raise Rejected(CONFLICT)
        step = settings["TIMER"] if settings["SAMPLE"] == "TIMER" else each
        if step < each and count > 1:
            raise Rejected(TOO_FAST)
        start, group = self.circuit.now(), delay + (count - 1) * step + each
        wave = self.circuit.square_wave(self.register)
        # Any other event comes at once: a socket is always ready for data, which satisfies SYN.
        if settings["TRIG"] in ("EXT", "LEVEL"):
            edge = self._edge()
            if edge is None or wave is None:
                return Response(takes=math.inf)
            start, group = edge, math.ceil(group * wave.frequency) / wave.frequency
        times = [start + arm * group + delay + n * step for arm in range(arms) for n in range(count)]
        values = [self._read(at, overload and n == len(times) // 2) for n, at in enumerate(times)]
        if settings["MATH"] == "STAT":
            self._counted += values
        if settings["MEM"] == "OFF":
            return Response("".join(f"{_ascii(value)}\r\n" for value in values), arms * group)
        self._store(values)
        return Response(takes=arms * group)

    def _store(self, values: list[float]) -> None:
        form = self.settings["MFORMAT"]
        room = MEMORY_BYTES // BYTES_EACH[form]
        kept = self._memory + [float(f"{value:.6e}") if form == "SREAL" else value for value in values]
        self._memory = kept[:room] if self.settings["MEM"] == "FIFO" else kept[-room:]

    def _read(self, at: float, overload: bool) -> float:
        function, decade = self.function, self._decade()
        span = 10.0**decade
        load = 1e7 if self.settings["FIXEDZ"] == "ON" or decade > 1 else math.inf
        value = self._input(function, load=load)
        if function == "DCV" and (wave := self.circuit.square_wave(self.register, load)):
            value += wave.mean(at, self._aperture()) - (wave.top + wave.base) / 2
        quiet = 0.1e-6
        if not function.startswith("AC"):
            quiet = (0.02e-6 if function == "DCV" else 0.2e-6) * math.sqrt(2 / max(self._aperture(), 2e-5))
        value = self._indicate(function, value, span, quiet)
        # The top ranges of voltage and current reach only 5 % over.
        top = decade == FUNCTIONS[function][2] and not function.startswith("OHM")
        if overload or abs(value) > span * (1.05 if top else 1.2):
            return math.copysign(OVERLOAD, value)
        places = -max(decade + DIGITS[function], FUNCTIONS[function][3])
        value = round(value, places)
        if self.settings["MATH"] == "NULL":
            self._null = value if self._null is None else self._null
            value = round(value - self._null, places)
        return value
