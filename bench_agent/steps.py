"""Reads a run. What the server sent becomes numbers and closed choices here, or is refused."""

import re
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import Any, TypeVar

from bench_agent.measurement import AcMethod, Function, Output, Setup

DECIMAL = re.compile(r"[+-]?(\d{1,20}\.?\d{0,30}|\.\d{1,30})([eE][+-]?\d{1,2})?", re.ASCII)
MOST_DIGITS = 15
LONGEST_WAIT = 7 * 24 * 3600
MOST_READINGS = 100_000

Choice = TypeVar("Choice", bound=StrEnum)


class Refused(Exception):
    """The bench will not do this run."""


@dataclass(frozen=True)
class Role:
    register: str
    model: str
    serial: str


@dataclass(frozen=True)
class Standby:
    role: str


@dataclass(frozen=True)
class Prompt:
    text: str


@dataclass(frozen=True)
class Autocalibrate:
    role: str
    wait_seconds: float


@dataclass(frozen=True)
class Configure:
    role: str
    setup: Setup


@dataclass(frozen=True)
class Zero:
    role: str


@dataclass(frozen=True)
class SetSource:
    role: str
    output: Output


@dataclass(frozen=True)
class Settle:
    role: str
    seconds: float


@dataclass(frozen=True)
class Read:
    role: str
    count: int


Step = Standby | Prompt | Autocalibrate | Configure | Zero | SetSource | Settle | Read


@dataclass(frozen=True)
class Run:
    roles: dict[str, Role]
    steps: list[Step]


def parse_run(body: dict[str, Any]) -> Run:
    roles = {}
    for name, role in _get(body, "roles", dict).items():
        if not isinstance(role, dict):
            raise Refused(f"the role {name!r} names no instrument")
        serial = _get(role, "serial", str) if role.get("serial") is not None else ""
        roles[name] = Role(_get(role, "register", str), _get(role, "model", str), serial)
    steps = []
    for index, step in enumerate(_get(body, "steps", list)):
        try:
            steps.append(_step(step))
        except Refused as error:
            raise Refused(f"step {index}: {error}") from error
    if not steps:
        raise Refused("it has no steps")
    return Run(roles, steps)


def _step(step: Any) -> Step:
    if not isinstance(step, dict):
        raise Refused("it is not an object")
    match op := step.get("op"):
        case "standby":
            return Standby(_get(step, "role", str))
        case "prompt":
            return Prompt(_get(step, "text", str))
        case "autocalibrate":
            return Autocalibrate(_get(step, "role", str), _seconds(step, "wait_seconds"))
        case "configure":
            return Configure(_get(step, "role", str), _setup(step))
        case "zero":
            return Zero(_get(step, "role", str))
        case "source":
            return SetSource(_get(step, "role", str), _output(step))
        case "settle":
            return Settle(_get(step, "role", str), _seconds(step, "seconds"))
        case "read":
            count = _get(step, "count", int)
            if not 1 <= count <= MOST_READINGS:
                raise Refused(f"count must be from 1 to {MOST_READINGS}")
            return Read(_get(step, "role", str), count)
    raise Refused(f"this agent knows no step {op!r}")


def _output(step: dict[str, Any]) -> Output:
    function, value = _choice(step, "function", Function), _decimal(step, "value")
    if function.is_ac and value <= 0:
        raise Refused("an AC value must be above zero")
    return Output(function, value, _frequency(step, function))


def _setup(step: dict[str, Any]) -> Setup:
    function = _choice(step, "function", Function)
    given = _get(step, "settings", dict) if step.get("settings") is not None else {}
    settings: dict[str, Any] = {}
    for key in given:
        match key:
            case "nplc" | "resolution_percent":
                settings[key] = _decimal(given, key)
            case "digits":
                settings[key] = _get(given, key, int)
            case "ac_method":
                settings[key] = _choice(given, key, AcMethod)
            case "level_filter":
                settings[key] = _get(given, key, bool)
            case _:
                raise Refused(f"this agent knows no setting {key!r}")
    return Setup(function, _decimal(step, "range"), _frequency(step, function), **settings)


def _frequency(step: dict[str, Any], function: Function) -> Decimal | None:
    if not function.is_ac:
        if step.get("frequency") is not None:
            raise Refused(f"{function} takes no frequency")
        return None
    frequency = _decimal(step, "frequency")
    if frequency <= 0:
        raise Refused("frequency must be above zero")
    return frequency


def _get(values: dict[str, Any], key: str, kind: type) -> Any:
    if type(values.get(key)) is not kind:
        names = {str: "a string", int: "an integer", bool: "a boolean", dict: "an object", list: "a list"}
        raise Refused(f"{key} must be {names[kind]}, not {values.get(key)!r:.60}")
    return values[key]


def _choice(values: dict[str, Any], key: str, choices: type[Choice]) -> Choice:
    try:
        return choices(_get(values, key, str))
    except ValueError:
        raise Refused(f"{key} must be one of {', '.join(choices)}, not {values[key]!r:.60}") from None


def _decimal(values: dict[str, Any], key: str) -> Decimal:
    text = _get(values, key, str)
    if not DECIMAL.fullmatch(text):
        raise Refused(f"{key} must be a decimal number, not {text!r:.60}")
    number = Decimal(text)
    if len("".join(map(str, number.as_tuple().digits)).strip("0")) > MOST_DIGITS:
        raise Refused(f"{key} has more than {MOST_DIGITS} significant digits")
    if number and not -18 <= number.adjusted() <= 15:
        raise Refused(f"{key} must lie between 1e-18 and 1e15 in size")
    return number


def _seconds(values: dict[str, Any], key: str) -> float:
    seconds = _decimal(values, key)
    if not 0 <= seconds <= LONGEST_WAIT:
        raise Refused(f"{key} must be from 0 to {LONGEST_WAIT}")
    return float(seconds)
