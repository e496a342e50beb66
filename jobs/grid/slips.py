"""Readings that were probably mistyped, and what was meant. Pure: it only ever points them out."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property, lru_cache
from statistics import median_low

from scipy.special import stdtrit

from budgets.procedures.building import is_likely_slip
from budgets.procedures.scales import Scale
from core.quantities import EXACT, display, plain, read_unit, shift

FALSE_ALARMS = 0.001  # the share of rows of normal scatter in which an outlier is seen
# A steady display flickers, so a reading this few last digits from the others is never an outlier.
FLICKER = 5
# Student's t for three readings is so large that it would let any outlier pass.
MOST_DEVIATIONS = 100
MOST_OUTLIERS = 10
_NAMED = 3


@dataclass(frozen=True, kw_only=True)
class Series:
    """The readings that count in one row, by their ids."""

    name: str
    scale: Scale
    values: Mapping[int, Decimal]
    is_offset: bool = False  # it is expected to be zero beside the value that it is taken from

    def is_near(self, value: Decimal) -> bool:
        """By the rule of the budget's own warning."""
        on_range = (self.scale.range or Decimal(0)) * (100 if self.is_offset else 1)
        return self.scale.expected is None or not is_likely_slip(value, self.scale.expected, on_range)

    @cached_property
    def power(self) -> int:
        return read_unit(self.scale.usual_unit).prefix_exponent

    @cached_property
    def near(self) -> dict[int, Decimal]:
        return {key: value for key, value in self.values.items() if self.is_near(value)}

    @cached_property
    def far(self) -> dict[int, Decimal]:
        return {key: value for key, value in self.values.items() if key not in self.near}

    def shown(self, value: Decimal) -> str:
        return str(display.at_prefix(value, self.scale.unit, self.power))

    def listed(self, values: Sequence[Decimal]) -> str:
        texts = list(dict.fromkeys(map(self.shown, values)))
        return ", ".join(texts[:_NAMED]) + (", …" if len(texts) > _NAMED else "")


@dataclass(frozen=True, kw_only=True)
class Slip:
    kind: str
    readings: tuple[int, ...]
    text: str
    # By reading. Where two rows are swapped, it mends both.
    meant: Mapping[int, Decimal] = field(default_factory=dict)
    kept_by: str = ""


def _exponent(value: Decimal) -> int:
    return int(value.as_tuple().exponent)


def _retyped(value: Decimal, power: int) -> Iterator[tuple[str, Decimal]]:
    """What one slip of a finger would have turned into this value, as typed under the prefix 10^power."""
    text = plain(shift(abs(value), -power))
    variants = [
        ("swapped digits", f"{text[:at]}{text[at + 1]}{text[at]}{text[at + 2 :]}")
        for at in range(len(text) - 1)
        if text[at : at + 2].isdigit()
    ]
    variants += [
        ("dropped digit", f"{text[:at]}{digit}{text[at:]}")
        for at in range(len(text) + 1)
        for digit in range(10)
    ]
    variants += [
        ("extra digit", text[:at] + text[at + 1 :]) for at in range(len(text)) if text[at] != "." and text[1:]
    ]
    for kind, variant in variants:
        yield kind, shift(Decimal(variant), power).copy_sign(value)


def _finger(value: Decimal, others: Sequence[Decimal], power: int) -> tuple[str, Decimal] | None:
    """The slip that would put the value among the others, with as many decimals as they have."""
    exponent, middle = median_low(map(_exponent, others)), median_low(others)
    digit = shift(Decimal(1), exponent)
    low, high = min(others) - digit, max(others) + digit
    fits = (
        each for each in _retyped(value, power) if _exponent(each[1]) == exponent and low <= each[1] <= high
    )
    return min(fits, key=lambda each: abs(each[1] - middle), default=None)


def meant_by(value: Decimal, series: Series) -> tuple[str, Decimal] | None:
    """The kind of slip behind a value that is far from the expected one, and the value without it."""
    if not (expected := series.scale.expected) or not value:
        return None
    others = list(series.near.values())
    target, signed = median_low(others) if others else expected, value.copy_sign(expected)
    if series.is_near(signed):
        return "sign", signed
    found = []
    places = round(math.log10(abs(expected / value)))
    if places and series.is_near(moved := shift(signed, places)):
        found.append(("sign and power" if signed != value else "power" if places % 3 else "prefix", moved))
    if others and (finger := _finger(value, others, series.power)):
        found.append(finger)
    return min(found, key=lambda each: abs(each[1] - target), default=None)


CAUSES = {
    "sign": "the wrong sign",
    "prefix": "the wrong prefix, or a misplaced decimal mark",
    "power": "a misplaced decimal mark",
    "sign and power": "the wrong sign and power of ten",
    "swapped digits": "two digits swapped",
    "dropped digit": "a digit dropped",
    "extra digit": "a digit too many",
}


def _explained(series: Series, kind: str, meant: Mapping[int, Decimal]) -> Slip:
    typed, probably = (
        series.listed([series.values[key] for key in meant]),
        series.listed(list(meant.values())),
    )
    text = f"{typed} may have {CAUSES[kind]}. Probably meant: {probably}."
    return Slip(kind=kind, readings=tuple(meant), text=text, meant=meant)


