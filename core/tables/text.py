"""Text to rows of cells."""

import csv
import re
from collections.abc import Iterator
from itertools import chain

from core.refusal import quoted
from core.tables.aligned import split_aligned
from core.tables.cells import is_value
from core.tables.errors import TableError
from core.tables.separators import COMMENT, LISTED, SEPARATORS, find_separator, separator_of_header
from core.tables.table import NEEDS_GUARD, Expected, Grid, Row, Verbatim

_DECLARED = re.compile(r'(?i)"?sep=(.)"?[\t;, ]*')
_MARKUP = re.compile(r'(?i)\s*(?:<(?:\?xml|!doctype|html|table|meta)|%PDF|\{\s*"|\[\s*[{\[])')
_AS_FORMULA = re.compile(r'="([^"]*)"')
_TIMES_TEN = re.compile(r" (?<=[0-9] )([×xX*·⋅∙]) ?(?=10(?:[⁺⁻⁰¹²³⁴-⁹^]|[−–-][0-9]))")
_MAX_LINE = 100_000


def split_text(text: str, separator: str | None, expected: Expected | None = None) -> Grid:
    if _MARKUP.match(text):
        raise TableError("This is HTML, XML, JSON or PDF, not a table. Save it as CSV or XLSX.")
    if separator is not None:
        separator = SEPARATORS.get(separator, separator)
        if len(separator) > 1 or separator.isalnum() or separator in ('"', "\n", "\r", "\0"):
            raise TableError(f"{quoted(separator)} is no separator. Choose from: {' '.join(SEPARATORS)}")
    source = text.split("\n")
    if len(longest := max(source, key=len)) > _MAX_LINE:
        raise TableError(f"A line may have {_MAX_LINE} characters at most.", line=source.index(longest) + 1)
    # The spaces in "1.5 × 10⁻³" separate no cells.
    lines = _TIMES_TEN.sub(r"\1", text).split("\n")
    declared = _DECLARED.fullmatch(lines[0])
    if declared and not declared[1].isalnum() and declared[1] != '"':
        lines[0] = f"# {lines[0]}"
        separator = declared[1] if separator is None else separator
    headed = separator_of_header(lines, expected) if expected else None
    if separator is None:
        separator = headed or find_separator(lines)
    if separator == " ":
        rows = split_aligned(lines, COMMENT)
    else:
        rows = list(_split_delimited(lines, separator, has_prose=separator == headed))
    return Grid([row for row in rows if any(row.cells)], separator, lambda row: source[row.line - 1].strip())


def _unguarded(cell: str) -> str:
    """Exports keep a spreadsheet from taking text for a formula or a number: '-5 V and ="007"."""
    if cell[:1] == "'" and NEEDS_GUARD.match(cell, 1):
        return Verbatim(cell[1:].strip())
    formula = _AS_FORMULA.fullmatch(cell)
    return formula[1].strip() if formula else cell


def _split_delimited(lines: list[str], separator: str, *, has_prose: bool) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if not separator:
            cell = line.strip()
            cells = [cell[1:-1].replace('""', '"') if re.fullmatch(r'"(?:[^"]|"")*"', cell) else cell]
        elif '"' not in line or separator == LISTED or COMMENT.match(line):
            cells = line.split(separator)
        else:
            cells = _split_quoted(number, line, (rest for _, rest in numbered), separator, has_prose)
        cells = [cell.strip() for cell in cells]
        is_guarded = "'" in line or "=" in line or '"' in line
        yield Row(number, [_unguarded(cell) for cell in cells] if is_guarded else cells)


def _split_quoted(
    number: int, line: str, following: Iterator[str], separator: str, has_prose: bool
) -> list[str]:
    lines = (f"{text}\n" for text in chain([line.rstrip(" ")], following))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    unclosed = TableError("A quotation mark opens a cell here and is not closed in its place.", line=number)
    try:
        cells = next(reader)
    except csv.Error:
        if reader.line_num > 1 or line.count('"') % 2:
            raise unclosed from None
        padded = re.sub(f'" +(?={re.escape(separator)})', '"', line)
        if padded != line:
            return _split_quoted(number, padded, iter(()), separator, has_prose)
        return line.split(separator)  # the marks stay in their cells, so none passes for a number
    # Two stray marks, as for "ditto", would swallow the rows between them.
    for index, cell in enumerate(cells if reader.line_num > 1 else ()):
        if has_prose and cell.rpartition("\n")[2].count(separator) != index:
            continue  # an address: as a row, its last line would end in another column
        for swallowed in cell.split("\n")[1:]:
            parts = swallowed.split(separator)
            if cell.count(separator) >= len(cells) - 1 and any(is_value(part.strip()) for part in parts):
                raise unclosed
    return cells
