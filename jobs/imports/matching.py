"""The point of a job that each line of readings belongs to."""

from collections.abc import Sequence
from typing import Any

from budgets.procedures import parameters
from core.imports.figures import DASHES, numbers_in
from core.imports.sheet import Sheet
from core.quantities import display
from core.refusal import Refusal, quoted
from core.tables.mixed import quantities
from instruments.functions import Function
from instruments.imports import terms
from jobs.models import Point, Stage

_TELLING = ("function", "range", "value", "frequency", "details", "stage")


def _candidates(sheet: Sheet, points: list[Point]) -> list[Point]:
    if "value" in sheet and "point" not in sheet.answers.given:
        return points
    choices = [(str(point.pk), point) for point in points]
    default = choices[0][0] if len(points) == 1 else ""
    answer = sheet.answers.ask(
        "point", "Point", "That the readings are of.", choices=choices, default=default
    )
    return [point for point in points if str(point.pk) == answer]


def _units(sheet: Sheet, points: list[Point], functions: Sequence[str] | None) -> list[str]:
    """Of each line, before its point is known. None are left where only the user can tell."""
    if functions:
        return terms.units_of(functions)
    if len(units := {point.unit for point in points}) == 1:
        return [units.pop()] * len(sheet)
    _, stated = quantities(sheet.table, sheet.column("value"), blanks=DASHES)
    return [unit or "" for unit in stated] if all(stated) else []


def _described(said: dict[str, Any], unit: str) -> str:
    parts = (
        said.get("function") and Function(said["function"]).label,
        said.get("value") is not None and display.trimmed(said["value"], unit),
        said.get("frequency") and display.trimmed(said["frequency"], "Hz"),
        said.get("range") and f"on the {display.trimmed(said['range'], unit)} range",
        said.get("stage") and f"as {said['stage']}",
        said.get("details") and f"with {quoted(said['details'])}",
    )
    return ", ".join(str(part) for part in parts if part)


def _has_details(point: Point, cell: str) -> bool:
    """By their meaning, as 1000 V is 1 kV."""
    try:
        return parameters.from_a_cell(point.job.bare_situation(point), cell) == point.parameters
    except Refusal:
        return False


def series_in(sheet: Sheet, points: list[Point]) -> list[str]:
    """Of each line, by its name or label. A point with one series needs none."""
    cells = sheet.texts("series")
    if "series" not in sheet and any(len(point.scales) != 1 for point in dict.fromkeys(points)):
        choices = {
            name: scale.label for point in dict.fromkeys(points) for name, scale in point.scales.items()
        }
        answer = sheet.answers.ask(
            "series", "Series", "That the readings are of.", choices=list(choices.items())
        )
        sheet.settle()
        cells = [answer] * len(sheet)
    found: dict[tuple[Point, str], str] = {}
    for row, (point, cell) in enumerate(zip(points, cells, strict=True)):
        if (point, cell) not in found:
            named = [
                name
                for name, scale in point.scales.items()
                if cell.casefold() in ("", name.casefold(), scale.label.casefold())
            ]
            found[point, cell] = named[0] if len(named) == 1 else ""
            if len(named) != 1:
                sheet.fault(
                    row,
                    "series" if "series" in sheet else "reading",
                    f"The series of {point} is one of: {', '.join(point.scales)}.",
                )
    sheet.settle()
    return [found[key] for key in zip(points, cells, strict=True)]


def _stages(sheet: Sheet, points: list[Point]) -> list[str] | None:
    """Of each line. Asked for once a job has both, since nothing in a reading tells."""
    if "stage" in sheet:
        known = {word: stage for word, stage in terms.STAGES.items() if stage in Stage.values}
        told = sheet.words("stage", known, Stage.choices)
        sheet.settle()
        sheet.need("stage", told)
        return told
    if len({point.stage for point in points}) == 1 and "stage" not in sheet.answers.given:
        return None
    text = "Whether the readings were taken before or after the adjustment."
    return [sheet.answers.ask("stage", "Stage", text, choices=Stage.choices)] * len(sheet)


def points_in(sheet: Sheet, points: list[Point]) -> list[Point]:
    if not points:
        raise Refusal("The job has no points yet. Add or import those first.")
    candidates = _candidates(sheet, points)
    functions = (
        terms.functions_in(sheet) if "function" in sheet or "function" in sheet.answers.given else None
    )
    sheet.settle()
    if not (units := _units(sheet, candidates, functions)):
        functions = terms.functions_in(
            sheet, [each for each in Function if any(each == point.function for point in points)]
        )
        sheet.settle()
        units = terms.units_of(functions)
    told: dict[str, Sequence[Any]] = {"function": functions} if functions else {}
    told |= {name: numbers_in(sheet, name, units) for name in ("range", "value") if name in sheet}
    if "frequency" in sheet:
        told["frequency"] = terms.frequencies_in(sheet)
    sheet.settle()
    if "value" in told:
        sheet.need("value", told["value"])
        sheet.settle()
    if "details" in sheet:
        told["details"] = sheet.texts("details")
    if stages := _stages(sheet, candidates):
        told["stage"] = stages
    sheet.settle()
    keys = list(zip(units, *told.values(), strict=True))
    matched: dict[tuple[Any, ...], Point | None] = {}
    for row, key in enumerate(keys):
        if key in matched:
            continue
        unit, said = key[0], dict(zip(told, key[1:], strict=True))
        if said.get("range", 0) is None:
            del said["range"]
        fitting = [
            point
            for point in candidates
            if point.unit == unit
            and all(
                _has_details(point, cell) if name == "details" else getattr(point, name) == cell
                for name, cell in said.items()
            )
        ]
        matched[key] = fitting[0] if fitting else None
        if len(fitting) > 1:
            unsaid = [name for name in _TELLING if len({getattr(point, name) for point in fitting}) > 1]
            reason = (
                f"{len(fitting)} points fit {_described(said, unit)}. "
                f"Give the {' and '.join(unsaid)} too, or import for one point."
            )
            sheet.fault(row, "value", reason)
        elif not fitting:
            has = (
                f"This is not {candidates[0]}, but"
                if len(candidates) < len(points)
                else "The job has no point"
            )
            sheet.fault(row, "value", f"{has} {_described(said, unit)}.")
    sheet.settle()
    return [point for key in keys if (point := matched[key])]
