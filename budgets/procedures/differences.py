"""What differs between two texts of a procedure: by line, and within a line by word."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher

CONTEXT = 1
# Matching takes the square of this in time. Beyond it, all counts as changed.
_MOST_MATCHED = 3000
_TABLE = re.compile(r"\[+([\w.-]+)\]")
_LIST = re.compile(r"(\w+) *= *\[\s*$")


@dataclass(frozen=True)
class Row:
    kind: str  # same, removed or added
    number: int
    parts: list[tuple[str, bool]]  # text, and whether it is what changed


@dataclass(frozen=True)
class Change:
    heading: str
    rows: list[Row]


def _marked(old: str, new: str) -> tuple[list[tuple[str, bool]], list[tuple[str, bool]]]:
    before, after = (re.findall(r"[\w.]+|\W", line) for line in (old, new))
    if max(len(before), len(after)) > _MOST_MATCHED or SequenceMatcher(None, before, after).ratio() < 0.5:
        return [(old, False)], [(new, False)]
    codes = SequenceMatcher(None, before, after).get_opcodes()
    return (
        [("".join(before[a:b]), tag != "equal") for tag, a, b, _, _ in codes if a < b],
        [("".join(after[c:d]), tag != "equal") for tag, _, _, c, d in codes if c < d],
    )


def _rows(tag: str, old: list[str], new: list[str], old_from: int, new_from: int) -> Iterator[Row]:
    if tag == "equal":
        yield from (Row("same", new_from + n, [(line, False)]) for n, line in enumerate(new, 1))
        return
    pairs = list(map(_marked, old, new))
    for side, (kind, lines, first) in enumerate((("removed", old, old_from), ("added", new, new_from))):
        for n, line in enumerate(lines):
            yield Row(kind, first + n + 1, pairs[n][side] if n < len(pairs) else [(line, False)])


def _heading(lines: list[str]) -> str:
    """The table, or else the list, in which the last of these lines lies."""
    found = (pattern.match(line) for pattern in (_TABLE, _LIST) for line in reversed(lines))
    return next((each[1] for each in found if each), "")


def changes(old_text: str, new_text: str) -> list[Change]:
    old, new = old_text.split("\n"), new_text.split("\n")
    if old != new and max(len(old), len(new)) > _MOST_MATCHED:
        return [Change("", list(_rows("replace", old, new, 0, 0)))]
    return [
        Change(
            _heading(new[: next(min(c + 1, d) for tag, _, _, c, d in group if tag != "equal")]),
            [row for tag, a, b, c, d in group for row in _rows(tag, old[a:b], new[c:d], a, c)],
        )
        for group in SequenceMatcher(None, old, new).get_grouped_opcodes(CONTEXT)
    ]
