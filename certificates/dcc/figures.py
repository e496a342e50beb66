"""The printed figures of a certificate as numbers, each under its refType."""

from decimal import Decimal
from typing import Any

from budgets.sheet import relative_uncertainty
from certificates import conformity, printed
from certificates.dcc import terms

Point = dict[str, Any]
_MARKS = {printed.OUTSIDE_SCOPE: terms.OUTSIDE_SCOPE, printed.AT_CMC: terms.AT_CMC}


def values(point: Point) -> dict[str, Decimal]:
    """In the order of the printed columns. Where the table repeats the nominal value, so do these."""
    nominal, corrected, shown = (
        Decimal(point["applied"]),
        printed.truly_applied(point),
        printed.indication(point),
    )
    reference, indicated = (nominal if each is None else each for each in (corrected, shown))
    found = {terms.RANGE: Decimal(point["range"])} if point["has_range"] else {}
    found[terms.NOMINAL] = nominal
    if point["frequency"]:
        found[terms.FREQUENCY] = Decimal(point["frequency"])
    if printed.is_read(point):
        found |= {terms.REFERENCE: reference, terms.MEASURED: indicated}
    else:
        found |= {terms.SET: indicated, terms.REFERENCE: reference}
    return found | {terms.ERROR: Decimal(point["result"]["reported"]["value"])}


def unit_of(ref_type: str, point: Point) -> str:
    return "Hz" if ref_type == terms.FREQUENCY else str(point["unit"])


def expanded(point: Point) -> Decimal:
    return Decimal(point["result"]["reported"]["U"])


def coverage_factor(point: Point) -> Decimal:
    return round(Decimal(point["result"]["k"]), 2)


def relative(point: Point) -> Decimal | None:
    return relative_uncertainty(point["request"], point["result"], Decimal(point["applied"]))


def limits(point: Point) -> dict[str, Decimal]:
    """Of the error."""
    found: dict[str, Decimal] = {}
    for (lower, upper), limit in (
        (terms.TOLERANCE, conformity.tolerance(point)),
        (terms.ACCEPTANCE, conformity.acceptance_limit(point)),
    ):
        if limit is not None:
            found |= {lower: limit.copy_negate() if limit else limit, upper: limit}
    return found


def verdict(point: Point) -> str:
    return terms.VERDICTS[found] if (found := conformity.verdict(point)) else ""


def mark(point: Point) -> str:
    return _MARKS.get(point["printed"]["mark"], "")


def status(point: Point, data: dict[str, Any]) -> str:
    """Empty where its function was not adjusted."""
    return terms.STATUSES[point["stage"]] if point["function"] in conformity.adjusted_functions(data) else ""


def ambient(data: dict[str, Any]) -> dict[str, tuple[Decimal, str]]:
    return {
        f"{ref_type}{end}": (Decimal(text), unit)
        for ref_type, key, unit in (
            (terms.TEMPERATURE, "temperature", "°C"),
            (terms.HUMIDITY, "humidity", "%"),
        )
        for end, text in zip(("Min", "Max"), data["conditions"][key], strict=True)
    }
