"""The language of the simulated 617 and 263: letters with numbers, which X carries out.

They were made for GPIB, where the controller tells them when to talk. A socket cannot, so there they
talk after a string that only selects what to say: X alone, or one U or B command.
"""

import re
from abc import abstractmethod
from decimal import Decimal
from typing import ClassVar

from bench_agent.simulators.base import NUMBER, Rejected, Response, Simulator, Traits
from bench_agent.simulators.circuit import Circuit

ILLEGAL_COMMAND, ILLEGAL_OPTION = 0, 1  # places in the error word


class LetterSimulator(Simulator):
    options: ClassVar[dict[str, int]]  # the highest number of each letter
    number_error: ClassVar[int]  # its place in the error word

    def __init__(self, circuit: Circuit, traits: Traits) -> None:
        super().__init__(circuit, traits)
        self.calibration_written = False
        self._reset()

    def _reset(self) -> None:
        self._errors: set[int] = set()
        self._buffer = ""
        self._word: int | None = None

    @abstractmethod
    def _apply(self, commands: dict[str, int], value: Decimal | None) -> None: ...

    @abstractmethod
    def _status_word(self) -> str: ...

    @abstractmethod
    def _data(self, *, overload: bool) -> str: ...

    def split(self, line: str) -> list[str]:
        return re.findall(r"[^Xx]*[Xx]|[^Xx]+", line.strip())

    def device_clear(self) -> None:
        super().device_clear()
        self._reset()

    def status_byte(self, *, busy: bool, reply: bool) -> int:
        return 16 + 32 * bool(self._errors)

    def talk(self, *, overload: bool = False) -> Response:
        word, self._word = self._word, None
        if word is None:
            text = self._data(overload=overload)
        elif word == 0:
            text = f"{self.model}{self._status_word()} SIMULATED"
        else:
            bits, self._errors = (self._errors, set()) if word == 1 else (set(), self._errors)
            text = self.model + "".join(str(int(place in bits)) for place in range(9))
        return Response(f"{text}\r\n")

    def execute(self, command: str, fault: str | None) -> Response:
        if fault == "reset":
            self._reset()
        self._buffer += command.replace(" ", "")
        if not self._buffer.endswith("X"):
            return Response()
        string, self._buffer = self._buffer[:-1], ""
        response = Response()
        try:
            self._carry_out(string)
            if re.fullmatch(r"([UB]\d)?", string):
                response = self.talk(overload=fault == "overload")
        except Rejected as rejected:  # one bad command voids the string
            self._errors.add(rejected.code)
        if fault == "error":
            self._errors.add(self.number_error)
        return response

    def _carry_out(self, string: str) -> None:
        commands, value, calibrates = {}, None, False
        for match in re.finditer(rf"([AV])({NUMBER})|([A-Z])(\d{{0,3}})|.", string, re.ASCII):
            if match[1] == "V":
                value = Decimal(match[2])
            elif match[1] or match[3] == "L":
                calibrates = True
            elif match[3] not in self.options:
                raise Rejected(ILLEGAL_COMMAND)
            elif int(match[4] or 0) > self.options[match[3]]:
                raise Rejected(ILLEGAL_OPTION)
            else:
                commands[match[3]] = int(match[4] or 0)
        word = commands.pop("U", self._word)
        self._apply(commands, value)
        self._word = word
        self.calibration_written |= calibrates
