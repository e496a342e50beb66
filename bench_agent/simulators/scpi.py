"""The SCPI grammar that the simulated 6517 and multimeter share."""

import re
from abc import abstractmethod
from typing import ClassVar

from bench_agent.simulators.base import NUMBER, MeterSimulator, Rejected, Response, Traits
from bench_agent.simulators.circuit import Circuit

WRONG_TYPE, MISSING, UNDEFINED, CONFLICT, OUT_OF_RANGE, ILLEGAL = -104, -109, -113, -221, -222, -224
HARDWARE, INTERRUPTED = -240, -410
TEXTS = {
    0: "No error",
    WRONG_TYPE: "Data type error",
    MISSING: "Missing parameter",
    UNDEFINED: "Undefined header",
    CONFLICT: "Settings conflict",
    OUT_OF_RANGE: "Data out of range",
    ILLEGAL: "Illegal parameter value",
    HARDWARE: "Hardware error",
    INTERRUPTED: "Query INTERRUPTED",
}
# The capitals are the short form.
MNEMONICS = (
    *("ACQuire", "AVERage", "BANDwidth", "CONDition", "CONFigure", "CURRent", "DETector", "DIGits"),
    *("ELEMents", "ERRor", "FORMat", "FRESistance", "FUNCtion", "IMPedance", "INPut", "LIMit", "MCONnect"),
    *("MEASurement", "MEDian", "NPLCycles", "OUTPut", "RANGe", "READing", "REMote", "RESistance", "SENSe"),
    *("SOURce", "STATe", "STATus", "SYSTem", "UNITs", "VOLTage", "ZCHeck", "ZCORrect"),
)
SHORT = {word.upper(): re.sub("[a-z]", "", word) for word in MNEMONICS}


def shorten(path: str) -> str:
    """Short forms, without the optional SENSe and DC."""
    nodes = [SHORT.get(node, node) for node in path.strip().lstrip(":").split(":")]
    return ":".join(node for node in nodes[nodes[0] == "SENS" :] if node != "DC")


def number(text: str, low: float, high: float) -> float:
    if not re.fullmatch(NUMBER, text, re.ASCII):
        raise Rejected(WRONG_TYPE if text else MISSING)
    if not low <= float(text) <= high:
        raise Rejected(OUT_OF_RANGE)
    return float(text)


def boolean(text: str) -> bool:
    if text not in ("0", "1", "OFF", "ON"):
        raise Rejected(ILLEGAL if text else MISSING)
    return text in ("1", "ON")


def quoted(text: str) -> str:
    if len(text) < 2 or text[0] != text[-1] or text[0] not in "'\"":
        raise Rejected(WRONG_TYPE)
    return shorten(text[1:-1])


class ScpiSimulator(MeterSimulator):
    no_error: ClassVar[str]

    def __init__(self, circuit: Circuit, traits: Traits) -> None:
        super().__init__(circuit, traits)
        self.queue: list[int] = []
        self._reset()

    @abstractmethod
    def _reset(self) -> None: ...

    @abstractmethod
    def _read(self, *, overload: bool) -> Response: ...

    @abstractmethod
    def _query(self, header: str) -> str: ...

    @abstractmethod
    def _command(self, header: str, argument: str) -> None: ...

    def split(self, line: str) -> list[str]:
        # After a semicolon, a header with no colon in front goes on from the one before.
        commands, branch = [], ""
        for command in map(str.strip, super().split(line)):
            if not command.startswith("*"):
                command = command if command.startswith(":") else branch + command
                branch = "".join(command.partition(" ")[0].rpartition(":")[:2])
            commands.append(command)
        return commands

    def addressed(self, *, unread: bool) -> None:
        if unread:
            self.queue.append(INTERRUPTED)

    def execute(self, command: str, fault: str | None) -> Response:
        if fault == "reset":
            self._reset()
        path, _, argument = command.partition(" ")
        header, response = shorten(path.removesuffix("?")), Response()
        try:
            if path.endswith("?") and header == "READ":
                response = self._read(overload=fault == "overload")
            elif path.endswith("?") and header == "SYST:ERR":
                code = self.queue.pop(0) if self.queue else 0
                response = Response(f'{code or self.no_error},"{TEXTS.get(code, "Error")}"\n')
            elif path.endswith("?"):
                response = Response(("1" if header == "*OPC" else self._query(header)) + "\n")
            elif header == "*RST":
                self._reset()
            elif header == "*CLS":
                self.queue.clear()
            else:
                self._command(header, argument.strip())
        except Rejected as rejected:
            self.queue.append(rejected.code)
        if fault == "error":
            self.queue.append(HARDWARE)
        return response
