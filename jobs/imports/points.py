"""A job's points."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from core.imports.figures import numbers_in
from core.imports.importer import Entry, Outcome, Source, at_line, compared, written_out
from core.imports.mapping import Field
from core.imports.sheet import Sheet, validate
from core.models import User
from core.quantities import display
from core.refusal import Refusal
from instruments.functions import Function
from instruments.imports import terms
from jobs import entry
from jobs.imports.base import JobImporter
from jobs.models import Point

VALUE_HEADERS = (
    f"{terms.NOMINAL_HEADERS}, applied value, value, reference, reference value, set, setting, "
    "set value, wert,"
    "vorgabe, vorgabewert, referenz, referenzwert, vrednost, zadata vrednost, referentna vrednost, referenca"
)


def shown_point(point: Point) -> dict[str, object]:
    return {
        "Function": point.get_function_display(),
        "Range": display.trimmed(point.range, point.unit),
        "Applied": display.trimmed(point.value, point.unit),
        "Frequency": display.trimmed(point.frequency, "Hz") if point.frequency else "",
    }


POINT_HEADER = ("Function", "Unit", "Range", "Applied", "Frequency (Hz)")


def exported_point(point: Point) -> tuple[object, ...]:
    return point.function, point.unit, *map(written_out, (point.range, point.value, point.frequency))


class Points(JobImporter):
    kind = noun = "points"
    lead = (
        "A line for each point: function, the device's range, the value to apply, and for AC its frequency."
    )
    example = "Function\tRange\tApplied\tFrequency"
    max_rows = entry.MAX_POINTS
    options = {"function": "such as DCV, if no column names it"}
    fields = (
        terms.FUNCTION,
        terms.UNIT,
        terms.RANGE,
        Field("value", "Applied", VALUE_HEADERS, is_needed=True),
        terms.FREQUENCY,
        terms.RESOLUTION,
    )

    def plan(self, sheet: Sheet, source: Source) -> list[Entry]:
        job = self.target
        functions = terms.functions_in(sheet, job.procedure.definition.functions)
        sheet.settle()
        units = terms.units_of(functions)
        figures = {name: numbers_in(sheet, name, units) for name in ("range", "value", "resolution")}
        figures["frequency"] = terms.frequencies_in(sheet)
        terms.check_coupling(sheet, functions, "range", "value")
        sheet.settle()
        sheet.need("value", figures["value"])
        sheet.settle()
        known, range_of = (
            {point.setting: point for point in self.records()},
            terms.Ranges(sheet, job.device.model),
        )
        entries = []
        for row in sheet.rows:
            with sheet.checking(row, "range"):
                point = Point(function=functions[row], **{name: each[row] for name, each in figures.items()})
                if point.range is None:
                    point.range = range_of(Function(point.function), point.value)
                validate(point)
                is_repeat = sheet.is_repeated(row, point.setting, point.resolution, point)
                stated = ["resolution"] if point.resolution else []
                stored = point if is_repeat else known.get(point.setting)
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
        if len(known) + sum(each.outcome == Outcome.NEW for each in entries) > entry.MAX_POINTS:
            raise Refusal(f"A job holds at most {entry.MAX_POINTS} points.")
        return entries

    def shown(self, record: Point) -> dict[str, object]:
        resolution = display.trimmed(record.resolution, record.unit) if record.resolution else ""
        return shown_point(record) | {"Resolution": resolution}

    def store(self, entries: list[Entry], source: Source, *, by: User, reason: str) -> None:
        entry.add_points(self.target.pk, [each.record for each in entries if not each.stored], by=by)
        for each in entries:
            if each.stored:
                with at_line(each):
                    entry.state_resolution(each.stored.pk, each.record.resolution, by=by)

    def records(self) -> Iterable[Point]:
        return self.target.counted_points()

    def exported(self, records: Iterable[Any]) -> Iterator[Sequence[object]]:
        yield *POINT_HEADER, "Resolution"
        for point in records:
            yield *exported_point(point), written_out(point.resolution)
