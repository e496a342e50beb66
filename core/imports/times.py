"""Days and moments, from one column or from a date beside a time of day."""

import re
from datetime import UTC, date, datetime, time, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from core.imports.mapping import IGNORE, Guesses
from core.imports.sheet import Sheet
from core.models import Lab
from core.refusal import Refusal, quoted
from core.tables import Column, dates
from core.tables.serials import counts_for

HEADERS = (
    "date, time, date time, date and time, timestamp, taken at, measured on, datum, zeit, uhrzeit, "
    "datum zeit,"
    "datum uhrzeit, datum und uhrzeit, zeitstempel, zeitpunkt, vreme, vrijeme, datum i vreme, datum vreme"
)
_ZONE_NAME = re.compile(
    r"\b(?:[A-Z]{1,2}[ESD]T|MES?Z|[A-Z][a-z]+/[A-Z]\w+(?<!Time)(?<!zeit)(?<!Zeit)(?<!Vreme))\b"
)
_SOME_DAY = "2000-01-01"
OPTIONS = {"dates_as": "excel, excel-1904, unix, unix-ms or labview: what dates saved as numbers count"}


def holds_times(column: Column) -> bool:
    return any(dates.is_date(cell) or dates.TIME.fullmatch(cell) for cell in column.cells[:50])


def refine(guesses: Guesses, columns: list[Column], name: str) -> None:
    """Times show by their cells, whatever the header. Seconds since the start are none."""
    has_dates = any(guesses[column.position] == name and column.kind == "date" for column in columns)
    for column in columns:
        is_number = guesses[column.position] == name and column.kind == "number"
        if is_number and (has_dates or not counts_for(column)):
            guesses[column.position] = IGNORE
    for column in () if has_dates else columns:
        if guesses[column.position] == IGNORE and holds_times(column):
            guesses[column.position] = name


def _counted(sheet: Sheet, column: Column) -> list[date | None]:
    counts = counts_for(column)
    row = next(row for row, cell in enumerate(column.cells) if cell)
    choices = [
        (name, f"{each.label}: {each.dates([column.values[row]])[0]}") for name, each in counts.items()
    ]
    doubt = f"{quoted(column.cells[row])} may be a date saved as a number. If not, leave the column out."
    answer = sheet.answers.ask("dates_as", "Dates", str(sheet.error(row, column, doubt)), choices=choices)
    sheet.settle()
    return counts[answer].dates(column.values)


def _dates(sheet: Sheet, column: Column) -> list[date | None]:
    if counts_for(column):
        return _counted(sheet, column)
    if column.kind == "date" or not any(column.cells):
        return column.values
    if column.damaged and column.problem and holds_times(column):
        raise column.problem
    row = next((row for row, cell in enumerate(column.cells) if cell and not dates.is_date(cell)), 0)
    raise sheet.error(row, column, f"{quoted(column.cells[row])} is not a date like 2026-03-14.")


def days_in(sheet: Sheet, name: str) -> list[date | None]:
    """As they are written, whatever time of day follows."""
    return [day.date() if isinstance(day, datetime) else day for day in _dates(sheet, sheet.column(name))]


def _zone_named(text: str) -> tzinfo:
    if re.fullmatch(r"(?:UTC|GMT)(?:[+-][01]?[0-9](?::[0-5][0-9])?)?", text):
        return dates.stated_zone(text) or UTC
    if text not in available_timezones():
        raise Refusal(f"{quoted(text)} is not a time zone like Europe/Berlin or UTC+01:00.")
    return ZoneInfo(text)


