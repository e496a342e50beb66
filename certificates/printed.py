"""The figures that a certificate prints for a point, and the check that they follow from its data."""

from collections.abc import Iterator
from decimal import ROUND_HALF_EVEN, Decimal
from fractions import Fraction
from typing import Any

from budgets.sheet import ratio, relative_uncertainty
from core.quantities import EXACT, display, read_quantity, shift
from core.refusal import quoted


def _used(point: dict[str, Any], role: str) -> list[Decimal]:
    readings = point["readings"]
    return [Decimal(each["value"]) for each in readings if each["role"] == role and not each["excluded"]]


def _mean(point: dict[str, Any]) -> Fraction:
    readings = _used(point, "device")
    return sum(map(Fraction, readings), Fraction()) / len(readings)


def _last_digit(point: dict[str, Any]) -> Decimal:
    return shift(Decimal(1), Decimal(point["result"]["reported"]["U"]).adjusted() - 1)


def _deviation(point: dict[str, Any]) -> Decimal:
    """Of the calibrator, where it is used at its corrected value."""
    return sum((Decimal(standard["deviation"]) for standard in point["standards"]), Decimal(0))


def truly_applied(point: dict[str, Any]) -> Decimal | None:
    """To U's last digit. None where it is the nominal value."""
    if not (deviation := _deviation(point)):
        return None
    value = EXACT.subtract(Decimal(point["applied"]), deviation)
    return EXACT.plus(value.quantize(_last_digit(point), ROUND_HALF_EVEN, EXACT))


def _indication(point: dict[str, Any]) -> Decimal:
    """The mean reading, to U's last digit."""
    applied, step = Decimal(point["applied"]), _last_digit(point)
    if Fraction(applied) % Fraction(step) == 0 and not _deviation(point):
        # Rounded by itself, a mean on a tie could go the other way than the error printed beside it.
        mean = EXACT.add(applied, Decimal(point["result"]["reported"]["value"]))
    else:
        mean = EXACT.multiply(round(_mean(point) / Fraction(step)), step)
    return EXACT.plus(mean.quantize(step, ROUND_HALF_EVEN, EXACT))


def figures(point: dict[str, Any]) -> dict[str, str]:
    result, unit, applied = point["result"], point["unit"], Decimal(point["applied"])
    error, expanded = display.reported(result["reported"]["value"], result["reported"]["U"], unit)
    indication = _indication(point)
    # Never a prefix under which the last digit would need zeros after it.
    finest = -3 * (-_last_digit(point).adjusted() // 3)
    power = max(display.natural_power(applied or indication or Decimal(point["range"]), unit), finest)
    corrected = truly_applied(point)
    relative = relative_uncertainty(point["request"], result, applied)
    return {
        "range": str(display.trimmed(Decimal(point["range"]), unit)),
        "applied": str(display.trimmed(applied, unit)),
        "frequency": str(display.trimmed(Decimal(point["frequency"]), "Hz")) if point["frequency"] else "",
        "corrected": "" if corrected is None else str(display.at_prefix(corrected, unit, power)),
        "indication": str(display.at_prefix(indication, unit, power)),
        "error": str(error),
        "U": str(expanded),
        "relative_U": str(ratio(relative, unit)) if relative else "",
        "k": f"{result['k']:.2f}",
    }


def differences(point: dict[str, Any]) -> Iterator[str]:
    """Reads the printed text back as numbers, so that it holds however a later release words them."""
    result, applied = point["result"], Decimal(point["applied"])
    expected = {
        "range": Decimal(point["range"]),
        "applied": applied,
        "frequency": Decimal(point["frequency"]) if point["frequency"] else None,
        "corrected": truly_applied(point),
        "indication": _indication(point),
        "error": Decimal(result["reported"]["value"]),
        "U": Decimal(result["reported"]["U"]),
        "relative_U": relative_uncertainty(point["request"], result, applied),
        "k": round(Decimal(result["k"]), 2),
    }
    for name, number in expected.items():
        text = point["printed"][name]
        if (read_quantity(text, decimal_mark=".").si if text else None) != number:
            yield f"the printed {name.replace('_', ' ')}, {quoted(text)}, is not {number}."

    for given in point["request"]["inputs"]:
        origin = point["origins"][given["name"]]
        if origin["source"] == "readings":
            if [read_quantity(text).si for text in given["readings"]] != _used(point, origin["role"]):
                yield f"the readings in {given['name']} are not the recorded ones."
        elif origin["source"] == "setting" and read_quantity(given["value"]).si != applied:
            yield f"{given['name']} is not the applied value."

    error = _mean(point) - Fraction(applied) + Fraction(_deviation(point))
    if abs(error - Fraction(result["value"])) > Fraction(_last_digit(point)) / 1000:
        yield "the error is not the mean of the readings minus the value applied."
    if abs(Fraction(_indication(point)) - _mean(point)) > Fraction(_last_digit(point)) / 2:
        yield "the printed indication is not the mean of the readings."
