"""A prefix is applied, or refused; it is never lost."""

from decimal import Decimal

import pytest

from core.tables import TableError, read_table


def column_under(header):
    return read_table(f"No;{header}\n1;1250,0\n2;1260,0").columns[1]


MILLIVOLTS = [
    *("U (mV)", "U [mV]", "U / mV", "U, mV", "U in mV", "U_mV", "U-mV", "U:mV", "U {mV}", "U (mV", "U (m V)"),
    *("U (mv)", "U (mV DC)", "U（mV）", "U (k=2) (mV)", "Channel (A) [mV]", "mV", "mV reading", "ReadingmV"),
    *("Reading_mV_1", "Reading in millivolts", "Readings in mV at 23 °C", "Напон (мВ)", "Напон, мВ"),
]


@pytest.mark.parametrize("header", MILLIVOLTS)
def test_millivolts_in_a_header(header):
    column = column_under(header)
    assert (column.header_unit, column.unit, str(column.numbers()[0])) == ("mV", "V", "1.2500")


@pytest.mark.parametrize(
    ("header", "unit", "value"),
    [
        ("R (mΩ)", "Ω", "1.25"),
        ("R (Mohm)", "Ω", "1250000000"),
        ("I (uA rms)", "A", "0.00125"),
        ("Error (µV/V)", "V/V", "0.00125"),
        ("T (deg C)", "°C", "1250"),
        ("Channel A", None, "1250"),
        ("1 kHz", None, "1250"),
        ("Reading at 100 mV", None, "1250"),
    ],
)
def test_other_headers(header, unit, value):
    column = read_table(f"Nominal;{header}\n1;1250,0\n2;1260,0").columns[1]
    assert (column.unit, column.numbers()[0]) == (unit, Decimal(value))


@pytest.mark.parametrize(
    ("header", "unit"), [("V (x10^-3)", "V (x10^-3)"), ("Output 100 mV", "100 mV"), ("U (counts)", "counts")]
)
def test_a_doubtful_unit_is_passed_on_as_unknown(header, unit):
    column = column_under(header)
    assert (column.unit, column.numbers()[0]) == (unit, 1250)


@pytest.mark.parametrize("header", ["READING (MV)", "I (MA)", "R (MOHM)"])
def test_capitals_hide_milli(header):
    with pytest.raises(TableError, match="capitals"):
        column_under(header)


@pytest.mark.parametrize(("text", "line"), [("Reading;Unit\n1,5;OHM\n900;MOHM", 3), ("1.5\tMV\n1.6\tMV", 1)])
def test_capitals_hide_milli_in_a_column_of_units(text, line):
    with pytest.raises(TableError, match="capitals") as refusal:
        read_table(text)
    assert (refusal.value.line, refusal.value.column) == (line, 2)


@pytest.mark.parametrize("header", ["Reading #", "Reading no.", "Messwert-Nr"])
def test_a_column_of_units_does_not_serve_the_count_of_readings(header):
    count, voltage, _ = read_table(f"{header};Voltage;Unit\n17;1,5;mV\n18;1,6;mV").columns
    assert (count.unit, count.numbers()) == (None, [17, 18])
    assert (voltage.unit, voltage.numbers()) == ("V", [Decimal("0.0015"), Decimal("0.0016")])


@pytest.mark.parametrize(
    "text",
    [
        "No;Reading\n;mV\n1;1,2\n2;1300",
        "No;Reading;Unit\n1;1,2;mV\n2;1,3;V",
        "No;Reading;Unit\n1;1,2;mv\n2;1,3;V",
        "No;Reading;Shown in\n1;1,2;mV\n2;1,3;V",
        "No;Reading (V)\n1;1,2 mV\n2;1,3",
    ],
)
def test_units_below_beside_and_in_the_cells(text):
    count, reading, *_ = read_table(text).columns
    assert (count.unit, reading.unit) == (None, "V")
    assert reading.numbers() == [Decimal("0.0012"), Decimal("1.3")]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("Results in mV\nNo;Reading\n1;2,5", 1),
        ("Unit: mV, serial 123\nt (s);Reading\n1;2,5", 1),
        ("Voltage (mV);\nmin;max\n1,5;2,5", 1),
        ("No;Reading\n1;2,5\n# from here in mV\n2;3,5", 3),
        ("No;Reading\n1;2,5\nAll values in mV", 3),
        ("Reading (V);Unit\n1,2;mV", 2),
        ("No;Reading (V)\n;mV\n1;2,5", 1),
    ],
)
def test_a_prefix_without_its_column_is_refused(text, line):
    with pytest.raises(TableError, match="mV") as refusal:
        read_table(text)
    assert refusal.value.line == line


def test_a_setting_in_a_title_is_no_unit():
    table = read_table("Check at 100 mV\nNo;Reading\n1;0,1001\n2;0,1002")
    assert table.columns[1].numbers() == [Decimal("0.1001"), Decimal("0.1002")]
