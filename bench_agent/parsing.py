"""Reads a run. What the server sent becomes numbers and closed choices here, or is refused."""

import re
from decimal import Decimal
from enum import StrEnum
from typing import Any, TypeVar

from bench_agent import steps
from bench_agent.measurement import AcMethod, Filter, Function, Output, Sampling, Setup, Trigger
from bench_agent.steps import Refused

DECIMAL = re.compile(r"[+-]?(\d{1,20}\.?\d{0,30}|\.\d{1,30})([eE][+-]?\d{1,2})?", re.ASCII)
MOST_DIGITS = 15
LONGEST_WAIT = 7 * 24 * 3600
MOST_READINGS = 100_000
SWITCHES = ("level_filter", "autozero", "offset_compensation", "fixed_impedance", "external_guard")

Choice = TypeVar("Choice", bound=StrEnum)


class Keep(StrEnum):
    SAMPLES = "samples"
    MEANS = "means"


class _Object:
    """A key that was never asked for is refused at the end: it may be one that keeps a bench safe."""

    def __init__(self, values: Any, called: str = "key") -> None:
        if not isinstance(values, dict):
            raise Refused("it is not an object")
        self.values: dict[str, Any] = values
        self.called = called
        self.asked = {"label"}

    def has(self, key: str) -> bool:
        self.asked.add(key)
        return self.values.get(key) is not None

    def end(self) -> None:
        if unknown := self.values.keys() - self.asked:
            raise Refused(f"this agent knows no {self.called} {min(unknown)!r:.60}")

    def get(self, key: str, kind: type) -> Any:
        self.asked.add(key)
        if type(self.values.get(key)) is not kind:
            names = {str: "a string", int: "an integer", bool: "a boolean", dict: "an object", list: "a list"}
            raise Refused(f"{key} must be {names[kind]}, not {self.values.get(key)!r:.60}")
        return self.values[key]

    def switch(self, key: str) -> bool:
        return self.has(key) and self.get(key, bool)

    def choice(self, key: str, choices: type[Choice]) -> Choice:
        try:
            return choices(self.get(key, str))
        except ValueError:
            raise Refused(
                f"{key} must be one of {', '.join(choices)}, not {self.values[key]!r:.60}"
            ) from None

    def decimal(self, key: str) -> Decimal:
        text = self.get(key, str)
        if not DECIMAL.fullmatch(text):
            raise Refused(f"{key} must be a decimal number, not {text!r:.60}")
        number = Decimal(text)
        if len("".join(map(str, number.as_tuple().digits)).strip("0")) > MOST_DIGITS:
            raise Refused(f"{key} has more than {MOST_DIGITS} significant digits")
        if number and not -18 <= number.adjusted() <= 15:
            raise Refused(f"{key} must lie between 1e-18 and 1e15 in size")
        return number

    def positive(self, key: str) -> Decimal:
        if (number := self.decimal(key)) <= 0:
            raise Refused(f"{key} must be above zero")
        return number

    def seconds(self, key: str) -> float:
        seconds = self.decimal(key)
        if not 0 <= seconds <= LONGEST_WAIT:
            raise Refused(f"{key} must be from 0 to {LONGEST_WAIT}")
        return float(seconds)

    def count(self, key: str = "count") -> int:
        count: int = self.get(key, int)
        if not 1 <= count <= MOST_READINGS:
            raise Refused(f"{key} must be from 1 to {MOST_READINGS}")
        return count


def parse_run(body: dict[str, Any]) -> steps.Run:
    top, roles, found = _Object(body), {}, []
    for name, role in top.get("roles", dict).items():
        try:
            roles[name] = _role(_Object(role))
        except Refused as error:
            raise Refused(f"the role {name!r}: {error}") from error
    for index, values in enumerate(top.get("steps", list)):
        try:
            step = _Object(values)
            found.append(_step(step))
            step.end()
        except Refused as error:
            raise Refused(f"step {index}: {error}") from error
    if not found:
        raise Refused("it has no steps")
    return steps.Run(roles, found)


