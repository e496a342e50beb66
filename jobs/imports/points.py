"""A job's points."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from budgets.procedures import parameters
from core.imports.figures import numbers_in
from core.imports.importer import Entry, Outcome, Source, at_line, compared, written_out
from core.imports.mapping import Field
from core.imports.sheet import Sheet, validate
from core.models import User
from core.quantities import display
from core.refusal import Refusal
from instruments.functions import Function
from instruments.imports import terms
from instruments.models import Kind
from jobs import point_entry, stages
from jobs.imports.base import JobImporter
from jobs.models import Point, Stage

VALUE_HEADERS = (
    f"{terms.NOMINAL_HEADERS}, applied value, value, reference, reference value, set, setting, "
    "set value, wert,"
    "vorgabe, vorgabewert, referenz, referenzwert, vrednost, zadata vrednost, referentna vrednost, referenca"
)
DETAILS = Field("details", "Details", "parameters", is_text=True)


def shown_point(point: Point) -> dict[str, object]:
    return {
        "Function": point.get_function_display(),
        "Range": display.trimmed(point.range, point.unit),
        "Applied": display.trimmed(point.value, point.unit),
        "Frequency": display.trimmed(point.frequency, "Hz") if point.frequency else "",
        "Details": point.details,
        "Stage": "as left" if point.stage == Stage.LEFT else "",
    }


def details_cell(point: Point) -> str:
    return parameters.in_a_cell(point.job.bare_situation(point)) if point.parameters else ""


POINT_HEADER = ("Function", "Unit", "Range", "Applied", "Frequency (Hz)")


def exported_point(point: Point) -> tuple[object, ...]:
    return point.function, point.unit, *map(written_out, (point.range, point.value, point.frequency))


def _stated(point: Point) -> dict[str, object]:
    return {name: figure for name in ("resolution", "tolerance") if (figure := getattr(point, name))}


class Points(JobImporter):
    kind = noun = "points"
    lead = (
        "A line for each point: function, the device's range, the value to apply, and for AC its frequency."
    )
    example = "Function\tRange\tApplied\tFrequency"
    max_rows = point_entry.MAX_POINTS
    options = {"function": "such as DCV, if no column names it"}
    fields = (
        terms.FUNCTION,
        terms.UNIT,
        terms.RANGE,
        Field("value", "Applied", VALUE_HEADERS, is_needed=True),
        terms.FREQUENCY,
        terms.RESOLUTION,
        Field("tolerance", "Tolerance", "tol, toleranz, tolerancija"),
        DETAILS,
    )

    def plan(self, sheet: Sheet, source: Source) -> list[Entry]:
        job = self.target
        functions = terms.functions_in(sheet, job.procedure.definition.functions)
        sheet.settle()
        units = terms.units_of(functions)
        figures = {
            name: numbers_in(sheet, name, units) for name in ("range", "value", "resolution", "tolerance")
        }
        figures["frequency"] = terms.frequencies_in(sheet)
        terms.check_coupling(sheet, functions, "range", "value")
        sheet.settle()
        sheet.need("value", figures["value"])
        sheet.settle()
        known, range_of = (
            {point.identity: point for point in self.records()},
            terms.Ranges(sheet, job.device.model),
        )
        entries, details = [], sheet.texts("details")
        for row in sheet.rows:
            with sheet.checking(row, "range"):
                point = Point(function=functions[row], **{name: each[row] for name, each in figures.items()})
                if point.range is None:
                    is_fixed = job.device.model.kind == Kind.FIXED
                    point.range = point.value if is_fixed else range_of(Function(point.function), point.value)
                validate(point)
                point.job = job
                point_entry.check_covered(job, point)
                point.parameters = parameters.from_a_cell(job.bare_situation(point), details[row])
                stated = _stated(point)
                is_repeat = sheet.is_repeated(row, point.identity, stated, point)
                stored = point if is_repeat else known.get(point.identity)
                entries.append(
                    compared(
                        sheet.line(row),
                        point,
                        stored,
                        stated,
                        sheet.labels,
                        lambda _, step, unit=point.unit: display.exact(step, unit),
                    )
                )
        if len(known) + sum(each.outcome == Outcome.NEW for each in entries) > point_entry.MAX_POINTS:
            raise Refusal(f"A job holds at most {point_entry.MAX_POINTS} points.")
        return entries

    def shown(self, record: Point) -> dict[str, object]:
        figures = {"Resolution": record.resolution, "Tolerance": record.tolerance}
        return shown_point(record) | {
            name: display.trimmed(figure, record.unit) if figure else "" for name, figure in figures.items()
        }

    def store(self, entries: list[Entry], source: Source, *, by: User, reason: str) -> None:
        point_entry.add_points(self.target.pk, [each.record for each in entries if not each.stored], by=by)
        for each in entries:
            if each.stored:
                with at_line(each):
                    point_entry.change_point(each.stored.pk, _stated(each.record), by=by)

    def records(self) -> Iterable[Point]:
        return stages.latest(self.target)

    def exported(self, records: Iterable[Any]) -> Iterator[Sequence[object]]:
        yield *POINT_HEADER, "Resolution", "Tolerance", "Details"
        for point in records:
            yield (
                *exported_point(point),
                written_out(point.resolution),
                written_out(point.tolerance),
                details_cell(point),
            )
