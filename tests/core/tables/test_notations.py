"""Numbers as certificates print them, and dates as programs count them."""

import io
from decimal import Decimal as D

import pytest
from openpyxl import Workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from core.tables import TableError, read_table
from core.tables.serials import counts_for


@pytest.mark.parametrize(
    "layout",
    ["{}", "{0}\n{0}", "Reading\n{}", "No;Reading\n1;{}", "No\tReading\n1\t{}", "No  Reading\n1   {}"],
)
@pytest.mark.parametrize(
    ("cell", "number", "unit"),
    [
        ("1.5×10⁻³", "0.0015", None),
        ("1.50 × 10⁻³", "0.00150", None),
        ("−2,25·10^-6", "-0.00000225", None),
        ("4.7*10^(+12)", "4.7E+12", None),
        ("1.25\u202fx\u202f10² mV", "0.125", "V"),
    ],
)
def test_a_power_of_ten(layout, cell, number, unit):
    column = read_table(layout.format(cell)).columns[-1]
    assert (str(column.numbers()[0]), column.unit) == (number, unit)


@pytest.mark.parametrize(
    ("cell", "advice"),
    [
        ("(1.5)", "Brackets may mean a negative value"),
        ("1.5-", "minus sign first"),
        ("1.5×103", "like 1.5e-3"),
        ("1.5x10-3", "like 1.5e-3"),
        ("1.5e2×10³", "like 1.5e-3"),
        ("1.500(12)", "a column of its own"),
        ("9.9×10³⁷", "overload"),
    ],
)
def test_a_doubtful_notation_is_refused_with_advice(cell, advice):
    with pytest.raises(TableError, match=f"Line 3, column 2.*{advice}"):
        read_table(f"No;Reading\n1;1.4\n2;{cell}\n3;1.6").columns[1].numbers()


def column_with_raised(text, raised):
    book, file = Workbook(), io.BytesIO()
    book.active.append(["Reading (V)"])
    book.active.append([CellRichText(text, TextBlock(InlineFont(vertAlign="superscript"), raised))])
    book.save(file)
    return read_table(file.getvalue()).columns[0]


def test_raised_digits_in_a_workbook_stay_raised():
    assert column_with_raised("1.5×10", "-3").numbers() == [D("0.0015")]
    with pytest.raises(TableError, match=r"“10\.000¹” is not a number"):
        column_with_raised("10.000", "1").numbers()


# Excel shows 2026-01-01 as 46023, and 1462 less in its 1904 system. Its Unix time is 1767225600.
@pytest.mark.parametrize(
    ("table", "dates"),
    [
        ("Date\n46023", {"excel": "2026-01-01", "excel-1904": "2030-01-02"}),
        ("Date\n46023.41667", {"excel": "2026-01-01 10:00:00", "excel-1904": "2030-01-02 10:00:00"}),
        ("Time (s)\n1767225600.5", {"unix": "2026-01-01 00:00:00.500000+00:00"}),
        ("Time\n1767225601250", {"unix-ms": "2026-01-01 00:00:01.250000+00:00"}),
        ("Time\n3850070400", {"labview": "2026-01-01 00:00:00+00:00", "unix": "2092-01-02 00:00:00+00:00"}),
        ("Time (s)\n46023", {}),
        ("Time\n0\n46023", {}),
        ("Date\n20260101", {}),
    ],
)
def test_the_dates_that_numbers_may_count(table, dates):
    column = read_table(table).columns[0]
    assert {name: str(count.dates(column.values)[0]) for name, count in counts_for(column).items()} == dates
