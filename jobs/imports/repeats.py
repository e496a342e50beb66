"""Which of a table's readings a point has already. Equal values are usual, so a value alone tells nothing."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from core.models import Lab
from jobs.entry import Taken
from jobs.models import Point


class Kept(NamedTuple):
    value: Decimal | None
    taken_at: datetime
    exclusion: int | None


class Overlap(NamedTuple):
    present: list[bool]  # for each of the table's readings
    is_sure: bool  # else the table only begins like readings on record
    others: int  # readings that count at the point, and that the table does not have


def _run_length(new: Sequence[Decimal], kept: Sequence[Decimal | None]) -> int:
    """How many from the start of `new` stand in `kept` in the same order, with none between."""
    numbers: dict[Decimal | None, str] = {}
    wanted, there = (
        [numbers.setdefault(value, f"{len(numbers)};") for value in values] for values in (new, kept)
    )
    text, low, high = ";" + "".join(there), 0, min(len(new), len(kept))
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if ";" + "".join(wanted[:middle]) in text else (low, middle - 1)
    return low


def overlap(point: Point, readings: Sequence[Taken]) -> Overlap:
    """Of one series."""
    stored = point.readings.filter(series=readings[0].series).order_by("pk")
    kept = list(map(Kept._make, stored.values_list("value", "taken_at", "exclusion")))
    counted = sum(not each.exclusion for each in kept)
    if not kept:
        return Overlap([False] * len(readings), True, 0)
    if isinstance(readings[0].at, datetime):
        left: Counter[tuple[date, Decimal | None]] = Counter((each.taken_at, each.value) for each in kept)
        present = []
        for reading in readings:
            key = (reading.at, reading.value)
            present.append(left[key] > 0)
            left[key] -= present[-1]
        others = sum(not each.exclusion and left[each.taken_at, each.value] > 0 for each in kept)
        return Overlap(present, True, others)
    # Readings that were excluded for their wrong date may come again under the right one.
    lab, days = Lab.current(), {reading.at for reading in readings}
    values = [each.value for each in kept if not each.exclusion or lab.day_of(each.taken_at) in days]
    length = _run_length([reading.value for reading in readings], values)
    is_whole = length == len(readings)
    length = length if is_whole or length > 1 else 0
    present = [index < length for index in range(len(readings))]
    return Overlap(present, is_whole or not length, max(counted - length, 0))
