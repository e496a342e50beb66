"""Tables for spreadsheets, in which text can never pass for a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

Rows = Iterable[Sequence[object]]

CSV_TYPE = "text/csv; charset=utf-8"
XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@]")


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float | Decimal) and not isinstance(cell, bool)


def _csv_cell(cell: object) -> object:
    if cell is None or _is_number(cell):
        return cell
    return f"'{cell}" if _FORMULA.match(str(cell)) else str(cell)


def to_csv(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(cell) for cell in row] for row in rows)
    # The byte-order mark is how Excel knows UTF-8, and so µ and Ω.
    return text.getvalue().encode("utf-8-sig")


def to_xlsx(rows: Rows, title: str) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title = title[:31]
    for row_number, row in enumerate(rows, 1):
        for column_number, content in enumerate(row, 1):
            if content is None:
                continue
            cell = sheet.cell(row_number, column_number)
            if _is_number(content):
                cell.value = content  # type: ignore[assignment]
            else:
                cell.value = _NOT_IN_XML.sub("\ufffd", str(content))
                cell.data_type = "s"
            column = sheet.column_dimensions[cell.column_letter]  # type: ignore[union-attr]
            column.width = max(column.width, min(len(str(content)) + 2, 40))
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
