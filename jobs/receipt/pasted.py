"""Points pasted from a spreadsheet, read as the import of points reads them, before their job exists."""

import re
from collections.abc import Iterable, Mapping, Sequence

from budgets.models import Procedure
from core.imports import running
from core.imports.importer import Entry, Source
from core.imports.running import Preview
from core.imports.sheet import Sheet, validate
from core.models import User
from core.tolerances import tolerance_in
from instruments.models import Instrument
from jobs.imports.points import Points
from jobs.models import Job, Point
from jobs.receipt.typed import signature

ANSWER = "answer:"
EXAMPLE = "Function\tRange\tApplied\tFrequency\tTolerance\nACV\t10 V\t2 V\t1 kHz\t0.05 % + 2 mV"
_IS_A_SUM_OR_SHARE = re.compile(r"%|ppm| \+ |/[VAΩ]")


class _Pasted(Points):
    def records(self) -> Iterable[Point]:
        return []

    def plan(self, sheet: Sheet, source: Source) -> list[Entry]:
        """A tolerance may be written as a data sheet has it, such as 0.05 % + 2 mV."""
        column = sheet.column("tolerance") if "tolerance" in sheet else None
        if not (column and any(map(_IS_A_SUM_OR_SHARE.search, [*column.cells, column.header_unit or ""]))):
            return super().plan(sheet, source)
        columns = sheet.mapping.pop("tolerance")
        entries = super().plan(sheet, source)
        sheet.mapping["tolerance"] = columns
        rows = {sheet.line(row): row for row in sheet.rows}
        for point, row in ((each.record, rows[each.line]) for each in entries):
            if cell := column.cells[row].strip("-–— "):
                cell = column.cells[row] + (f" {column.header_unit or ''}" if cell[-1].isdigit() else "")
                with sheet.checking(row, "tolerance"):
                    point.tolerance = tolerance_in(cell, point.unit, point.value, point.range)
                    validate(point)
                    sheet.is_repeated(row, ("tolerance", point.identity), point.tolerance, point)
        return entries


def table_key(typed: Mapping[str, str]) -> str:
    """What was said of one table's columns must not be taken for another's."""
    return signature(typed.get("pasted", "").strip().splitlines()[:1])


def read(typed: Mapping[str, str], device: Instrument, procedures: Sequence[Procedure], by: User) -> Preview:
    """By the first procedure that takes every line, so that the planner can propose it. Else by the first."""
    source = Source("Pasted cells.txt", typed["pasted"].encode(errors="replace"))
    answers = {name.removeprefix(ANSWER): text for name, text in typed.items() if name.startswith(ANSWER)}
    answers = answers if typed.get("answered") == table_key(typed) else {}
    previews = []
    for procedure in procedures:
        previews.append(
            running.preview(_Pasted(Job(device=device, procedure=procedure)), source, answers, by=by)
        )
        if not previews[-1].faults:
            return previews[-1]
    return previews[0]
