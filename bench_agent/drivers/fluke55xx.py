"""Fluke 5500A, 5520A and 5522A calibrators."""

from decimal import Decimal
from typing import ClassVar

from bench_agent.drivers import ratings
from bench_agent.drivers.base import NUMBER, OutOfRating
from bench_agent.drivers.fluke import SWITCHING, FlukeCalibrator
from bench_agent.drivers.link import InstrumentError
from bench_agent.measurement import Function, Output

VOLTS = {
    Function.DCV: ratings.ranges("0.33/1E-7 3.3/1E-6 33/1E-5 330/1E-4 1020/1E-3"),
    Function.ACV: ratings.ranges("0.33/1E-6 3.3/1E-5 33/1E-4 330/1E-3 1020/1E-2"),
}
SMALLEST = {Function.ACV: Decimal("0.001"), Function.ACI: Decimal("0.000029")}
COMPENSATED_BELOW = 110_000  # ohms


class Fluke55xx(FlukeCalibrator):
    ranges: ClassVar[dict[Function, list[ratings.Range]]]
    # The lowest and highest frequency for values below each limit.
    bands: ClassVar[dict[Function, list[tuple[str, int, int]]]]

    def check_output(self, output: Output) -> None:
        who, function = f"a {self.model}", output.function
        ratings.check_level(who, output, self.ranges, SMALLEST.get(function, Decimal(0)))
        if function is Function.OHMF and output.value >= COMPENSATED_BELOW:
            raise OutOfRating(f"{who} gives 110 kΩ and more two-wire only")
        if function.is_ac:
            band = next(band for band in self.bands[function] if output.value < Decimal(band[0]))
            self._check_frequency(output, band[1], band[2])

    def reset(self) -> None:
        self.link.write("*RST")
        self.raise_errors("resetting")

    def errors(self) -> list[str]:
        return self._queued_errors("ERR?", takes=SWITCHING)

    def _compensation(self, output: Output) -> str | None:
        """None where the calibrator has none to set."""
        if output.function not in ratings.OHMS or output.value >= COMPENSATED_BELOW:
            return None
        return (
            "WIRE4" if output.function is Function.OHMF else "WIRE2" if self.two_wire_compensation else "NONE"
        )

    def _set(self, output: Output, command: str) -> None:
        self.link.write(command)
        if compensation := self._compensation(output):
            self.link.write(f"ZCOMP {compensation}")

    def _split_setting(self, fields: list[str]) -> tuple[str, str, str] | None:
        # A second output would make it a power, or put a voltage on the current terminals.
        if len(fields) != 5 or not NUMBER.fullmatch(fields[2]) or Decimal(fields[2]):
            return None
        return fields[0], fields[1], fields[4]

    def _confirm_modifiers(self, output: Output, status: int) -> None:
        wanted = self._compensation(output)
        if wanted and (found := self.link.query("ZCOMP?").strip()) != wanted:
            if found not in ("NONE", "WIRE2", "WIRE4"):
                raise self._unexpected("ZCOMP?", found)
            raise InstrumentError(f"{self.name} has ZCOMP {found}, which is wrong for {output}.")


class Fluke5500A(Fluke55xx):
    model = "5500A"
    ranges = {
        **VOLTS,
        Function.DCI: ratings.ranges("0.0033/1E-8 0.033/1E-7 0.33/1E-6 2.2/1E-5 11/1E-4"),
        Function.ACI: ratings.ranges("0.0033/1E-8 0.033/1E-7 0.33/1E-6 2.2/1E-5 11/1E-4"),
        **dict.fromkeys(
            ratings.OHMS, ratings.ranges("330/1E-3 3300/0.01 33E3/0.1 330E3/1 3.3E6/10 33E6/100 330E6/1000")
        ),
    }
    bands = {
        Function.ACV: [("3.3", 10, 500_000), ("33", 10, 100_000), ("330", 45, 20_000), ("Inf", 45, 10_000)],
        Function.ACI: [("0.33", 10, 10_000), ("2.2", 10, 5000), ("Inf", 45, 1000)],
    }


class Fluke5520A(Fluke55xx):
    model = "5520A"
    ranges = {
        **VOLTS,
        Function.DCI: ratings.ranges("0.00033/1E-9 0.0033/1E-8 0.033/1E-7 0.33/1E-6 3/1E-5 20.5/1E-4"),
        Function.ACI: ratings.ranges("0.0033/1E-8 0.033/1E-7 0.33/1E-6 3/1E-5 20.5/1E-4"),
        **dict.fromkeys(
            ratings.OHMS,
            ratings.ranges("330/1E-4 3300/1E-3 33E3/0.01 330E3/0.1 3.3E6/1 33E6/10 330E6/100 1100E6/1000"),
        ),
    }
    bands = {
        Function.ACV: [("3.3", 10, 500_000), ("33", 10, 100_000), ("330", 45, 100_000), ("Inf", 45, 10_000)],
        Function.ACI: [("0.33", 10, 30_000), ("3", 10, 10_000), ("Inf", 45, 5000)],
    }


class Fluke5522A(Fluke5520A):
    model = "5522A"
