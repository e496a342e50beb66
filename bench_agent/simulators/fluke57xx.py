"""A simulated 5700A, 5720A or 5730A, on a link that needs REMOTE."""

import re
from decimal import Decimal

from bench_agent.simulators.base import NUMBER, Response, Simulator
from bench_agent.simulators.circuit import Circuit, Signal

FAULTS = {
    0: "No errors",
    815: "Entry limit exceeded",
    816: "Magnitude too large",
    820: "Cannot source that output",
    1301: "Output tripped to standby",
    1819: "Compliance exceeded",
    2200: "Unknown command",
    2213: "Not in remote",
}
UNITS = {
    "UV": ("V", -6), "MV": ("V", -3), "V": ("V", 0), "KV": ("V", 3),
    "UA": ("A", -6), "MA": ("A", -3), "A": ("A", 0),
    "HZ": ("HZ", 0), "KHZ": ("HZ", 3), "MHZ": ("HZ", 6),
}  # fmt: skip
LARGEST = {"V": Decimal(1100), "A": Decimal("2.2")}
# Switches, by their bits in ISR?
SWITCHES = {"EXTGUARD": 1, "EXTSENSE": 2, "RCOMP": 4, "RANGELCK": 5}
OPER, REMOTE, SETTLED = 0, 11, 12
HIGH_VOLTS = 22
STALE_SECONDS = 0.06


class _Rejected(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


def _scientific(value: Decimal) -> str:
    return f"{float(value):.6E}"


class Calibrator(Simulator):
    fault_kinds = (*Simulator.fault_kinds, "trip", "local")

    def __init__(self, circuit: Circuit, *, model: str, serial: str, gain_error: float) -> None:
        super().__init__(circuit)
        self.model = model
        self.serial = serial
        self.gain_error = gain_error
        self.remote = False
        self.queue: list[int] = []
        self._off_at = 0.0
        self._changed_at = self._settled_at = 0.0
        self._was_settled = False
        self._reset()

    @property
    def operating(self) -> bool:
        return self in self.circuit.signals

    def _reset(self) -> None:
        self._standby()
        self.value, self.unit, self.hertz = Decimal(0), "V", Decimal(0)
        self._switches: set[str] = set()

    def execute(self, command: str, fault: str | None) -> Response:
        if fault == "local":
            self.remote = False
        if fault == "trip":
            self._standby()
            self.queue.append(1301)
        header, _, rest = command.partition(" ")
        response = Response()
        try:
            if header == "*OPC?":
                response = Response("1\r\n", max(0.0, self._settled_at - self.circuit.now()))
            elif header.endswith("?"):
                response = Response(self._query(header, rest.strip()) + "\r\n")
            else:
                self._command(header, rest.strip())
        except _Rejected as rejected:
            self.queue.append(rejected.code)
        if fault == "error":
            self.queue.append(1819)
        return response

    def _query(self, header: str, argument: str) -> str:
        match header:
            case "*IDN?":
                return f"FLUKE,{self.model},{self.serial},SIMULATED"
            case "OUT?":
                return f"{_scientific(self.value)},{self.unit},{_scientific(self.hertz)}"
            case "FAULT?":
                return str(self.queue.pop(0) if self.queue else 0)
            case "EXPLAIN?" if re.fullmatch(r"[0-9]{1,5}", argument) and int(argument) in FAULTS:
                return f'"{FAULTS[int(argument)]}"'
            case "ISR?":
                bits = {SWITCHES[name]: True for name in self._switches}
                bits[OPER] = self.operating or self.circuit.now() < self._off_at
                bits[REMOTE], bits[SETTLED] = self.remote, self._settled()
                return str(sum(1 << bit for bit, on in bits.items() if on))
        raise _Rejected(2200)

    def _command(self, header: str, argument: str) -> None:
        if header in ("REMOTE", "LOCAL"):
            self.remote = header == "REMOTE"
        elif header == "*CLS":
            self.queue.clear()
        elif header not in ("*RST", "OUT", "OPER", "STBY", "CUR_POST", *SWITCHES):
            raise _Rejected(2200)
        elif not self.remote:
            raise _Rejected(2213)
        elif header == "OUT":
            self._out(argument)
        elif header in SWITCHES and argument in ("ON", "OFF"):
            self._switches = self._switches | {header} if argument == "ON" else self._switches - {header}
        elif header == "CUR_POST" and argument in ("NORMAL", "AUX", "IB5725"):
            pass  # the circuit has one pair of leads
        elif argument or header not in ("*RST", "OPER", "STBY"):
            raise _Rejected(2200)
        elif header == "*RST":
            self._reset()
        elif header == "STBY":
            self._standby()
        elif not self.operating and not (self._is_high() and self.queue):
            self._drive()

    def _out(self, argument: str) -> None:
        value, unit, hertz = self.value, self.unit, self.hertz  # what is not given persists
        for field in argument.split(","):
            match = re.fullmatch(rf" *({NUMBER}) *([A-Z]+) *", field, re.ASCII)
            if not match or match[2] not in UNITS:
                raise _Rejected(2200)
            base, power = UNITS[match[2]]
            if base == "HZ":
                hertz = Decimal(match[1]).scaleb(power)
            else:
                value, unit = Decimal(match[1]).scaleb(power), base
        if abs(value) > LARGEST[unit]:
            raise _Rejected(816)
        if hertz and not self._can_alternate(value, unit, hertz):
            raise _Rejected(820)
        was_high, before = self._is_high(), (self.unit, bool(self.hertz))
        self.value, self.unit, self.hertz = value, unit, hertz
        if (self._is_high() and not was_high) or before != (unit, bool(hertz)):
            self._standby()
        elif self.operating:
            self._drive()

    @staticmethod
    def _can_alternate(value: Decimal, unit: str, hertz: Decimal) -> bool:
        if value <= 0 or hertz < 10:
            return False
        if unit == "A":
            return hertz <= 10_000
        if value > 220:
            return (15 if value <= 250 else 50) <= hertz <= 1000
        return hertz < 1_200_000 and value * hertz <= 22_000_000

    def _is_high(self) -> bool:
        return self.unit == "V" and abs(self.value) >= HIGH_VOLTS

    def _settled(self) -> bool:
        now = self.circuit.now()
        return self._was_settled if now < self._changed_at + STALE_SECONDS else now >= self._settled_at

    def _drive(self) -> None:
        now, before = self.circuit.now(), self.circuit.signals.get(self)
        # Each time includes a second for a change of range.
        seconds = (8 if self.hertz < 120 else 6) if self.hertz else 4
        self._was_settled = self._settled()
        self._changed_at, self._settled_at = now, now + seconds
        self.circuit.signals[self] = Signal(
            unit=self.unit,
            hertz=float(self.hertz),
            start=before.at(now) if before else 0,
            target=float(self.value) * (1 + self.gain_error),
            since=now,
            settles_in=seconds,
        )

    def _standby(self) -> None:
        signal = self.circuit.signals.pop(self, None)
        if signal and signal.unit == "V" and abs(signal.target) > 220:
            self._off_at = self.circuit.now() + 1.2
