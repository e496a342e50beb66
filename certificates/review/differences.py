"""How two budgets differ, or any two pieces of plain data, in words."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.db import models

from core import audit
from core.quantities import QuantityError, display, read_quantity

NOTHING = "none"
_LISTED, _FIGURE = 12, 20
_NAMES = {
    "cmc": "CMC",
    "warnings": "notes",
    "stated": "statements",
    "days": "days of measurement",
    "breaches": "preconditions not met",
    "setup": "connection and settings",
    "left_out": "terms left out",
}

Source = dict[str, Any]
Finder = Callable[[Source], models.Model | None]


@dataclass(frozen=True)
class Difference:
    """`sources` are the records that it rests on, before and after."""

    what: str
    before: str
    after: str
    sources: tuple[Source, ...] = ()


def _is_source(part: Any) -> bool:
    return isinstance(part, dict) and part.keys() == {"record", "id", "label"}


def _name(key: str) -> str:
    return _NAMES.get(key, key.replace("_", " "))


def in_words(part: Any) -> str:
    if isinstance(part, bool):
        return "yes" if part else "no"
    if part in (None, "", [], {}):
        return NOTHING
    if _is_source(part):
        return str(part["label"])
    if isinstance(part, dict):
        return ", ".join(f"{_name(key)} {in_words(part[key])}" for key in sorted(part) if part[key])
    if isinstance(part, list):
        more = f"; and {len(part) - _LISTED} more" if len(part) > _LISTED else ""
        return "; ".join(map(in_words, part[:_LISTED])) + more
    return str(part)


def _of_lists(before: list[Any], after: list[Any], path: tuple[str, ...]) -> Iterator[Difference]:
    if len(before) == len(after) and all(isinstance(each, dict) for each in before + after):
        for count, (old, new) in enumerate(zip(before, after, strict=True), 1):
            yield from between(old, new, (*path, str(new.get("number") or new.get("label") or count)))
        return
    gone, come = (
        [each for each in before if each not in after],
        [each for each in after if each not in before],
    )
    # Figures, such as the two ends of a span, only make sense together.
    if not (gone or come) or all(len(str(each)) < _FIGURE for each in before + after):
        gone, come = before, after
    yield Difference(_path(path), in_words(gone), in_words(come))


def _path(path: tuple[str, ...]) -> str:
    text = ", ".join(path)
    return text[:1].upper() + text[1:]


def between(before: Any, after: Any, path: tuple[str, ...] = ()) -> Iterator[Difference]:
    """Knows nothing of the keys, so it tells of whatever a certificate may come to print."""
    if before == after:
        return
    if isinstance(before, dict) and isinstance(after, dict) and not _is_source(before):
        for key in sorted(before.keys() | after.keys()):
            yield from between(before.get(key), after.get(key), (*path, _name(key)))
    elif isinstance(before, list) and isinstance(after, list):
        yield from _of_lists(before, after, path)
    else:
        old, new = in_words(before), in_words(after)
        yield Difference(_path(path), old, new if new != old else f"{new} (another record)")


def _figure(text: Any) -> str:
    with suppress(QuantityError):
        quantity = read_quantity(str(text), decimal_mark=".")
        return str(display.exact(quantity.number, str(quantity.unit)))
    return str(text)


def _size(given: dict[str, Any] | None) -> str:
    if not given:
        return NOTHING
    parts = [_figure(given["value"])] if "value" in given else []
    if "half_width" in given:
        parts.append(f"± {_figure(given['half_width'])}, {given['distribution']}")
    elif "expanded" in given:
        parts.append(f"± {_figure(given['expanded'])}, k = {Decimal(str(given['k'])).normalize():f}")
    return " ".join(parts) or f"{len(given.get('readings', []))} readings"


def _of_readings(label: str, before: list[str], after: list[str]) -> Difference:
    def side(own: list[str], other: list[str]) -> str:
        alone = [text.replace("-", "−") for text in (Counter(own) - Counter(other)).elements()]
        return f"{len(own)} readings" + (f", among them {in_words(alone)}" if alone else "")

    return Difference(label, side(before, after), side(after, before))


def _of_records(before: list[Source], after: list[Source], find: Finder) -> Iterator[Difference]:
    gone, come = (
        [each for each in before if each not in after],
        [each for each in after if each not in before],
    )
    if [each["record"] for each in gone] != [each["record"] for each in come]:
        yield Difference("Source records", in_words(gone), in_words(come), (*gone, *come))
        return
    for old, new in zip(gone, come, strict=True):
        was, now = find(old), find(new)
        if old["label"] != new["label"] and getattr(now, "replaces_id", None) != old["id"]:
            # No correction of it, so their fields are not to be compared.
            yield Difference("Source record", old["label"], new["label"], (old, new))
            continue
        fields = list(between(audit.contents(was), audit.contents(now)))
        for each in fields:
            yield Difference(
                f"{new['label']}: {each.what[:1].lower()}{each.what[1:]}", each.before, each.after, (old, new)
            )
        if not fields:
            again = " (entered anew, with the same figures)" * (old["id"] != new["id"])
            yield Difference("Source record", old["label"], new["label"] + again, (old, new))


def _of_line(name: str, before: dict[str, Any], after: dict[str, Any], find: Finder) -> Iterator[Difference]:
    old, new = (
        next((each for each in basis["request"]["inputs"] if each["name"] == name), None)
        for basis in (before, after)
    )
    was, now = (basis["origins"].get(name, {"how": "", "sources": []}) for basis in (before, after))
    label = f"{(new or old or {}).get('label') or 'Input'} ({name})"
    sources = (*was["sources"], *now["sources"])
    if old and new and "readings" in old and "readings" in new:
        if old != new:
            yield _of_readings(label, old["readings"], new["readings"])
    elif _size(old) != _size(new):
        yield Difference(label, _size(old), _size(new), sources)
    elif was["how"] != now["how"]:
        yield Difference(label, was["how"], now["how"], sources)
    else:
        yield from between(old, new, (label,))
    yield from _of_records(was["sources"], now["sources"], find)


def of_budgets(before: dict[str, Any], after: dict[str, Any], find: Finder) -> list[Difference]:
    """Between the bases of two budgets: line by line, and then all else."""
    names = dict.fromkeys(each["name"] for basis in (after, before) for each in basis["request"]["inputs"])
    found = [each for name in names for each in _of_line(name, before, after, find)]

    def rest(basis: dict[str, Any]) -> dict[str, Any]:
        told = ("request", "inputs", "origins", "readings")
        # A term that does not apply is a line too.
        left_out = [each for each in basis["left_out"] if "name" not in each]
        whole = basis | basis["request"] | {"left_out": left_out}
        return {key: part for key, part in whole.items() if key not in told}

    standards = tuple(each["source"] for basis in (before, after) for each in basis["standards"])
    lines = tuple(line for basis in (before, after) if (line := (basis.get("scope") or {}).get("line")))
    for each in between(rest(before), rest(after)):
        found.append(Difference(each.what, each.before, each.after, standards + lines))
    if before["readings"] != after["readings"] and before["request"]["inputs"] == after["request"]["inputs"]:
        found.append(Difference("Readings", "the earlier ones", "others, with the same values"))
    return list({(each.what, each.before, each.after): each for each in found}.values())
