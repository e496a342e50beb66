"""What a source puts out and how a meter is set, in terms that belong to no one instrument."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum


def plain(number: Decimal) -> str:
    """Every significant digit, with no exponent and no prefix."""
    text = f"{number:f}" if number else "0"
    return text.rstrip("0").rstrip(".") if "." in text else text


class Function(StrEnum):
    DCV = "DCV"
    ACV = "ACV"
    DCI = "DCI"
    ACI = "ACI"

    @property
    def unit(self) -> str:
        return "V" if self in (Function.DCV, Function.ACV) else "A"

    @property
    def is_ac(self) -> bool:
        return self in (Function.ACV, Function.ACI)


class AcMethod(StrEnum):
    SYNCHRONOUS = "synchronous"
    ANALOG = "analog"
    RANDOM = "random"


@dataclass(frozen=True)
class Output:
    function: Function
    value: Decimal  # rms for AC
    frequency: Decimal | None = None

    def __str__(self) -> str:
        kind = f"at {plain(self.frequency)} Hz" if self.frequency else "DC"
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

    def __str__(self) -> str:
        return f"{self.function}, {plain(self.range)} {self.function.unit} range"


@dataclass(frozen=True)
class Reading:
    value: Decimal | None  # None for an overload
    raw: str
