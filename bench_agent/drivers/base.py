"""What the runner asks of any instrument, source and meter."""

import re
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, ClassVar

from bench_agent.config_table import Table
from bench_agent.drivers.link import InstrumentError, Link, NoReply
from bench_agent.drivers.visa import SerialSettings
from bench_agent.measurement import Output, Reading, Sampling, Setup, Statistics

# Our simulators put this where the instrument gives its firmware revision.
SIMULATOR_MARK = "SIMULATED"

NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d{1,2})?\s*", re.ASCII | re.IGNORECASE)
QUEUED_ERROR = re.compile(r' *([+-]?\d{1,6}) *, *"([ -~]*)" *', re.ASCII)
LONGEST_QUEUE = 32


class OutOfRating(ValueError):
    """The instrument cannot do this, or would be harmed by it."""


@dataclass(frozen=True)
class Identity:
    model: str
    serial: str | None  # None if the instrument reports none
    text: str

    @property
    def simulated(self) -> bool:
        return SIMULATOR_MARK in self.text


class Driver(ABC):
    model: ClassVar[str]
    serial_settings: ClassVar[SerialSettings] = SerialSettings()  # unless bench.toml has others
    keys: ClassVar[tuple[str, ...]] = ()  # its own, in its table in bench.toml

    @classmethod
    def options(cls, table: Table) -> dict[str, Any]:
        """The keyword arguments for the constructor that its `keys` give."""
        return {}

    def __init__(self, link: Link) -> None:
        self.link = link
        self.name = link.name

    @abstractmethod
    def identify(self) -> Identity:
        """Opens the link afresh and asks who is there. Refuses any model but the driver's own."""

    @abstractmethod
    def reset(self) -> None:
        """Brings the instrument to a known state."""

    @abstractmethod
    def errors(self) -> list[str]:
        """Empties the error queue."""

    def raise_errors(self, doing: str) -> None:
        if errors := self.errors():
            raise InstrumentError(f"{self.name} reported {'; '.join(errors)} while {doing}.")

    def _ask_identity(self, command: str, pattern: str) -> re.Match[str]:
        first = self.link.query(command)
        match = re.fullmatch(pattern, first.strip())
        # Replies left over from before the link was opened come ahead of ours.
        with suppress(NoReply):
            for _ in range(8):
                match = match or re.fullmatch(pattern, self.link.read_another(command).strip())
        if not match:
            self.link.close()
            raise InstrumentError(
                f"{self.name} should be a {self.model}, but {self.link.resource} answers {first[:80]!r}."
            )
        self.link.discard()  # the match may itself have been left over
        return match

    def _identified(self, model: str, serial: str | None, text: str) -> Identity:
        # Some instruments let their owner set the identity, and a simulator's waits are cut short.
        if SIMULATOR_MARK in text and not self.link.is_loopback:
            self.link.close()
            raise InstrumentError(
                f"{self.name} answers {text[:80]!r}, but no simulator can be at {self.link.resource}."
            )
        return Identity(model, serial if serial and serial.strip("0 ") else None, text)

    def _queued_errors(self, command: str, *, takes: float = 0, ready_bit: int = 0) -> list[str]:
        """For a queue that gives a number and a quoted text, and 0 when it is empty."""
        found: list[str] = []
        for _ in range(LONGEST_QUEUE):
            reply = self.link.query(command, takes=takes, ready_bit=ready_bit)
            match = QUEUED_ERROR.fullmatch(reply)
            if not match:
                raise self._unexpected(command, reply)
            if int(match[1]) == 0:
                break
            found.append(f"error {int(match[1])} ({match[2]})")
        return found

    def _unexpected(self, command: str, reply: str) -> InstrumentError:
        # Questions and answers may be out of step, so nothing more on this link can be trusted.
        self.link.close()
        return InstrumentError(f"{self.name} answered {command} with {reply[:80]!r}, which makes no sense.")

    def _number(self, command: str, text: str) -> Decimal:
        if not NUMBER.fullmatch(text):
            raise self._unexpected(command, text)
        return Decimal(text)

    def _ask_number(self, command: str) -> Decimal:
        return self._number(command, self.link.query(command))

    def _ask_integer(self, command: str, *, takes: float = 0) -> int:
        reply = self.link.query(command, takes=takes)
        if not re.fullmatch(r" *\+?\d{1,5} *", reply, re.ASCII):
            raise self._unexpected(command, reply)
        return int(reply)


