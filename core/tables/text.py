"""Text to rows of cells."""

import csv
import re
from collections.abc import Iterator
from itertools import chain

from core.refusal import quoted
from core.tables.aligned import split_aligned
from core.tables.cells import is_value
from core.tables.errors import TableError
from core.tables.separators import COMMENT, LISTED, SEPARATORS, find_separator
from core.tables.table import Grid, Row

_DECLARED = re.compile(r'(?i)"?sep=(.)"?[\t;, ]*')
_MARKUP = re.compile(r'(?i)\s*(?:<(?:\?xml|!doctype|html|table|meta)|%PDF|\{\s*"|\[\s*[{\[])')
# How exports keep a spreadsheet from taking text for a formula or a number: '-5 V and ="007".
_GUARDED = re.compile(r"""^'(?=\s*[=+@-])|^="([^"]*)"$""")
_MAX_LINE = 100_000


def split_text(text: str, separator: str | None) -> Grid:
    if _MARKUP.match(text):
        raise TableError("This is HTML, XML, JSON or PDF, not a table. Save it as CSV or XLSX.")
    if separator is not None:
        separator = SEPARATORS.get(separator, separator)
        if len(separator) > 1 or separator.isalnum() or separator in ('"', "\n", "\r", "\0"):
            raise TableError(f"{quoted(separator)} is no separator. Choose from: {' '.join(SEPARATORS)}")
    source = text.split("\n")
    if len(longest := max(source, key=len)) > _MAX_LINE:
        raise TableError(f"A line may have {_MAX_LINE} characters at most.", line=source.index(longest) + 1)
    lines = source.copy()
    declared = _DECLARED.fullmatch(lines[0])
    if declared and not declared[1].isalnum() and declared[1] != '"':
        lines[0] = f"# {lines[0]}"
        separator = declared[1] if separator is None else separator
    if separator is None:
        separator = find_separator(lines)
    rows = split_aligned(lines, COMMENT) if separator == " " else list(_split_delimited(lines, separator))
    return Grid([row for row in rows if any(row.cells)], separator, lambda row: source[row.line - 1].strip())


def _split_delimited(lines: list[str], separator: str) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if not separator:
            cell = line.strip()
            cells = [cell[1:-1].replace('""', '"') if re.fullmatch(r'"(?:[^"]|"")*"', cell) else cell]
        elif '"' not in line or separator == LISTED or COMMENT.match(line):
            cells = line.split(separator)
        else:
            cells = _split_quoted(number, line, (rest for _, rest in numbered), separator)
        if "'" in line or "=" in line:
            cells = [_GUARDED.sub(r"\1", cell.strip()) for cell in cells]
        yield Row(number, [cell.strip() for cell in cells])


def _split_quoted(number: int, line: str, following: Iterator[str], separator: str) -> list[str]:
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
            return _split_quoted(number, padded, iter(()), separator)
        return line.split(separator)  # the marks stay in their cells, so none passes for a number
    # Two stray marks, as for "ditto", would swallow the rows between them.
    for cell in cells if reader.line_num > 1 else ():
        for swallowed in cell.split("\n")[1:]:
            parts = swallowed.split(separator)
            if cell.count(separator) >= len(cells) - 1 and any(is_value(part.strip()) for part in parts):
                raise unclosed
    return cells
