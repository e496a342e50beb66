"""Readings, for one point of a job or for many."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from typing import Any

from core.imports import times
from core.imports.figures import numbers_in
from core.imports.importer import Entry, Outcome, Source, yes_or_no
from core.imports.mapping import IGNORE, UNDECIDED, Field, Guesses, is_named, spellings
from core.imports.sheet import Sheet
from core.models import User
from core.quantities import plain
from core.refusal import Refusal, quoted
from core.tables import Column
from core.tables.cells import counts_up
from core.tables.layout import names_summary
from instruments.functions import Function
from instruments.imports import terms
from jobs import entry, stages
from jobs.entry import Taken
from jobs.imports import repeats
from jobs.imports.base import JobImporter
from jobs.imports.matching import points_in, series_in
from jobs.imports.points import (
    DETAILS,
    POINT_HEADER,
    VALUE_HEADERS,
    details_cell,
    exported_point,
    shown_point,
)
from jobs.models import Point, Reading, Stage

# Beside a column of readings these name the value applied, and else the readings themselves.
_PLAIN_VALUE = spellings("value, wert, vrednost")
_QUANTITIES = spellings(
    "voltage, current, resistance, u, i, r, spannung, strom, widerstand, napon, struja, otpornost"
)
_SERIES = spellings("series, reihe, messreihe, serija")
_DERIVED = re.compile(
    r"(?i)dev(?!ice)|err|diff|unc|mean|av(?:g|erage)|abweich|fehler|mittel|odstup|grešk|srednj|[σΔ]"
)

Series = tuple[Point, str]


def _is_plainly_named(column: Column) -> bool:
    """A unit alone does not make readings of a column: deviations have it too."""
    return column.name in ("", column.header_unit) or is_named(column.header, _PLAIN_VALUE | _QUANTITIES)


def _check_summaries(sheet: Sheet) -> None:
    """The reader skips those at the end. One between two series would pass for a reading."""
    for column in sheet.table.columns:
        if column.kind != "text" or any(column is each for each in sheet.mapping.get("excluded", ())):
            continue
        texts = set(column.cells)
        labels = set(filter(names_summary, texts))
        for row in sheet.rows if labels and labels != texts else ():
            if column.cells[row] in labels:
                reason = f"{quoted(column.cells[row])} marks a summary, not a reading. Remove the line."
                sheet.fault(row, column, reason)


def _note_if_far(sheet: Sheet, point: Point, readings: list[Taken]) -> None:
    applied = point.scale(readings[0].series).expected
    if applied and all(2 * abs(each.value - applied) > abs(applied) for each in readings):
        sheet.note(f"The readings of {point} are far from the applied value. Check their unit and sign.")


class Readings(JobImporter):
    kind = noun = "readings"
    lead = (
        "A line for each reading, or for each point with its readings side by side. Columns for the applied "
        "value, function, range and frequency tell the point; without them, you choose it."
    )
    example = "Applied\tFrequency\tReading\tTime"
    max_rows = 1_000_000
    options = {
        "point": "the id of the point that all readings are of",
        "function": "such as DCV, where the job has several and no column names it",
        "series": "of the procedure, where a point has several and no column names it",
        "stage": "found or left, where the device was adjusted and no column says which",
        "date": "of the measurement, such as 2026-03-14, if no column gives it",
        "time_zone": "of times that name none, such as UTC+01:00; else the lab's",
        **times.OPTIONS,
        "join": "all or rest: what to add to a point that has readings already",
    }
    fields = (
        terms.FUNCTION,
        terms.UNIT,
        terms.RANGE,
        Field("value", "Applied", VALUE_HEADERS),
        terms.FREQUENCY,
        Field(
            "reading",
            "Reading",
            "readings, rdg, measured, measured value, measurement, indicated, indication, messwert, "
            "messwerte,"
            "messung, anzeige, ablesung, istwert, očitavanje, očitana vrednost, merenje, izmereno,"
            "izmerena vrednost, pokazivanje",
            is_needed=True,
            takes_several=True,
        ),
        Field("time", "Date or time", times.HEADERS, takes_several=True),
        Field("excluded", "Excluded because", is_text=True),
        Field("simulated", "Simulated", is_text=True),
        Field("series", "Series of the procedure", is_text=True),
        DETAILS,
        terms.STAGE,
    )

    def refine(self, guesses: Guesses, columns: list[Column]) -> None:
        times.refine(guesses, columns, "time")
        # Elsewhere such a column only numbers repeats.
        if len(self.target.procedure.definition.all_series) > 1 and "series" not in guesses.values():
            own = (each for each in columns if each.kind == "text" and is_named(each.header, _SERIES))
            guesses |= {each.position: "series" for each in own}
        numeric = [
            each
            for each in columns
            if (each.kind == "number" or each.damaged) and guesses[each.position] != "time"
        ]
        for column in numeric:
            if guesses[column.position] == "value" and counts_up(column.cells) and not column.unit:
                guesses[column.position] = UNDECIDED
        named = [each for each in columns if guesses[each.position] == "reading"]
        # "Reading (DMM A)" beside "Reading (DMM B)" is not one series, as "Reading 1" and "Reading 2" are.
        if len(named) > 1 and not all(each.name.rstrip(")]")[-1:].isdigit() for each in named):
            guesses |= {each.position: UNDECIDED for each in named}
        for column in named:
            if (counts_up(column.cells) and not column.unit) or _DERIVED.search(column.header):
                guesses[column.position] = UNDECIDED
        if named:
            return
        free = [
            each
            for each in numeric
            if guesses[each.position] == IGNORE or is_named(each.header, _PLAIN_VALUE)
        ]
        free = [each for each in free if each.unit or not counts_up(each.cells)]
        numbered = [each for each in free if each.header.isdecimal()]
        is_one_row = len(columns[0].cells) == 1 and not any(each.header for each in columns)
        is_alone = len(free) == 1 and _is_plainly_named(free[0])
        if len(free) == 1 and free[0].unit and not is_alone:
            guesses[free[0].position] = UNDECIDED
        guesses |= {
            each.position: "reading"
            for each in (columns if is_one_row else free if is_alone else numbered)
            if guesses[each.position] != "time"
        }

    def _check_moments(self, sheet: Sheet, moments: list[date | None]) -> None:
        for pick in (min, max):
            row = pick(sheet.rows, key=lambda row: moments[row] or date.min)
            with sheet.checking(row, "time"):
                entry.check_moment(self.target, moments[row] or date.min)
            sheet.settle()

    def _check_stages(self, sheet: Sheet, points: list[Point], moments: list[date | None]) -> None:
        adjusted, reasons = stages.adjusted_functions(self.target), sheet.texts("excluded")
        rows = defaultdict(list)
        for row, point in enumerate(points):
            if point.function in adjusted and not reasons[row]:
                rows[point].append(row)
        for point, own in rows.items():
            row = (min if point.stage == Stage.LEFT else max)(own, key=lambda row: moments[row] or date.min)
            with sheet.checking(row, "time"):
                stages.check_reading_time(self.target, point, moments[row] or date.min)
        sheet.settle()

    def _taken(self, sheet: Sheet) -> Iterator[tuple[int, Taken]]:
        moments, simulated = times.moments_in(sheet, "time"), sheet.flags("simulated")
        points = points_in(sheet, list(self.target.counted_points()))
        self._check_moments(sheet, moments)
        self._check_stages(sheet, points, moments)
        functions, reasons = [point.function for point in points], sheet.texts("excluded")
        names = series_in(sheet, points)
        scales = [point.scales[name] for point, name in zip(points, names, strict=True)]
        units = [scale.unit for scale in scales]
        columns = [
            (column, numbers_in(sheet, "reading", units, column=column, blanks=()))
            for column in sheet.mapping["reading"]
        ]
        # A square wave is read as two DC levels.
        terms.check_coupling(
            sheet, functions, *([] if Function.SQV in functions else ["reading"]), "value", "range"
        )
        sheet.settle()
        for row, (point, moment) in enumerate(zip(points, moments, strict=True)):
            is_empty = True
            for column, values in columns:
                if (value := values[row]) is None or not moment:
                    continue
                is_empty, cell = False, column.cells[row]
                if beyond := scales[row].beyond(value):
                    sheet.fault(row, column, f"{quoted(cell)} is {beyond}: an overload, or the wrong unit.")
                yield (
                    row,
                    Taken(point, value, str(cell), moment, bool(simulated[row]), reasons[row], names[row]),
                )
            if is_empty:
                sheet.fault(row, "reading", "The reading is missing. Remove the line, or fill it in.")

    def _present(self, sheet: Sheet, by_series: dict[Series, list[Taken]]) -> dict[Series, Iterator[bool]]:
        overlaps = {key: repeats.overlap(key[0], readings) for key, readings in by_series.items()}
        begun = [key for key, found in overlaps.items() if not found.is_sure]
        joined = [key for key, found in overlaps.items() if found.others and not all(found.present)]
        answer, label = "", "Readings on record"
        if begun:
            text = (
                f"The table's first {sum(overlaps[begun[0]].present)} readings of {begun[0][0]} equal some "
                "on record."
            )
            choices = [("rest", "They are the same: add only the rest"), ("all", "They are new: add all")]
            answer = sheet.answers.ask("join", label, text, choices=choices)
        elif joined:
            text = (
                f"{joined[0][0]} has {overlaps[joined[0]].others} readings that are not in this table. "
                "To replace them, exclude them first."
            )
            answer = sheet.answers.ask("join", label, text, choices=[("all", "Add these to them")])
        for (point, _), found in overlaps.items():
            if not found.is_sure and answer == "all":
                found.present[:] = [False] * len(found.present)
            if point.readings.count() + found.present.count(False) > entry.MAX_READINGS:
                raise Refusal(f"{point} would have more than the limit of {entry.MAX_READINGS:,} readings.")
        return {key: iter(found.present) for key, found in overlaps.items()}

    def plan(self, sheet: Sheet, source: Source) -> list[Entry]:
        _check_summaries(sheet)
        taken = list(self._taken(sheet))
        sheet.settle()
        by_series = defaultdict(list)
        for _, reading in taken:
            by_series[reading.point, reading.series].append(reading)
        for (point, _), readings in by_series.items():
            _note_if_far(sheet, point, readings)
        present, lines = self._present(sheet, by_series), sheet.table.lines
        return [
            Entry(
                lines[row],
                Outcome.PRESENT if next(present[reading.point, reading.series]) else Outcome.NEW,
                reading,
            )
            for row, reading in taken
        ]

    def shown(self, record: Taken) -> dict[str, object]:
        point, at = record.point, record.at
        return shown_point(point) | {
            "Series": point.scale(record.series).label if len(point.scales) > 1 else "",
            "Reading": point.scale(record.series).shown(record.value),
            "Taken": at.astimezone(self.zone).isoformat(" ") if isinstance(at, datetime) else at,
            "Excluded because": record.excluded_because,
            "Simulated": "yes" if record.is_simulated else "",
        }

    def store(self, entries: list[Entry], source: Source, *, by: User, reason: str) -> None:
        entry.import_readings(self.target.pk, [each.record for each in entries], by=by)

    def records(self) -> Iterable[Any]:
        readings = Reading.objects.filter(point__job=self.target, point__removed_because="")
        names = ("point", "value", "taken_at", "exclusion__reason", "simulated", "series")
        return readings.exclude(value=None).order_by("point", "taken_at", "pk").values_list(*names).iterator()

    def exported(self, records: Iterable[Any]) -> Iterator[Sequence[object]]:
        points = {point.pk: point for point in self.target.counted_points()}
        # The Unit column speaks for the whole line, so a reading in another unit names its own.
        is_plain = all(
            [scale.unit for scale in point.scales.values()] == [point.unit] and not point.parameters
            for point in points.values()
        )
        is_adjusted = self.target.adjustments.exists()
        more = () if is_plain else ("Series of the procedure", "Details")
        yield (
            *POINT_HEADER,
            "Reading",
            "Time",
            "Excluded because",
            "Simulated",
            *more,
            *["Stage"] * is_adjusted,
        )
        cells = {pk: (exported_point(point), details_cell(point)) for pk, point in points.items()}
        for pk, value, at, reason, simulated, series in records:
            (setting, details), unit = cells[pk], points[pk].scale(series).unit
            reading = value if unit in ("", points[pk].unit) else f"{plain(value)} {unit}"
            taken = at.astimezone(self.zone).isoformat(), reason, yes_or_no(simulated)
            stage = [points[pk].get_stage_display()] * is_adjusted
            yield *setting, reading, *taken, *(() if is_plain else (series, details)), *stage
