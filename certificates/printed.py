"""The figures that a certificate prints for a point, and the check that they follow from its data."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from budgets.scope.cmc import Cmc
from budgets.sheet import ratio, relative_uncertainty
from certificates import conformity
from certificates.languages import Language
from core.quantities import EXACT, display, read_quantity, read_unit, shift
from core.refusal import quoted

OUTSIDE_SCOPE, AT_CMC, NO_LIMIT = "*", "†", "—"


def exactly(number: float) -> Decimal:
    """A float that stands for a short decimal, such as a probability."""
    return Decimal(repr(number))


def _used(point: dict[str, Any], series: str) -> list[Decimal]:
    readings = point["readings"]
    return [Decimal(each["value"]) for each in readings if each["series"] == series and not each["excluded"]]


def _given(point: dict[str, Any]) -> dict[str, Any]:
    """The input that is the device's indication."""
    (given,) = (each for each in point["request"]["inputs"] if each["name"] == point["indication"])
    return dict(given)


def is_read(point: dict[str, Any]) -> bool:
    """Else the device is set, or has a nominal value."""
    return "readings" in _given(point)


@lru_cache(16)
def _mean_of(texts: tuple[str, ...]) -> Fraction:
    """Remembered, as each of a point's figures asks for it."""
    return sum((Fraction(read_quantity(text).si) for text in texts), Fraction()) / len(texts)


def _mean(point: dict[str, Any]) -> Fraction:
    given = _given(point)
    return _mean_of(tuple(given.get("readings") or [given["value"]]))


def _last_digit(point: dict[str, Any]) -> Decimal:
    return shift(Decimal(1), Decimal(point["result"]["reported"]["U"]).adjusted() - 1)


def _rounded(number: Fraction, step: Decimal) -> Decimal:
    return EXACT.plus(EXACT.multiply(round(number / Fraction(step)), step).quantize(step, context=EXACT))


def _reference(point: dict[str, Any]) -> Fraction:
    """Without the noise of the error's floating point."""
    exact = _mean(point) - Fraction(point["result"]["value"])
    return Fraction(_rounded(exact, shift(_last_digit(point), -6)))


def _beside(point: dict[str, Any], exact: Fraction, other: Fraction, sign: int) -> Decimal:
    """To U's last digit. Rounded by itself, a tie could go the other way than the error printed beside it."""
    step = _last_digit(point)
    if other % Fraction(step) == 0:
        return _rounded(other + sign * Fraction(Decimal(point["result"]["reported"]["value"])), step)
    return _rounded(exact, step)


def truly_applied(point: dict[str, Any]) -> Decimal | None:
    """The reference value, to U's last digit. None where a meter was given just the nominal one."""
    reference = _reference(point)
    if not is_read(point):
        return _beside(point, reference, _mean(point), -1)
    return None if _is_nominal(point) else _rounded(reference, _last_digit(point))


def _is_nominal(point: dict[str, Any]) -> bool:
    return (
        abs(_reference(point) - Fraction(Decimal(point["applied"]))) <= Fraction(_last_digit(point)) / 10**5
    )


def indication(point: dict[str, Any]) -> Decimal | None:
    """The mean reading to U's last digit, or what a source shows. None where that is just its setting."""
    mean, applied = _mean(point), Fraction(Decimal(point["applied"]))
    if not is_read(point):
        return None if mean == applied else read_quantity(_given(point)["value"]).si
    return _beside(point, mean, applied, 1) if _is_nominal(point) else _rounded(mean, _last_digit(point))


def _cmc(point: dict[str, Any]) -> Decimal | None:
    scope = point["scope"]
    return Cmc.from_stored(scope["cmc"]).at(Decimal(point["applied"])) if scope and scope["inside"] else None


def _mark(point: dict[str, Any]) -> str:
    if point["scope"] and not point["scope"]["inside"]:
        return OUTSIDE_SCOPE
    return AT_CMC if point["result"]["cmc_applied"] else ""


def _limits(point: dict[str, Any], error: display.Figure) -> dict[str, str]:
    """With every digit of the tolerance, and under the error's prefix, so that the two compare."""
    tolerance, step = conformity.tolerance(point), _last_digit(point)
    if not tolerance:
        return {"tolerance": "", "acceptance": ""}
    power, accepted = read_unit(error.unit).prefix_exponent, conformity.acceptance_limit(point)
    padded = tolerance.quantize(step, context=EXACT)
    shown = padded if padded == tolerance else tolerance.normalize(EXACT)
    limits = {"tolerance": f"±{display.at_prefix(shown, point['unit'], power)}", "acceptance": ""}
    if accepted is not None:
        return limits | {"acceptance": f"±{display.at_prefix(accepted, point['unit'], power)}"}
    return limits | {"acceptance": NO_LIMIT} if conformity.has_guard_band(point) else limits


