"""The settings at which the capability is worked out: wherever a budget is likely to jump."""

from collections.abc import Iterable
from decimal import ROUND_CEILING, Context, Decimal
from itertools import product

from budgets.planner import Planner
from budgets.scope.models import ScopeLine
from core.quantities import EXACT, read_quantity, shift
from instruments import lookup
from instruments.functions import Function, Setting
from instruments.models import Kind

# U is at its worst just after a change of range.
_JUST_ABOVE, _JUST_BELOW = Decimal("1.001"), Decimal("0.999")
_UPWARD = Context(prec=4, rounding=ROUND_CEILING)
# The powers of ten that are tried whatever is certified, for methods that go by way of another quantity.
_DECADES = {"V": range(-3, 4), "A": range(-12, 2), "Ω": range(-3, 15)}
_USUAL_FREQUENCY = Decimal(1000)
_WITH_POLARITY = (Function.DCV, Function.DCI, Function.VOUT)


class Landmarks:
    """What the lab's standards mark out on one function. Those out of date count too."""

    def __init__(self, planner: Planner, function: Function) -> None:
        self.function = function
        self.certified: set[tuple[Decimal, Decimal | None]] = set()
        self.range_changes: set[Decimal] = set()
        self.band_edges: set[Decimal] = set()
        # A method that leaves headroom changes a meter's range that much earlier.
        headrooms = {
            read_quantity(role.headroom).si
            for each in planner.procedures
            for role in each.definition.roles.values()
            if role.headroom and function in each.definition.functions and role.function in (None, function)
        }
        for standard in (each for each in planner.register.own if each.is_standard):
            if calibration := lookup.governing(standard, function, planner.day):
                self.certified |= {
                    (abs(each.nominal), each.frequency) for each in calibration.as_left(function)
                }
            for row in lookup.rows_of(standard.model, function):
                self.band_edges |= set(filter(None, (row.frequency_from, row.frequency_to)))
                top = row.full_scale or row.range
                if standard.model.kind == Kind.METER:
                    self.range_changes |= {top, top * _JUST_ABOVE}
                    self.range_changes |= {_UPWARD.divide(top * _JUST_ABOVE, 1 + each) for each in headrooms}
                elif standard.model.kind == Kind.SOURCE:
                    self.range_changes |= {top * _JUST_BELOW, top, top * _JUST_ABOVE}

    def _settings(self, places: Iterable[tuple[Decimal, Decimal | None]]) -> set[Setting]:
        signs = (1, -1) if self.function in _WITH_POLARITY else (1,)
        return {
            Setting(self.function, EXACT.multiply(size, sign) if size else Decimal(0), frequency)
            for (size, frequency), sign in product(places, signs)
            if size or not self.function.is_ac
        }

    def overall(self) -> set[Setting]:
        """For a lab that has yet to draw up its lines."""
        decades = (shift(Decimal(1), power) for power in _DECADES[self.function.unit])
        frequency = _USUAL_FREQUENCY if self.function.is_ac else None
        return self._settings([*self.certified, *((size, frequency) for size in decades)])

    def within(self, line: ScopeLine) -> set[Setting]:
        low, high = line.value_from, line.value_to
        first = low.adjusted() if low else high.adjusted() - 2
        decades = [shift(Decimal(1), power) for power in range(first, high.adjusted() + 1)]
        sizes = {low, high, *self.range_changes, *decades, *(size * _JUST_ABOVE for size in decades)}
        # Its ends may belong to a neighbour with a larger CMC, so it is also tried just inside them.
        sizes |= {low * _JUST_ABOVE, high * _JUST_BELOW}
        frequencies: set[Decimal | None] = {line.frequency_from, line.frequency_to, _USUAL_FREQUENCY}
        frequencies |= self.band_edges
        if line.frequency_from and line.frequency_to:
            frequencies.add(_midway(line.frequency_from, line.frequency_to))
        places = [*product(sizes, frequencies), *self.certified]
        return {setting for setting in self._settings(places) if line.reaches(setting)}


def _midway(low: Decimal, high: Decimal) -> Decimal:
    """On a logarithmic scale, and as round as will stay between them."""
    middle = (low * high).sqrt()
    rounded = (round(middle, digits - middle.adjusted()) for digits in range(3))
    return next((each for each in rounded if low < each < high), low)
