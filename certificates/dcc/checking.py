"""Whether a certificate's dcc.xml states the figures of its results.json.

Figures are compared, and no wording or layout, so that it holds however a later release writes them.
"""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from certificates import facts, printed
from certificates.dcc import dsi, figures, terms, units
from certificates.dcc.dsi import Real
from certificates.dcc.elements import Element
from certificates.dcc.parsing import every, parse, text_at, tokens, words_at
from core.quantities import plain, shift
from core.refusal import Refusal, quoted

# By what is stated, all that the file says of it. A second statement is a fault too.
Facts = dict[str, list[Any]]
_NAMES = {
    terms.RANGE: "range",
    terms.NOMINAL: "nominal value",
    terms.FREQUENCY: "frequency",
    terms.REFERENCE: "reference value",
    terms.MEASURED: "indication",
    terms.SET: "set value",
    terms.ERROR: "error",
    terms.TOLERANCE[0]: "lower tolerance limit",
    terms.TOLERANCE[1]: "upper tolerance limit",
    terms.ACCEPTANCE[0]: "lower acceptance limit",
    terms.ACCEPTANCE[1]: "upper acceptance limit",
    f"{terms.TEMPERATURE}Min": "lowest temperature",
    f"{terms.TEMPERATURE}Max": "highest temperature",
    f"{terms.HUMIDITY}Min": "lowest humidity",
    f"{terms.HUMIDITY}Max": "highest humidity",
}
_CORE = "dcc:administrativeData/dcc:coreData/dcc:"
_ITEM = "dcc:administrativeData/dcc:items/dcc:item/dcc:"
_STATEMENTS = "dcc:administrativeData/dcc:statements/dcc:statement"


def _real(value: Decimal, unit: str, *uncertainty: Decimal) -> Real:
    """As the reader gives it."""
    symbol, power = units.read(units.SPELLINGS[unit])
    expanded = [shift(uncertainty[0], power), *uncertainty[1:]] if uncertainty else []
    return Real(shift(value, power), symbol, *expanded)


def _listed(*found: object) -> list[Any]:
    return [each for each in found if each]


def _owed_by_point(point: dict[str, Any], data: dict[str, Any]) -> Facts:
    numbers = figures.values(point) | figures.limits(point)
    reals = {key: _real(value, figures.unit_of(key, point)) for key, value in numbers.items()}
    reals |= {key: _real(*figure) for key, figure in figures.ambient(data).items()}
    probability = printed.exactly(data["procedure"]["coverage_probability"])
    uncertainty = figures.expanded(point), figures.coverage_factor(point), probability
    reals[terms.ERROR] = _real(numbers[terms.ERROR], point["unit"], *uncertainty)
    relative, status = figures.relative(point), figures.status(point, data)
    return {_NAMES[key]: [real] for key, real in reals.items()} | {
        "relative U": _listed(relative and _real(relative, units.RATIO)),
        "function": [point["function"]],
        "stage": [status or terms.NOT_ADJUSTED],
        "verdict": _listed(figures.verdict(point)),
        "mark": _listed(figures.mark(point)),
    }


def _stated_by_point(row: Element, table: Element) -> Facts:
    stated: Facts = defaultdict(list)
    for quantity in every(row, ".//dcc:quantity") + every(table, "dcc:influenceConditions//dcc:quantity"):
        for name in [_NAMES[key] for key in tokens(quantity) if key in _NAMES] or [
            "figure without a known refType"
        ]:
            stated[name] += dsi.read(quantity)
        stated["relative U"] += dsi.relative_uncertainty(quantity)
    kinds = tokens(table) | tokens(row)
    statuses = every(table, "dcc:influenceConditions//dcc:status") + every(row, ".//dcc:status")
    notes = [key for each in every(row, ".//dcc:metaData") for key in tokens(each)]
    return stated | {
        "function": [key.removeprefix(terms.FUNCTION) for key in kinds if key.startswith(terms.FUNCTION)],
        "stage": [*(each.text for each in statuses), *(kinds & {terms.NOT_ADJUSTED})],
        "verdict": [each.text for each in every(row, ".//dcc:conformity")],
        "mark": [key for key in notes if key in (terms.OUTSIDE_SCOPE, terms.AT_CMC)],
    }


