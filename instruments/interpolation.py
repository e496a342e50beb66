"""Which certified values make up the deviation at a point, and with what weights."""

from decimal import Decimal
from itertools import product
from typing import Protocol, TypeVar

from instruments.functions import Setting
from instruments.lookup import around
from instruments.models import CertificateValue

Weights = list[tuple[CertificateValue, Decimal]]


class Placed(Protocol):
    @property
    def setting(self) -> Setting: ...


Value = TypeVar("Value", bound=Placed)


def _on_a_line(low: Decimal, high: Decimal, at: Decimal) -> list[tuple[Decimal, Decimal]]:
    if low == high:
        return [(low, Decimal(1))]
    return [(low, (high - at) / (high - low)), (high, (at - low) / (high - low))]


def _dc(values: list[Value], at: Setting) -> list[tuple[Value, Decimal]]:
    below, above = around(values, lambda value: value.setting.value, at.value)
    if below and above:
        low, high = below[0].setting.value, above[0].setting.value
        ends = {low: below[0], high: above[0]}
        return [(ends[end], weight) for end, weight in _on_a_line(low, high, at.value)]
    # A lone point serves in proportion through zero, which °C and % do not have. Beyond several,
    # a proportion would multiply the offset that they show.
    if len(values) == 1 and values[0].setting.value and at.value and at.function.is_electrical:
        return [(values[0], at.value / values[0].setting.value)]
    return []


def _ac(values: list[Value], at: Setting) -> list[tuple[Value, Decimal]]:
    """From the smallest rectangle of value and frequency whose corners are all certified."""
    assert at.frequency
    grid = {(value.setting.value, value.setting.frequency): value for value in values}

    def sides(known: set[Decimal], wanted: Decimal) -> list[tuple[Decimal, Decimal]]:
        pairs = product(
            [each for each in known if each <= wanted], [each for each in known if each >= wanted]
        )
        return sorted(pairs, key=lambda pair: (pair[1] / pair[0], pair))

    levels = sides({level for level, _ in grid}, at.value)
    frequencies = sides({frequency for _, frequency in grid if frequency}, at.frequency)
    # Frequency first: a response over it is seldom as straight as a gain.
    for band, span in product(frequencies, levels):
        corners = list(product(_on_a_line(*span, at.value), _on_a_line(*band, at.frequency)))
        if all((level, frequency) in grid for (level, _), (frequency, _) in corners):
            return [
                (grid[level, frequency], one * other)
                for (level, one), (frequency, other) in corners
                if one * other
            ]
    return []


def weights(values: list[Value], at: Setting) -> list[tuple[Value, Decimal]]:
    """Empty where no deviation can be told. Never across ranges or polarity."""
    values = [
        each for each in values if each.setting.range == at.range and each.setting.value * at.value >= 0
    ]
    if not at.value and not any(value.setting.value == 0 for value in values):
        return []
    return _ac(values, at) if at.function.is_ac else _dc(values, at)
