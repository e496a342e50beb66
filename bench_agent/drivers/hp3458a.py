"""HP, Agilent or Keysight 3458A multimeter."""

import re
from decimal import Decimal

from bench_agent.drivers import ratings
from bench_agent.drivers.base import (
    QUEUED_ERROR,
    Autocalibrating,
    Digitising,
    Identity,
    OutOfRating,
    Subtracting,
)
from bench_agent.drivers.link import InstrumentError, Link
from bench_agent.measurement import (
    AcMethod,
    Function,
    Output,
    Reading,
    Sampling,
    Setup,
    Statistics,
    Trigger,
    plain,
)

WHO = "a 3458A"
RANGES = {
    Function.DCV: ratings.decades("0.1", 5),
    Function.ACV: ratings.decades("0.01", 6),
    Function.DCI: ratings.decades("1E-7", 8),
    Function.ACI: ratings.decades("1E-4", 5),
    **dict.fromkeys(ratings.OHMS, ratings.decades("10", 9)),
}
# 1000 V peak, and a 1 A fuse.
LARGEST_INPUT = {Function.DCV: 1000, Function.ACV: 700, Function.DCI: 1, Function.ACI: 1}
FUNCTION_CODES = {"DCV": 1, "ACV": 2, "OHM": 4, "OHMF": 5, "DCI": 6, "ACI": 7}
AC_METHODS = {AcMethod.SYNCHRONOUS: "SYNC", AcMethod.ANALOG: "ANA", AcMethod.RANDOM: "RNDM"}
LOWEST_HERTZ = {AcMethod.SYNCHRONOUS: 1, AcMethod.ANALOG: 10, AcMethod.RANDOM: 20}
SETTINGS = (
    *("nplc", "digits", "resolution_percent", "autozero"),
    *("ac_method", "level_filter", "offset_compensation", "fixed_impedance"),
)
DEFAULT_NPLC = Decimal(10)
SLOWER_MAINS = 50  # hertz
MOST_SAMPLES = 1792  # what the smaller memory holds with all their digits

HOLD = 4  # as TARM? gives it
READY, DATA_AVAILABLE = 16, 128  # bits of the status byte
OVERLOAD = Decimal("1E37")  # sent as ±1E+38, which parses like a reading
TAINTED = Decimal("1E20")  # no reading comes near this, and no mean with an overload in it stays below
READING = re.compile(r" *[+-]?\d\.\d+E[+-]\d\d", re.ASCII)


def _switch(on: bool | None) -> str:
    return "ON" if on else "OFF"


def _integration(setup: Setup, *, autozero: bool) -> Decimal:
    """In seconds. Autozero and offset compensation each double it."""
    nplc = DEFAULT_NPLC if setup.nplc is None else setup.nplc
    return nplc / SLOWER_MAINS * (2 if autozero else 1) * (2 if setup.offset_compensation else 1)


