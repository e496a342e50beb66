"""Reading a procedure file, and pointing at the line of each fault in it."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from budgets.procedures.definition import Definition
from budgets.procedures.places import Path, lines_of
from core.refusal import Refusal, quoted
from core.tables.decoding import decode

MAX_LENGTH = 100_000
MAX_DEPTH = 12
MOST_FAULTS = 20
# The TOML reader's time and memory grow with the square of a key's parts.
_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){40}""")


@dataclass(frozen=True)
class Fault:
    path: Path
    message: str
    line: int = 0

    @property
    def place(self) -> str:
        return ", ".join(f"no. {part + 1}" if isinstance(part, int) else part for part in self.path)

    def __str__(self) -> str:
        place = self.place
        where = f"Line {self.line}" + (f" ({place})" if place else "") if self.line else place
        return f"{where}: {self.message}" if where else self.message


class Unsound(Refusal):
    def __init__(self, faults: Sequence[Fault]) -> None:
        super().__init__(f"The procedure is not sound. {' '.join(map(str, faults))}")
        self.faults = list(faults)


def located(text: str, faults: Iterable[Fault]) -> list[Fault]:
    """A fault lies on the line of its key, or where that is missing, of the entry that lacks it."""
    distinct = list(dict.fromkeys(faults))[:MOST_FAULTS]
    lines = lines_of(text) if distinct else {}

    def line_of(path: Path) -> int:
        return next((lines[path[:depth]] for depth in range(len(path), 0, -1) if path[:depth] in lines), 1)

    return sorted((replace(each, line=line_of(each.path)) for each in distinct), key=lambda each: each.line)


def _fault(error: ErrorDetails) -> Fault:
    path = tuple(part for part in error["loc"] if part != "[key]")
    given, said = quoted(error["input"]), error["msg"].removeprefix("Value error, ").rstrip(".")
    said = {
        "missing": "This is missing",
        "extra_forbidden": "This key is unknown",
        "model_type": "This should be a table of keys",
        "string_too_short": "This is empty",
        **dict.fromkeys(("decimal_parsing", "float_parsing"), f"{given} is not a plain number"),
        **dict.fromkeys(("int_parsing", "int_from_float"), f"{given} is not a whole number"),
        "string_pattern_mismatch": f"{given} has characters that cannot stand here"
        if error["input"]
        else "This is empty",
    }.get(error["type"], re.sub("^(Input|String|List|Value) should", "This should", said))
    if error["type"] == "missing" and path[-1] == "source":
        said = "This input has no source"
    return Fault(path, f"{said[0].upper()}{said[1:]}.")


def text_in(content: bytes) -> str:
    """Of an uploaded file. No code page is guessed: a wrong guess would turn µ and Ω into other letters."""
    if len(content) > 4 * MAX_LENGTH + 4:
        raise Refusal(f"This file is too large: a procedure has at most {MAX_LENGTH} characters.")
    try:
        # Every procedure has letters that are one byte in UTF-8, and so have a zero byte in UTF-16.
        text = decode(content, None if b"\0" in content else "utf-8-sig")
        if "\0" not in text:
            return text
    except Refusal:
        pass
    raise Refusal("This file is not text in UTF-8 or UTF-16. Save the procedure's TOML file as UTF-8.")


def plain_lines(text: str) -> str:
    """With the line ends that are stored."""
    return re.sub("\r\n?", "\n", text)


def _is_shallow(data: object, depth: int = MAX_DEPTH) -> bool:
    inner = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    return depth > 0 and all(_is_shallow(each, depth - 1) for each in inner)


def read_toml(text: str) -> dict[str, Any]:
    """Raises Unsound where the text is no TOML, or none that a procedure could be."""
    if len(text) > MAX_LENGTH:
        raise Unsound([Fault((), f"The file is longer than {MAX_LENGTH} characters.", 1)])
    too_deep = "The file is nested deeper than any procedure."
    if endless := _ENDLESS_KEY.search(text):
        raise Unsound([Fault((), too_deep, text.count("\n", 0, endless.start()) + 1)])
    try:
        if _is_shallow(data := tomllib.loads(text)):
            return data
    except RecursionError:
        pass
    except ValueError as error:
        at = re.search(r" \(at line (\d+), column \d+\)", str(error))
        said = str(error).replace(at[0], "") if at else str(error).partition(";")[0]
        line = int(at[1]) if at else text.rstrip().count("\n") + 1
        raise Unsound([Fault((), f"The file is not TOML. {said}.", line)]) from None
    raise Unsound([Fault((), too_deep, 1)])


@lru_cache(maxsize=64)
def read_file(text: str) -> Definition:
    """Raises Unsound where the file has not the shape of a procedure."""
    try:
        return Definition.model_validate(read_toml(text))
    except ValidationError as error:
        raise Unsound(located(text, map(_fault, error.errors()))) from None
