"""A job of the shunt model, I = (U + six terms) / (R + two terms), in which no two points are alike."""

import math
from typing import NamedTuple


class Term(NamedTuple):
    name: str
    value: float
    shape: str | None  # None if exact
    width: float  # the standard uncertainty if normal, else the half-width

    @property
    def u(self) -> float:
        return self.width / math.sqrt({"rectangular": 3, "triangular": 6}.get(self.shape or "", 1))


class Point(NamedTuple):
    volts: list[Term]
    ohms: list[Term]

    @property
    def model(self) -> str:
        above, below = (" + ".join(term.name for term in terms) for terms in self)
        return f"I = ({above}) / ({below})"

    @property
    def u(self) -> float:
        """By first order, which is exact to ten digits here: the yardstick for every contender."""
        relative = [term.u / terms[0].value for terms in self for term in terms]
        return self.volts[0].value / self.ohms[0].value * math.hypot(*relative)


def points(count: int) -> list[Point]:
    return [_point(0.1 + 0.9 * (number + 1) / count, 10.0 ** (number % 6 - 2)) for number in range(count)]


def _point(volts: float, ohms: float) -> Point:
    return Point(
        [
            Term("U", volts, None, 0),
            Term("dU_spec", 0, "rectangular", 4e-6 * volts + 0.3e-6),
            Term("dU_temp", 0, "triangular", 0.3e-6 * volts + 0.2e-6),
            Term("dU_lin", 0, "rectangular", 0.3e-6 * volts + 0.1e-6),
            Term("dU_res", 0, "rectangular", 5e-9),
            Term("dU_cal", 0, "normal", 0.25e-6),
            Term("dU_thermal", 0, "rectangular", 0.1e-6),
        ],
        [
            Term("R", ohms, "normal", 12.5e-6 * ohms),
            Term("dR_drift", 0, "rectangular", 6e-6 * ohms),
            Term("dR_temp", 0, "triangular", 30e-6 * ohms),
        ],
    )