def _carried(values: Mapping[int, Decimal], source: Series, target: Series) -> list[Decimal] | None:
    """The values as readings of `target`, if all of them would do there: as they are, or as bare numbers."""
    if not (values and target.scale.expected):
        return None
    same_unit = source.scale.unit == target.scale.unit
    for places in [0] * same_unit + [target.power - source.power]:
        moved = [shift(value, places) for value in values.values()]
        if all(map(target.is_near, moved)):
            return moved
    return None


def _swapped(series: Series, other: Series) -> Slip | None:
    there, here = _carried(series.far, series, other), _carried(other.far, other, series)
    if not (there and here) or series.near or other.near:
        return None
    meant = {}
    if len(there) == len(here):
        meant = dict(zip(series.far, here, strict=True)) | dict(zip(other.far, there, strict=True))
    text = f"These readings and those of {other.name} seem to be in each other's row."
    return Slip(kind="swapped rows", readings=tuple(series.far), text=text, meant=meant)


def _far(series: Series, neighbours: Sequence[Series]) -> Iterator[Slip]:
    if swap := next(filter(None, (_swapped(series, other) for other in neighbours)), None):
        yield swap
        return
    by_kind: dict[str, dict[int, Decimal]] = {}
    for key, value in series.far.items():
        kind, meant = meant_by(value, series) or ("", value)
        by_kind.setdefault(kind, {})[key] = meant
    for kind, meant_ones in by_kind.items():
        typed = {key: series.values[key] for key in meant_ones}
        home = next((other for other in neighbours if _carried(typed, series, other)), None)
        elsewhere = f" Or it belongs to {home.name}." if home else ""
        if kind:
            slip = _explained(series, kind, meant_ones)
            yield replace(slip, text=slip.text + elsewhere)
            continue
        expected = display.trimmed(series.scale.expected or Decimal(0), series.scale.unit)
        text = f"{series.listed(list(typed.values()))} is far from the expected {expected}."
        if home:
            text += f" It may belong to {home.name}."
        yield Slip(kind="other row" if home else "far", readings=tuple(typed), text=text)


@lru_cache(maxsize=2048)
def _deviations(count: int) -> float:
    """Grubbs's test, in the form that measures one of `count` readings by the scatter of the others."""
    return min(-float(stdtrit(count - 2, FALSE_ALARMS / (2 * count))), MOST_DEVIATIONS)


def outliers(values: Mapping[int, Decimal]) -> list[int]:
    """Rosner's way: the furthest are set aside in turn, so that two outliers do not hide each other."""
    if len(values) < 3:
        return []
    middle, digit = median_low(values.values()), 10.0 ** median_low(map(_exponent, values.values()))
    offsets = {key: float(value - middle) for key, value in values.items()}
    furthest, found = sorted(offsets, key=lambda key: -abs(offsets[key])), 0
    for aside in range(1, min(max((len(values) - 1) // 3, 1), MOST_OUTLIERS) + 1):
        rest = [offsets[key] for key in furthest[aside:]]
        mean = math.fsum(rest) / len(rest)
        scatter = math.sqrt(math.fsum((each - mean) ** 2 for each in rest) / (len(rest) - 1))
        limit = _deviations(len(rest) + 1) * scatter * math.sqrt(1 + 1 / len(rest))
        if abs(offsets[furthest[aside - 1]] - mean) > max(limit, (FLICKER + 0.01) * digit):
            found = aside
    return furthest[:found]


def _stray(key: int, others: Sequence[Decimal], series: Series, is_outlier: bool) -> Slip | None:
    value, exponents = series.values[key], {_exponent(each) for each in others}
    gap, span = abs(value - median_low(others)), max(others) - min(others)
    # A slip of a finger that explains it exactly is evidence that the scatter alone cannot give.
    is_apart = gap > FLICKER * max(span, shift(Decimal(1), min(exponents)))
    is_too_long = len(exponents) == 1 and value != value.quantize(others[0], context=EXACT)
    if (is_outlier or is_apart or is_too_long) and (finger := _finger(value, others, series.power)):
        return _explained(series, finger[0], {key: finger[1]})
    if not is_outlier:
        return None
    rest = series.shown(min(others)) + (f" to {series.shown(max(others))}" if span else "")
    text = f"{series.shown(value)} stands apart from the other readings ({rest})."
    return Slip(kind="outlier", readings=(key,), text=text)


def _near(series: Series) -> Iterator[Slip]:
    if len(values := series.near) < 3:
        return
    apart = outliers(values)
    ends = [min(values, key=values.__getitem__), max(values, key=values.__getitem__)]
    longest = min(values, key=lambda key: _exponent(values[key]))
    for key in sorted({*apart, *ends, longest}):
        others = [value for other, value in values.items() if other != key and other not in apart]
        if len(others) > 1 and (slip := _stray(key, others, series, key in apart)):
            yield slip


def find(series: Series, neighbours: Sequence[Series] = ()) -> list[Slip]:
    """`neighbours` are the rows beside it, into which a reading may have strayed."""
    return [*(_far(series, neighbours) if series.far else ()), *_near(series)]