def _verdict(point: dict[str, Any], language: Language) -> str:
    return language.verdict(verdict) if (verdict := conformity.verdict(point)) else ""


def figures(point: dict[str, Any], language: Language) -> dict[str, str]:
    result, unit, applied = point["result"], point["unit"], Decimal(point["applied"])
    error, expanded = display.reported(result["reported"]["value"], result["reported"]["U"], unit)
    shown, corrected = indication(point), truly_applied(point)
    # Never a prefix under which the last digit would need zeros after it.
    finest = -3 * (-_last_digit(point).adjusted() // 3)
    power = max(display.natural_power(applied or shown or corrected or Decimal(point["range"]), unit), finest)
    relative = relative_uncertainty(point["request"], result, applied)
    texts = {
        "range": str(display.trimmed(Decimal(point["range"]), unit)) if point["has_range"] else "",
        "applied": str(display.trimmed(applied, unit)),
        "frequency": str(display.trimmed(Decimal(point["frequency"]), "Hz")) if point["frequency"] else "",
        "corrected": "" if corrected is None else str(display.at_prefix(corrected, unit, power)),
        "indication": "" if shown is None else str(display.at_prefix(shown, unit, power)),
        "error": str(error),
        "U": str(expanded),
        "relative_U": str(ratio(relative, unit)) if relative else "",
        "k": f"{result['k']:.2f}",
        **_limits(point, error),
    }
    words = {"mark": _mark(point), "verdict": _verdict(point, language)}
    return {name: language.figure(text) for name, text in texts.items()} | words


def _read_back(text: str, unit: str, language: Language) -> Decimal | None:
    """Refuses another language's decimal mark, which a reader would take to group thousands."""
    if text in ("", NO_LIMIT):
        return None
    quantity = read_quantity(text.removeprefix("±").replace(language.mark, "."), decimal_mark=".")
    if {".", ","} & set(text) - {language.mark} or (unit and str(quantity.unit.unprefixed) != unit):
        return Decimal("NaN")
    return quantity.si


def differences(point: dict[str, Any], language: Language) -> Iterator[str]:
    """Reads the printed text back as numbers, so that it holds however a later release words them."""
    result, applied = point["result"], Decimal(point["applied"])
    expected = {
        "range": Decimal(point["range"]) if point["has_range"] else None,
        "applied": applied,
        "frequency": Decimal(point["frequency"]) if point["frequency"] else None,
        "corrected": truly_applied(point),
        "indication": indication(point),
        "error": Decimal(result["reported"]["value"]),
        "U": Decimal(result["reported"]["U"]),
        "relative_U": relative_uncertainty(point["request"], result, applied),
        "k": round(Decimal(result["k"]), 2),
        "tolerance": conformity.tolerance(point),
        "acceptance": conformity.acceptance_limit(point),
    }
    texts, units = point["printed"], {"frequency": "Hz", "relative_U": "", "k": ""}
    read = {name: _read_back(texts[name], units.get(name, point["unit"]), language) for name in expected}
    if wrong := [name for name, number in expected.items() if read[name] != number]:
        for name in wrong:
            yield f"the printed {name.replace('_', ' ')}, {quoted(texts[name])}, is not {expected[name]}."
    elif read["tolerance"] and conformity.as_a_reader_decides(point, read) != conformity.verdict(point):
        yield "its verdict does not follow from the printed figures."
    if texts["verdict"] != (verdict := _verdict(point, language)):
        yield f"the printed verdict, {quoted(texts['verdict'])}, is not {quoted(verdict)}."

    floor = point["request"].get("cmc")
    if (read_quantity(floor).si if floor else None) != _cmc(point):
        yield "the CMC in its budget is not that of its line in the scope."
    if point["printed"]["mark"] != _mark(point):
        yield "its mark does not follow from the scope and the CMC."

    for given in point["request"]["inputs"]:
        origin = point["origins"][given["name"]]
        if origin["source"] == "readings":
            entered = [read_quantity(text).si for text in given.get("readings") or [given["value"]]]
            used = _used(point, origin["series"])
            if entered != (used if "readings" in given else list(set(used))):
                yield f"the readings in {given['name']} are not the recorded ones."
        elif origin["source"] == "setting" and read_quantity(given["value"]).si != applied:
            yield f"{given['name']} is not the applied value."

    slopes = {each["name"]: each["sensitivity"] for each in result["contributions"]}
    if (
        point["origins"][point["indication"]]["role"] != "device"
        or abs(slopes.get(point["indication"], 1) - 1) > 1e-9
    ):
        yield "the error is not the indication minus the reference value."
