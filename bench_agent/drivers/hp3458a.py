"""HP, Agilent or Keysight 3458A multimeter."""

import re
from decimal import Decimal

from bench_agent.drivers.base import Autocalibrating, Identity, Nulling, OutOfRating
from bench_agent.drivers.link import InstrumentError, Link
from bench_agent.measurement import AcMethod, Function, Output, Reading, Setup, plain


def _decades(lowest: int, highest: int) -> list[Decimal]:
    return [Decimal(10) ** exponent for exponent in range(lowest, highest + 1)]


RANGES = {
    Function.DCV: _decades(-1, 3),
    Function.ACV: _decades(-2, 3),
    Function.DCI: _decades(-7, 0),
    Function.ACI: _decades(-4, 0),
}
# 1000 V peak, and a 1 A fuse.
LARGEST_INPUT = {Function.DCV: 1000, Function.ACV: 700, Function.DCI: 1, Function.ACI: 1}
FUNCTION_CODES = {Function.DCV: 1, Function.ACV: 2, Function.DCI: 6, Function.ACI: 7}
AC_METHODS = {AcMethod.SYNCHRONOUS: "SYNC", AcMethod.ANALOG: "ANA", AcMethod.RANDOM: "RNDM"}
LOWEST_HERTZ = {AcMethod.SYNCHRONOUS: 1, AcMethod.ANALOG: 10, AcMethod.RANDOM: 20}
DEFAULT_NPLC = Decimal(10)

HOLD = 4  # as TARM? gives it
READY, DATA_AVAILABLE = 16, 128  # bits of the status byte
OVERLOAD = Decimal("1E37")  # sent as ±1E+38, which parses like a reading
READING = re.compile(r" *[+-]?\d\.\d+E[+-]\d\d", re.ASCII)
ERROR = re.compile(r' *(\d+) *, *"([ -~]*)" *', re.ASCII)


