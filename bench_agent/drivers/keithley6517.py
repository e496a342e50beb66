"""Keithley 6517A and 6517B electrometers: a meter and a voltage source on one link."""

import re
from decimal import Decimal
from typing import Any

from bench_agent.config_table import Table
from bench_agent.drivers import ratings
from bench_agent.drivers.base import Identity, OutOfRating, Source
from bench_agent.drivers.electrometer import RECOVERY, Electrometer
from bench_agent.drivers.link import MESSAGE_AVAILABLE, InstrumentError, Link
from bench_agent.drivers.visa import SerialSettings
from bench_agent.measurement import Filter, Function, Output, Reading, Setup, plain

RANGES = {Function.DCV: ratings.decades("2", 3), Function.DCI: ratings.decades("2E-11", 10)}
PATHS = {Function.DCV: "VOLT", Function.DCI: "CURR"}
UNITS = {Function.DCV: "VDC", Function.DCI: "ADC"}
# 100 V itself is on the lower range.
SOURCE = {Function.DCV: ratings.ranges("100.001/0.005 1000/0.05")}
IN_COMPLIANCE = 1 << 14  # of the measurement condition register
OVERFLOW, ZERO_CHECK, UNDERFLOW = Decimal("9.9E37"), Decimal("9.91E37"), "0.00E00"
READING = re.compile(r" *([+-]?\d+\.\d+E[+-]?\d\d)([A-Z])([A-Z]{3})(,[ -~]*)?", re.ASCII)
STATES = {"Z": "zero check is on", "U": "it is an underflow", "R": "REL is on", "L": "it is out of limits"}


def _source_range(output: Output) -> int:
    return 100 if abs(output.value) <= 100 else 1000


