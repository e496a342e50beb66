"""Any multimeter that speaks SCPI as a 34401A does."""

import re
from decimal import Decimal
from typing import Any

from bench_agent.config_table import Table
from bench_agent.drivers import ratings
from bench_agent.drivers.base import Identity, OutOfRating, Subtracting
from bench_agent.drivers.link import MESSAGE_AVAILABLE, InstrumentError, Link
from bench_agent.drivers.visa import SerialSettings
from bench_agent.measurement import Function, Output, Reading, Setup, plain

PATHS = {
    Function.DCV: "VOLT:DC",
    Function.ACV: "VOLT:AC",
    Function.DCI: "CURR:DC",
    Function.ACI: "CURR:AC",
    Function.OHM: "RES",
    Function.OHMF: "FRES",
}
# What any bench multimeter withstands. bench.toml states the true ratings.
SAFE_INPUT = {
    Function.DCV: Decimal(30),
    Function.ACV: Decimal(20),
    Function.DCI: Decimal("0.1"),
    Function.ACI: Decimal("0.1"),
}
SAFE_VOLT_HERTZ = 10**7
DEFAULT_NPLC = Decimal(10)
OVERLOAD, NOT_A_NUMBER = Decimal("9.9E37"), Decimal("9.91E37")
READING = re.compile(r" *[+-]?\d+\.\d+E[+-]?\d{1,3} *", re.ASCII | re.IGNORECASE)
FIELD = r"[ -+\--~]"  # printable, and no comma


class ScpiMultimeter(Subtracting):
    model = "SCPI multimeter"
    serial_settings = SerialSettings(stop_bits=2, flow_control="dtr_dsr", control_c=True)
    keys = ("ratings",)

    @classmethod
    def options(cls, table: Table) -> dict[str, Any]:
        stated = table.table("ratings")
        stated.allow(*(function.lower() for function in SAFE_INPUT), "volt_hertz")
        largest = {f: stated.quantity(f.lower(), f.unit) for f in SAFE_INPUT if f.lower() in stated.values}
        return {
            "largest": largest,
            "volt_hertz": round(stated.number("volt_hertz", SAFE_VOLT_HERTZ, 1, 1e10)),
        }

    def __init__(
        self, link: Link, *, largest: dict[Function, Decimal] | None = None, volt_hertz: int = SAFE_VOLT_HERTZ
    ) -> None:
        super().__init__(link)
        self._largest = SAFE_INPUT | (largest or {})
        self._volt_hertz = volt_hertz
        self._reading_takes = 0.0

    def check_setup(self, setup: Setup) -> None:
        """Which ranges and integration times it has, only the meter knows: `configure` reads them back."""
        function = setup.function
        has = [] if function.is_ac else ["nplc"] if function is Function.OHMF else ["nplc", "autozero"]
        has += ["fixed_impedance"] if function is Function.DCV else []
        ratings.check_settings("a SCPI multimeter", setup, *has)
        ratings.check_band("a SCPI multimeter", setup, 3, 300_000 if function is Function.ACV else 10_000)
        if setup.range <= 0 or (setup.nplc is not None and not 0 < setup.nplc <= 1000):
            raise OutOfRating("a SCPI multimeter needs a range above 0, and nplc above 0 and at most 1000")

    def check_input(self, output: Output) -> None:
        who = f"by its ratings in bench.toml, {self.name}"
        ratings.check_withstands(who, output, self._largest, self._volt_hertz)

    def identify(self) -> Identity:
        self.link.open()
        if self.link.is_serial:
            self.link.write("SYST:REM")
        match = self._ask_identity(
            "*IDN?", rf"[A-Za-z]{FIELD}*,({FIELD}{{1,40}}),({FIELD}{{0,40}}),[ -~]{{0,80}}"
        )
        model = re.sub(r"(?i)^MODEL +", "", match[1].strip())
        if not model:
            raise self._unexpected("*IDN?", match[0])
        return self._identified(model, match[2].strip(), match[0])

    def reset(self) -> None:
        self._offset = Decimal(0)
        self.link.write("*RST")
        self.raise_errors("resetting")

    def errors(self) -> list[str]:
        return self._queued_errors("SYST:ERR?")

    def configure(self, setup: Setup) -> str:
        self.check_setup(setup)
        self._offset = Decimal(0)
        path, nplc = PATHS[setup.function], setup.nplc or DEFAULT_NPLC
        # CONF restores the defaults, so what not every meter has is sent only when asked for.
        commands = [f"CONF:{path} {plain(setup.range)}"]
        if not setup.function.is_ac:
            commands.append(f"{path}:NPLC {plain(nplc)}")
        elif setup.frequency and setup.frequency < 20:
            commands.append("DET:BAND 3")
        if setup.autozero is not None:
            commands.append(f"ZERO:AUTO {'ON' if setup.autozero else 'OFF'}")
        if setup.fixed_impedance is not None:
            commands.append(f"INP:IMP:AUTO {'OFF' if setup.fixed_impedance else 'ON'}")
        for command in commands:
            self.link.write(command)
        self.raise_errors(f"setting {setup}")
        self.confirm_setup(setup)
        # Autozero doubles the integration, on 50 Hz mains; the slow AC filter needs 7 s.
        self._reading_takes = 15 if setup.function.is_ac else 1.5 * 2 * float(nplc) / 50
        return "; ".join(commands)

    def confirm_setup(self, setup: Setup) -> None:
        path = PATHS[setup.function]
        name = self.link.query("FUNC?").strip()
        if name.strip('"').removesuffix(":DC") != path.removesuffix(":DC"):
            self.link.close()  # it may be a stray reply
            raise InstrumentError(f"{self.name} was set to {setup}, but answers FUNC? with {name[:80]!r}.")
        # After a reset it may autorange to the very range that was set.
        wanted = {f"{path}:RANG:AUTO?": Decimal(0), f"{path}:RANG?": setup.range}
        if not setup.function.is_ac:
            wanted[f"{path}:NPLC?"] = setup.nplc or DEFAULT_NPLC
        for command, value in wanted.items():
            if (found := self._ask_number(command)) != value:
                raise InstrumentError(
                    f"{self.name} was set to {setup}, but answers {command} with {plain(found)} "
                    f"and not {plain(value)}: it lacks that setting, or has lost it."
                )

    def trigger(self) -> None:
        self.link.ask("READ?", takes=self._reading_takes, ready_bit=MESSAGE_AVAILABLE)

    def fetch(self) -> Reading:
        reading = self.fetch_unchecked()
        self.raise_errors(f"reading {reading.raw.strip()}")
        return reading

    def fetch_unchecked(self) -> Reading:
        raw = self.link.answer()
        if not READING.fullmatch(raw):
            raise self._unexpected("READ?", raw)
        value = Decimal(raw)
        if abs(value) == NOT_A_NUMBER:
            raise InstrumentError(f"{self.name} read {raw.strip()}, its code for no result.")
        # Well below the code, which some makers round down.
        return self._reading(None if abs(value) >= OVERLOAD / 1000 else value, raw)
