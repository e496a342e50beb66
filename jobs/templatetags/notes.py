"""The notes in a table of points. One that several points share is said once, below them."""

from collections import Counter
from collections.abc import Sequence

from django import template

from jobs.models import Point

register = template.Library()


def _warnings(point: Point) -> list[str]:
    return list(dict.fromkeys(point.budget.warnings)) if point.budget and not point.is_owed else []


@register.filter
def shared_notes(points: Sequence[Point]) -> list[str]:
    counts = Counter(text for point in points for text in _warnings(point))
    return [text for text, count in counts.items() if count > 1]


@register.filter
def own_notes(point: Point, shared: list[str]) -> list[str]:
    return [text for text in _warnings(point) if text not in shared]


@register.filter
def note_numbers(point: Point, shared: list[str]) -> list[int]:
    return sorted(shared.index(text) + 1 for text in _warnings(point) if text in shared)
