"""A simulated 5500A, 5520A or 5522A, with one output at a time."""

from decimal import Decimal

from bench_agent.simulators.base import Rejected
from bench_agent.simulators.fluke import FlukeCalibrator, to_counts

HIGH_VOLTAGE = 7  # bit of ISR?
UNKNOWN, TOO_LARGE, IMPOSSIBLE, COMPENSATION = 1301, 506, 504, 539
COMPENSATED_BELOW = 110_000


class MultiProductCalibrator(FlukeCalibrator):
    # Only 539 is known to be the instrument's own number.
    codes = {"unknown": UNKNOWN, "local": 1331, "tripped": 1502, "compliance": 1503, "frequency": IMPOSSIBLE}
    texts = {
        0: "No Error",
        IMPOSSIBLE: "Cannot source that output",
        TOO_LARGE: "Magnitude too large",
        COMPENSATION: "Compensation cannot change now",
        UNKNOWN: "Unknown command",
        1331: "Not in remote",
        1502: "Output tripped to standby",
        1503: "Compliance exceeded",
    }
    high_volts = 33
    settings = ("ZCOMP",)

    def _reset(self) -> None:
        super()._reset()
        self._compensation = "NONE"

    def _query(self, header: str, argument: str) -> str:
        match header:
            case "OUT?":
                hertz = f"{float(self.hertz):.4E}" if self.hertz else "0.00E+00"
                return f"{float(self.value):.6E},{self.unit},0E+00,0,{hertz}"
            case "ERR?":
                code = self.queue.pop(0) if self.queue else 0
                return f'{code},"{self.texts.get(code, "Fault")}"'
            case "ZCOMP?":
                return self._compensation
        return super()._query(header, argument)

    def _own_bits(self) -> dict[int, bool]:
        return {HIGH_VOLTAGE: self._is_high()}

    def _set(self, header: str, argument: str) -> None:
        if argument not in ("NONE", "WIRE2", "WIRE4"):
            raise Rejected(UNKNOWN)
        if self.unit != "OHM" or self.value >= COMPENSATED_BELOW:
            raise Rejected(COMPENSATION)
        self._compensation = argument

    def _accept(self, value: Decimal, unit: str, hertz: Decimal) -> Decimal:
        older = self.model == "5500A"
        if unit == "V":
            tops, digits = ["0.33", "3.3", "33", "330", "1020"], 6 if hertz else 7
        elif unit == "A":
            tops = ["0.0033", "0.033", "0.33", *(("2.2", "11") if older else ("3", "20.5"))]
            tops, digits = tops if older or hertz else ["0.00033", *tops], 6
        else:
            tops = [*(f"330E{power}" for power in range(7)), *([] if older else ["1100E6"])]
            digits = 6 if older else 7
        if abs(value) > Decimal(tops[-1]):
            raise Rejected(TOO_LARGE)
        if (value < 0 and unit == "OHM") or (hertz and not self._can_alternate(value, unit, hertz)):
            raise Rejected(IMPOSSIBLE)
        if unit != "OHM" or value >= COMPENSATED_BELOW:
            self._compensation = "NONE"
        return to_counts(value, tops, digits)

    def _can_alternate(self, value: Decimal, unit: str, hertz: Decimal) -> bool:
        older = self.model == "5500A"
        if unit == "A":
            if value >= (Decimal("2.2") if older else 3):
                return 45 <= hertz <= (1000 if older else 5000)
            highest = (5000, 10_000) if older else (10_000, 30_000)
            return value >= Decimal("29E-6") and 10 <= hertz <= highest[value < Decimal("0.33")]
        if value >= 33:
            return 45 <= hertz <= (10_000 if value >= 330 else 20_000 if older else 100_000)
        return value >= Decimal("0.001") and 10 <= hertz <= (500_000 if value < Decimal("3.3") else 100_000)
