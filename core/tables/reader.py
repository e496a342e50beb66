"""From bytes or pasted text to a table: decode, split, find the layout, read the columns."""

from core.refusal import quoted
from core.tables.checks import check_lone_row, check_slips, check_units_elsewhere
from core.tables.columns import read_columns
from core.tables.dates import ORDERS
from core.tables.decoding import clean, decode
from core.tables.errors import TableError
from core.tables.layout import find_layout
from core.tables.numbers import MARKS
from core.tables.table import MAX_BYTES, Expected, Grid, Table
from core.tables.text import split_text

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_table(
    source: bytes | str,
    *,
    decimal_mark: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    expected: Expected | None = None,
) -> Table:
    """A str is pasted text, bytes are a file. An option left out is found from the content, or asked for."""
    for value, choices in ((decimal_mark, MARKS), (date_order, ORDERS)):
        if value and value not in choices:
            raise TableError(f"{quoted(value)} is not one of {', '.join(map(quoted, choices))}.")
    # The empty field of a form is no choice.
    grid = _split(source, encoding or None, sheet or None, separator or None, expected)
    layout = find_layout(grid, expected)
    check_slips(layout, grid.separator, expected)
    check_lone_row(layout)
    lines = [row.line for row in layout.data]
    given = decimal_mark or None
    columns, marks = read_columns(layout, lines, decimal_mark=given, date_order=date_order, expected=expected)
    skipped = [(row.line, grid.text_of(row)) for row in layout.skipped]
    check_units_elsewhere(skipped, columns)
    return Table(
        columns=columns,
        lines=lines,
        skipped=skipped,
        decimal_mark=given or marks.only,
        given_mark=given,
        marks=marks,
    )


def _split(
    source: bytes | str,
    encoding: str | None,
    sheet: str | None,
    separator: str | None,
    expected: Expected | None,
) -> Grid:
    if len(source) > MAX_BYTES:
        raise TableError(f"The table is larger than the limit of {MAX_BYTES / 1e6:.0f} MB.")
    if isinstance(source, str):
        return split_text(clean(source), separator, expected)
    if source.startswith(_ZIP):
        from core.tables.workbook import split_workbook  # openpyxl is slow to load

        return split_workbook(source, sheet)
    if source.startswith(_OLD_OFFICE):
        raise TableError(
            "This is an Excel 97 file or a workbook with a password. Save it as plain XLSX or CSV."
        )
    return split_text(clean(decode(source, encoding)), separator, expected)
