"""What Fluke's simulated calibrators share. On a socket they need REMOTE, as on a serial line."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from decimal import Decimal
from typing import ClassVar

from bench_agent.simulators.base import NUMBER, Rejected, Response, Simulator, SourceSimulator, Traits
from bench_agent.simulators.circuit import Circuit

UNITS = {
    "UV": ("V", -6), "MV": ("V", -3), "V": ("V", 0), "KV": ("V", 3),
    "UA": ("A", -6), "MA": ("A", -3), "A": ("A", 0),
    "OHM": ("OHM", 0), "KOHM": ("OHM", 3), "MOHM": ("OHM", 6),
    "HZ": ("HZ", 0), "KHZ": ("HZ", 3), "MHZ": ("HZ", 6),
}  # fmt: skip
OPER, REMOTE, SETTLED = 0, 11, 12  # bits of ISR?
STALE_SECONDS = 0.06


def to_counts(value: Decimal, tops: Sequence[str], digits: int) -> Decimal:
    """Rounded to a display of so many digits, on the lowest range that holds the value."""
    top = next((Decimal(top) for top in tops if abs(value) < Decimal(top)), Decimal(tops[-1]))
    return value.quantize(Decimal(1).scaleb(top.adjusted() - digits + 1))


class FlukeCalibrator(SourceSimulator):
    fault_kinds = (*Simulator.fault_kinds, "trip", "local")

    codes: ClassVar[dict[str, int]]  # of the faults: unknown, local, tripped, compliance, frequency
    texts: ClassVar[dict[int, str]]
    high_volts: ClassVar[int]
    settings: ClassVar[tuple[str, ...]]  # the headers that `_set` takes

    def __init__(self, circuit: Circuit, traits: Traits) -> None:
        super().__init__(circuit, traits)
        self.remote = False
        self.queue: list[int] = []
        self._off_at = self._changed_at = self._settled_at = 0.0
        self._was_settled = False
        self._reset()

    def _reset(self) -> None:
        self._standby()
        self.value, self.unit, self.hertz = Decimal(0), "V", Decimal(0)

    def addressed(self, *, unread: bool) -> None:
        self.remote = True

    def execute(self, command: str, fault: str | None) -> Response:
        if fault == "local":
            self.remote = False
        if fault == "trip":
            self._standby()
            self.queue.append(self.codes["tripped"])
        header, _, rest = command.partition(" ")
        response = Response()
        try:
            if header == "*OPC?":
                response = Response("1\r\n", max(0.0, self._settled_at - self.circuit.now()))
            elif header.endswith("?"):
                response = Response(self._query(header, rest.strip()) + "\r\n")
            else:
                self._command(header, rest.strip())
        except Rejected as rejected:
            self.queue.append(rejected.code)
        if fault == "error":
            self.queue.append(self.codes["compliance"])
        return response

    def _query(self, header: str, argument: str) -> str:
        match header:
            case "*IDN?":
                return f"FLUKE,{self.model},{self.serial},SIMULATED"
            case "FAULT?":
                return str(self.queue.pop(0) if self.queue else 0)
            case "EXPLAIN?" if re.fullmatch(r"[0-9]{1,5}", argument) and int(argument) in self.texts:
                return f'"{self.texts[int(argument)]}"'
            case "ISR?":
                bits = self._own_bits()
                bits[OPER] = self.operating or self.circuit.now() < self._off_at
                bits[REMOTE], bits[SETTLED] = self.remote, self._settled()
                return str(sum(1 << bit for bit, on in bits.items() if on))
        raise Rejected(self.codes["unknown"])

    def _command(self, header: str, argument: str) -> None:
        if header in ("REMOTE", "LOCAL"):
            self.remote = header == "REMOTE"
        elif header == "*CLS":
            self.queue.clear()
        elif header not in ("*RST", "OUT", "OPER", "STBY", *self.settings):
            raise Rejected(self.codes["unknown"])
        elif not self.remote:
            raise Rejected(self.codes["local"])
        elif header == "OUT":
            self._out(argument)
        elif header in self.settings:
            self._set(header, argument)
        elif argument:
            raise Rejected(self.codes["unknown"])
        elif header == "*RST":
            self._reset()
        elif header == "STBY":
            self._standby()
        elif not self.operating and not (self._is_high() and self.queue):
            self._drive()

    def _out(self, argument: str) -> None:
        value, unit, hertz = self.value, self.unit, None
        for field in argument.split(","):
            match = re.fullmatch(rf" *({NUMBER}) *([A-Z]+) *", field, re.ASCII)
            if not match or match[2] not in UNITS:
                raise Rejected(self.codes["unknown"])
            base, power = UNITS[match[2]]
            if base == "HZ":
                hertz = Decimal(match[1]).scaleb(power)
            else:
                value, unit = Decimal(match[1]).scaleb(power), base
        if unit == "OHM" and hertz is not None:
            raise Rejected(self.codes["frequency"])
        if hertz is None:
            hertz = Decimal(0) if unit == "OHM" else self.hertz  # the last one persists
        value = self._accept(value, unit, hertz)
        was_high, before = self._is_high(), (self.unit, bool(self.hertz))
        self.value, self.unit = value, unit
        self.hertz = to_counts(hertz, ("120", "1200", "12000", "120000", "1200000"), 5)
        if (self._is_high() and not was_high) or before != (unit, bool(hertz)):
            self._standby()
        elif self.operating:
            self._drive()

    @abstractmethod
    def _accept(self, value: Decimal, unit: str, hertz: Decimal) -> Decimal:
        """The value that it will give when asked for this."""

    @abstractmethod
    def _set(self, header: str, argument: str) -> None: ...

    @abstractmethod
    def _own_bits(self) -> dict[int, bool]: ...

    def _is_high(self) -> bool:
        return self.unit == "V" and abs(self.value) >= self.high_volts

    def _settled(self) -> bool:
        now = self.circuit.now()
        return self._was_settled if now < self._changed_at + STALE_SECONDS else now >= self._settled_at

    def _drive(self) -> None:
        # Each time includes a second for a change of range.
        seconds = (8 if self.hertz < 120 else 6) if self.hertz else 4
        self._was_settled = self._settled()
        self._changed_at = self.circuit.now()
        self._settled_at = self._changed_at + seconds
        self._emit(self.unit, float(self.value), hertz=float(self.hertz), settles_in=seconds)

    def _standby(self) -> None:
        signal = self.circuit.signals.get(self)
        if signal and signal.unit == "V" and abs(signal.target) > 220:
            self._off_at = self.circuit.now() + 1.2
        self._switch_off()