class HP3458A(Nulling, Autocalibrating):
    model = "3458A"

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._reading_takes = 0.0

    @classmethod
    def check_setup(cls, setup: Setup) -> None:
        function, nplc = setup.function, setup.nplc
        if setup.range not in RANGES[function]:
            ranges = ", ".join(map(plain, RANGES[function]))
            raise OutOfRating(
                f"a 3458A has no {plain(setup.range)} {function.unit} range for {function}, only {ranges}"
            )
        # The meter would round any other value, and the record would be untrue.
        if nplc is not None and not (
            0 <= nplc <= 1 or (0 < nplc <= 1000 and nplc % (1 if nplc <= 10 else 10) == 0)
        ):
            raise OutOfRating("a 3458A takes nplc from 0 to 1, in steps of 1 to 10 and of 10 to 1000")
        if setup.digits is not None and not 3 <= setup.digits <= 8:
            raise OutOfRating("a 3458A shows 3 to 8 digits")
        if setup.resolution_percent is not None and not 0 < setup.resolution_percent <= 100:
            raise OutOfRating("resolution_percent must be above 0 and at most 100")
        if function is not Function.ACV and (setup.ac_method or setup.level_filter):
            raise OutOfRating(f"a 3458A has ac_method and level_filter for ACV only, not for {function}")
        if setup.frequency is not None:
            low, high = 10, 100_000
            if function is Function.ACV:
                low, high = LOWEST_HERTZ[setup.ac_method or AcMethod.ANALOG], 2_000_000
            if not low <= setup.frequency <= high:
                raise OutOfRating(f"set like this, a 3458A measures {function} from {low} Hz to {high} Hz")

    @classmethod
    def check_input(cls, output: Output) -> None:
        largest = LARGEST_INPUT[output.function]
        if abs(output.value) > largest:
            raise OutOfRating(f"a 3458A takes at most {largest} {output.function.unit} in {output.function}")

    def identify(self) -> Identity:
        self.link.open()
        self.link.write("END ALWAYS")
        name = self._ask_identity("ID?", r"[A-Za-z ]*3458A")[0]
        # The revision tells a simulator from a meter, so a stray reply must not pass for it.
        revision = self.link.query("REV?").strip()
        if not re.fullmatch(r"[ -~]{1,30},[ -~]{1,30}", revision) or ERROR.fullmatch(revision):
            raise self._unexpected("REV?", revision)
        return Identity(self.model, None, f"{name}, revision {revision}")

    def reset(self) -> None:
        for command in ("RESET", "PRESET NORM", "INBUF ON", "END ALWAYS", "TARM HOLD;TRIG AUTO;NRDGS 1,AUTO"):
            self.link.write(command)
        self.raise_errors("resetting")

    def errors(self, *, takes: float = 0) -> list[str]:
        found: list[str] = []
        for _ in range(32):  # its two error registers hold no more
            reply = self.link.query("ERRSTR?", takes=takes, ready_bit=DATA_AVAILABLE if takes else 0)
            match = ERROR.fullmatch(reply)
            if not match:
                raise self._unexpected("ERRSTR?", reply)
            if int(match[1]) == 0:
                break
            found.append(f"error {match[1]} ({match[2]})")
        return found

    def configure(self, setup: Setup) -> str:
        self.check_setup(setup)
        nplc = DEFAULT_NPLC if setup.nplc is None else setup.nplc
        commands = ["MATH OFF", f"{setup.function} {plain(setup.range)}"]
        if setup.function is Function.ACV:
            commands.append(f"SETACV {AC_METHODS[setup.ac_method or AcMethod.ANALOG]}")
            commands.append(f"LFILTER {'ON' if setup.level_filter else 'OFF'}")
        if setup.frequency is not None:
            # The power-on band, widened only where the signal lies below it.
            commands.append(f"ACBAND {plain(min(setup.frequency, Decimal(20)))},2000000")
        commands += ["AZERO ON", f"NDIG {setup.digits or 7}", f"NPLC {plain(nplc)}"]
        if setup.resolution_percent is not None:
            commands.append(f"RES {plain(setup.resolution_percent)}")
        self.link.write(";".join(commands))
        self.raise_errors(f"setting {setup}")

        self.confirm_setup(setup)
        terminals = self._number("TERM?", self.link.query("TERM?"))

        # Autozero doubles the integration; 50 Hz mains is the slower case. RES may lengthen a reading,
        # and a sampled AC reading takes up to 40 s whatever NPLC is. Half as much again is the margin.
        sampling = 40 if setup.function.is_ac or setup.resolution_percent else 0
        self._reading_takes = 1.5 * (2 * float(nplc) / 50 + sampling)
        side = {1: "front", 2: "rear"}.get(int(terminals), "unknown")
        return f"{'; '.join(commands)}; {side} terminals"

    def confirm_setup(self, setup: Setup) -> None:
        # After a reset or a power cut it runs free, and may autorange to the very range that was set.
        if self._number("TARM?", self.link.query("TARM?")) != HOLD:
            raise InstrumentError(f"{self.name} has lost its settings: it was reset or switched off.")
        reply = self.link.query("FUNC?")
        found = [self._number("FUNC?", field) for field in reply.split(",")]
        if found[:2] != [FUNCTION_CODES[setup.function], setup.range]:
            raise InstrumentError(f"{self.name} was set to {setup}, but answers FUNC? with {reply!r}.")

    def trigger(self) -> None:
        self.link.write("TARM SGL")

    def fetch(self) -> Reading:
        raw = self.link.read("TARM SGL", takes=self._reading_takes, ready_bit=DATA_AVAILABLE)
        if not READING.fullmatch(raw):
            raise self._unexpected("TARM SGL", raw)
        self.raise_errors(f"reading {raw.strip()}")
        value = Decimal(raw)
        return Reading(None if abs(value) >= OVERLOAD else value, raw)

    def zero(self) -> Decimal:
        # The meter takes its offset from the next reading, which is therefore not a result.
        self.link.write("MATH OFF;MATH NULL")
        self.raise_errors("nulling")
        if self.read().value is None:
            raise InstrumentError(f"{self.name} cannot be nulled: its input is overloaded.")
        offset = self._number("RMATH OFFSET", self.link.query("RMATH OFFSET"))
        self.raise_errors("nulling")
        return offset

    def autocalibrate(self) -> None:
        takes = 25 * 60  # about 16 minutes as a rule
        self.link.write("ACAL ALL")
        if self.link.is_bus:
            self.link.wait_for_status("ACAL ALL", READY, takes=takes)
        # With no serial poll, the sign that it is over is that the next query is answered.
        if errors := self.errors(takes=takes):
            raise InstrumentError(f"{self.name} reported {'; '.join(errors)} while autocalibrating.")

    def temperature(self) -> Decimal:
        degrees = self._number("TEMP?", self.link.query("TEMP?"))
        self.raise_errors("reading its temperature")
        return degrees
