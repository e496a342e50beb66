"""Dates that were saved as a count of days or seconds. The count does not tell from when it runs."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from core.tables.table import Column

_DAY = 86_400


class Count(NamedTuple):
    label: str
    start: datetime
    seconds: Decimal  # in one step
    least: int
    most: int

    def dates(self, numbers: Sequence[Decimal | None]) -> list[date | None]:
        """Days, if all of them are whole."""
        if self.seconds == _DAY and all(number == int(number) for number in numbers if number):
            return [None if number is None else self._moment(number).date() for number in numbers]
        return [None if number is None else self._moment(number) for number in numbers]

    def _moment(self, number: Decimal) -> datetime:
        # A day's fraction is rounded: .41667 stands for 10:00:00, not 0.288 s later.
        places = 6 if self.seconds != _DAY else 3 if int(number.as_tuple().exponent) < -8 else 0
        return self.start + timedelta(microseconds=int(round(number * self.seconds, places) * 10**6))


# A spreadsheet's times are those of a wall clock, in no stated zone.
_EXCEL, _EXCEL_1904 = datetime.fromisoformat("1899-12-30"), datetime.fromisoformat("1904-01-01")
_UNIX = datetime(1970, 1, 1, tzinfo=UTC)
COUNTS = {
    "excel": Count("Excel's days", _EXCEL, Decimal(_DAY), 25_000, 75_000),
    "excel-1904": Count("Days since 1904", _EXCEL_1904, Decimal(_DAY), 25_000, 75_000),
    "unix": Count("Seconds since 1970", _UNIX, Decimal(1), 10**9, 4 * 10**9),
    "unix-ms": Count("Milliseconds since 1970", _UNIX, Decimal("0.001"), 10**12, 4 * 10**12),
    "labview": Count(
        "Seconds since 1904", datetime(1904, 1, 1, tzinfo=UTC), Decimal(1), 3 * 10**9, 6 * 10**9
    ),
}


def counts_for(column: Column) -> dict[str, Count]:
    """Those that make a likely date of each of its numbers."""
    numbers = [number for number in column.values if number is not None] if column.kind == "number" else []
    if not numbers or column.unit not in (None, "s"):
        return {}
    low, high = min(numbers), max(numbers)
    return {
        name: count
        for name, count in COUNTS.items()
        if count.least <= low and high <= count.most and (not column.unit or count.seconds == 1)
    }
