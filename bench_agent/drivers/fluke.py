"""What Fluke's calibrators and its 5790 share."""

from abc import abstractmethod
from decimal import Decimal
from typing import Any

from bench_agent.config_table import Table
from bench_agent.drivers import ratings
from bench_agent.drivers.base import Driver, Identity, OutOfRating, Source
from bench_agent.drivers.link import InstrumentError, Link
from bench_agent.drivers.visa import SerialSettings
from bench_agent.measurement import Function, Output, Reading, plain

OPERATE, SETTLED = 1 << 0, 1 << 12  # bits of ISR?
# In seconds: a reply may queue behind a reset or a change of range; the slowest output settles.
SWITCHING, SETTLING = 10, 45
FREQUENCIES = ratings.ranges("120/0.01 1200/0.1 12E3/1 120E3/10 1200E3/100")


def agrees(reported: Decimal, wanted: Decimal) -> bool:
    """OUT? may give as few as seven digits. Any more that it gives must be right too."""
    if not wanted:
        return not reported
    power = min(wanted.adjusted() - 6, int(reported.as_tuple().exponent))
    return abs(reported - wanted) <= max(Decimal(5).scaleb(power - 1), ratings.NEGLIGIBLE * abs(wanted))


class Fluke(Driver):
    serial_settings = SerialSettings(flow_control="xon_xoff", control_c=True)

    def identify(self) -> Identity:
        self.link.open()
        self._remote()
        return self._identity()

    def _remote(self) -> None:
        # In local mode even STBY is ignored. GPIB has a line for this, and faults on the command.
        if not self.link.is_bus:
            self.link.write("REMOTE")

    def _identity(self) -> Identity:
        if self.link.is_serial:
            # Set for a terminal, it echoes, prompts and answers in sentences.
            self.link.write("SP_SET COMP")
            self.link.discard(0.2)
        match = self._ask_identity("*IDN?", rf"FLUKE, *{self.model}, *([ -+\--~]{{1,40}}),[ -~]{{1,80}}")
        return self._identified(self.model, match[1].strip(), match[0])


class FlukeCalibrator(Fluke, Source):
    keys = ("two_wire_compensation",)

    @classmethod
    def options(cls, table: Table) -> dict[str, Any]:
        return {"two_wire_compensation": table.get("two_wire_compensation", bool, False)}

    def __init__(self, link: Link, *, two_wire_compensation: bool = False) -> None:
        super().__init__(link)
        self.two_wire_compensation = two_wire_compensation
        self._live: Function | None = None

    @abstractmethod
    def _set(self, output: Output, command: str) -> None:
        """Sends `command`, with whatever must go before and after it for this output's wiring."""

    @abstractmethod
    def _split_setting(self, fields: list[str]) -> tuple[str, str, str] | None:
        """Value, unit and frequency from the fields of OUT?, or None if they are not these."""

    @abstractmethod
    def _confirm_modifiers(self, output: Output, status: int) -> None: ...

    def _is_value(self, reported: Decimal, output: Output) -> bool:
        return agrees(reported, output.value)

    def _check_frequency(self, output: Output, lowest: int, highest: int) -> None:
        if output.frequency is None or not lowest <= output.frequency <= highest:
            raise OutOfRating(
                f"a {self.model} gives {plain(output.value)} {output.function.unit} "
                f"from {lowest} Hz to {highest} Hz"
            )
        ratings.check_step(f"a {self.model}", output.frequency, "Hz", FREQUENCIES)

    def source(self, output: Output) -> None:
        self.check_output(output)
        if self._live not in (None, output.function):
            self.standby()
        if output.function in ratings.OHMS:
            command = f"OUT {plain(output.value)} OHM"
        else:
            # Without a frequency the calibrator would keep the last one.
            hertz = plain(output.frequency or Decimal(0))
            command = f"OUT {plain(output.value)} {output.function.unit}, {hertz} HZ"
        self._set(output, command)
        # This also empties the fault queue, without which OPER is silently ignored at high voltage.
        self.raise_errors(f"setting {output}")
        self.report(output)
        # Sent even if the output was on: a step up into high voltage drops it to standby.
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
        self._confirm_modifiers(output, self._status_while_on())
        self.report(output)
        self.raise_errors(f"giving {output}")

    def report(self, output: Output) -> Reading:
        reply = self.link.query("OUT?")
        fields = self._split_setting([field.strip() for field in reply.split(",")])
        if fields is None:
            raise self._unexpected("OUT?", reply)
        value, hertz = self._number("OUT?", fields[0]), self._number("OUT?", fields[2])
        if not (
            fields[1] == output.function.unit.replace("Ω", "OHM")
            and self._is_value(value, output)
            and agrees(hertz, output.frequency or Decimal(0))
        ):
            raise InstrumentError(f"{self.name} should be set to {output}, but reports {reply!r}.")
        # Where it agrees, the setting has the digits that the reply may lack.
        return Reading(output.value if agrees(value, output.value) else value, reply)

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

    def _status(self) -> int:
        return self._ask_integer("ISR?")

    def _status_while_on(self) -> int:
        status = self._status()
        if not status & OPERATE:
            faults = "".join(f"; {error}" for error in self.errors())
            raise InstrumentError(f"{self.name} has dropped to standby{faults}.")
        return status
