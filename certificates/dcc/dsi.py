"""The numbers of a dcc:quantity, in whichever of D-SI's forms they come."""

import re
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from certificates.dcc import units
from certificates.dcc.elements import Element
from certificates.dcc.parsing import every, local_name, text_at
from core.quantities import EXACT, read_number, shift
from core.refusal import Refusal, quoted

MAX_VALUES = 2_000
ZERO_CELSIUS = Decimal("273.15")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,4})?")
# Each part of an uncertainty, as D-SI 2.2 names it and as earlier versions do.
_PARTS = {
    "expanded": ("valueExpandedMU", "uncertainty"),
    "standard": ("valueStandardMU", "standardUnc"),
    "k": ("coverageFactor",),
    "probability": ("coverageProbability",),
    "low": ("intervalMin",),
    "high": ("intervalMax",),
}


class Real(NamedTuple):
    """In `unit`, without its prefix."""

    value: Decimal
    unit: str
    expanded: Decimal | None = None
    k: Decimal | None = None
    probability: Decimal | None = None

    @property
    def last_digit(self) -> Decimal:
        return shift(Decimal(1), int(self.value.as_tuple().exponent))

    def in_celsius(self) -> "Real":
        """For a temperature, and not for a difference of two."""
        if self.unit != "K":
            return self
        return self._replace(value=EXACT.subtract(self.value, ZERO_CELSIUS), unit="°C")


# One bad entry of a list spoils no other.
Cell = Real | Refusal


def _number(text: str, what: str) -> Decimal:
    if not _NUMBER.fullmatch(text):
        raise Refusal(
            f"Its {what} is {quoted(text)}, which is not a number." if text else f"It has no {what}."
        )
    return read_number(text, decimal_mark=".")


def _uncertainty(value: Decimal, texts: dict[str, str]) -> tuple[Decimal, Decimal] | None:
    if "expanded" in texts:
        return _number(texts["expanded"], "uncertainty"), _number(texts.get("k", ""), "coverage factor")
    if "standard" not in texts:
        return None
    standard = _number(texts["standard"], "uncertainty")
    if "low" not in texts and "high" not in texts:
        return standard, Decimal(1)
    low, high = (_number(texts.get(end, ""), "coverage interval") for end in ("low", "high"))
    half = EXACT.subtract(high, value)
    if half != EXACT.subtract(value, low) or standard <= 0:
        raise Refusal("Its coverage interval does not lie evenly about the value, so it gives no U and k.")
    return half, Decimal(f"{half / standard:.2f}")


def _cell(texts: dict[str, str]) -> Cell:
    try:
        if not texts.get("unit"):
            raise Refusal("It has no unit.")
        unit, power = units.read(texts["unit"])
        value = _number(texts.get("value", ""), "value")
        if not (uncertainty := _uncertainty(value, texts)):
            return Real(shift(value, power), unit)
        probability = (
            _number(texts["probability"], "coverage probability") if "probability" in texts else None
        )
        return Real(shift(value, power), unit, shift(uncertainty[0], power), uncertainty[1], probability)
    except Refusal as refusal:
        return refusal


def _texts(holder: Element, suffix: str = "") -> dict[str, str]:
    paths = {name: [f"si:{name}"] for name in ("value", "unit")}
    paths |= {name: [f".//si:{each}" for each in spellings] for name, spellings in _PARTS.items()}
    found = {}
    for name, choices in paths.items():
        if len(texts := [text for path in choices if (text := text_at(holder, path + suffix))]) > 1:
            raise Refusal("It states its uncertainty twice.")
        if texts:
            found[name] = texts[0]
    return found


def _xml_list(holder: Element) -> list[Cell]:
    lists = {name: text.split() for name, text in _texts(holder, "XMLList").items()}
    if not (count := len(lists.get("value", []))):
        raise Refusal("It has no value.")
    if count > MAX_VALUES:
        raise Refusal(f"It has more than {MAX_VALUES:,} values.")
    for name, texts in lists.items():
        if len(texts) not in (1, count):
            what = "units" if name == "unit" else "figures in its uncertainty"
            raise Refusal(f"It has {count} values, but {len(texts)} {what}.")
    return [_cell({name: texts[row % len(texts)] for name, texts in lists.items()}) for row in range(count)]


def _real_list(holder: Element) -> list[Cell]:
    unit = {"unit": text_at(holder, "si:listUnit")}
    shared = every(holder, "si:listUnivariateUnc") + every(holder, "si:listMeasurementUncertaintyUnivariate")
    cells: list[Cell] = []
    for each in every(holder, "si:real"):
        own = unit | _texts(each)
        is_sharing = shared and not own.keys() & _PARTS.keys()
        if is_sharing and unit["unit"] not in ("", own["unit"]):
            cells.append(Refusal("Its unit is not that of the list's uncertainty."))
        else:
            cells.append(_cell((_texts(shared[0]) if is_sharing else {}) | own))
    return cells


def _one_of(twins: tuple[Cell, ...]) -> Cell:
    """A hybrid gives one value in several units."""
    if not (known := [each for each in twins if isinstance(each, Real)]):
        return twins[0]
    best = max(known, key=lambda each: (each.expanded is not None, each.unit == "°C"))
    for other in known:
        # As a difference, a kelvin is a degree Celsius.
        pairs = ((other.in_celsius(), best.in_celsius()), (other, best))
        gap = min(abs(EXACT.subtract(one.value, two.value)) for one, two in pairs)
        if pairs[0][0].unit == pairs[0][1].unit and gap > max(other.last_digit, best.last_digit):
            return Refusal("It is given in several units, and those values disagree.")
    return best


def _hybrid(holder: Element) -> list[Cell]:
    forms = []
    for each in holder:
        with suppress(Refusal):
            forms.append(_cells(each))
    if len({len(each) for each in forms}) > 1:
        raise Refusal("It is given in several units, with different numbers of values.")
    return (
        [_one_of(twins) for twins in zip(*forms, strict=True)]
        if forms or not len(holder)
        else _cells(holder[0])
    )


def _cells(holder: Element) -> list[Cell]:
    match local_name(holder):
        case "real" | "relativeUncertaintySingle":
            return [_cell(_texts(holder))]
        case "realListXMLList":
            return _xml_list(holder)
        case "realList":
            return _real_list(holder)
        case "hybrid" if local_name(next(holder.iterancestors())) == "quantity":
            return _hybrid(holder)
        case "list" if len(inner := every(holder, "si:realList") + every(holder, "si:realListXMLList")) == 1:
            return _cells(inner[0])
    raise Refusal(
        f"It is an si:{local_name(holder)}, and the register takes real values or one list of them."
    )


def read(quantity: Element) -> list[Cell]:
    holders = every(quantity, "si:*")
    if len(holders) != 1:
        raise Refusal("It holds several forms of a value." if holders else "It holds no number.")
    if not (cells := _cells(holders[0])):
        raise Refusal("It has no value.")
    return cells


def relative_uncertainty(quantity: Element) -> list[Cell]:
    single = every(quantity, "dcc:relativeUncertainty/dcc:relativeUncertaintySingle")
    return [cell for each in single for cell in _cells(each)]
