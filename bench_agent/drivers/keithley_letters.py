"""What the Keithley 617 and 263 share: commands of a letter and a number, which X carries out.

On both, A and L write the calibration. No driver sends them.
"""

import re
from typing import ClassVar

from bench_agent.drivers.base import Identity, Source
from bench_agent.drivers.link import InstrumentError, Link


class LetterSource(Source):
    # The reply to U0X. Its group `O` is 1 while the output is on.
    status_word: ClassVar[str]
    error_names: ClassVar[dict[int, str]]  # by their place in the reply to U1X

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._unreported: list[str] = []

    def identify(self) -> Identity:
        self.link.open()
        return self._identity()

    def _identity(self) -> Identity:
        word = self._ask_identity("U0X", self.status_word)[0]
        return self._identified(self.model, None, f"Keithley {self.model}, status {word}")

    def errors(self) -> list[str]:
        reply = self.link.query("U1X")
        match = re.fullmatch(rf"{self.model} ?([01]{{4,20}})", reply.strip())
        if not match or re.fullmatch(self.status_word, reply.strip()):
            raise self._unexpected("U1X", reply)
        found, self._unreported = self._unreported, []
        places = [place for place, bit in enumerate(match[1]) if bit == "1"]
        return found + [self.error_names.get(place, f"error bit {place + 1}") for place in places]

    def standby(self) -> None:
        reopened = not self.link.is_open
        if reopened:
            self.link.open()
        # Before any question, for an instrument that hears but cannot answer.
        self.link.write("O0X")
        if reopened:
            self._identity()
        # Identity and status are the same word, so a reply of another shape must come between them.
        self._unreported = self.errors()
        if self._status()["O"]:
            errors = "".join(f"; {error}" for error in self._unreported)
            raise InstrumentError(f"{self.name} still reports that its output is on{errors}.")

    def _do(self, doing: str, commands: str) -> None:
        self.link.write(commands)
        self.raise_errors(doing)

    def _status(self) -> dict[str, int]:
        """By the letter of each command."""
        reply = self.link.query("U0X")
        match = re.fullmatch(self.status_word, reply.strip())
        if not match:
            raise self._unexpected("U0X", reply)
        return {letter: int(digits) for letter, digits in match.groupdict().items()}

    def _switch_on(self, what: str) -> None:
        self._do(f"switching on {what}", "O1X")
        if not self._status()["O"]:
            raise InstrumentError(f"{self.name} stayed in standby when told to give {what}.")

    def _status_while_on(self) -> dict[str, int]:
        status = self._status()
        if not status["O"]:
            errors = "".join(f"; {error}" for error in self.errors())
            raise InstrumentError(f"{self.name} has dropped to standby{errors}.")
        return status
