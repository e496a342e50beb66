"""What a source puts out and how a meter is set, in terms that belong to no one instrument."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple


def plain(number: Decimal) -> str:
    """Every significant digit, with no exponent and no prefix."""
    text = f"{number:f}" if number else "0"
    return text.rstrip("0").rstrip(".") if "." in text else text


def prefixed(number: Decimal, unit: str) -> str:
    """For people, who would miscount the zeros of 20 fA."""
    prefixes = dict(zip(range(-18, 13, 3), [*"afpnµm", "", *"kMGT"], strict=True))
    power = min(max(number.adjusted() // 3 * 3, -18), 12) if number else 0
    return f"{plain(number.scaleb(-power))} {prefixes[power]}{unit}"


class Function(StrEnum):
    DCV = "DCV"
    ACV = "ACV"
    DCI = "DCI"
    ACI = "ACI"
    OHM = "OHM"  # two-wire
    OHMF = "OHMF"  # four-wire
    SQV = "SQV"  # a square wave, peak to peak and with no load; only a person sets one

    @property
    def unit(self) -> str:
        return {"DCV": "V", "ACV": "V", "SQV": "V", "DCI": "A", "ACI": "A"}.get(self, "Ω")

    @property
    def is_ac(self) -> bool:
        return self in (Function.ACV, Function.ACI, Function.SQV)


class AcMethod(StrEnum):
    SYNCHRONOUS = "synchronous"
    ANALOG = "analog"
    RANDOM = "random"


class Filter(StrEnum):
    OFF = "off"
    FAST = "fast"
    MEDIUM = "medium"
    SLOW = "slow"


class Trigger(StrEnum):
    TIMER = "timer"
    EXTERNAL = "external"
    LEVEL = "level"


@dataclass(frozen=True)
class Output:
    function: Function
    value: Decimal  # rms for AC
    frequency: Decimal | None = None

    def __str__(self) -> str:
        kind = {Function.OHM: "two-wire", Function.OHMF: "four-wire"}.get(self.function, "DC")
        kind = f"at {plain(self.frequency)} Hz" if self.frequency else kind
        kind = f"peak to peak {kind}" if self.function is Function.SQV else kind
        return f"{plain(self.value)} {self.function.unit} {kind}"


@dataclass(frozen=True)
class Setup:
    """A setting left at None takes the driver's default, never that of the point before."""

    function: Function
    range: Decimal
    frequency: Decimal | None = None
    nplc: Decimal | None = None
    digits: int | None = None
    ac_method: AcMethod | None = None
    resolution_percent: Decimal | None = None
    level_filter: bool | None = None
    autozero: bool | None = None
    offset_compensation: bool | None = None
    fixed_impedance: bool | None = None
    external_guard: bool | None = None
    filter: Filter | None = None
    input: int | None = None  # which of a meter's inputs, from 1

    def __str__(self) -> str:
        return f"{self.function}, {plain(self.range)} {self.function.unit} range"


@dataclass(frozen=True)
class Reading:
    value: Decimal | None  # None for an overload
    raw: str


class Taken(NamedTuple):
    reading: Reading
    at: str
    id: str | None = None  # a typed reading has one from the server
    after_seconds: float | None = None  # of a trial reading, by the bench's clock


@dataclass(frozen=True)
class Sampling:
    """A burst of samples: on a timer, or one for each trigger."""

    samples: int
    trigger: Trigger
    interval: Decimal  # seconds between samples: the timer's, or the signal's period
    delay: Decimal = Decimal(0)  # seconds from the trigger to the start of integration
    level_percent: Decimal | None = None  # of the range, on the rising edge


@dataclass(frozen=True)
class Statistics:
    mean: Reading  # an overload if any sample was one
    deviation: Decimal | None  # of one sample, with n - 1
    samples: int
