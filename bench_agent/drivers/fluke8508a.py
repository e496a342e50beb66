"""Fluke 8508A reference multimeter. HIV_OHMS is left out: it puts about 200 V on the terminals."""

import re
from decimal import Decimal

from bench_agent.drivers import ratings
from bench_agent.drivers.base import LONGEST_QUEUE, Identity, OutOfRating, Subtracting
from bench_agent.drivers.link import MESSAGE_AVAILABLE, InstrumentError, Link
from bench_agent.measurement import Filter, Function, Output, Reading, Setup, plain

WHO = "an 8508A"
RANGES = {
    **dict.fromkeys((Function.DCV, Function.ACV), (*ratings.decades("0.2", 4), Decimal(1000))),
    **dict.fromkeys((Function.DCI, Function.ACI), ratings.decades("0.0002", 6)),
    **dict.fromkeys(ratings.OHMS, ratings.decades("2", 9)),
}
# At the front. The rear input takes far less, and is not used.
LARGEST_INPUT = {Function.DCV: 1000, Function.ACV: 1000, Function.DCI: 20, Function.ACI: 20}
MOST_DIGITS = {Function.DCI: 7, Function.ACV: 6, Function.ACI: 6}
SECONDS = {5: 15, 6: 20, 7: 60, 8: 120}  # to allow for a reading, with the delay that the meter adds
# Bits of *ESR? that have no queue.
EVENTS = {4: "a query error", 32: "a command that it does not know", 128: "that it was switched off and on"}
OVERLOAD = Decimal("1E33")  # sent as ±200E+33, far below the code of other meters
READING = re.compile(r" *[+-]?\d+\.\d*E[+-]\d\d?", re.ASCII)


def _digits(setup: Setup) -> int:
    return min(7, MOST_DIGITS.get(setup.function, 8)) if setup.digits is None else setup.digits


class Fluke8508A(Subtracting):
    model = "8508A"

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._setup: Setup | None = None

    def check_setup(self, setup: Setup) -> None:
        function, most = setup.function, MOST_DIGITS.get(setup.function, 8)
        ratings.check_range(WHO, setup, RANGES)
        ratings.check_settings(
            WHO, setup, "digits", "external_guard", "input", "filter", "offset_compensation"
        )
        ratings.check_band(WHO, setup, 10, 1_000_000 if function is Function.ACV else 10_000)
        if not 5 <= _digits(setup) <= most:
            raise OutOfRating(f"{WHO} has 5 to {most} digits for {function}")
        if setup.input not in (None, 1):
            raise OutOfRating(f"{WHO} is used on input 1, its front, as the rear has lower ratings")
        if setup.filter is not None and (function.is_ac or setup.filter is not Filter.OFF):
            raise OutOfRating(f"{WHO} has its filter off for DC, and set by the frequency for AC")
        if setup.offset_compensation and not (function is Function.OHMF and setup.range <= 20_000):
            raise OutOfRating(f"{WHO} has offset_compensation four-wire and up to 20 kΩ only")

    def check_input(self, output: Output) -> None:
        ratings.check_withstands(WHO, output, LARGEST_INPUT, volt_hertz=3 * 10**7)

    def identify(self) -> Identity:
        self.link.open()
        match = self._ask_identity("*IDN?", r"(?i)FLUKE, *8508A, *([ -+\--~]{1,40}),[ -~]{1,80}")
        return self._identified(self.model, match[1].strip(), match[0])

    def reset(self) -> None:
        self._setup, self._offset = None, Decimal(0)
        for command in ("*RST", "*CLS", "TRG_SRCE EXT", "DELAY DFLT"):
            self.link.write(command)
        self.raise_errors("resetting")

    def errors(self) -> list[str]:
        events = self._ask_integer("*ESR?", takes=10)  # it may queue behind a reset
        found = [text for bit, text in EVENTS.items() if events & bit]
        for command, kind in (("EXQ?", "execution"), ("DDQ?", "device")):
            while len(found) < LONGEST_QUEUE and (code := self._ask_integer(command)):
                found.append(f"{kind} error {code}")
        if found:
            self._setup = None  # it cannot be asked which of its settings are left
        return found

    def configure(self, setup: Setup) -> str:
        self.check_setup(setup)
        self._setup, self._offset = None, Decimal(0)
        function, digits = setup.function, f"RESL{_digits(setup)}"
        # Full scale is 1.9999, so a range's own name would select the next one.
        inside = plain(setup.range / 2)
        if function.is_ac:
            lowest = 40 if (setup.frequency or 0) >= 40 else 10
            main = f"{function} {inside},FILT{lowest}HZ,{digits}"
            main += ",TFER_ON,TWO_WR" if function is Function.ACV else ""
        else:
            name = (
                "TRUE_OHMS" if setup.offset_compensation else "OHMS" if function in ratings.OHMS else function
            )
            main = f"{name} {inside},FILT_OFF,{digits},FAST_OFF"
            if function is not Function.DCI and not setup.offset_compensation:
                main += ",FOUR_WR" if function is Function.OHMF else ",TWO_WR"
            main += ",LOI_OFF" if function in ratings.OHMS else ""
        commands = [main, f"GUARD {'EXT' if setup.external_guard else 'INT'}", "INPUT FRONT", "TRG_SRCE EXT"]
        for command in commands:
            self.link.write(command)
        self.raise_errors(f"setting {setup}")
        self._setup = setup
        return f"{plain(setup.range)} {function.unit} range; {'; '.join(commands)}"

    def confirm_setup(self, setup: Setup) -> None:
        # It has no query for its settings, but tells of a power cut.
        self.raise_errors(f"set to {setup}")
        if setup != self._setup:
            raise InstrumentError(f"{self.name} is not known to be set to {setup}.")

    def trigger(self) -> None:
        setup = self._setup
        if setup is None:
            raise InstrumentError(f"{self.name} has not been configured.")
        slow = setup.function.is_ac or setup.range > 200_000
        takes = SECONDS[8 if slow else _digits(setup)] * (2 if setup.offset_compensation else 1)
        self.link.ask("X?", takes=takes, ready_bit=MESSAGE_AVAILABLE)

    def fetch(self) -> Reading:
        raw = self.link.answer()
        if not READING.fullmatch(raw):
            raise self._unexpected("X?", raw)
        self.raise_errors(f"reading {raw.strip()}")
        value = Decimal(raw)
        return self._reading(None if abs(value) >= OVERLOAD else value, raw)
