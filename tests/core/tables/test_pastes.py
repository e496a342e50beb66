"""Readings pasted as one column or one row."""

import pytest

from core.tables import Ambiguous, TableError, read_table


def readings(text, **options):
    """Every pasted value in its order, as a form would take them."""
    columns = read_table(text, **options).columns
    return " ".join(f"{value:f}" for column in columns for value in column.numbers())


@pytest.mark.parametrize(
    "text",
    [
        "1.0010\n1.0020\n1.0030",
        "1,0010\r\n1,0020\r\n\r\n1,0030\r\n",
        "\t1.0010\t\n\t1.0020\t\n\t1.0030\t\n",
        '"1,0010"\n"1,0020"\n"1,0030"',
        "1.0010,\n1.0020,\n1.0030",
        "+1.0010E+00,+1.0020E+00,+1.0030E+00",
        "１.００１０\n1.0020\n1.0030",
        "1,0010\t1,0020\t1,0030\r\n",
        "1,0010; 1,0020; 1,0030",
        "1,0010 1,0020 1,0030",
        "1,0010, 1,0020, 1,0030",
        "1.0010 V 1.0020 V 1003.0 mV",
        "1001.0\tmV\n1.0020\tV\n1003.0\tmV",
        "Reading\n1,0010\n1,0020\n1,0030",
        "CH101\n1.0010\n1.0020\n1.0030",
        "10 V range\n1.0010\n1.0020\n1.0030",
        "Reading at 100 mV\n1.0010\n1.0020\n1.0030",
        "Reading, mV\n1001,0\n1002,0\n1003,0",
        "Reading\n(mV)\n1001.0\n1002.0\n1003.0",
        "Reading (mV)\t1001.0\t1002.0\t1003.0",
        "Reading (mV)\n1001.0 1002.0 1003.0",
        "Readings: 1.0010 1.0020 1.0030",
    ],
)
def test_spellings_of_the_same_three_readings(text):
    assert readings(text) == "1.0010 1.0020 1.0030"


TYPOS = ["l.25", "1.2Z", "1..25", "1,,25", "1.2 5", "1,2,5", "1.25-", "=1.25", "ca. 1.25", "O.5", "?", "---"]
FAULTS = ["OVLD", "OL", "O/L", "OVLD VDC", "ERROR", "NaN", "-inf", "#DIV/0!", "#N/A", "1.#INF", "overflow"]
CODES = ["9.9E37", "-9.90000000E+37", "9,91E+37", "9.89999993E37", "1E+38", "1e30", "+9.99999E+9", "+1E+9"]


@pytest.mark.parametrize("header", [[], ["Reading (V)"]])
@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("position", range(3))
def test_a_bad_line_is_refused_by_its_number(header, mark, position):
    for bad in TYPOS + FAULTS + CODES:
        lines = [f"1{mark}24", f"1{mark}25", f"1{mark}26"]
        lines[position] = bad
        with pytest.raises(TableError) as refusal:
            readings("\n".join(header + lines))
        assert refusal.value.line == len(header) + position + 1, bad


@pytest.mark.parametrize("position", range(3))
def test_a_bad_cell_of_a_row_is_refused_by_its_place(position):
    for bad in TYPOS + FAULTS + ["9.9E37", "+9.99999E+9"]:
        cells = ["1.24", "1.25", "1.26"]
        cells[position] = bad
        with pytest.raises(TableError) as refusal:
            readings("\t".join(cells))
        assert (refusal.value.line, refusal.value.column) == (1, position + 1), bad


@pytest.mark.parametrize("text", ["lO\n10\n11", "q5\n16\n17", "about 100\n101\n102", "? V\n5 V", "l\n1\n1"])
def test_a_mistyped_whole_number_is_no_header(text):
    with pytest.raises(TableError, match="Line 1"):
        readings(text)


def test_gigaohms_among_their_like_are_no_overload():
    assert readings("+9.99999E+9\n+9.99997E+9") == "9999990000 9999970000"


@pytest.mark.parametrize(
    ("text", "option", "answers"),
    [
        ("1,500\n1,501", "decimal_mark", {",": "1.500 1.501", ".": "1500 1501"}),
        ("100 101 102", "separator", {"space": "100 101 102", "none": "100101102"}),
        ("1,51\n2,52\n3,53", "separator", {",": "1 2 3 51 52 53", "none": "1.51 2.52 3.53"}),
        ("10 100.1\n10 100.2", "separator", {"space": "10 10 100.1 100.2", "none": "10100.1 10100.2"}),
    ],
)
def test_what_has_two_meanings_is_asked(text, option, answers):
    with pytest.raises(Ambiguous) as doubt:
        read_table(text)
    assert (doubt.value.option, set(doubt.value.choices)) == (option, set(answers))
    assert {answer: readings(text, **{option: answer}) for answer in answers} == answers


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,001\n0,998", "1.001 0.998"),
        ("0,1\n10\n1.000", "0.1 10 1000"),
        ("1 000,5\n1 000,6", "1000.5 1000.6"),
        ("9\u00a0999,5\n9\u00a0999,6", "9999.5 9999.6"),
    ],
)
def test_the_column_settles_its_marks(text, values):
    assert readings(text) == values


@pytest.mark.parametrize("mark", [None, ","])
@pytest.mark.parametrize("text", ["1,998\n1.999\n1,997", "1,9981\n1.999\n1,9972", "1,998\t1.999\t1,997"])
def test_a_stray_point_never_makes_thousands(text, mark):
    with pytest.raises(TableError, match=r"1[.,]99[89]"):
        readings(text, decimal_mark=mark)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.2 1.3 mV", "Only some of the numbers have a unit"),
        ("1.2\t1.3\tmV", "Only some of the numbers have a unit"),
        ("1.2 mV\n1.3\n1.4 mV", "Line 2.*has no unit"),
        ("1.2 mV\n1.3 mA\n1.4 mV", "Line 2.*is in A"),
        ("about 101 V; 104 V; 102 V", "about 101 V"),
        ("1.004 1.0 08 1.003", "cut in two"),
        ("#;4;5", "Line 1, column 1"),
        ("- 1.2\n- 1.3", "minus signs or the bullets"),
        ("Reading\n10 8\n102", "Line [23]"),
        ("", "no table"),
        ("Reading", "no data"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(TableError, match=cause):
        readings(text)
