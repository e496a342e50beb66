"""Tables for spreadsheets, in which text can never pass for a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain, islice, zip_longest

from core.quantities import plain
from core.tables.table import NEEDS_GUARD

Rows = Iterable[Sequence[object]]

CSV_TYPE = "text/csv; charset=utf-8"
XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_DIGITS_KEPT, _PLACES_SHOWN = 15, 30


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float | Decimal) and not isinstance(cell, bool)


def _needs_guard(text: str) -> bool:
    return text.startswith(("\t", "\r", "\n")) or bool(NEEDS_GUARD.match(text))


def _spelt(number: Decimal) -> str:
    """Written out, 1.5E+3 would gain two digits."""
    return plain(number) if number.is_finite() and int(number.as_tuple().exponent) <= 0 else str(number)


def _format_of(number: Decimal) -> str | None:
    """The format that shows its trailing zeros, unless a spreadsheet's number cannot hold its digits."""
    _, digits, exponent = number.as_tuple()
    if not number.is_finite() or len(digits) > _DIGITS_KEPT or not -_PLACES_SHOWN <= int(exponent) <= 0:
        return None
    return f"0.{'0' * -int(exponent)}".rstrip(".")


def _csv_cell(cell: object) -> object:
    if isinstance(cell, Decimal):
        return _spelt(cell)
    if cell is None or _is_number(cell):
        return cell
    return f"'{cell}" if _needs_guard(str(cell)) else str(cell)


def to_csv(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(cell) for cell in row] for row in rows)
    # The byte-order mark is how Excel knows UTF-8, and so µ and Ω.
    return text.getvalue().encode("utf-8-sig")


def to_xlsx(rows: Rows, title: str) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet(title[:31])

    def cell_of(content: object) -> object:
        shown_as = _format_of(content) if isinstance(content, Decimal) else None
        if content is None or (_is_number(content) and not isinstance(content, Decimal)):
            return content
        cell = WriteOnlyCell(sheet)
        if shown_as:
            cell.value, cell.number_format = content, shown_as  # type: ignore[assignment]
            return cell
        text = _spelt(content) if isinstance(content, Decimal) else _NOT_IN_XML.sub("\ufffd", str(content))
        cell.value = text
        cell.data_type = "s"
        if _needs_guard(text):
            cell.quotePrefix = True
        return cell

    rows = iter(rows)
    top = list(islice(rows, 200))
    for number, column in enumerate(zip_longest(*top), 1):
        longest = max(len(str(content)) for content in column)
        sheet.column_dimensions[get_column_letter(number)].width = max(13, min(longest + 2, 40))
    for row in chain(top, rows):
        sheet.append([cell_of(content) for content in row])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
