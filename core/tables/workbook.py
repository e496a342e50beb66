"""A sheet of an XLSX file to rows of cells."""

import re
import warnings
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Context, Decimal
from functools import lru_cache
from io import BytesIO
from itertools import repeat
from typing import Any, NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from openpyxl import load_workbook

from core.quantities import EXACT, plain, shift
from core.refusal import quoted
from core.tables.decoding import clean
from core.tables.errors import Ambiguous, TableError
from core.tables.table import MAX_BYTES, MAX_CELLS, Grid, Row, Stored, Verbatim, check_size
from core.tables.units import cell_unit

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')
_SUPERSCRIPT = b"superscript"
_RAISED = str.maketrans("0123456789+-−–", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁻")
_MAX_ROWS = 1_048_576
# A spreadsheet keeps 15 digits; any beyond are the float's own.
_KEPT = Context(prec=15)


def split_workbook(content: bytes, sheet: str | None) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that openpyxl would not save
            rows = _read(content, sheet)
    except TableError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each fail in many ways
        raise TableError("The file is damaged or no XLSX workbook. Save it anew as XLSX or CSV.") from error
    return Grid(rows, None, lambda row: "\t".join(row.cells).strip())


def _read(content: bytes, sheet: str | None) -> list[Row]:
    with ZipFile(BytesIO(content)) as archive:
        # zipfile unpacks no more than an entry declares.
        if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
            raise TableError(f"Unpacked, the file is larger than the limit of {MAX_BYTES / 1e6:.0f} MB.")
        has_formulas = has_superscripts = False
        for part in (archive.read(name) for name in archive.namelist() if name.endswith(".xml")):
            has_formulas = has_formulas or bool(_FORMULA.search(part))
            has_superscripts = has_superscripts or _SUPERSCRIPT in part
        if has_superscripts:
            content = _with_raised_characters(archive)
    results = load_workbook(BytesIO(content), read_only=True, data_only=True, keep_links=False)
    # openpyxl shows either a formula or its result, so a missing result takes both views.
    formulas = load_workbook(BytesIO(content), read_only=True, keep_links=False) if has_formulas else None
    name = _choose(formulas or results, sheet)
    rows = []
    sources = _rows(formulas[name]) if formulas else repeat(())
    for line, (cells, source) in enumerate(zip(_rows(results[name]), sources, strict=False), 1):
        texts = [
            _text(cell, bool(source) and source[index].data_type == "f", line, index + 1)
            for index, cell in enumerate(cells)
        ]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            rows.append(Row(line, texts))
            check_size(len(rows), len(texts))
    return rows


def _with_raised_characters(archive: ZipFile) -> bytes:
    """openpyxl drops formats within a cell: 10⁶ would read as 106, and a footnote's mark as a digit."""
    packed = BytesIO()
    with ZipFile(packed, "w") as copy:
        for name in archive.namelist():
            part = archive.read(name)
            if name.endswith(".xml") and _SUPERSCRIPT in part:
                root = ElementTree.fromstring(part)
                for run in root.iterfind(".//{*}r"):
                    if run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None:
                        for text in run.iterfind("{*}t"):
                            text.text = (text.text or "").translate(_RAISED)
                part = ElementTree.tostring(root)
            copy.writestr(name, part)
    return packed.getvalue()


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state them too small, which would cut the table short
    cells = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row)
        if line > _MAX_ROWS or cells > MAX_CELLS:
            raise TableError(f"The sheet is larger than the limit of {_MAX_ROWS} rows or {MAX_CELLS} cells.")
        yield row


def _choose(workbook: Any, wanted: str | None) -> str:
    names = [sheet.title for sheet in workbook.worksheets]
    if wanted is not None:
        if wanted not in names:
            raise TableError(f"There is no sheet {quoted(wanted)}, only {', '.join(map(quoted, names))}.")
        return wanted
    filled = [
        sheet.title
        for sheet in workbook.worksheets
        if sheet.sheet_state == "visible" and any(c.value is not None for row in _rows(sheet) for c in row)
    ]
    if not filled:
        raise TableError("There is no table: no visible sheet holds any data.")
    if len(filled) > 1:
        raise Ambiguous("The workbook has several sheets with data.", option="sheet", choices=filled)
    return str(filled[0])


def _text(cell: Any, is_formula: bool, line: int, column: int) -> str:
    value = cell.value
    if value is None:
        if is_formula and cell.data_type not in ("s", "str"):
            raise TableError(
                "The formula has no stored result. Open the file in a spreadsheet program and save it.",
                line=line,
                column=column,
            )
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _number(value, cell.number_format or "General")
    if isinstance(value, datetime) and value.time() == time() and "h" not in cell.number_format.lower():
        return value.date().isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value)
    try:
        text = clean(str(value)).strip()
    except TableError as error:
        raise TableError(error.reason, line=line, column=column) from None
    return Verbatim(text) if cell.style_array.quotePrefix else text


class _Format(NamedTuple):
    unit: str
    zeros: int  # after the decimal mark
    is_percent: bool
    has_exponent: bool


@lru_cache(maxsize=256)
def _format(number_format: str) -> _Format:
    section = number_format.split(";")[0]
    pattern = _LITERAL.sub("", section)
    unit = "".join(quote or escaped for quote, escaped in _LITERAL.findall(section)).strip()
    if "%" in pattern:
        unit = "%"
    elif re.search(r"[0#],+(?![0#,?])", pattern):
        unit = ""  # the format divides by thousands, so its unit is not that of the stored number
    zeros = re.search(r"\.(0+)", pattern)
    return _Format(unit, len(zeros[1]) if zeros else 0, "%" in pattern, bool(re.search("[eE][+-]", pattern)))


def _number(value: float, number_format: str) -> Stored:
    """Every stored digit, and the zeros that the format shows after them. A format never rounds."""
    number = Decimal(value) if isinstance(value, int) else _KEPT.create_decimal(repr(value)).normalize(EXACT)
    unit, zeros, is_percent, has_exponent = _format(number_format)
    if is_percent:
        number = shift(number, 2)
    if zeros and number.is_finite():
        last = (number.adjusted() if has_exponent else 0) - zeros
        if last < int(number.as_tuple().exponent):
            number = number.quantize(shift(Decimal(1), last), context=EXACT)
    text = plain(number) if abs(number.adjusted()) < 20 else str(number)
    return Stored(f"{text} {unit}" if unit and cell_unit(unit) else text)
