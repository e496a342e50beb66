"""Fluke 5700A, 5720A and 5730A calibrators."""

import re
from decimal import Decimal

from bench_agent.drivers.base import Identity, OutOfRating, Source
from bench_agent.drivers.link import InstrumentError, Link
from bench_agent.measurement import Function, Output, Reading, plain

# Bits of ISR?
OPERATE, SETTLED = 1 << 0, 1 << 12
# With any of these, the terminals do not carry the value that was set.
MODIFIERS = {1 << 3: "BOOST", 1 << 8: "OFFSET", 1 << 9: "SCALE", 1 << 10: "WBND"}

# Smallest and largest magnitude, with no amplifier.
SPANS = {
    Function.DCV: (Decimal(0), Decimal(1100)),
    Function.ACV: (Decimal("0.00022"), Decimal(1100)),
    Function.DCI: (Decimal(0), Decimal("2.2")),
    Function.ACI: (Decimal("0.000009"), Decimal("2.2")),
}
# In seconds: a reply may queue behind a reset or a change of range; the slowest output settles.
SWITCHING, SETTLING = 10, 45


def _band(output: Output) -> tuple[int, int]:
    if output.function is Function.ACI:
        return 10, 10_000
    if output.value > 220:
        return (15 if output.value <= 250 else 50), 1000
    return 10, min(1_199_900, int(22_000_000 / output.value))


def _agrees(reported: Decimal, wanted: Decimal) -> bool:
    """OUT? gives seven digits, which may be fewer than were set."""
    last_digit = Decimal(10) ** (wanted.adjusted() - 6) if wanted else Decimal(0)
    return abs(reported - wanted) <= last_digit / 2


class Fluke57xx(Source):
    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._live: Function | None = None

    @classmethod
    def check_output(cls, output: Output) -> None:
        function = output.function
        low, high = SPANS[function]
        if not low <= abs(output.value) <= high:
            raise OutOfRating(f"a {cls.model} gives {function} from {low:f} to {high:f} {function.unit}")
        if output.frequency is not None:
            lowest, highest = _band(output)
            if not lowest <= output.frequency <= highest:
                raise OutOfRating(
                    f"a {cls.model} gives {plain(output.value)} {function.unit} "
                    f"from {lowest} Hz to {highest} Hz"
                )

    def identify(self) -> Identity:
        self.link.open()
        self._remote()
        return self._identity()

    def reset(self) -> None:
        self.link.write("*RST")
        self.link.write("CUR_POST NORMAL")  # survives *RST
        self.raise_errors("resetting")

    def errors(self) -> list[str]:
        codes: list[int] = []
        while len(codes) < 32 and (code := self._integer("FAULT?", takes=SWITCHING)):
            codes.append(code)
        texts = [self.link.query(f"EXPLAIN? {code}").strip(' "') for code in codes]
        return [f"fault {code} ({text})" for code, text in zip(codes, texts, strict=True)]

    def source(self, output: Output) -> None:
        self.check_output(output)
        if self._live not in (None, output.function):
            self.standby()
        # Without a frequency the calibrator would keep the last one.
        hertz = plain(output.frequency or Decimal(0))
        self.link.write(f"OUT {plain(output.value)} {output.function.unit}, {hertz} HZ")
        # This also empties the fault queue, without which OPER is silently ignored from 22 V up.
        self.raise_errors(f"setting {output}")
        self._confirm_setting(output)
        # Sent even if the output was on: a step up through 22 V drops it to standby.
        self._live = output.function
        self.link.write("OPER")
        self.raise_errors(f"switching on {output}")
        if not any(self._status() & OPERATE for _ in self.link.clock.polls(3, margin=0)):
            raise InstrumentError(f"{self.name} stayed in standby when told to give {output}.")

    def wait_until_settled(self) -> None:
        self.link.clock.sleep(0.1)  # SETTLED can be stale for 60 ms
        for _ in self.link.clock.polls(SETTLING, margin=self.link.timeout):
            if self._status_while_on() & SETTLED:
                return
        raise InstrumentError(f"{self.name} did not settle within {SETTLING} s.")

    def confirm_output(self, output: Output) -> None:
        self._status_while_on()
        self._confirm_setting(output)
        self.raise_errors(f"giving {output}")

    def report(self, output: Output) -> Reading:
        raw = self.link.query("OUT?")
        return Reading(self._number("OUT?", raw.partition(",")[0]), raw)

    def standby(self) -> None:
        reopened = not self.link.is_open
        if reopened:
            self.link.open()
        # STBY goes out before any question, for a calibrator that hears but cannot answer.
        self._remote()
        self.link.write("STBY")
        if reopened:
            self._identity()
        # From 1000 V the status takes over a second to follow.
        if all(self._status() & OPERATE for _ in self.link.clock.polls(3, margin=0)):
            faults = "".join(f"; {error}" for error in self.errors())
            raise InstrumentError(f"{self.name} still reports that its output is on{faults}.")
        self._live = None

    def _remote(self) -> None:
        # In local mode even STBY is ignored. GPIB has a line for this, and faults on the command.
        if not self.link.is_bus:
            self.link.write("REMOTE")

    def _identity(self) -> Identity:
        match = self._ask_identity("*IDN?", rf"FLUKE, *{self.model}, *([ -+\--~]{{1,40}}),[ -~]{{1,80}}")
        return Identity(self.model, match[1].strip(), match[0])

    def _integer(self, command: str, *, takes: float = 0) -> int:
        reply = self.link.query(command, takes=takes)
        if not re.fullmatch(r" *\+?\d{1,5} *", reply, re.ASCII):
            raise self._unexpected(command, reply)
        return int(reply)

    def _status(self) -> int:
        return self._integer("ISR?")

    def _status_while_on(self) -> int:
        status = self._status()
        if not status & OPERATE:
            faults = "".join(f"; {error}" for error in self.errors())
            raise InstrumentError(f"{self.name} has dropped to standby{faults}.")
        if active := [name for bit, name in MODIFIERS.items() if status & bit]:
            raise InstrumentError(f"{self.name} has {' and '.join(active)} on, which alters its output.")
        return status

    def _confirm_setting(self, output: Output) -> None:
        reply = self.link.query("OUT?")
        if reply.count(",") != 2:
            raise self._unexpected("OUT?", reply)
        value, unit, hertz = reply.split(",")
        if not (
            unit.strip() == output.function.unit
            and _agrees(self._number("OUT?", value), output.value)
            and _agrees(self._number("OUT?", hertz), output.frequency or Decimal(0))
        ):
            raise InstrumentError(f"{self.name} should be set to {output}, but reports {reply!r}.")


class Fluke5700A(Fluke57xx):
    model = "5700A"


class Fluke5720A(Fluke57xx):
    model = "5720A"


class Fluke5730A(Fluke57xx):
    model = "5730A"
