"""Breaking a label's lines, in the largest type at which they fit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from certificates.labels.contents import Line
from core.pdf import width_of

# In points. A printer of 203 dpi still shows the smallest.
LARGEST, COMFORTABLE, SMALLEST = 10.0, 6.0, 4.5
LEADING = 1.2
_POINTS_IN_MM = 72 / 25.4
# Room for kerning, and for a banner's edges.
_SLACK = 0.96
# At spaces, but not at those that hold a date together.
_GAP = re.compile(r"[^\S\u00a0]+")


def _fitting_start(text: str, ems: float, is_bold: bool) -> str:
    count = 1
    while count < len(text) and width_of(text[: count + 1], bold=is_bold) <= ems:
        count += 1
    return text[:count]


def _broken(line: Line, ems: float) -> Iterator[str]:
    row = ""
    for word in _GAP.split(line.text.strip()):
        if width_of(joined := f"{row} {word}".lstrip(), bold=line.is_bold) <= ems:
            row = joined
            continue
        if row:
            yield row
        row = word
        while (start := _fitting_start(row, ems, line.is_bold)) != row:
            yield start
            row = row[len(start) :]
    if row:
        yield row


def _rows(lines: Sequence[Line], size: float, width: float, most_of_a_name: int | None) -> Iterator[Line]:
    for line in lines:
        longest = max(width_of(word, bold=line.is_bold) for word in _GAP.split(line.text)) or 1
        # A heading gives up its larger type before it is broken.
        scale = min(line.scale, max(1, 0.99 * width / size / longest))
        ems = width / size / scale
        texts = list(_broken(line, ems))
        if line.may_be_cut and most_of_a_name and texts[most_of_a_name:]:
            *texts, last = texts[:most_of_a_name]
            texts.append(_fitting_start(last, ems - width_of("…"), line.is_bold) + "…")
        yield from (replace(line, text=text, scale=scale) for text in texts)


def _sizes(largest: float, smallest: float) -> list[float]:
    return [quarters / 4 for quarters in range(int(4 * largest), int(4 * smallest) - 1, -1)]


def fit(lines: Sequence[Line], width_mm: float, height_mm: float) -> tuple[float, list[Line]] | None:
    """The size of type, and the rows. None if even the smallest type is too large."""
    width, height = _SLACK * width_mm * _POINTS_IN_MM, height_mm * _POINTS_IN_MM
    whole = [(size, None) for size in _sizes(LARGEST, COMFORTABLE)]
    cut = [(size, most) for size in _sizes(COMFORTABLE, SMALLEST) for most in (None, 2)]
    fitting = []
    for size, most_of_a_name in [*whole, *cut, (SMALLEST, 1)]:
        rows = list(_rows(lines, size, width, most_of_a_name))
        if sum(LEADING * size * row.scale for row in rows) <= height:
            fitting.append((size, rows))
            # Smaller type is the better choice if it keeps each number and date on one row.
            if sum(not row.may_be_cut for row in rows) == sum(not line.may_be_cut for line in lines):
                return size, rows
        if fitting and size <= COMFORTABLE:
            break
    return fitting[0] if fitting else None
