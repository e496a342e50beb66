"""The connection diagram of each stage: instruments in a row, and a line for each wire."""

import textwrap
from dataclasses import dataclass
from itertools import permutations

from budgets.procedures.definition import DEVICE, Wire
from budgets.procedures.wording import Wording

BOX, GAP, LANE, LINE, MARGIN = 130, 155, 46, 15, 4
_MOST_TO_ORDER = 6


@dataclass(frozen=True)
class Label:
    x: int
    y: int
    text: str
    is_soft: bool = False


@dataclass(frozen=True)
class Box:
    x: int
    is_device: bool
    is_optional: bool


@dataclass(frozen=True)
class Diagram:
    caption: str
    width: int
    height: int
    box_height: int
    boxes: list[Box]
    wires: list[tuple[str, bool]]  # its path, and whether it has a condition
    labels: list[Label]
    notes: list[str]
    description: str

    box_width, top = BOX, MARGIN


def _order(wires: list[Wire]) -> list[str]:
    """So that most wires join neighbours, and run from left to right."""
    roles = list(dict.fromkeys(role for wire in wires for role in wire.between))

    def cost(order: tuple[str, ...]) -> tuple[int, int]:
        spans = [order.index(wire.between[1]) - order.index(wire.between[0]) for wire in wires]
        return sum(abs(span) > 1 for span in spans), sum(span < 0 for span in spans)

    return list(min(permutations(roles), key=cost)) if len(roles) <= _MOST_TO_ORDER else roles


def _wrapped(text: str, width: int, most: int) -> list[str]:
    return textwrap.wrap(text, width, max_lines=most, placeholder="…")


def _left(place: int) -> int:
    return MARGIN + place * (BOX + GAP)


def _draw(words: Wording, wires: list[Wire], caption: str) -> Diagram:
    roles, order = words.procedure.roles, _order(wires)
    ends = [tuple(sorted(order.index(role) for role in wire.between)) for wire in wires]
    most_lanes = max(ends.count((place, place + 1)) for place in range(len(order)))
    height = max(2, most_lanes) * LANE + LINE
    paths, labels, notes, floor = [], [], [], MARGIN + height
    for index, (wire, (left, right)) in enumerate(zip(wires, ends, strict=True)):
        condition, is_straight = words.condition(wire.when), right - left == 1
        lines = _wrapped(wire.label, 20 if is_straight else 44, 2 if is_straight else 1) or [""]
        if condition or " ".join(lines) != wire.label:
            notes.append(". ".join(filter(None, (wire.label, condition))) + ".")
            lines[-1] += f" ({len(notes)})"
        if is_straight:
            lane, lanes = ends[:index].count((left, right)), ends.count((left, right))
            y = MARGIN + (height + LINE + (2 * lane + 1 - lanes) * LANE) // 2
            start, end = _left(left) + BOX, _left(right)
            paths.append((f"M{start} {y}H{end}", bool(condition)))
        else:
            # It goes round beneath the instruments in between.
            inset = min(BOX // 2, 12 + (floor - height) // 3)
            floor = y = floor + 2 * LINE
            start, end = _left(left) + BOX - inset, _left(right) + inset
            paths.append((f"M{start} {MARGIN + height}V{y}H{end}V{MARGIN + height}", bool(condition)))
        labels += [
            Label((start + end) // 2, y - 6 + LINE * n, line) for n, line in enumerate(lines, 1 - len(lines))
        ]
    for place, name in enumerate(order):
        title, models = (
            _wrapped(roles[name].label, 16, 3),
            _wrapped(", ".join(roles[name].models or []), 17, 1),
        )
        top = MARGIN + (height - LINE * (len(title) + len(models))) // 2 + LINE - 3
        labels += [
            Label(_left(place) + BOX // 2, top + LINE * down, line, down >= len(title))
            for down, line in enumerate(title + models)
        ]
    return Diagram(
        caption=caption,
        width=_left(len(order) - 1) + BOX + MARGIN,
        height=floor + MARGIN,
        box_height=height,
        boxes=[
            Box(_left(place), name == DEVICE, bool(words.condition(roles[name].when)))
            for place, name in enumerate(order)
        ],
        wires=paths,
        labels=labels,
        notes=notes,
        description=" ".join(
            f"{words.label(wire.between[0])} to {words.the(wire.between[1])}: {wire.label}." for wire in wires
        ),
    )


def diagrams(words: Wording) -> list[Diagram]:
    """A wire without a stage stays on throughout."""
    wires = words.procedure.wires
    stages = sorted({*words.procedure.stages, *(wire.stage for wire in wires if wire.stage)})
    if not any(wire.stage for wire in wires):
        return [_draw(words, wires, "")] if wires else []
    by_stage = {stage: [wire for wire in wires if wire.stage in (None, stage)] for stage in stages}
    return [_draw(words, own, f"Stage {stage}") for stage, own in by_stage.items() if own]
