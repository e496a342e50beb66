"""Fluke 5790A and 5790B AC measurement standards."""

from decimal import Decimal

from bench_agent.drivers import ratings
from bench_agent.drivers.base import Comparing, OutOfRating
from bench_agent.drivers.fluke import SWITCHING, Fluke
from bench_agent.drivers.link import MESSAGE_AVAILABLE, InstrumentError, Link
from bench_agent.measurement import Filter, Function, Output, Reading, Setup, plain

RANGES = {Function.ACV: sorted([*ratings.decades("0.0022", 6), *ratings.decades("0.007", 6), Decimal(1000)])}
LARGEST_INPUT = {Function.DCV: 1000, Function.ACV: 1000}
# In seconds: a minute and more for one result, and the filter needs 4, 16 or 32 of them.
MEASURING = {Filter.OFF: 90, Filter.FAST: 120, Filter.MEDIUM: 240, Filter.SLOW: 400}
VALID, OVER_RANGE = 0, 6
CODES = {
    1: "the frequency is too low",
    2: "the frequency is too high",
    3: "its filter is not full",
    4: "the input has not settled",
    5: "the input is too small for the range",
    7: "the measurement is invalid",
}


class Fluke5790(Fluke, Comparing):
    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._setup: Setup | None = None
        self._reference: Decimal | None = None
        self._resolution = Decimal(0)  # volts

    def check_setup(self, setup: Setup) -> None:
        who = f"a {self.model}"
        ratings.check_range(who, setup, RANGES)
        ratings.check_settings(who, setup, "input", "external_guard", "filter")
        ratings.check_band(who, setup, 10, 1_000_000)
        if setup.input not in (None, 1, 2):
            raise OutOfRating(f"{who} has inputs 1 and 2")

    def check_input(self, output: Output) -> None:
        ratings.check_withstands(f"a {self.model}", output, LARGEST_INPUT, volt_hertz=10**8)

    def reset(self) -> None:
        self._setup = self._reference = None
        self.link.write("*RST")
        self.raise_errors("resetting")

    def errors(self) -> list[str]:
        return self._queued_errors("ERR?", takes=SWITCHING)

    def configure(self, setup: Setup) -> str:
        self.check_setup(setup)
        before, self._setup = self._setup, None
        # A value inside the range: its nominal top might select the next one.
        path = [f"INPUT INPUT{setup.input or 1}", f"RANGE {plain(setup.range * Decimal('0.9'))}"]
        rest = [
            f"EXTGUARD {'ON' if setup.external_guard else 'OFF'}",
            f"DFILT {(setup.filter or Filter.OFF).upper()},MEDIUM",
            "HIRES 1",
            "EXTRIG 1",
        ]
        commands = rest
        if before is None or (before.range, before.input or 1) != (setup.range, setup.input or 1):
            self._reference, commands = None, ["REFCLR", *path, *rest]
        for command in commands:
            self.link.write(command)
        self.raise_errors(f"setting {setup}")
        self.confirm_setup(setup)
        self._setup = setup
        return "; ".join([path[0], f"{plain(setup.range)} V range, locked", *rest])

    def confirm_setup(self, setup: Setup) -> None:
        top, _, self._resolution, automatic = self._numbers("RANGE?", self.link.query("RANGE?"), 4)
        if top != setup.range or automatic:
            found = "autoranging" if automatic else f"on its {plain(top)} V range"
            raise InstrumentError(f"{self.name} was set to {setup}, but is {found}.")
        if (found := self.link.query("INPUT?").strip()) != f"INPUT{setup.input or 1}":
            self.link.close()  # it may be a stray reply
            raise InstrumentError(
                f"{self.name} was set to input {setup.input or 1}, but is on {found[:80]!r}."
            )

    def trigger(self) -> None:
        takes = MEASURING[self._configured().filter or Filter.OFF]
        self.link.ask("MEAS?", takes=takes, ready_bit=MESSAGE_AVAILABLE)

    def fetch(self) -> Reading:
        raw = self.link.answer()
        volts, hertz, code = self._numbers("MEAS?", raw, 3)
        self.raise_errors(f"reading {raw.strip()}")
        if code == OVER_RANGE:
            return Reading(None, raw)
        if code != VALID:
            why = CODES.get(int(code), "its code is unknown")
            raise InstrumentError(f"{self.name} read {raw.strip()}, which does not count: {why}.")
        wanted = self._configured().frequency
        if wanted and abs(hertz - wanted) > wanted / 50:
            raise InstrumentError(
                f"{self.name} read {raw.strip()}, which does not count: the point is at {plain(wanted)} Hz."
            )
        return Reading(volts, raw)

    def set_reference(self) -> Reading:
        self._reference = None
        self.link.write("REFCLR")  # REFSET fails while there is one
        measured = self.read().value
        if not measured:
            raise InstrumentError(f"{self.name} cannot take an overload, or nothing, as its reference.")
        self.link.write("REFSET")
        self.link.write("DUNIT PPM")
        self.raise_errors("setting its reference")
        stored = self._stored()
        if stored.value is None or abs(stored.value - measured) > self._leeway(measured):
            raise InstrumentError(f"{self.name} read {plain(measured)} V, but stored {stored.raw!r}.")
        self._reference = stored.value
        return stored

    def ratio(self) -> Reading:
        reference = self._reference
        if reference is None or self._stored().value != reference:
            raise InstrumentError(f"{self.name} holds no reference, or not the one that was set.")
        measured = self.read()
        if measured.value is None:
            return measured
        raw = self.link.query("DELTA?")
        delta, _, unit = raw.partition(",")
        if unit.strip() != "PPM":
            raise self._unexpected("DELTA?", raw)
        ratio = 1 + self._number("DELTA?", delta).scaleb(-6)
        self.raise_errors(f"giving the ratio {raw.strip()}")
        # The two readings vouch for the sign and scale of the difference, which has more digits.
        if abs(ratio * reference - measured.value) > self._leeway(measured.value):
            raise InstrumentError(
                f"{self.name} gives a difference of {raw.strip()}, which does not fit its reading of "
                f"{plain(measured.value)} V and its reference of {plain(reference)} V."
            )
        return Reading(ratio, raw)

    def _leeway(self, volts: Decimal) -> Decimal:
        return 2 * self._resolution + abs(volts).scaleb(-6)

    def _stored(self) -> Reading:
        """Its value is None if there is no reference."""
        raw = self.link.query("REF?")
        volts, _, count = self._numbers("REF?", raw.rpartition(",")[0], 3)
        return Reading(volts if count else None, raw)

    def _configured(self) -> Setup:
        if self._setup is None:
            raise InstrumentError(f"{self.name} has not been configured.")
        return self._setup

    def _numbers(self, command: str, reply: str, count: int) -> list[Decimal]:
        if reply.count(",") != count - 1:
            raise self._unexpected(command, reply)
        return [self._number(command, field) for field in reply.split(",")]


class Fluke5790A(Fluke5790):
    model = "5790A"


class Fluke5790B(Fluke5790):
    model = "5790B"
