"""From a point's quantities to indicated value, reference value and U. No sign is ever assumed."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from certificates.dcc.dsi import Real
from certificates.dcc.roles import LABELS
from certificates.dcc.units import RATIO
from core.quantities import EXACT, display, shift
from core.refusal import Refusal

VALUES = ("nominal", "indicated", "reference")


def _kind(real: Real) -> str:
    return {"K": "°C", RATIO: "%"}.get(real.unit, real.unit)


def _spelt(unit: str) -> str:
    return f"in {unit}" if unit else "a ratio"


def unit_of(reals: Mapping[str, Real]) -> str:
    """The register's unit for a point, on which its values must agree."""
    first, *others = [role for role in (*VALUES, "range", "deviation") if role in reals]
    unit = _kind(reals[first])
    for role in others:
        # Nobody could tell what a share of a temperature is a share of.
        is_share = role == "deviation" and reals[role].unit == RATIO and unit != "°C"
        if _kind(reals[role]) != unit and not is_share:
            raise Refusal(
                f"Its {LABELS[first].lower()} is {_spelt(reals[first].unit)}, but its {LABELS[role].lower()} "
                f"is {_spelt(reals[role].unit)}. The register holds what is set or indicated and its "
                "reference value in one unit, and no sensor's characteristic."
            )
    if unit == "Hz":
        raise Refusal("The register has no function that is measured in Hz.")
    if "frequency" in reals and reals["frequency"].unit != "Hz":
        raise Refusal(f"Its frequency is {_spelt(reals['frequency'].unit)}, and not in Hz.")
    return unit


def in_unit(real: Real, role: str, unit: str) -> Real:
    if unit == "%" and real.unit == RATIO:
        expanded = None if real.expanded is None else shift(real.expanded, 2)
        return real._replace(value=shift(real.value, 2), expanded=expanded, unit=unit)
    return real if role == "deviation" else real.in_celsius()


@dataclass
class Finding:
    """`given` is the value that the item was set to or shown. The other follows from it and the error."""

    reals: dict[str, Real]
    unit: str
    given: str

    @property
    def other(self) -> str:
        return "indicated" if self.given == "reference" else "reference"

    @property
    def start(self) -> Real | None:
        return self.reals.get(self.given) or self.reals.get("nominal")

    @property
    def lacks_nominal(self) -> bool:
        return not self.start and not {self.other, "deviation"} <= self.reals.keys()

    @property
    def is_relative(self) -> bool:
        return "deviation" in self.reals and self.reals["deviation"].unit == RATIO

    @property
    def base(self) -> Decimal:
        """Of which a relative figure is a share."""
        if not (base := (self.start or self.reals[self.other]).value):
            raise Refusal("Its error is relative, and its value is zero.")
        return base.normalize(EXACT)

    def difference(self) -> Decimal | None:
        """Indicated less reference value, where the file gives both."""
        if not (self.start and self.other in self.reals):
            return None
        values = {self.given: self.start.value, self.other: self.reals[self.other].value}
        return EXACT.subtract(values["indicated"], values["reference"])

    def deviation(self, *, of_magnitude: bool) -> Decimal | None:
        if not (stated := self.reals.get("deviation")):
            return None
        if not self.is_relative:
            return stated.value
        return EXACT.multiply(stated.value, self.base.copy_abs() if of_magnitude else self.base)

    def fitting_signs(self, *, of_magnitude: bool) -> set[int]:
        """With which the stated error is the difference of the two values, but for their rounding."""
        difference, deviation = self.difference(), self.deviation(of_magnitude=of_magnitude)
        if difference is None or deviation is None or not self.start:
            return {1, -1}
        stated = self.reals["deviation"]
        step = stated.last_digit * (abs(self.base) if self.is_relative else 1)
        # The given value may be a round one, such as 10 V, which is exact and not coarse.
        room = step + self.reals[self.other].last_digit
        # Figures end on U's second digit, which the zeros of 1300 do not show.
        wider = shift(Decimal(2), stated.expanded.adjusted() - 1) if stated.expanded else room
        for limit in (room, room if self.is_relative else wider):
            if signs := {sign for sign in (1, -1) if abs(difference - sign * deviation) <= limit}:
                return signs
        raise Refusal(
            f"Its two values differ by {display.exact(abs(difference), self.unit)}, "
            f"but its error is {display.exact(deviation, self.unit)}."
        )

    def values(self, sign: int, *, of_magnitude: bool) -> dict[str, Decimal]:
        """The stated error is kept to the digit, since U belongs to it."""
        deviation = self.deviation(of_magnitude=of_magnitude)
        if deviation is None:
            if not (self.start and self.other in self.reals):
                raise Refusal("It gives one value and no error, so nothing is compared.")
            return {self.given: self.start.value, self.other: self.reals[self.other].value}
        role, known = (self.given, self.start) if self.start else (self.other, self.reals[self.other])
        error = deviation if sign > 0 else deviation.copy_negate()
        if role == "reference":
            return {"reference": known.value, "indicated": EXACT.add(known.value, error)}
        return {"indicated": known.value, "reference": EXACT.subtract(known.value, error)}

    def uncertainty(self, role: str) -> dict[str, Decimal]:
        real = self.reals[role]
        if real.expanded is None or real.k is None:
            raise Refusal("It states no uncertainty.")
        is_relative = role == "deviation" and self.is_relative
        expanded = EXACT.multiply(real.expanded, self.base.copy_abs()) if is_relative else real.expanded
        return {"expanded": expanded, "k": real.k}
