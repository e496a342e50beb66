"""What a certificate states of conformity and of the next calibration, and the check of both."""

from collections.abc import Iterator
from datetime import date
from decimal import ROUND_FLOOR, Decimal
from typing import Any, NamedTuple

from certificates import facts
from certificates.languages import VERDICTS, Language
from core.quantities import EXACT, read_quantity, shift
from core.refusal import quoted
from instruments.intervals import end_of
from jobs.agreement import WITH_FACTOR, Agreement, Rule
from jobs.models import Job, Stage

Numbered = list[tuple[int, dict[str, Any]]]


def tolerance(point: dict[str, Any]) -> Decimal | None:
    """To either side. None unless conformity was agreed."""
    asked = point["request"].get("tolerance")
    return read_quantity(asked["upper"], decimal_mark=".").si if asked else None


def has_guard_band(point: dict[str, Any]) -> bool:
    return bool(tolerance(point)) and point["request"]["tolerance"]["rule"] != Rule.SIMPLE


def acceptance_limit(point: dict[str, Any]) -> Decimal | None:
    """The largest error that passes. None where none does, or where it is just the tolerance.

    An error ends on U's last digit, so the limit is cut off there without changing any verdict.
    """
    limit, expanded = tolerance(point), Decimal(point["result"]["reported"]["U"])
    if not (limit and has_guard_band(point)):
        return None
    exact = EXACT.subtract(limit, Decimal(repr(point["result"]["conformity"]["guard_band"])))
    if exact < 0 or (point["request"]["tolerance"]["rule"] == Rule.RSS and expanded > limit):
        return None
    return exact.quantize(shift(Decimal(1), expanded.adjusted() - 1), ROUND_FLOOR, EXACT)


def verdict(point: dict[str, Any]) -> str | None:
    return str(point["result"]["conformity"]["verdict"]) if tolerance(point) else None


def as_a_reader_decides(point: dict[str, Any], figures: dict[str, Any]) -> str:
    """From the printed figures and the printed rule, without the engine."""
    asked, size = point["request"]["tolerance"], abs(figures["error"])
    limit = figures["acceptance"] if has_guard_band(point) else figures["tolerance"]
    if limit is not None and size <= limit:
        return "pass"
    if asked.get("outcomes") == 4:
        if size <= figures["tolerance"]:
            return "conditional-pass"
        if size <= figures["tolerance"] + Decimal(repr(asked["r"])) * figures["U"]:
            return "conditional-fail"
    return "fail"


def agreed(agreement: Agreement) -> dict[str, Any] | None:
    if not agreement.decision_rule:
        return None
    factor = f"{agreement.guard_factor or Decimal(1):f}" if agreement.decision_rule in WITH_FACTOR else None
    return {"rule": str(agreement.decision_rule), "factor": factor, "specification": agreement.specification}


def due(interval: str, points: list[dict[str, Any]], language: Language) -> dict[str, str] | None:
    """From the first day of measurement, so that the interval is never counted long."""
    if not interval:
        return None
    day = end_of(interval, date.fromisoformat(facts.days(points)[0]))
    return {"interval": interval, "on": str(day), "printed": language.day(day)}


def differences(data: dict[str, Any]) -> Iterator[str]:
    """Between what the certificate says was agreed, and what it prints."""
    stated, points = data["conformity"] or {"rule": "", "factor": None}, data["points"]
    factor = Decimal(stated["factor"]) if stated["factor"] else None
    agreement = Job(decision_rule=stated["rule"], guard_factor=factor)
    for number, point in enumerate(points, 1):
        if point["request"].get("tolerance") != agreement.tolerance_request(tolerance(point), point["unit"]):
            yield f"Point {number}: it is not judged by the decision rule that the certificate states."
        elif stated["rule"] and not tolerance(point):
            yield f"Point {number}: it has no tolerance, though the certificate states conformity."
        if point["stage"] != Stage.FOUND and (
            point["stage"] != Stage.LEFT or point["function"] not in adjusted_functions(data)
        ):
            yield f"Point {number}: it is not as found, and no adjustment of its function is stated."
    if (printed := data["due"]) and printed != due(printed["interval"], points, Language(data["language"])):
        yield (
            f"The due date, {quoted(printed['printed'])}, is not {printed['interval']} "
            "after the first day of measurement."
        )


def adjusted_functions(data: dict[str, Any]) -> set[str]:
    return {function for each in data["adjustments"] for function in each["functions"]}


class Tally(NamedTuple):
    """The numbers of the points with each verdict, worst first. `stage` is empty without an adjustment."""

    stage: str
    numbers: list[int]
    by_verdict: dict[str, list[int]]


def _tally(stage: str, points: Numbered) -> Tally:
    by_verdict = {
        each: [number for number, point in points if verdict(point) == each] for each in reversed(VERDICTS)
    }
    return Tally(stage, [number for number, _ in points], {key: at for key, at in by_verdict.items() if at})


def tallies(data: dict[str, Any]) -> list[Tally]:
    """What was not adjusted counts as left too, so that no failure drops out of the summary."""
    points = list(enumerate(data["points"], 1))
    if not data["adjustments"]:
        return [_tally("", points)]
    adjusted = adjusted_functions(data)
    found = [(number, point) for number, point in points if point["stage"] == Stage.FOUND]
    left = [
        (number, point)
        for number, point in points
        if point["stage"] == Stage.LEFT or point["function"] not in adjusted
    ]
    return [_tally(Stage.FOUND, found), _tally(Stage.LEFT, left)]


def not_repeated(data: dict[str, Any]) -> list[int]:
    """The points as found that an adjustment may have changed, and that have no result as left."""
    adjusted, again = adjusted_functions(data), {point["twin"] for point in data["points"]}
    return [
        number
        for number, point in enumerate(data["points"], 1)
        if point["stage"] == Stage.FOUND and point["function"] in adjusted and number not in again
    ]