def _owed_by_whole(data: dict[str, Any]) -> Facts:
    def tidy(text: str) -> list[str]:
        return _listed(" ".join(text.split()))

    (first, last), amends = facts.days(data["points"]), data.get("amends") or {}
    return {
        "certificate number": tidy(data["certificate"]),
        "laboratory": tidy(data["lab"]["name"]),
        "model": tidy(data["device"]["type"]),
        "serial number": tidy(data["device"]["serial"]),
        "first day": [first],
        "last day": [last],
        "date of issue": _listed(data.get("issued_on")),
        "due date": _listed(data["due"] and data["due"]["on"]),
        "day of adjustment": [each["on"] for each in data["adjustments"]],
        "certificate that it replaces": tidy(amends.get("certificate", "")),
        "hash of that certificate": _listed(amends.get("sha256")),
        "warning": sorted(key for key in terms.MARKS if data.get(key)),
    }


def _stated_by_whole(root: Element) -> Facts:
    def at(path: str) -> list[str]:
        return _listed(text_at(root, path))

    def of_kind(path: str, ref_type: str, part: str) -> list[str]:
        return [text_at(each, part) for each in every(root, path) if ref_type in tokens(each)]

    stated = {key for each in every(root, _STATEMENTS) for key in tokens(each)}
    return {
        "certificate number": at(f"{_CORE}uniqueIdentifier"),
        "laboratory": _listed(
            words_at(root, "dcc:administrativeData/dcc:calibrationLaboratory/dcc:contact/dcc:name")
        ),
        "model": at(f"{_ITEM}model"),
        "serial number": of_kind(f"{_ITEM}identifications/dcc:identification", terms.SERIAL, "dcc:value"),
        "first day": at(f"{_CORE}beginPerformanceDate"),
        "last day": at(f"{_CORE}endPerformanceDate"),
        "date of issue": at(f"{_CORE}issueDate"),
        "due date": of_kind(_STATEMENTS, terms.RECALIBRATION, "dcc:date"),
        "day of adjustment": of_kind(_STATEMENTS, terms.ADJUSTMENT, "dcc:date"),
        "certificate that it replaces": at(f"{_CORE}reportAmendedSubstituted/dcc:replacedUniqueIdentifier"),
        "hash of that certificate": at(f"{_CORE}previousReport/dcc:value"),
        "warning": sorted(key for key, ref_type in terms.MARKS.items() if ref_type in stated),
    }


def _spelt(found: list[Any]) -> str:
    def one(each: object) -> str:
        if not isinstance(each, Real):
            return quoted(each, 120)
        value = f"{plain(each.value)} {each.unit}".strip()
        if each.expanded is None:
            return value
        return f"{value} (U = {plain(each.expanded)}, k = {each.k}, p = {each.probability})"

    return " and ".join(map(one, found[:3])) or "none"


def _compare(stated: Facts, owed: Facts) -> Iterator[str]:
    for name in {**owed, **stated}:
        if (found := stated.get(name, [])) != (wanted := owed.get(name, [])):
            yield f"{terms.FILE_NAME} gives the {name} as {_spelt(found)}, the results as {_spelt(wanted)}."


def differences(content: bytes, data: dict[str, Any]) -> Iterator[str]:
    try:
        root = parse(content)
        yield from _compare(_stated_by_whole(root), _owed_by_whole(data))
        rows = [
            (row, table)
            for table in every(root, "dcc:measurementResults/dcc:measurementResult")
            for row in every(table, "dcc:results/dcc:result/dcc:data/*")
        ]
        if len(rows) != len(data["points"]):
            yield f"{terms.FILE_NAME} has {len(rows)} points, and the results have {len(data['points'])}."
            return
        for number, (row, point) in enumerate(zip(rows, data["points"], strict=True), 1):
            for fault in _compare(_stated_by_point(*row), _owed_by_point(point, data)):
                yield f"Point {number}: {fault}"
    except Refusal as refusal:
        yield f"Its {terms.FILE_NAME} cannot be read. {refusal}"
