"""From what a tab's form posts to the procedure's new text. Only what was changed is written."""

import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any

from budgets.procedures.editor.fields import DEPENDENT, name_of
from budgets.procedures.editor.sections import Group
from budgets.procedures.files import read_toml
from budgets.procedures.places import Path
from budgets.procedures.rewriting import rewritten, with_swapped
from core.refusal import Refusal, quoted
from instruments.worth import TERMS

Posted = Mapping[str, list[str]]


def found(data: Any, path: Path) -> Any:
    for part in path:
        if isinstance(data, dict):
            data = data.get(part)
        elif isinstance(data, list) and isinstance(part, int) and part < len(data):
            data = data[part]
        else:
            return None
    return data


def _put(data: Any, path: Path, value: Any) -> None:
    """None takes the key out, and with it a table that it leaves empty."""
    key, inner = path[0], path[1:]
    if inner:
        shape = list if isinstance(inner[0], int) else dict
        if not isinstance(held := found(data, (key,)), shape):
            held = shape()
        _put(held, inner, value)
        value = held if held or isinstance(key, int) else None
    if isinstance(data, list):
        data += [""] * (int(key) + 1 - len(data))
        data[int(key)] = "" if value is None else value
    elif value is None:
        data.pop(key, None)
    else:
        data[key] = value


def entries(data: dict[str, Any], group: Group) -> Iterator[tuple[Path, Any]]:
    """Refuses where the file holds something that the group's form cannot show."""
    held = found(data, group.path)
    if held is not None and not isinstance(held, list if group.shape == "list" else dict):
        raise Refusal(f"“{group.title}” has not the shape that this form needs. Mend it in the file.")
    if group.shape == "one":
        yield group.path, held or {}
        return
    for key, entry in held.items() if isinstance(held, dict) else enumerate(held or []):
        # An item of the checklist may be its text alone.
        is_bare = group.part and not isinstance(entry, dict)
        yield (*group.path, key), {"text": entry} if is_bare else entry


def _edited(entry: Any, path: Path, group: Group, posted: Posted) -> Any:
    """None if nothing of it was changed."""
    holder, is_changed = {"entry": deepcopy(entry)}, False
    for field in group.fields:
        typed = posted.get(name_of((*path, *field.key)))
        if typed and field.differs(found(entry, field.key), typed):
            _put(holder, ("entry", *field.key), field.read(typed, holder.get("entry", {})))
            is_changed = True
    edited = holder.get("entry", {})
    for key in (key for key in DEPENDENT if found(edited, (key,)) != found(entry, (key,))):
        # The fields of the earlier choice are out of sight now.
        for field in group.fields:
            if field.only and edited.get(key) not in field.only:
                edited.pop(field.key[0], None)
    return edited if is_changed else None


def applied(text: str, groups: list[Group], posted: Posted) -> str:
    data = read_toml(text)
    is_changed = False
    for group in groups:
        for path, entry in list(entries(data, group)):
            if (edited := _edited(entry, path, group, posted)) is None:
                continue
            is_changed = True
            if path:
                _put(data, path, edited if edited or group.shape != "one" else None)
            else:
                data = edited
    return rewritten(text, data) if is_changed else text


def added(text: str, group: Group, name: str) -> tuple[str, Path]:
    data = read_toml(text)
    present = [path[-1] for path, _ in entries(data, group)]
    if group.shape == "named" and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name):
        raise Refusal(f"To add {group.noun}, type its name: a letter, then letters, digits or underscores.")
    if name in present:
        raise Refusal(f"The name {quoted(name)} is taken.")
    path = (*group.path, name if group.shape == "named" else len(present))
    _put(data, path, deepcopy(group.new))
    return rewritten(text, data), path


def _with_terms(data: dict[str, Any], role: str) -> None:
    """An input for each term that a standard lacks. Where they belong in the model, only its author knows."""
    inputs = held if isinstance(held := data.get("inputs"), list) else []
    has = [found(each, ("source",)) for each in inputs if found(each, ("role",)) == role]
    new = [{"name": f"{role}_{term}", "source": term, "role": role} for term in TERMS if term not in has]
    data["inputs"] = inputs + new


def arranged(text: str, group: Group, action: str, place: int) -> tuple[str, Path | None]:
    """The text after an entry's button, and the entry to show."""
    data = read_toml(text)
    paths = [path for path, _ in entries(data, group)]
    if group.shape == "one" or place >= len(paths):
        return text, None
    path, held = paths[place], found(data, group.path)
    if action == "remove":
        del held[path[-1]]
        if not held:
            _put(data, group.path, None)
        return rewritten(text, data), paths[place - 1] if place else None
    if action == "terms" and group.path == ("roles",):
        _with_terms(data, str(path[-1]))
        return rewritten(text, data), path
    if action == "repeat" and group.shape == "list":
        held.insert(place + 1, deepcopy(held[place]))
        return rewritten(text, data), (*group.path, place + 1)
    other = place + {"up": -1, "down": 1}.get(action, 0)
    if group.shape != "list" or other == place or not 0 <= other < len(held):
        return text, path
    held[place], held[other] = held[other], held[place]
    return with_swapped(text, data, path, paths[other]), paths[other]
