from datetime import date

import pytest

from core.tables import Ambiguous, TableError, read_table


def dates(*cells, header="Date"):
    return read_table("\n".join([f"{header};Value", *(f"{cell};1,5" for cell in cells)])).columns[0]


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-03-14", "2026/3/14", "14.03.2026", "14. 3. 2026.", "14.03.26", "14/03/2026", "3/14/26"),
        *("14-Mar-26", "March 14th, 2026", "14. März 2026", "14 MARCH 2026", "Sat, 14 Mar 2026"),
    ],
)
def test_spellings(cell):
    assert dates(cell).values == [date(2026, 3, 14)]


@pytest.mark.parametrize(
    ("header", "cell", "moment"),
    [
        ("Time", "2026-03-14T10:00:01.25Z", "2026-03-14T10:00:01.250000+00:00"),
        ("Time", "3/14/2026 12:05 AM", "2026-03-14T00:05:00"),
        ("Time (UTC+1)", "14.03.2026 10:00", "2026-03-14T10:00:00+01:00"),
        ("Time GMT 08:00", "14.03.2026 10:00", "2026-03-14T10:00:00"),
    ],
)
def test_times(header, cell, moment):
    assert dates(cell, header=header).values[0].isoformat() == moment


def test_another_row_or_the_header_settles_the_order():
    assert dates("03/04/2026", "03/14/2026").values[0] == date(2026, 3, 4)
    assert dates("03/04/2026", header="Date (dd/mm/yyyy)").values[0] == date(2026, 4, 3)


def test_a_short_year_may_stand_first():
    with pytest.raises(Ambiguous) as doubt:
        dates("26-03-14")
    assert doubt.value.choices == ["dmy", "ymd"]


def test_mixed_orders_are_refused():
    with pytest.raises(TableError, match=r"Line 3.*another order"):
        dates("13/01/2026", "01/13/2026")


def test_a_day_that_does_not_exist_damages_its_column():
    column = dates("2026-02-28", "2026-02-30")
    assert (column.kind, column.damaged, column.problem.line) == ("text", True, 3)