class Keithley6517(Electrometer, Source):
    serial_settings = SerialSettings(control_c=True)
    keys = ("meter_connect",)

    @classmethod
    def options(cls, table: Table) -> dict[str, Any]:
        return {"meter_connect": table.get("meter_connect", bool, True)}

    def __init__(self, link: Link, *, meter_connect: bool = True) -> None:
        super().__init__(link)
        self._meter_connect = meter_connect
        self._source_range: int | None = None

    def identify(self) -> Identity:
        self.link.open()
        return self._identity()

    def _identity(self) -> Identity:
        pattern = rf"(?i)KEITHLEY[ -+\--~]*, *MODEL {self.model}, *([ -+\--~]{{1,40}}),[ -~]{{1,80}}"
        match = self._ask_identity("*IDN?", pattern)
        return self._identified(self.model, match[1].strip(), match[0])

    def reset(self) -> None:
        self._setup, self._source_range, self._offset = None, None, Decimal(0)
        joined = "ON" if self._meter_connect else "OFF"
        self._do(
            "resetting", "*RST", ":SYST:ZCH ON", ":FORM:ELEM READ,STAT,UNIT", f":SOUR:VOLT:MCON {joined}"
        )

    def errors(self) -> list[str]:
        return self._queued_errors(":SYST:ERR?", takes=10)  # it may queue behind a reset

    def _do(self, doing: str, *commands: str) -> None:
        for command in commands:
            self.link.write(command)
        self.raise_errors(doing)

    def _is_on(self, command: str) -> bool:
        reply = self.link.query(command)
        if reply.strip() not in ("0", "1"):
            raise self._unexpected(command, reply)
        return reply.strip() == "1"

    # The meter

    def check_setup(self, setup: Setup) -> None:
        who = f"a {self.model}"
        ratings.check_range(who, setup, RANGES)
        ratings.check_settings(who, setup, "nplc", "digits", "filter")
        if setup.nplc is not None and not (0 < setup.nplc <= 10 and setup.nplc % Decimal("0.01") == 0):
            raise OutOfRating(f"{who} takes nplc from 0.01 to 10, in steps of 0.01")
        if setup.digits is not None and not 3 <= setup.digits <= 6:
            raise OutOfRating(f"{who} shows 3 to 6 digits")
        if setup.filter not in (None, Filter.OFF):
            raise OutOfRating(f"{who} is used with its filters off, so that readings are independent")

    def configure(self, setup: Setup) -> str:
        self.check_setup(setup)
        self._setup, self._corrected, self._offset = None, False, Decimal(0)
        path = PATHS[setup.function]
        # CONF is not used: it would reset the source too.
        commands = [
            f":SENS:FUNC '{path}'",
            f":SENS:{path}:RANG {plain(setup.range)}",
            f":SENS:{path}:NPLC {plain(setup.nplc or Decimal(1))}",
            f":SENS:{path}:DIG {(setup.digits or 6) + 1}",  # it counts the half digit
            f":SENS:{path}:AVER:STAT OFF",
            f":SENS:{path}:MED:STAT OFF",
            ":SYST:ZCOR OFF",
        ]
        # Zero check guards the input while the function changes, and stays on if that fails.
        self._do(f"setting {setup}", ":SYST:ZCH ON", *commands)
        self._release()
        self.confirm_setup(setup)
        self._setup = setup
        return "; ".join(commands)

    def confirm_setup(self, setup: Setup) -> None:
        path = PATHS[setup.function]
        name = self.link.query(":SENS:FUNC?").strip()
        if name.strip('"').removesuffix(":DC") != path:
            self.link.close()  # it may be a stray reply
            raise InstrumentError(f"{self.name} was set to {setup}, but answers FUNC? with {name[:80]!r}.")
        # It may give a range by its full scale, which is 5 % more.
        if self._is_on(f":SENS:{path}:RANG:AUTO?") or not (
            setup.range <= self._ask_number(f":SENS:{path}:RANG?") <= setup.range * Decimal("1.1")
        ):
            raise InstrumentError(f"{self.name} was set to {setup}, but is no longer held on that range.")
        if self._is_on(":SYST:ZCH?"):
            raise InstrumentError(f"{self.name} has zero check on, so it does not see its input.")
        if self._is_on(":SYST:ZCOR?") != self._corrected:
            raise InstrumentError(f"{self.name} has had its zero correction changed.")

    def trigger(self) -> None:
        takes = 0.3 + 1.5 * 3 * float(self._configured().nplc or 1) / 50  # three conversions to a reading
        self.link.ask(":READ?", takes=takes, ready_bit=MESSAGE_AVAILABLE)

    def fetch(self) -> Reading:
        raw = self.link.answer()
        match = READING.fullmatch(raw)
        if not match or match[3] != UNITS[self._configured().function]:
            raise self._unexpected(":READ?", raw)
        self.raise_errors(f"reading {raw.strip()}")
        value = Decimal(match[1])
        state = "Z" if abs(value) == ZERO_CHECK else "U" if match[1].lstrip("+-") == UNDERFLOW else match[2]
        if state not in "NO":
            why = STATES.get(state, "its status is unknown")
            raise InstrumentError(f"{self.name} read {raw.strip()}, which does not count: {why}.")
        return self._reading(None if state == "O" or abs(value) >= OVERFLOW else value, raw)

    def _correct_zero(self) -> None:
        self._do("zeroing", ":SYST:ZCH ON", ":SYST:ZCOR OFF")
        self.link.clock.sleep(RECOVERY)
        self._do("zeroing", ":SYST:ZCOR:ACQ", ":SYST:ZCOR ON")

    def _end_zero_check(self) -> None:
        self._do("ending zero check", ":SYST:ZCH OFF")

    # The source

    def check_output(self, output: Output) -> None:
        ratings.check_level(f"a {self.model}", output, SOURCE)

    def source(self, output: Output) -> None:
        self.check_output(output)
        wanted = _source_range(output)
        if wanted != self._source_range:
            self.standby()
            # At zero first, as the old value may not fit the new range.
            self._do(f"setting {output}", ":SOUR:VOLT 0", f":SOUR:VOLT:RANG {wanted}")
            self._source_range = wanted
        self._do(f"setting {output}", f":SOUR:VOLT {plain(output.value)}")
        self.report(output)
        self._do(f"switching on {output}", ":OUTP:STAT ON")
        if not self._is_on(":OUTP:STAT?"):
            raise InstrumentError(
                f"{self.name} stayed in standby when told to give {output}. See its interlock."
            )

    def wait_until_settled(self) -> None:
        self.link.clock.sleep(1)  # it has no bit for this; the load's own settling is the run's concern
        self._confirm_on()

    def confirm_output(self, output: Output) -> None:
        self._confirm_on()
        self.report(output)
        if self._ask_number(":SOUR:VOLT:RANG?") != _source_range(output):
            raise InstrumentError(f"{self.name} has had the range of its source changed.")
        if self._ask_integer(":STAT:MEAS:COND?") & IN_COMPLIANCE:
            raise InstrumentError(f"{self.name} is at its current limit, so it does not give {output}.")
        self.raise_errors(f"giving {output}")

    def _confirm_on(self) -> None:
        if not self._is_on(":OUTP:STAT?"):
            errors = "".join(f"; {error}" for error in self.errors())
            raise InstrumentError(f"{self.name} has dropped to standby{errors}.")

    def report(self, output: Output) -> Reading:
        raw = self.link.query(":SOUR:VOLT?")
        # Far less than a step, for a value that it keeps in binary.
        if abs(self._number(":SOUR:VOLT?", raw) - output.value) > Decimal("0.0005"):
            raise InstrumentError(f"{self.name} should be set to {output}, but reports {raw!r}.")
        return Reading(output.value, raw)

    def standby(self) -> None:
        reopened = not self.link.is_ready  # a reading under way is not waited for
        if reopened:
            self.link.open()
        # Before any question, for an instrument that hears but cannot answer.
        self.link.write(":OUTP:STAT OFF")
        if reopened:
            self._identity()
        if self._is_on(":OUTP:STAT?"):
            errors = "".join(f"; {error}" for error in self.errors())
            raise InstrumentError(f"{self.name} still reports that its output is on{errors}.")


class Keithley6517A(Keithley6517):
    model = "6517A"


class Keithley6517B(Keithley6517):
    model = "6517B"