def _role(given: _Object) -> steps.Role:
    ratings = {"V": "rated_voltage", "A": "rated_current"}
    role = steps.Role(
        given.get("register", str),
        given.get("model", str),
        given.get("serial", str) if given.has("serial") else "",
        by_hand=given.switch("by_hand"),
        serial_confirmed=given.switch("serial_confirmed"),
        ratings={unit: given.positive(key) for unit, key in ratings.items() if given.has(key)},
        resistance=given.positive("resistance") if given.has("resistance") else None,
    )
    given.end()
    return role


def _step(step: _Object) -> steps.Step:
    match op := step.get("op", str):
        case "prompt":
            circuit = frozenset(map(str, step.get("circuit", list))) if step.has("circuit") else None
            return steps.Prompt(step.get("text", str), circuit)
        case "standby" | "zero" | "report" | "reference":
            kinds = {"standby": steps.Standby, "zero": steps.Zero, "report": steps.Report}
            return kinds.get(op, steps.Reference)(step.get("role", str))
        case "warm_up":
            return steps.WarmUp(
                step.get("role", str), step.seconds("seconds"), step.seconds("powered_seconds")
            )
        case "autocalibrate":
            valid = step.seconds("valid_seconds") if step.has("valid_seconds") else 0
            return steps.Autocalibrate(step.get("role", str), step.seconds("wait_seconds"), valid)
        case "configure":
            return steps.Configure(step.get("role", str), _setup(step))
        case "source":
            return steps.SetSource(step.get("role", str), _output(step))
        case "settle":
            slope = _slope(_Object(step.get("slope", dict))) if step.has("slope") else None
            return steps.Settle(step.get("role", str), step.seconds("seconds"), slope)
        case "read":
            return steps.Read(step.get("role", str), step.count())
        case "ratio":
            return steps.Ratio(step.get("role", str), step.count())
        case "digitise":
            return _digitise(step)
    raise Refused(f"this agent knows no step {op!r:.60}")


def _output(step: _Object) -> Output:
    function, value = step.choice("function", Function), step.decimal("value")
    if function.is_ac and value <= 0:
        raise Refused("an AC value must be above zero")
    if function.unit == "Ω" and value < 0:
        raise Refused("a resistance cannot be negative")
    return Output(function, value, _frequency(step, function))


def _setup(step: _Object) -> Setup:
    if (function := step.choice("function", Function)) is Function.SQV:
        raise Refused("a meter samples a square wave as DCV")
    given = _Object(step.get("settings", dict) if step.has("settings") else {}, called="setting")
    settings: dict[str, Any] = {}
    for key in given.values:
        if key in ("nplc", "resolution_percent"):
            settings[key] = given.decimal(key)
        elif key in ("digits", "input"):
            settings[key] = given.get(key, int)
        elif key in SWITCHES:
            settings[key] = given.get(key, bool)
        elif key == "ac_method":
            settings[key] = given.choice(key, AcMethod)
        elif key == "filter":
            settings[key] = given.choice(key, Filter)
    given.end()
    return Setup(function, step.positive("range"), _frequency(step, function), **settings)


def _frequency(step: _Object, function: Function) -> Decimal | None:
    if function.is_ac:
        return step.positive("frequency")
    if step.has("frequency"):
        raise Refused(f"{function} takes no frequency")
    return None


def _slope(given: _Object) -> steps.Slope:
    slope = steps.Slope(
        given.get("role", str),
        given.positive("limit"),
        given.seconds("window_seconds"),
        given.seconds("longest_seconds"),
    )
    given.end()
    if not 0 < slope.window_seconds <= slope.longest_seconds:
        raise Refused("window_seconds must be above zero, and at most longest_seconds")
    return slope


def _digitise(step: _Object) -> steps.Digitise:
    as_means = step.choice("keep", Keep) is Keep.MEANS
    sampling = Sampling(
        samples=step.count("samples" if as_means else "count"),
        trigger=step.choice("trigger", Trigger),
        interval=step.positive("interval"),
        delay=step.decimal("delay") if step.has("delay") else Decimal(0),
        level_percent=step.decimal("level_percent") if step.has("level_percent") else None,
    )
    return steps.Digitise(step.get("role", str), step.count(), sampling, as_means)
