"""The error plot, from plain data to SVG. Styled by attributes alone, so that a PDF draws it as a page does.

Errors of different functions and ranges compare as shares of their tolerances. Points without one get strips
of their own: in their unit where all are of one range, and else in multiples of their U.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from core import axes

INK, SOFT, GRID, BAND = "#16253a", "#566273", "#e6eaef", "#f4f6f9"
LEFT_INK, FAILED, ACCEPTANCE, EARLIER = "#1d5fa8", "#a11d1d", "#b4530a", "#7d8896"
_MARGIN, _TOP, _HEIGHT, _FOOT = 48, 38, 150, 40
_RANGES = _TOP + _HEIGHT + 30
_SLOT, _WIDEST_STEP, _LETTER = 6, 14, 6.6
# Further out, one gross error would flatten all others. It is drawn as an arrow at the edge.
_MOST_TOLERANCES, _MOST_MULTIPLES = 1.75, 25


@dataclass(frozen=True, kw_only=True)
class Mark:
    """One result. All figures are in `unit`."""

    label: str
    group: str
    error: float
    expanded: float
    unit: str
    range: str = ""
    tolerance: float | None = None
    guard_band: float = 0
    is_left: bool = False
    has_failed: bool = False
    title: str = ""
    href: str = ""


@dataclass(frozen=True)
class Column:
    """One setting: its result, or those as found and as left, and an earlier error with its U."""

    marks: Sequence[Mark]
    previous: tuple[float, float] | None = None

    @property
    def last(self) -> Mark:
        return self.marks[-1]

    @property
    def slots(self) -> int:
        return len(self.marks) + bool(self.previous)


@dataclass(frozen=True, kw_only=True)
class Words:
    of_tolerance: str = "Error in % of the tolerance"
    of_uncertainty: str = "Error in multiples of U, where no tolerance is given"
    in_unit: str = "Error in {unit}"
    points: str = "points {first} to {last}"
    range: str = "Range"
    result: str = "error ± U"
    found: str = "as found"
    left: str = "as left"
    failed: str = "not passed"
    previous: str = "previous result"
    tolerance: str = "tolerance"
    acceptance: str = "acceptance limit"
    off_scale: str = "off the scale"
    decimal_mark: str = "."


@dataclass(frozen=True)
class _Scale:
    title: str
    divisors: Sequence[float]
    reach: float
    ticks: Sequence[tuple[float, str]]

    def y(self, share: float) -> float:
        return round(_TOP + _HEIGHT / 2 * (1 - max(-1, min(1, share / self.reach))), 1)


def _scale(columns: Sequence[Column], words: Words) -> _Scale:
    first = columns[0].last
    is_alike = len({(each.last.group, each.last.range) for each in columns}) == 1
    if first.tolerance:
        divisors = [(each.last.tolerance or 1) / 100 for each in columns]
        title, unit, least, most = words.of_tolerance, "", 110.0, 100 * _MOST_TOLERANCES
    elif is_alike:
        divisors, title, unit, least, most = [1.0] * len(columns), "", first.unit, 0, math.inf
    else:
        divisors = [each.last.expanded or abs(each.last.error) or 1 for each in columns]
        title, unit, least, most = words.of_uncertainty, "", 2, _MOST_MULTIPLES
    ends = [
        (abs(error) + expanded) / divisor
        for column, divisor in zip(columns, divisors, strict=True)
        for error, expanded in [*((m.error, m.expanded) for m in column.marks), column.previous or (0, 0)]
    ]
    reach = 1.08 * min(max(*ends, least), most) or 1
    ticks, shown_unit = axes.labelled_ticks(-reach, reach, unit)
    ticks = [(at, label.replace(".", words.decimal_mark)) for at, label in ticks]
    return _Scale(title or words.in_unit.format(unit=shown_unit), divisors, reach, ticks)


def _text(x: float, y: float, text: str, anchor: str = "start", fill: str = SOFT) -> SafeString:
    shape = '<text x="{}" y="{}" text-anchor="{}" fill="{}">{}</text>'
    return format_html(shape, f"{x:.1f}", f"{y:.1f}", anchor, fill, text)


class _Path(NamedTuple):
    steps: str
    stroke: str
    fill: str = "none"
    width: float = 1.3
    dashes: str = "none"


Part = _Path | SafeString


def _joined(parts: Iterable[Part]) -> SafeString:
    """Paths of one style become one, as a PDF is slow to draw hundreds. Fills come first, and text last."""
    styles: dict[_Path, list[str]] = {}
    others = []
    for part in parts:
        if isinstance(part, _Path):
            styles.setdefault(part._replace(steps=""), []).append(part.steps)
        else:
            others.append(part)
    # A hollow symbol hides the bar behind it, so it is drawn after all bars.
    ordered = sorted(styles, key=lambda style: style.stroke != "none" and 1 + (style.fill != "none"))
    shape = '<path d="{}" stroke="{}" fill="{}" stroke-width="{}" stroke-dasharray="{}"/>'
    paths = format_html_join("", shape, (style._replace(steps="".join(styles[style])) for style in ordered))
    return format_html_join("", "{}", ((part,) for part in [paths, *others]))


def _symbol(kind: str, x: float, y: float, colour: str, size: float = 3.4) -> _Path:
    """Shapes tell the kinds apart where colours cannot, as on a photocopy."""
    r, d = f"{size:.1f}", f"{2 * size:.1f}"
    steps = {
        "left": f"m-{r} -{r}h{d}v{d}h-{d}z",
        "previous": f"m-{r} 0l{r} -{r}l{r} {r}l-{r} {r}z",
        "up": f"m-{r} {d}l{r} -{d}l{r} {d}z",
        "down": f"m-{r} -{d}l{r} {d}l{r} -{d}z",
    }.get(kind, f"m-{r} 0a{r} {r} 0 1 0 {d} 0a{r} {r} 0 1 0 -{d} 0z")
    return _Path(f"M{x:.1f} {y:.1f}{steps}", colour, "#fff" if kind in ("found", "previous") else colour)


def _result(
    kind: str, x: float, error: float, expanded: float, colour: str, scale: _Scale, size: float
) -> list[Part]:
    bar = f"M{x:.1f} {scale.y(error - expanded)}V{scale.y(error + expanded)}"
    for end in (error - expanded, error + expanded):
        if abs(end) <= scale.reach:
            bar += f"M{x - size:.1f} {scale.y(end)}h{2 * size:.1f}"
    if abs(error) > scale.reach:
        kind = "up" if error > 0 else "down"
    return [_Path(bar, colour), _symbol(kind, x, scale.y(error), colour, size)]


def _kind(mark: Mark, column: Column) -> str:
    return "left" if mark.is_left else "found" if len(column.marks) > 1 else "result"


def _column(column: Column, divisor: float, start: float, width: float, scale: _Scale) -> Iterator[Part]:
    step = min(width / (column.slots + 1), _WIDEST_STEP)
    x, size = start + (width - step * (column.slots - 1)) / 2, min(3.6, max(2.2, step / 2.6))
    if column.previous:
        error, expanded = column.previous
        yield from _result("previous", x, error / divisor, expanded / divisor, EARLIER, scale, size)
        x += step
    for mark in column.marks:
        colour = FAILED if mark.has_failed else LEFT_INK if mark.is_left else INK
        error, expanded = mark.error / divisor, mark.expanded / divisor
        yield from _result(_kind(mark, column), x, error, expanded, colour, scale, size)
        left, length = (start, width) if len(column.marks) == 1 else (x - step / 2, step)
        if mark.tolerance and mark.guard_band:
            limit = max(mark.tolerance - mark.guard_band, 0) / divisor
            steps = "".join(f"M{left:.1f} {scale.y(sign * limit)}h{length:.1f}" for sign in (1, -1))
            yield _Path(steps, ACCEPTANCE, dashes="3 2")
        if mark.href:
            # The table has the same links, so the keyboard is spared hundreds of stops here.
            yield format_html(
                '<a href="{}" tabindex="-1"><title>{}</title>'
                '<rect x="{}" y="{}" width="{}" height="{}" fill="{}" fill-opacity="0"/></a>',
                *(
                    mark.href,
                    mark.title or mark.label,
                    f"{left:.1f}",
                    _TOP,
                    f"{length:.1f}",
                    _HEIGHT,
                    LEFT_INK,
                ),
            )
        x += step


def _headings(columns: Sequence[Column], edges: Sequence[float]) -> Iterator[Part]:
    """Each function is named above its points, and every other range is shaded and named where it fits."""
    numbered, named_to = list(enumerate(columns)), 0.0
    ranges = groupby(numbered, lambda each: (each[1].last.group, each[1].last.range))
    for count, ((_, name), run) in enumerate(ranges):
        own = [index for index, _ in run]
        start, end = edges[own[0]], edges[own[-1] + 1]
        if count % 2:
            yield _Path(f"M{start:.1f} {_TOP}H{end:.1f}v{_HEIGHT + 35}H{start:.1f}z", "none", BAND)
        if name and len(name) * _LETTER < end - start:
            yield _text((start + end) / 2, _RANGES, name, "middle")
    for name, run in groupby(numbered, lambda each: each[1].last.group):
        own = [index for index, _ in run]
        start, end = edges[own[0]], edges[own[-1] + 1]
        yield _Path(f"M{start:.1f} {_TOP - 14}V{_TOP + _HEIGHT}", EARLIER, width=0.8)
        if (room := int((end - start - 4) / _LETTER)) > 2:
            yield _text(start + 4, _TOP - 4, name if len(name) <= room else f"{name[: room - 1]}…", fill=INK)
    for index, column in numbered:
        label = "/".join(dict.fromkeys(mark.label for mark in column.marks))
        middle, half = (edges[index] + edges[index + 1]) / 2, len(label) * _LETTER / 2
        if middle - half > named_to:
            yield _text(middle, _TOP + _HEIGHT + 15, label, "middle")
            named_to = middle + half + 14


def _svg(width: int, height: int, name: str, parts: Sequence[Part], role: str = "img") -> SafeString:
    return format_html(
        '<svg xmlns="http://www.w3.org/2000/svg" class="error-plot" viewBox="0 0 {} {}" font-size="12" '
        # A PDF's pictures inherit no font. Pages override it.
        'font-family="Paper" role="{}" aria-label="{}">{}</svg>',
        *(str(width), str(height), role, name, _joined(parts)),
    )


def _strip(
    columns: Sequence[Column], divisors: Sequence[float], scale: _Scale, words: Words, width: int
) -> SafeString:
    right = width - 6
    unit, edges = (right - _MARGIN) / sum(each.slots + 1 for each in columns), [float(_MARGIN)]
    for column in columns:
        edges.append(edges[-1] + unit * (column.slots + 1))
    parts: list[Part] = [_text(0, 13, scale.title, fill=INK), *_headings(columns, edges)]
    if any(column.last.range for column in columns):
        parts.append(_text(0, _RANGES, words.range))
    for at, label in scale.ticks:
        parts.append(_Path(f"M{_MARGIN} {scale.y(at)}H{right}", GRID if at else EARLIER, width=0.8))
        parts.append(_text(_MARGIN - 6, scale.y(at) + 4, label, "end"))
    if columns[0].last.tolerance:
        parts.append(_Path(f"M{_MARGIN} {scale.y(100)}H{right}M{_MARGIN} {scale.y(-100)}H{right}", FAILED))
    for index, (column, divisor) in enumerate(zip(columns, divisors, strict=True)):
        parts += _column(column, divisor, edges[index], edges[index + 1] - edges[index], scale)
    name = (
        f"{scale.title}: {words.points.format(first=columns[0].marks[0].label, last=columns[-1].last.label)}"
    )
    return _svg(width, _TOP + _HEIGHT + _FOOT, name, parts, "group" if columns[0].last.href else "img")


def _key(columns: Sequence[Column], is_cut: bool, words: Words, width: int) -> SafeString:
    marks = [(mark, _kind(mark, column)) for column in columns for mark in column.marks]
    kinds = {kind for _, kind in marks}
    entries = [
        ("result" in kinds, "result", INK, words.result),
        ("found" in kinds, "found", INK, words.found),
        ("left" in kinds, "left", LEFT_INK, words.left),
        (any(mark.has_failed for mark, _ in marks), "result", FAILED, words.failed),
        (any(column.previous for column in columns), "previous", EARLIER, words.previous),
        (is_cut, "up", INK, words.off_scale),
        (any(mark.tolerance for mark, _ in marks), "line", FAILED, words.tolerance),
        (
            any(mark.tolerance and mark.guard_band for mark, _ in marks),
            "dashes",
            ACCEPTANCE,
            words.acceptance,
        ),
    ]
    parts: list[Part] = []
    x, y = float(_MARGIN), 11
    for _, kind, colour, text in (entry for entry in entries if entry[0]):
        length = 36 + len(text) * _LETTER
        if x + length > width:
            x, y = _MARGIN, y + 18
        if kind in ("line", "dashes"):
            parts.append(_Path(f"M{x:.1f} {y}h16", colour, dashes="3 2" if kind == "dashes" else "none"))
        else:
            parts.append(_symbol(kind, x + 10, y - 3 * (kind == "up"), colour))
        parts.append(_text(x + 21, y + 4, text))
        x += length
    return _svg(width, y + 11, ", ".join(entry[3] for entry in entries if entry[0]), parts)


def _cuts(columns: Sequence[Column], width: int) -> list[slice]:
    """Strips of like length, none so full that its marks would touch."""
    total = sum(each.slots + 1 for each in columns)
    count = math.ceil(total * _SLOT / (width - _MARGIN))
    starts, used = [0], 0
    for index, column in enumerate(columns):
        if used >= total * len(starts) / count:
            starts.append(index)
        used += column.slots + 1
    return [slice(start, end) for start, end in zip(starts, [*starts[1:], None], strict=True)]


def draw(columns: Sequence[Column], words: Words | None = None, width: int = 960) -> list[SafeString]:
    """The strips, and last their key. Each is an SVG of its own, so that a page may break between them."""
    words, strips, is_cut = words or Words(), [], False
    for has_tolerance in (True, False):
        if own := [each for each in columns if bool(each.last.tolerance) == has_tolerance]:
            scale = _scale(own, words)
            strips += [
                _strip(own[cut], scale.divisors[cut], scale, words, width) for cut in _cuts(own, width)
            ]
            is_cut |= any(
                abs(error) / divisor > scale.reach
                for column, divisor in zip(own, scale.divisors, strict=True)
                for error in [*(mark.error for mark in column.marks), (column.previous or (0, 0))[0]]
            )
    return [*strips, _key(columns, is_cut, words, width)] if strips else []
