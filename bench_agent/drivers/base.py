"""What the runner asks of any instrument, source and meter."""

import re
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

from bench_agent.drivers.link import InstrumentError, Link, NoReply
from bench_agent.measurement import Output, Reading, Sampling, Setup, Statistics

# Our simulators put this where the instrument gives its firmware revision.
SIMULATOR_MARK = "SIMULATED"

NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d{1,2})?\s*", re.ASCII | re.IGNORECASE)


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
        if not match:
            # A reply left over from before the link was opened comes ahead of ours.
            with suppress(NoReply):
                match = re.fullmatch(pattern, self.link.read_another(command).strip())
        if not match:
            self.link.close()
            raise InstrumentError(
                f"{self.name} should be a {self.model}, but {self.link.resource} answers {first[:80]!r}."
            )
        return match

    def _unexpected(self, command: str, reply: str) -> InstrumentError:
        # Questions and answers may be out of step, so nothing more on this link can be trusted.
        self.link.close()
        return InstrumentError(f"{self.name} answered {command} with {reply[:80]!r}, which makes no sense.")

    def _number(self, command: str, text: str) -> Decimal:
        if not NUMBER.fullmatch(text):
            raise self._unexpected(command, text)
        return Decimal(text)


class Source(Driver):
    @classmethod
    @abstractmethod
    def check_output(cls, output: Output) -> None:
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
    @classmethod
    @abstractmethod
    def check_setup(cls, setup: Setup) -> None:
        """Raises OutOfRating unless the meter can be set exactly so."""

    @classmethod
    @abstractmethod
    def check_input(cls, output: Output) -> None:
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

    def read(self) -> Reading:
        self.trigger()
        return self.fetch()


class Nulling(Meter):
    @abstractmethod
    def zero(self) -> Decimal:
        """Nulls the meter on its present input and returns the offset."""


class Autocalibrating(Meter):
    @abstractmethod
    def autocalibrate(self) -> None: ...

    @abstractmethod
    def temperature(self) -> Decimal:
        """Inside the meter, in °C."""


class Digitising(Meter):
    """Both ways to sample leave the meter as `configure` set it."""

    @classmethod
    @abstractmethod
    def check_sampling(cls, setup: Setup, sampling: Sampling) -> None:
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
