"""Text whose cells are set apart by spaces."""

import re
from collections import Counter
from itertools import islice, product
from typing import NamedTuple

from core.tables.cells import is_number, is_suspect, is_value
from core.tables.dates import TIME, is_date
from core.tables.errors import TableError
from core.tables.table import SAMPLE, Row
from core.tables.units import cell_unit, is_unmistakable

_WORD = re.compile(r'"[^"]*"|[^ ]+')
_PIECE = re.compile(r"[^ ]+(?: [^ ]+)*")


class Span(NamedTuple):
    start: int
    end: int
    text: str


def split_spaced(line: str, *, gap: int, join_time: bool = True) -> list[Span]:
    """`gap` is the fewest spaces that part words. Values are parted by any space."""
    line = line.expandtabs().rstrip()
    if gap == 1:
        return _joined(line, [Span(*word.span(), word[0]) for word in _WORD.finditer(line)], join_time)
    spans = []
    for piece in _PIECE.finditer(line):
        whole = [Span(*piece.span(), piece[0])]
        if " " in piece[0] and not is_number(piece[0]):
            words = [Span(*word.span(), word[0]) for word in _WORD.finditer(line, *piece.span())]
            words = _joined(line, words, join_time)
            whole = words if all(is_value(word.text) for word in words) and not _named(piece[0]) else whole
        spans += whole
    return _joined(line, spans, join_time=False)


def _named(text: str) -> bool:
    return bool(re.search(r"[^\W\d]{3}", text)) and is_date(text)


def _joined(line: str, words: list[Span], join_time: bool) -> list[Span]:
    spans: list[Span] = []
    for word in words:
        if spans and _belongs(spans[-1], word, join_time):
            start = spans.pop().start
            word = Span(start, word.end, line[start : word.end])
        spans.append(word)
    return spans


def _belongs(left: Span, right: Span, join_time: bool) -> bool:
    close = right.start - left.end == 1
    if right.text[0].isdigit():
        if close and left.text in ("+", "-", "−"):
            return True
        return close and join_time and is_date(left.text) and bool(TIME.fullmatch(right.text))
    if right.text[0] in "+-−.":
        return False
    if close and (right.text[0] in "([" or right.text in ("AM", "PM")):
        return left.text[-1] not in ")]"
    if is_unmistakable(right.text) and close and left.text.isalpha() and not cell_unit(left.text):
        return left.text.lower() not in ("date", "time", "no")
    return bool(close or is_unmistakable(right.text)) and is_number(f"{left.text} {right.text}")


def split_aligned(lines: list[str], comment: re.Pattern[str]) -> list[Row]:
    gap, join_time, width = _style([line for line in lines[: 3 * SAMPLE] if not comment.match(line.strip())])
    rows, odd = [], []
    places: list[tuple[int, int]] = []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        if comment.match(line.strip()):
            names = split_spaced(line.strip().lstrip("#/"), gap=gap, join_time=join_time)
            cells = [name.text for name in names] if len(names) == width else [line.strip().lstrip("#/")]
            rows.append(Row(number, [f"# {cells[0]}", *cells[1:]]))
            continue
        spans = split_spaced(line, gap=gap, join_time=join_time)
        rows.append(Row(number, [_unquoted(span.text) for span in spans]))
        if len(spans) == width:
            old = places or [span[:2] for span in spans]
            places = [(min(a, span.start), max(b, span.end)) for (a, b), span in zip(old, spans, strict=True)]
        else:
            odd.append((rows[-1], spans))
    for row, spans in odd:
        line = lines[row.line - 1].strip()
        if cells := _placed(spans, places) if gap == 2 and _fits(spans) else []:
            row.cells[:] = cells
        elif _is_data(spans) or _is_damaged(line):
            raise TableError(
                f"The spaces do not show which cell of this line belongs to which of the {width} columns. "
                "Mend the line, or separate the cells with tabs or semicolons.",
                line=row.line,
            )
        else:
            row.cells[:] = [line]
    return rows


def _unquoted(cell: str) -> str:
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _fits(spans: list[Span]) -> bool:
    """A typo can glue cells together, which must not leave the others looking empty."""
    return all(is_value(span.text) or not _is_damaged(span.text) for span in spans)


def _is_damaged(text: str) -> bool:
    """Several words, of which most are figures."""
    words = [word for word in text.split()[:50] if not cell_unit(word)]
    return len(words) > 1 and 2 * sum(map(is_suspect, words)) > len(words)


def _is_data(spans: list[Span]) -> bool:
    values = [is_value(span.text) for span in spans[:50]]
    return values[0] or 2 * sum(values) > len(values)


def _style(lines: list[str]) -> tuple[int, bool, int]:
    """The first way of splitting that gives the header as many cells as the rows below it."""
    styles = []
    gaps = (2, 1) if any("  " in line.expandtabs().rstrip() for line in lines) else (1,)
    for gap, join_time in product(gaps, (True, False)):
        filled = islice((line for line in lines if re.search(r"\w", line)), SAMPLE)
        rows = [split_spaced(line, gap=gap, join_time=join_time) for line in filled]
        data = [index for index, spans in enumerate(rows) if len(spans) > 1 and _is_data(spans)]
        counts = Counter(len(rows[index]) for index in data or range(len(rows)))
        width = max(counts, key=lambda count: (counts[count] > 1 or len(data) < 3, count), default=1)
        header = len(rows[data[0] - 1]) if data and data[0] else width
        if gap == 2 and data and all(_placed(rows[i], [s[:2] for s in rows[data[0] - 1]]) for i in data):
            width = max(width, header)  # a column may be empty throughout
        styles.append(((width > 1, header == width), (gap, join_time, width)))
    return max(styles, key=lambda style: style[0])[1]


def _placed(spans: list[Span], places: list[tuple[int, int]]) -> list[str]:
    """Each cell under the one column it overlaps; nothing if that is not so."""
    cells = [""] * len(places)
    for span in spans:
        under = [index for index, (start, end) in enumerate(places) if span.start < end and start < span.end]
        if len(under) != 1 or cells[under[0]]:
            return []
        cells[under[0]] = span.text
    return cells
