"""Files as labs save them. Expected values are those typed in each file, with prefixes worked out apart."""

from datetime import date, datetime, timedelta, timezone
from pathlib import Path

import pytest

from core.tables import Ambiguous, read_table

SAMPLES = Path(__file__).parent / "samples"
TEN = "1.999837 1.999819 1.999836 1.999826 1.999832 1.999826 1.999825 1.999823 1.999849 1.999830"


def sample(name, **options):
    return read_table((SAMPLES / name).read_bytes(), **options)


@pytest.mark.parametrize(
    ("file", "name", "unit", "values"),
    [
        ("acv_2v.csv", "Reading", "V", TEN),
        ("acv_2v_serbian.csv", "Очитавање", "V", TEN),
        ("one_column_decimal_comma.txt", "", None, TEN),
        ("certificate_german.csv", "Nennwert", "V", "0.1 10 1000.0"),
        ("certificate_german.csv", "Abweichung", "V", "-0.0000004 0.0000125 -0.0012500"),
        ("raw_3458a_replies.csv", "reading", None, "0.0000002310457120 -0.0000001155228560 0.0000000000"),
        ("header_twice.csv", "meter", None, "-4.999998710 5.000001320 10.000002150"),
        ("units_in_cells.csv", "Chamber", "°C", "22.96 22.97 empty"),
        ("units_in_cells.csv", "Resistor", "Ω", "999.9871 1000.0129 999.9902"),
        ("logger_text.xls", "Temperature", "°C", "22.9 23 23.1"),
    ],
)
def test_numbers_keep_their_digits(file, name, unit, values):
    [column] = [column for column in sample(file).columns if column.name == name]
    assert column.unit == unit
    assert ["empty" if value is None else f"{value:f}" for value in column.numbers()] == values.split()


@pytest.mark.parametrize(
    ("file", "day"), [("certificate_german.csv", date(2026, 3, 14)), ("logger_text.xls", date(2026, 1, 24))]
)
def test_dates(file, day):
    assert sample(file).columns[0].values == [day] * 3


def test_repeated_headers_are_listed_as_skipped():
    table = sample("header_twice.csv")
    assert table.lines == [3, 4, 6]
    assert table.skipped == [(2, "source;meter;temp"), (5, "source;meter;temp")]


def test_order_of_day_and_month_is_asked_for():
    with pytest.raises(Ambiguous) as doubt:
        sample("ambiguous_dates.csv")
    assert (doubt.value.option, doubt.value.choices) == ("date_order", ["dmy", "mdy"])
    calibrated = sample("ambiguous_dates.csv", date_order="mdy").columns[1]
    assert calibrated.values == [date(2026, 3, 4), date(2026, 5, 6)]


def test_climate_logger_with_zone_and_serial_numbers_in_its_header():
    export = (
        '\ufeff"Plot Title: Bench 2"\r\n'
        '"#","Date Time, GMT+01:00","Temp, °F (LGR S/N: 42, SEN S/N: 42)","RH, % (LGR S/N: 42)","Stopped"\r\n'
        "1,02/17/26 11:30:00 PM,73.410,41.250,\r\n"
        "2,02/18/26 12:30:00 AM,73.455,41.300,Logged\r\n"
    )
    _, when, temperature, humidity, stopped = read_table(export.encode()).columns
    zone = timezone(timedelta(hours=1))
    assert when.values == [
        datetime(2026, 2, 17, 23, 30, tzinfo=zone),
        datetime(2026, 2, 18, 0, 30, tzinfo=zone),
    ]
    assert (temperature.unit, list(map(str, temperature.numbers()))) == ("°F", ["73.410", "73.455"])
    assert (humidity.unit, list(map(str, humidity.numbers()))) == ("%", ["41.250", "41.300"])
    assert stopped.values == [None, "Logged"]
