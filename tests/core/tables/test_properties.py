"""What must hold for any input."""

import csv
import io
from decimal import Decimal

from hypothesis import example, given, settings
from hypothesis import strategies as st

from core.tables import Ambiguous, TableError, read_table

PIECES = [
    *"\n\n\n\t;,| \"'#.-+()[]:=/e%°µ\r\x00\x0c",
    *(
        "  ",
        ", ",
        "0",
        "1",
        "25",
        "1.5",
        "1,500",
        "9.9E37",
        "1e-99",
        "mV",
        "V",
        "Reading",
        "Unit",
        "Mean",
        "OL",
    ),
    *("---", "sep=;", "03/04/26", "2026-03-14", "10:00", "UTC+1", "x10", "at "),
]
scraps = st.lists(st.sampled_from(PIECES), max_size=30).map("".join)
options = st.fixed_dictionaries(
    {},
    optional={
        "decimal_mark": st.sampled_from(".,"),
        "date_order": st.sampled_from(["dmy", "mdy", "ymd"]),
        "separator": st.sampled_from(["tab", "space", "none", ",", ";"]),
    },
)
numbers = st.builds(
    lambda digits, places: Decimal(digits).scaleb(-places), st.integers(-(10**12), 10**12), st.integers(0, 9)
)


def outcome(source, **chosen):
    try:
        return read_table(source, **chosen)
    except TableError as refusal:
        return refusal


@settings(max_examples=500)
@given(st.binary(max_size=200) | scraps.map(str.encode) | st.text(max_size=60), options)
@example(b"\xff\xfe1", {})
def test_anything_is_read_or_refused(source, chosen):
    table = outcome(source, **chosen)
    if isinstance(table, TableError):
        assert table.reason
        assert not isinstance(table, Ambiguous) or table.choices
    else:
        assert table.columns
        assert {len(column.values) for column in table.columns} == {len(table.lines)}


@settings(max_examples=300)
@given(st.lists(scraps.map(lambda text: text.translate(dict.fromkeys(b'\r\n"'))), max_size=4))
def test_no_line_with_a_digit_vanishes(rest):
    lines = ["No;Reading (V)", "1;1,5", *rest]
    table = outcome("\n".join(lines), separator=";")
    if isinstance(table, TableError):
        assert table.reason
    else:
        known = {*table.lines, *(line for line, _ in table.skipped)}
        assert known >= {number for number, line in enumerate(lines, 1) if any(map(str.isdigit, line))}


@settings(max_examples=200)
@given(
    st.lists(st.tuples(numbers, numbers), min_size=1, max_size=6),
    st.sampled_from(".,"),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_written_numbers_come_back_digit_for_digit(rows, mark, separator, encoding):
    text = io.StringIO()
    cells = ([f"{number:f}".replace(".", mark) for number in row] for row in rows)
    csv.writer(text, delimiter=separator).writerows([["Reference (V)", "Error (µV)"], *cells])
    content = text.getvalue().encode(encoding)
    table = outcome(content)
    if isinstance(table, Ambiguous):
        table = read_table(content, decimal_mark=mark, separator=separator)
    reference, error = table.columns
    assert [value.as_tuple() for value in reference.numbers()] == [row[0].as_tuple() for row in rows]
    assert [value.as_tuple() for value in error.numbers()] == [row[1].scaleb(-6).as_tuple() for row in rows]


@settings(max_examples=300)
@given(
    st.lists(st.integers(10_000, 10**8), min_size=2, max_size=5),
    st.sampled_from(".,"),
    st.sampled_from(["\n", "\t", ";", " "]),
    st.sampled_from("OolIxq?*/_"),
    st.data(),
)
def test_a_typo_anywhere_stops_the_paste(digits, mark, between, typo, data):
    cells = [f"{number // 10_000}{mark}{number % 10_000:04}" for number in digits]
    index = data.draw(st.integers(0, len(cells) - 1))
    # A last "l" would be litres.
    at = data.draw(st.integers(0, len(cells[index]) - 2))
    cells[index] = cells[index][:at] + typo + cells[index][at + 1 :]
    table = outcome(between.join(cells))
    assert isinstance(table, TableError) or any(column.problem for column in table.columns)
