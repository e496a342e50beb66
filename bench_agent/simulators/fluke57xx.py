"""A simulated 5700A, 5720A or 5730A."""

import random
from decimal import Decimal

from bench_agent.simulators.base import Rejected
from bench_agent.simulators.fluke import FlukeCalibrator, to_counts

TOPS = {
    "V": ("0.22", "2.2", "22", "220", "1100"),
    "A": ("0.00022", "0.0022", "0.022", "0.22", "2.2"),
}
RESISTORS = {Decimal(0), Decimal("1E8")} | {Decimal(f"{m}E{e}") for m in ("1", "1.9") for e in range(8)}
# Switches, by their bits in ISR?
SWITCHES = {"EXTGUARD": 1, "EXTSENSE": 2, "RCOMP": 4, "RANGELCK": 5}


def _scientific(value: Decimal) -> str:
    """Seven digits, and an eighth where the value has one."""
    return f"{float(value):.{7 if len(value.normalize().as_tuple().digits) > 7 else 6}E}"


class Calibrator(FlukeCalibrator):
    codes = {"unknown": 2200, "local": 2213, "tripped": 1301, "compliance": 1819, "frequency": 812}
    texts = {
        0: "No errors",
        812: "No frequency with ohms",
        815: "Entry limit exceeded",
        816: "Magnitude too large",
        820: "Cannot source that output",
        1301: "Output tripped to standby",
        1819: "Compliance exceeded",
        2200: "Unknown command",
        2213: "Not in remote",
    }
    high_volts = 22
    settings = ("CUR_POST", *SWITCHES)

    def _reset(self) -> None:
        super()._reset()
        self._switches: set[str] = set()

    def _query(self, header: str, argument: str) -> str:
        if header == "OUT?":
            return f"{_scientific(self.value)},{self.unit},{_scientific(self.hertz)}"
        return super()._query(header, argument)

    def _own_bits(self) -> dict[int, bool]:
        return {SWITCHES[name]: True for name in self._switches}

    def _set(self, header: str, argument: str) -> None:
        if argument not in (("NORMAL", "AUX", "IB5725") if header == "CUR_POST" else ("ON", "OFF")):
            raise Rejected(2200)
        if argument == "ON":
            if self.unit == "OHM":
                self._check_switches({header}, self.value)
            self._switches.add(header)
        else:
            self._switches.discard(header)  # the circuit has one pair of current terminals

    @staticmethod
    def _check_switches(switches: set[str], ohms: Decimal) -> None:
        if ("EXTSENSE" in switches and ohms > 20_000_000) or ("RCOMP" in switches and ohms > 20_000):
            raise Rejected(820)

    def _accept(self, value: Decimal, unit: str, hertz: Decimal) -> Decimal:
        if unit == "OHM":
            if value not in RESISTORS:
                raise Rejected(820)
            self._check_switches(self._switches, value)
            # Each resistor is a little off its nominal value, and the calibrator knows by how much.
            off = random.Random(f"{self.serial} {float(value)}").choice([-1, 1]) * 40e-6
            return Decimal(f"{float(value) * (1 + off):.6E}")
        if abs(value) > Decimal(TOPS[unit][-1]):
            raise Rejected(816)
        if not hertz:
            return to_counts(value, TOPS[unit], 8 if unit == "V" else 7)
        if not self._can_alternate(value, unit, hertz):
            raise Rejected(820)
        if unit == "V":
            return to_counts(value, ("0.0022", "0.022", *TOPS["V"]), 7)
        return to_counts(value, TOPS["A"], 6)

    @staticmethod
    def _can_alternate(value: Decimal, unit: str, hertz: Decimal) -> bool:
        if value <= 0 or hertz < 10:
            return False
        if unit == "A":
            return hertz <= 10_000 and value >= Decimal("9E-6")
        if value > 220:
            return (15 if value <= 250 else 50) <= hertz <= 1000
        return hertz < 1_200_000 and value * hertz <= 22_000_000