def _zone(sheet: Sheet, columns: list[Column]) -> tzinfo | None:
    """The lab's, unless the table hints at another."""
    for column in columns:
        if zone := dates.stated_zone(column.header):
            return zone
    headers = " ".join(column.header for column in columns)
    above = " ".join(text for _, text in sheet.skipped[:50])
    hint = _ZONE_NAME.search(headers) or re.search(
        r"(?i)\b(?:UTC|GMT|time ?zone|zeitzone)\b", f"{headers} {above}"
    )
    text = f"The table mentions {quoted(hint[0])}." if hint else "Of times that name none."
    answer = sheet.answers.ask(
        "time_zone",
        "Time zone",
        f"{text} Write it like Europe/Berlin or UTC+01:00.",
        default="" if hint else Lab.current().time_zone,
        check=_zone_named,
    )
    return _zone_named(answer) if answer else None


def _joined(sheet: Sheet, days: list[date | None], clock: Column, *, is_one_day: bool) -> list[date | None]:
    moments: list[date | None] = [None] * len(sheet)
    last = None
    for row in sheet.rows:
        day, cell = days[row], clock.cells[row]
        read = dates.read_date(f"{_SOME_DAY} {cell}", "ymd", None)
        if not isinstance(read, datetime):
            raise sheet.error(
                row, clock, f"{quoted(cell)} is not a time of day." if cell else "This is missing."
            )
        if isinstance(day, datetime) and day.time() not in (time(), read.time()):
            raise sheet.error(row, clock, "The date beside it has another time of day.")
        if is_one_day and last and read.time() < last:
            raise sheet.error(row, clock, "The time runs back, perhaps past midnight. Add a column of dates.")
        moments[row], last = day and datetime.combine(day, read.timetz()), read.time()
    return moments


def _placed(
    sheet: Sheet, row: int, column: Column, moment: datetime, zone: tzinfo, last: datetime | None
) -> datetime:
    """Clocks that change skip one hour of the year and repeat another."""
    early, late = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1)
    if early.utcoffset() == late.utcoffset():
        return early.astimezone(UTC)
    early, late = early.astimezone(UTC), late.astimezone(UTC)
    if early > late:
        reason = f"There was no {moment:%H:%M} on that day in {zone}. Name the time zone of that clock."
        raise sheet.error(row, column, reason)
    has_run_back = last and (early < last or (early == last and not _is_dense(row, column)))
    return late if has_run_back else early


def _is_dense(row: int, column: Column) -> bool:
    """Whether rows share their times, so that the same time again does not mean the next hour."""
    cells = column.cells[max(row - 6, 0) : row + 6]
    return len(set(cells)) < len(cells) - 1


def moments_in(sheet: Sheet, name: str) -> list[date | None]:
    """In UTC; or days, where the table has no time of day. The day is asked for if it has none."""
    columns = [column for column in sheet.mapping.get(name, []) if any(column.cells)]
    clocks = [column for column in columns if any(map(dates.TIME.fullmatch, column.cells[:50]))]
    dated = [column for column in columns if not any(column is clock for clock in clocks)]
    if len(clocks) > 1 or len(dated) > 1:
        numbers = " and ".join(str(column.position) for column in columns)
        raise Refusal(f"The columns {numbers} all give the time. Keep one date and one time of day.")
    if dated:
        moments = _dates(sheet, dated[0])
        for row in sheet.rows:
            if moments[row] is None:
                sheet.fault(row, dated[0], "This is missing.")
    else:
        moments = [sheet.answers.ask_day("date", "Date of measurement", "The table has no dates.")] * len(
            sheet
        )
    if clocks:
        moments = _joined(sheet, moments, clocks[0], is_one_day=not dated)
    if not any(isinstance(moment, datetime) for moment in moments):
        return moments
    is_naive = any(moment and not getattr(moment, "tzinfo", None) for moment in moments)
    zone = _zone(sheet, columns) if is_naive else UTC
    placed: list[date | None] = [None] * len(sheet)
    last = None
    for row in sheet.rows if zone else ():
        if (moment := moments[row]) and zone:
            # A spreadsheet writes midnight as the bare date.
            moment = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
            last = (
                moment.astimezone(UTC)
                if moment.tzinfo
                else _placed(sheet, row, (clocks or dated)[0], moment, zone, last)
            )
            placed[row] = last
    return placed
