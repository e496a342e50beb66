"""Tables of figures, laid out from the font's own widths.

WeasyPrint then has nothing to measure, which is most of its work on a long table. A cell is one run of text,
set flush right, and padded so that its column's decimal marks stand under each other.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from django.utils.html import escape, format_html
from django.utils.safestring import SafeString, mark_safe

from core.pdf import width_of

# In points: between the margins, and the type where there is room.
WIDTH, SIZE = 493.0, 8.5
# In ems: the least room between columns, and the size of their headings.
_GAP, _HEADING = 1.15, 0.92
_WHOLE = re.compile(r"[−±]?\d*")


@dataclass(frozen=True)
class Column:
    heading: str
    texts: Sequence[str]
    # Words are set flush left, and wrap beyond this many ems.
    wraps_at: float | None = None
    looks: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    size: str
    headings: list[tuple[str, str, bool]]
    rows: list[SafeString]


def _split(text: str) -> tuple[float, float]:
    found = _WHOLE.match(text)
    at = found.end() if found else 0
    return width_of(text[:at]), width_of(text[at:])


class Layout:
    """Of all the tables of one document, which share the style rules for their paddings."""

    def __init__(self) -> None:
        self._paddings: set[int] = set()

    @property
    def css(self) -> str:
        return "".join(f".p{each}{{padding-right:{each / 100}em}}" for each in sorted(self._paddings))

    def table(self, columns: Sequence[Column], size: float = SIZE) -> Table:
        parts = [{text: _split(text) for text in set(each.texts)} for each in columns]
        bodies, needs = [], []
        for column, own in zip(columns, parts, strict=True):
            if column.wraps_at:
                body = min(max(width_of(text, bold=bool(column.looks)) for text in own), column.wraps_at)
            else:
                body = sum(map(max, zip(*own.values(), strict=True)))
            heading = max(width_of(word, bold=True) for word in column.heading.split(" ")) * _HEADING
            bodies.append(body)
            needs.append(max(body, heading) + _GAP)
        size = min(size, int(10 * WIDTH / sum(needs)) / 10)
        spare = (WIDTH / size - sum(needs)) / len(columns)
        cells = []
        headings: list[tuple[str, str, bool]] = []
        for column, own, body, need in zip(columns, parts, bodies, needs, strict=True):
            # The first column has the points' numbers, and needs no share of the spare room.
            width = need + (spare * len(columns) / (len(columns) - 1) if headings else 0)
            headings.append((column.heading, f"{width * size:.2f}", bool(column.wraps_at)))
            cells.append(self._cells(column, own, (width - body) / 2))
        return Table(str(size), headings, [mark_safe("".join(row)) for row in zip(*cells, strict=True)])

    def _cells(self, column: Column, parts: dict[str, tuple[float, float]], margin: float) -> list[str]:
        if column.wraps_at:
            looks = column.looks or [""] * len(column.texts)
            pairs = zip(looks, column.texts, strict=True)
            return [format_html('<td class="words {}">{}</td>', *pair) for pair in pairs]
        longest, made = max(tail for _, tail in parts.values()), {}
        for text, (_, tail) in parts.items():
            padding = round(100 * (margin + longest - tail))
            self._paddings.add(padding)
            made[text] = f'<td class="p{padding}">{escape(text)}</td>'
        return [made[text] for text in column.texts]
