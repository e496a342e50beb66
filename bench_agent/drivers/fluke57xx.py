"""Fluke 5700A, 5720A and 5730A calibrators."""

from decimal import Decimal

from bench_agent.drivers import ratings
from bench_agent.drivers.base import LONGEST_QUEUE, OutOfRating
from bench_agent.drivers.fluke import SWITCHING, FlukeCalibrator
from bench_agent.drivers.link import InstrumentError
from bench_agent.measurement import Function, Output, plain

# Bits of ISR? With any of these, the terminals do not carry the value that was set.
MODIFIERS = {1 << 3: "BOOST", 1 << 8: "OFFSET", 1 << 9: "SCALE", 1 << 10: "WBND"}
SENSING = {"EXTSENSE": 1 << 2, "RCOMP": 1 << 4}

# With no amplifier.
RANGES = {
    Function.DCV: ratings.ranges("0.22/1E-8 2.2/1E-7 22/1E-6 220/1E-5 1100/1E-4"),
    Function.ACV: ratings.ranges("0.0022/1E-9 0.022/1E-8 0.22/1E-7 2.2/1E-6 22/1E-5 220/1E-4 1100/1E-3"),
    Function.DCI: ratings.ranges("0.00022/1E-10 0.0022/1E-9 0.022/1E-8 0.22/1E-7 2.2/1E-6"),
    Function.ACI: ratings.ranges("0.00022/1E-9 0.0022/1E-8 0.022/1E-7 0.22/1E-6 2.2/1E-5"),
}
SMALLEST = {Function.ACV: Decimal("0.00022"), Function.ACI: Decimal("0.000009")}
RESISTORS = sorted([Decimal(0), *ratings.decades("1", 9), *ratings.decades("1.9", 8)])
LARGEST_SENSED, LARGEST_COMPENSATED = 19_000_000, 19_000  # ohms


def _band(output: Output) -> tuple[int, int]:
    if output.function is Function.ACI:
        return 10, 10_000
    if output.value > 220:
        return (15 if output.value <= 250 else 50), 1000
    return 10, min(1_199_900, int(22_000_000 / output.value))


class Fluke57xx(FlukeCalibrator):
    _sensing: str | None = None  # which of SENSING is on

    def check_output(self, output: Output) -> None:
        who, function = f"a {self.model}", output.function
        if function in ratings.OHMS:
            ratings.check_form(output)
            if output.value not in RESISTORS:
                raise OutOfRating(f"{who} has fixed resistors only: {', '.join(map(plain, RESISTORS))} Ω")
            if function is Function.OHMF and output.value > LARGEST_SENSED:
                raise OutOfRating(f"{who} gives 100 MΩ two-wire only")
            return
        ratings.check_level(who, output, RANGES, SMALLEST.get(function, Decimal(0)))
        if function.is_ac:
            self._check_frequency(output, *_band(output))

    def reset(self) -> None:
        self.link.write("*RST")
        self.link.write("CUR_POST NORMAL")  # survives *RST
        self._sensing = None
        self.raise_errors("resetting")

    def errors(self) -> list[str]:
        codes: list[int] = []
        while len(codes) < LONGEST_QUEUE and (code := self._ask_integer("FAULT?", takes=SWITCHING)):
            codes.append(code)
        texts = [self.link.query(f"EXPLAIN? {code}").strip(' "') for code in codes]
        return [f"fault {code} ({text})" for code, text in zip(codes, texts, strict=True)]

    def _sensing_for(self, output: Output) -> str | None:
        if output.function is Function.OHM and self.two_wire_compensation:
            return "RCOMP" if output.value <= LARGEST_COMPENSATED else None
        return "EXTSENSE" if output.function is Function.OHMF else None

    def _set(self, output: Output, command: str) -> None:
        wanted = self._sensing_for(output)
        # Off before the new value and on after it, as not every value allows sensing.
        if self._sensing not in (None, wanted):
            self.link.write(f"{self._sensing} OFF")
        self.link.write(command)
        if wanted:
            self.link.write(f"{wanted} ON")
        self._sensing = wanted

    def _split_setting(self, fields: list[str]) -> tuple[str, str, str] | None:
        return (fields[0], fields[1], fields[2]) if len(fields) == 3 else None

    def _is_value(self, reported: Decimal, output: Output) -> bool:
        if output.function in ratings.OHMS:  # the characterised value
            return abs(reported - output.value) <= max(output.value, Decimal(1)) / 100
        return super()._is_value(reported, output)

    def _status_while_on(self) -> int:
        status = super()._status_while_on()
        if active := [name for bit, name in MODIFIERS.items() if status & bit]:
            raise InstrumentError(f"{self.name} has {' and '.join(active)} on, which alters its output.")
        return status

    def _confirm_modifiers(self, output: Output, status: int) -> None:
        for name, bit in SENSING.items():
            if bool(status & bit) != (name == self._sensing_for(output)):
                state = "on" if status & bit else "off"
                raise InstrumentError(f"{self.name} has {name} {state}, which is wrong for {output}.")


class Fluke5700A(Fluke57xx):
    model = "5700A"


class Fluke5720A(Fluke57xx):
    model = "5720A"


class Fluke5730A(Fluke57xx):
    model = "5730A"
