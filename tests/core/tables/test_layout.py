"""Titles, headers, footers, and cells that have slipped."""

import pytest

from core.spreadsheets import to_csv
from core.tables import TableError, read_table


def shown(table):
    return {c.name: [None if value is None else str(value) for value in c.values] for c in table.columns}


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        ("No,Value\n1,1.50\n2,1.60", []),
        ("No; Value;\n1; 1,50;\n;;\n2; 1,60;", []),
        ('"No","Value"\r"1","1,50"\r"2","1,60"', []),
        ("No Value\n1 1.50\n2 1.60", []),
        ("Report 2026\n\nNo   Value\n 1    1.50\n 2    1.60\nMean  1.55", [1, 6]),
        ("| No | Value |\n|---|---|\n| 1 | 1,50 |\n| 2 | 1,60 |", [2]),
        ("8846A\nNo,Value\n1,1.50\n2,1.60\nPrinted by Ana", [1, 5]),
        ("Serial;1234\nDate;2026-01-01\n\nNo;Value\n1;1,50\n2;1,60", [1, 2]),
        ("# No,Value\n1,1.50\n# paused\n2,1.60", [3]),
        ("No;Value\n-;\n1;1,50\nNO;VALUE\n2;1,60\nTotal;3,10", [2, 4, 6]),
    ],
)
def test_the_same_table_in_other_dress(text, skipped):
    table = read_table(text)
    assert shown(table) == {"No": ["1", "2"], "Value": ["1.50", "1.60"]}
    assert [line for line, _ in table.skipped] == skipped


def test_numbers_in_a_header_are_no_readings():
    table = read_table("Nominal;1;2\n10;10,1;10,2\n20;20,1;20,2")
    assert shown(table) == {"Nominal": ["10", "20"], "1": ["10.1", "20.1"], "2": ["10.2", "20.2"]}


def test_a_gap_in_aligned_text_stays_in_its_column():
    table = read_table("No  Value  Temp\n1   1.5    23.0\n2          23.1\n3   1.7    23.2")
    assert shown(table)["Value"] == ["1.5", None, "1.7"]


def test_a_damaged_first_row_is_no_header():
    table = read_table("R1;l,5\nR2;1,6\nR3;1,7")
    assert table.lines == [1, 2, 3]
    with pytest.raises(TableError, match="Line 1, column 2"):
        table.columns[1].numbers()


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("t,v\n1,1.5\n2,1,6\n3,1.7", 3),
        ("t,v,note\n1,1.5,\n2,1,6\n3,1.7,", 3),
        ("a;b;c\n1;2;3\n4;6", 3),
        ("a;b;c\n1;2;3\n4:5;6", 3),
        ("Name;Value;Temp\nR1;1,5;23\nR2;23", 3),
        ("1;1,5;23\n2;1;6;23\n3;1,7;23", 2),
        ("1 1.5 23.0\n2 ca. 1.6 23.1\n3 1.7 23.2", 2),
        ('a,b\n1,"2\n3,4', 2),
        ('a;b;c\n1;2;"\n3;4;"\n5;6;x', 2),
    ],
)
def test_cells_that_may_have_slipped_are_refused(text, line):
    with pytest.raises(TableError) as refusal:
        read_table(text)
    assert refusal.value.line == line


@pytest.mark.parametrize("header", ["No;Reference;Reading", "No,Reference,Reading"])
def test_a_title_and_header_without_data_are_refused(header):
    with pytest.raises(TableError, match="no data"):
        read_table(f"Results\n\n{header}")


def test_a_model_is_no_current():
    assert shown(read_table("Asset;Model\nS-1;742A\nS-2;732A"))["Model"] == ["742A", "732A"]


def test_serial_numbers_keep_their_zeros():
    assert shown(read_table("Name;Serial no\nDMM;00123\nSource;12E3"))["Serial no"] == ["00123", "12E3"]


def test_an_export_reads_back_without_its_guards():
    table = read_table(to_csv([["Name", "Note"], ["=A1", "-5 V, then off"], ["@home", "two\nlines"]]))
    assert shown(table) == {"Name": ["=A1", "@home"], "Note": ["-5 V, then off", "two\nlines"]}