class Source(Driver):
    @abstractmethod
    def check_output(self, output: Output) -> None:
        """Raises OutOfRating unless the source can give this."""

    @abstractmethod
    def source(self, output: Output) -> None:
        """Sets the output, switches it on and reads both back."""

    @abstractmethod
    def wait_until_settled(self) -> None: ...

    @abstractmethod
    def confirm_output(self, output: Output) -> None:
        """Raises unless the source still gives this, with no error."""

    @abstractmethod
    def report(self, output: Output) -> Reading:
        """The value that the source says it gives: for a fixed resistor, its characterised value."""

    @abstractmethod
    def standby(self) -> None:
        """Switches the output off, opening the link if need be. Raises unless the status confirms it."""


class Meter(Driver):
    @abstractmethod
    def check_setup(self, setup: Setup) -> None:
        """Raises OutOfRating unless the meter can be set exactly so."""

    @abstractmethod
    def check_input(self, output: Output) -> None:
        """Raises OutOfRating unless the meter's input withstands this."""

    @abstractmethod
    def configure(self, setup: Setup) -> str:
        """Sets a fixed range and ends any null. Returns the settings, for the record."""

    @abstractmethod
    def confirm_setup(self, setup: Setup) -> None:
        """Raises unless the meter is still as `configure` left it."""

    @abstractmethod
    def trigger(self) -> None:
        """Starts one reading. Other instruments may be spoken to before it is fetched."""

    @abstractmethod
    def fetch(self) -> Reading:
        """Waits for the reading that was triggered, and raises if the meter has an error queued."""

    def fetch_unchecked(self) -> Reading:
        """The same, but errors may stay queued for a later `fetch` to find."""
        return self.fetch()

    def read(self) -> Reading:
        self.trigger()
        return self.fetch()


class Nulling(Meter):
    @abstractmethod
    def zero(self) -> Decimal:
        """Nulls the meter on its present input and returns the offset."""


class Subtracting(Nulling):
    """The driver holds the null. A reading's value is less the offset, and its raw text is the meter's."""

    _offset = Decimal(0)  # `configure` and `reset` must clear it

    def zero(self) -> Decimal:
        self._offset = Decimal(0)
        value = self.read().value
        if value is None:
            raise InstrumentError(f"{self.name} cannot be nulled: its input is overloaded.")
        self._offset = value
        return value

    def _reading(self, value: Decimal | None, raw: str) -> Reading:
        return Reading(value - self._offset if value is not None and self._offset else value, raw)


class Autocalibrating(Meter):
    @abstractmethod
    def autocalibrate(self) -> None: ...

    @abstractmethod
    def temperature(self) -> Decimal:
        """Inside the meter, in °C."""


class Digitising(Meter):
    """Both ways to sample leave the meter as `configure` set it."""

    @abstractmethod
    def check_sampling(self, setup: Setup, sampling: Sampling) -> None:
        """Raises OutOfRating unless the meter can sample exactly so."""

    @abstractmethod
    def samples(self, sampling: Sampling) -> list[Reading]:
        """Oldest first."""

    @abstractmethod
    def statistics(self, sampling: Sampling) -> Statistics: ...


class Comparing(Meter):
    """A meter that gives its input as a ratio to a stored reference."""

    @abstractmethod
    def set_reference(self) -> Reading:
        """Stores the present input, which it returns. `configure` keeps it while range and input stay."""

    @abstractmethod
    def ratio(self) -> Reading: ...
