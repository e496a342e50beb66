"""Bringing a TOML text in line with changed data, so that its comments and layout stay."""

import json
import re
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array, Comment, InlineTable, Table, Whitespace

from budgets.procedures.files import Unsound, read_toml
from budgets.procedures.places import Path, lines_of
from core.refusal import Refusal

# Marks a header to be struck out of the text. Deleting its table would take the comments below along.
_GONE = "\ue000gone"
# Lists with a line for each item, beside those of entries and rows.
_LONG_LISTS = ("instructions", "checklist")


def written(value: Any) -> str:
    """As TOML, on one line."""
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else written(key) for key in value)
        pairs = ", ".join(f"{key} = {written(each)}" for key, each in zip(keys, value.values(), strict=True))
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(written, value))}]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value)


def _same(one: Any, other: Any) -> bool:
    """Unlike ==, this tells true from 1, and takes nan for itself."""
    return json.dumps(one, sort_keys=True, default=str) == json.dumps(other, sort_keys=True, default=str)


def _item(key: str, value: Any) -> Any:
    if isinstance(value, list) and value and (key in _LONG_LISTS or isinstance(value[0], dict | list)):
        return tomlkit.value("".join(["[\n", *(f"    {written(each)},\n" for each in value), "]"]))
    return tomlkit.value(written(value))


def _table(data: dict[str, Any], *, of_tables: bool = False) -> Table:
    table = tomlkit.table(is_super_table=of_tables)
    for key, value in data.items():
        table[key] = _table(value) if of_tables else _item(key, value)
    return table


def _has_header(item: Any) -> bool:
    return isinstance(item, Table) and not item.is_super_table()


def _strike(item: Any) -> None:
    """Empties a table, or a list of them, and marks the headers."""
    for table in item if isinstance(item, AoT) else [item]:
        has_header = _has_header(table) or isinstance(item, AoT)
        for key in list(table):
            _remove(table, key)
        if has_header:
            table.comment(_GONE)


def _remove(holder: Any, key: str | int) -> None:
    item = holder[key]
    if (
        isinstance(item, AoT)
        or _has_header(item)
        or (isinstance(item, Table) and any(map(_has_header, item.values())))
    ):
        _strike(item)
    else:
        del holder[key]


def _add(holder: Any, key: str, value: Any, path: Path) -> None:
    is_section = isinstance(value, dict) and (not path or any(map(_has_header, holder.values())))
    item = (
        _table(value, of_tables=key in ("roles", "tables") and not path) if is_section else _item(key, value)
    )
    # The comments at a table's end belong to the next header, so they stay last.
    body = holder.value.body if _has_header(holder) else []
    below: list[Any] = []
    while body and isinstance(body[-1][1], Comment | Whitespace):
        below.insert(0, body.pop())
    holder[key] = item
    body += below


def _sync_table(holder: Any, old: dict[str, Any], new: dict[str, Any], path: Path) -> None:
    for key, value in new.items():
        if key not in old:
            _add(holder, key, value, path)
        elif written(old[key]) != written(value):
            _sync(holder, key, old[key], value, (*path, key))
    for key in old.keys() - new.keys():
        _remove(holder, key)


def _sync_list(holder: Any, old: list[Any], new: list[Any], path: Path) -> None:
    shorter, last = min(len(old), len(new)), 0
    while last < shorter and _same(old[-1 - last], new[-1 - last]):
        last += 1
    first = 0
    while first < shorter - last and _same(old[first], new[first]):
        first += 1
    for index in range(first, shorter - last):
        if written(old[index]) != written(new[index]):
            _sync(holder, index, old[index], new[index], (*path, index))
    for index in reversed(range(shorter - last, len(old) - last)):
        _remove(holder, index)
    for index in range(shorter - last, len(new) - last):
        holder.insert(index, _table(new[index]) if isinstance(holder, AoT) else _item("", new[index]))


def _sync(holder: Any, key: str | int, old: Any, new: Any, path: Path) -> None:
    item = holder[key]
    is_long = isinstance(item, AoT) or (isinstance(item, Array) and "\n" in item.as_string())
    if isinstance(old, dict) and isinstance(new, dict) and not isinstance(item, InlineTable):
        _sync_table(item, old, new, path)
    elif is_long and isinstance(new, list) and old:
        _sync_list(item, old, new, path)
    else:
        holder[key] = _item(str(key), new)


def _says(text: str, data: dict[str, Any]) -> bool:
    try:
        return _same(read_toml(text), data)
    except Unsound:
        return False


def rewritten(text: str, data: dict[str, Any]) -> str:
    """The result is read back, so it says exactly what `data` does, or is refused."""
    try:
        document = tomlkit.parse(text)
        _sync_table(document, read_toml(text), data, ())
        result = re.sub(rf"(?m)^.*{_GONE}.*\n{{0,2}}", "", document.as_string())
    except (TOMLKitError, LookupError, TypeError, ValueError, AttributeError):
        result = text
    if not _says(result, data):
        raise Refusal("The form cannot write this change into the file as it stands. Make it in the file.")
    return result


def with_swapped(text: str, data: dict[str, Any], one: Path, other: Path) -> str:
    """`data` has two entries swapped. Where each has a line of its own, its comment moves with it."""
    places, lines = lines_of(text), text.split("\n")
    first, second = places[one] - 1, places[other] - 1
    lines[first], lines[second] = lines[second], lines[first]
    return swapped if _says(swapped := "\n".join(lines), data) else rewritten(text, data)