class HP3458A(Subtracting, Autocalibrating, Digitising):
    model = "3458A"

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._setup: Setup | None = None
        self._reading_takes = 0.0
        self._own_null = Decimal(0)  # the offset that the meter itself subtracts
        self._set_for_burst = False

    def check_setup(self, setup: Setup) -> None:
        function, nplc = setup.function, setup.nplc
        ratings.check_range(WHO, setup, RANGES)
        ratings.check_settings(WHO, setup, *SETTINGS)
        # The meter would round any other value, and the record would be untrue.
        if nplc is not None and not (
            0 <= nplc <= 1 or (0 < nplc <= 1000 and nplc % (1 if nplc <= 10 else 10) == 0)
        ):
            raise OutOfRating("a 3458A takes nplc from 0 to 1, in steps of 1 to 10 and of 10 to 1000")
        if setup.digits is not None and not 3 <= setup.digits <= 8:
            raise OutOfRating("a 3458A shows 3 to 8 digits")
        if setup.resolution_percent is not None and not 0 < setup.resolution_percent <= 100:
            raise OutOfRating("resolution_percent must be above 0 and at most 100")
        if function is not Function.ACV and setup.ac_method:
            raise OutOfRating(f"a 3458A has ac_method for ACV only, not for {function}")
        if function not in (Function.ACV, Function.DCV) and setup.level_filter:
            raise OutOfRating(f"a 3458A has level_filter for ACV and DCV only, not for {function}")
        if setup.offset_compensation and not (function in ratings.OHMS and setup.range <= 100_000):
            raise OutOfRating("a 3458A has offset_compensation on its ranges from 10 Ω to 100 kΩ only")
        if setup.fixed_impedance and function is not Function.DCV:
            raise OutOfRating(f"a 3458A has fixed_impedance for DCV only, not for {function}")
        if function is Function.ACV:
            ratings.check_band(WHO, setup, LOWEST_HERTZ[setup.ac_method or AcMethod.ANALOG], 2_000_000)
        else:
            ratings.check_band(WHO, setup, 10, 100_000)

    def check_input(self, output: Output) -> None:
        ratings.check_withstands(WHO, output, LARGEST_INPUT, volt_hertz=10**8)

    def check_sampling(self, setup: Setup, sampling: Sampling) -> None:
        self.check_setup(setup)
        level, timed = sampling.level_percent, sampling.trigger is Trigger.TIMER
        if setup.function.is_ac or setup.resolution_percent is not None:
            raise OutOfRating("a 3458A samples only in a DC function, for a time that nplc alone sets")
        if not 1 <= sampling.samples <= MOST_SAMPLES:
            raise OutOfRating(f"a 3458A holds 1 to {MOST_SAMPLES} samples")
        if not (Decimal("1E-5") <= sampling.interval <= 6000 and 0 <= sampling.delay <= 6000):
            raise OutOfRating("a 3458A takes an interval from 10 µs to 6000 s, and a delay up to 6000 s")
        if timed and sampling.interval % Decimal("1E-7"):
            raise OutOfRating("a 3458A's timer goes in steps of 100 ns")
        if (level is not None) != (sampling.trigger is Trigger.LEVEL):
            raise OutOfRating("level_percent goes with the level trigger, which needs it")
        if level is not None and not (abs(level) <= 120 and level % 1 == 0):
            raise OutOfRating("a 3458A takes a level from -120 % to 120 % of its range, in whole percent")
        if level is not None and (setup.function is not Function.DCV or setup.autozero):
            raise OutOfRating("a 3458A has its level trigger in DCV only, and without autozero")
        needs = _integration(setup, autozero=bool(setup.autozero)) + (0 if timed else sampling.delay)
        if needs >= sampling.interval:
            raise OutOfRating(
                f"set like this, a 3458A needs {plain(needs)} s for a sample, "
                f"which does not fit in {plain(sampling.interval)} s"
            )

    def identify(self) -> Identity:
        self.link.open()
        self.link.write("END ALWAYS")
        name = self._ask_identity("ID?", r"[A-Za-z ]*3458A")[0]
        # The revision tells a simulator from a meter, so a stray reply must not pass for it.
        revision = self.link.query("REV?").strip()
        if not re.fullmatch(r"[ -~]{1,30},[ -~]{1,30}", revision) or QUEUED_ERROR.fullmatch(revision):
            raise self._unexpected("REV?", revision)
        return self._identified(self.model, None, f"{name}, revision {revision}")

    def reset(self) -> None:
        self._setup, self._offset, self._own_null = None, Decimal(0), Decimal(0)
        for command in ("RESET", "PRESET NORM", "INBUF ON", "END ALWAYS", "TARM HOLD;TRIG AUTO;NRDGS 1,AUTO"):
            self.link.write(command)
        self.raise_errors("resetting")

    def errors(self) -> list[str]:
        return self._queued_errors("ERRSTR?")

    def configure(self, setup: Setup) -> str:
        self.check_setup(setup)
        self._setup, self._offset, self._own_null = None, Decimal(0), Decimal(0)
        if self._set_for_burst:  # one that failed
            self._end_burst(setup)
        function, autozero = setup.function, setup.autozero is not False
        commands = ["MATH OFF", f"{function} {plain(setup.range)}"]
        if function is Function.ACV:
            commands.append(f"SETACV {AC_METHODS[setup.ac_method or AcMethod.ANALOG]}")
        if function in (Function.ACV, Function.DCV):
            commands.append(f"LFILTER {_switch(setup.level_filter)}")
        if function.is_ac:
            # The power-on band, widened only where the signal lies below it.
            commands.append(f"ACBAND {plain(min(setup.frequency or Decimal(20), Decimal(20)))},2000000")
        if function is Function.DCV:
            commands.append(f"FIXEDZ {_switch(setup.fixed_impedance)}")
        if function in ratings.OHMS:
            commands.append(f"OCOMP {_switch(setup.offset_compensation)}")
        commands += [f"AZERO {_switch(autozero)}", f"NDIG {setup.digits or 7}"]
        commands.append(f"NPLC {plain(DEFAULT_NPLC if setup.nplc is None else setup.nplc)}")
        if setup.resolution_percent is not None:
            commands.append(f"RES {plain(setup.resolution_percent)}")
        self.link.write(";".join(commands))
        self.raise_errors(f"setting {setup}")

        self.confirm_setup(setup)
        side = {1: "front", 2: "rear"}.get(int(self._ask_number("TERM?")), "unknown")

        # RES may lengthen a reading, and a sampled AC reading takes up to 40 s whatever NPLC is.
        # High resistances get a delay to settle. Half as much again is the margin.
        more = 40 if function.is_ac or setup.resolution_percent else 1 if setup.range > 100_000 else 0
        self._setup, self._reading_takes = setup, 1.5 * (float(_integration(setup, autozero=autozero)) + more)
        return f"{'; '.join(commands)}; {side} terminals"

    def confirm_setup(self, setup: Setup) -> None:
        # After a reset or a power cut it runs free, and may autorange to the very range that was set.
        if self._ask_number("TARM?") != HOLD:
            raise InstrumentError(f"{self.name} has lost its settings: it was reset or switched off.")
        reply = self.link.query("FUNC?")
        found = [self._number("FUNC?", field) for field in reply.split(",")]
        if found[:2] != [FUNCTION_CODES[setup.function], setup.range]:
            raise InstrumentError(f"{self.name} was set to {setup}, but answers FUNC? with {reply!r}.")

    def trigger(self) -> None:
        self.link.ask("TARM SGL", takes=self._reading_takes, ready_bit=DATA_AVAILABLE)

    def fetch(self) -> Reading:
        reading = self.fetch_unchecked()
        self.raise_errors(f"reading {reading.raw.strip()}")
        return reading

    def fetch_unchecked(self) -> Reading:
        return self._parse("TARM SGL", self.link.answer())

    def zero(self) -> Decimal:
        self._offset = self._own_null = Decimal(0)
        # The meter takes its offset from the next reading, which is therefore not a result.
        self.link.write("MATH OFF;MATH NULL")
        self.raise_errors("nulling")
        if self.read().value is None:
            raise InstrumentError(f"{self.name} cannot be nulled: its input is overloaded.")
        self._own_null = self._ask_number("RMATH OFFSET")
        self.raise_errors("nulling")
        return self._own_null

    def autocalibrate(self) -> None:
        self.link.write("ACAL ALL")
        self._await("ACAL ALL", "autocalibrating", takes=25 * 60)  # about 16 minutes as a rule

    def temperature(self) -> Decimal:
        degrees = self._ask_number("TEMP?")
        self.raise_errors("reading its temperature")
        return degrees

    def samples(self, sampling: Sampling) -> list[Reading]:
        self._burst(sampling, "MFORMAT DREAL;MEM FIFO")
        self._check_count(self._ask_number("MCOUNT?"), sampling)
        command = f"RMEM 1,{sampling.samples}"
        # The whole reply must fit in one time-out, at some 5 ms a value.
        timeout = self.link.timeout
        self.link.timeout += 0.005 * sampling.samples
        try:
            fields = self.link.query(command).split(",")
        finally:
            self.link.timeout = timeout
        if len(fields) != sampling.samples:
            raise self._unexpected(command, ",".join(fields))
        readings = [self._parse(command, field) for field in reversed(fields)]  # number 1 is the newest
        self.raise_errors("recalling its samples")
        return readings

    def statistics(self, sampling: Sampling) -> Statistics:
        # MATH NULL would take a new offset when switched on again, so the driver subtracts it from here on.
        self._offset, self._own_null = self._offset + self._own_null, Decimal(0)
        # Into memory, or each sample would wait to be read.
        self._burst(sampling, "MATH STAT;MEM FIFO")
        replies = {
            name: self.link.query(f"RMATH {name}") for name in ("NSAMP", "UPPER", "LOWER", "MEAN", "SDEV")
        }
        found = {name: self._number(f"RMATH {name}", reply) for name, reply in replies.items()}
        self.link.write("MATH OFF")
        self.raise_errors("giving its statistics")
        # One overload among 250 samples makes a mean of 4E+35, which is below the overload code.
        for name in ("UPPER", "LOWER", "MEAN"):
            if abs(found[name]) >= TAINTED:
                return Statistics(Reading(None, replies[name]), None, sampling.samples)
        self._check_count(found["NSAMP"], sampling)
        deviation = found["SDEV"] if sampling.samples > 1 else None
        return Statistics(self._reading(found["MEAN"], replies["MEAN"]), deviation, sampling.samples)

    def _burst(self, sampling: Sampling, storing: str) -> None:
        setup, count = self._setup, sampling.samples
        if setup is None:
            raise InstrumentError(f"{self.name} has not been configured.")
        self.check_sampling(setup, sampling)
        self.confirm_setup(setup)
        if sampling.trigger is Trigger.TIMER:
            arms, events = 1, f"TRIG AUTO;TIMER {plain(sampling.interval)};NRDGS {count},TIMER"
        elif sampling.level_percent is None:
            arms, events = count, "TRIG EXT;NRDGS 1,AUTO"
        else:
            arms, events = (
                count,
                f"LEVEL {plain(sampling.level_percent)},DC;SLOPE POS;TRIG LEVEL;NRDGS 1,AUTO",
            )
        delay = plain(round(sampling.delay, 8))  # to its 10 ns
        self._set_for_burst = True
        self.link.write(f"AZERO {_switch(setup.autozero)};{events};DELAY {delay};{storing}")
        self.raise_errors("preparing to sample")
        # With the memory left on, a read would take a sample out of it in place of a reply.
        self.link.write(f"TARM SGL,{arms};MEM OFF")
        # It may miss every other trigger, and needs a few milliseconds to arm.
        takes = float(sampling.delay) + count * (2 * float(sampling.interval) + 0.01)
        self._await("its trigger", "sampling", takes=takes)
        self._end_burst(setup)

    def _end_burst(self, setup: Setup) -> None:
        self.link.write(
            f"MEM OFF;TRIG AUTO;NRDGS 1,AUTO;DELAY -1;AZERO {_switch(setup.autozero is not False)}"
        )
        self.raise_errors("ending its sampling")
        self._set_for_burst = False

    def _await(self, what: str, doing: str, *, takes: float) -> None:
        try:
            if self.link.is_bus:
                self.link.wait_for_status(what, READY, takes=takes)
            # With no serial poll, the sign that it is over is that the next query is answered.
            errors = self._queued_errors("ERRSTR?", takes=takes, ready_bit=DATA_AVAILABLE)
        except InstrumentError as error:
            raise type(error)(f"{error} It was {doing}.") from error
        if errors:
            self._setup = None
            raise InstrumentError(f"{self.name} reported {'; '.join(errors)} while {doing}.")

    def _check_count(self, found: Decimal, sampling: Sampling) -> None:
        if found != sampling.samples:
            raise InstrumentError(f"{self.name} took {plain(found)} samples, and not {sampling.samples}.")

    def _parse(self, command: str, raw: str) -> Reading:
        if not READING.fullmatch(raw):
            raise self._unexpected(command, raw)
        value = Decimal(raw)
        return self._reading(None if abs(value) >= OVERLOAD else value, raw)
