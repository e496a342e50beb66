"""Looking a figure up in one of a procedure's tables. Nothing is interpolated, and no row is stretched."""

from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

from budgets.gum.expression import Value
from budgets.procedures.definition import LIKE_VALUE, Table


@lru_cache(maxsize=4096)
def ends_of(cell: str) -> tuple[Value, Value]:
    low, _, high = cell.partition(" to ")
    return Value.of(low), Value.of(high or low)


def unit_of(table: Table, of_point: str) -> str:
    return of_point if table.unit == LIKE_VALUE else Value.of(f"1 {table.unit}").unit


def figure(table: Table, keys: Sequence[Decimal]) -> Decimal | None:
    """Where several rows hold, as on the edge of two bands, the largest."""
    rows = [([ends_of(cell) for cell in row[:-1]], ends_of(row[-1])[0].number) for row in table.rows]
    holding = [
        result
        for cells, result in rows
        if all(low.number <= key <= high.number for (low, high), key in zip(cells, keys, strict=True))
    ]
    if holding or not table.between:
        return max(holding, default=None)
    below = [(cells[0][1].number, result) for cells, result in rows if cells[0][1].number < keys[0]]
    above = [(-cells[0][0].number, result) for cells, result in rows if cells[0][0].number > keys[0]]
    return max(max(below)[1], max(above)[1]) if below and above else None
