"""Encodings, workbooks, and files that are no tables."""

import io
import zipfile
from datetime import date

import pytest
from openpyxl import Workbook

from core.tables import MAX_BYTES, Ambiguous, TableError, read_table


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def workbook(*rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.mark.parametrize(
    ("encoding", "name", "unit"),
    [
        *(
            (encoding, "Očitavanje", "Ω")
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")
        ),
        ("cp1252", "Größe", "°C"),
        ("cp1251", "Очитавање", "°C"),
        ("cp1253", "R", "Ω"),
        ("cp850", "Temp", "°C"),
        ("gbk", "Temp", "°C"),
    ],
)
def test_encodings(encoding, name, unit):
    column = read_table(f"No;{name} ({unit})\r\n1;23,10\r\n".encode(encoding)).columns[1]
    assert (column.name, column.unit, str(column.values[0])) == (name, unit, "23.10")


def test_a_doubtful_code_page_is_asked_for():
    content = "No;Očitavanje\n1;2,5".encode("cp1250")
    with pytest.raises(Ambiguous) as doubt:
        read_table(content)
    assert doubt.value.option == "encoding"
    assert "cp1250" in doubt.value.choices
    assert read_table(content, encoding="cp1250").columns[1].name == "Očitavanje"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "control character"),
        (b"%PDF-1.7\n1 0 obj", "PDF"),
        (b"<html><table><tr><td>1", "HTML"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Excel 97"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"1.5\n1.\x006\n1.7", "Line 2"),
        ("µV µV\n1.5 ".encode() + b"\xb5V", "Line 2"),
    ],
)
def test_what_is_no_table(content, cause):
    with pytest.raises(TableError, match=cause):
        read_table(content)


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "hex"},
        {"encoding": "klingon"},
        {"separator": "ab"},
        {"decimal_mark": ";"},
        {"date_order": "x"},
    ],
)
def test_unknown_options_are_named(options):
    with pytest.raises(TableError, match=next(iter(options.values()))):
        read_table(b"1.5", **options)


def test_size_limit_holds_packed_and_unpacked():
    large = b"1" * (MAX_BYTES + 1)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", large)
    for content in (large, packed.getvalue()):
        with pytest.raises(TableError, match="limit of 50 MB"):
            read_table(content)


def test_a_sheet_keeps_stored_digits_and_shown_zeros():
    day = date(2026, 3, 14)
    book = workbook(["Bench 2"], [], ["Date", "Reading (V)"], [day, 1.5], [day, 1.999837], [day, "1,25"])
    book.active["B4"].number_format = book.active["B5"].number_format = "0.000"
    table = read_table(saved(book), decimal_mark=",")
    assert (table.lines, table.skipped) == ([4, 5, 6], [(1, "Bench 2")])
    assert table.columns[0].values == [day] * 3
    assert list(map(str, table.columns[1].numbers())) == ["1.500", "1.999837", "1.25"]


@pytest.mark.parametrize(
    ("stored", "number_format", "unit", "value"),
    [(0.125, "0.00%", "%", "12.50"), (1.5, '0.0 "mV"', "V", "0.0015")],
)
def test_units_in_number_formats(stored, number_format, unit, value):
    book = workbook(["Error"], [stored])
    book.active["A2"].number_format = number_format
    [column] = read_table(saved(book)).columns
    assert (column.unit, str(column.numbers()[0])) == (unit, value)


@pytest.mark.parametrize("cell", ["=A2*2", "#DIV/0!", 9.9e37, True])
def test_a_cell_without_a_reading_is_refused(cell):
    with pytest.raises(TableError, match="Line 3, column 1"):
        read_table(saved(workbook(["Reading"], [1.5], [cell], [1.6]))).columns[0].numbers()


def test_the_sheet_is_asked_for():
    book = workbook([1.5])
    book.create_sheet("As left").append([2.5])
    with pytest.raises(Ambiguous) as doubt:
        read_table(saved(book))
    assert (doubt.value.option, doubt.value.choices) == ("sheet", ["Sheet", "As left"])
    assert read_table(saved(book), sheet="As left").columns[0].numbers() == [2.5]
