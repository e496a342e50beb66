"""A tab of the editor, as its template shows it."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from budgets.procedures import basics, structure
from budgets.procedures import definition as parts
from budgets.procedures.editor.editing import Posted, entries, found
from budgets.procedures.editor.fields import DEPENDENT, Field, name_of
from budgets.procedures.editor.sections import SECTIONS, Group
from budgets.procedures.files import read_toml
from budgets.procedures.places import Path
from budgets.procedures.rewriting import written
from budgets.procedures.wording import Wording, formula
from core.refusal import Refusal
from instruments.worth import TERMS


@dataclass(frozen=True, kw_only=True)
class Control:
    field: Field
    name: str
    label: str
    hint: str
    value: Any
    choices: list[tuple[str, str]]
    is_set: bool

    @property
    def is_decisive(self) -> bool:
        return any(self.field.key == (key,) for key in DEPENDENT)

    @property
    def is_code(self) -> bool:
        return self.field.key[-1] not in ("summary", "instructions", "choices")

    @property
    def height(self) -> int:
        lines = sum(1 + len(line) // 70 for line in self.value.split("\n"))
        return min(24, max(lines + 1, 5 if self.field.kind == "rows" else 2))


@dataclass(frozen=True, kw_only=True)
class Entry:
    name: str
    title: str
    says: str
    condition: str
    controls: list[Control]
    folded: list[Control]
    fold: str
    is_unfolded: bool
    is_open: bool
    is_focused: bool
    lacks_terms: bool


def _in_words(words: Wording, key: str | int, entry: Any) -> tuple[str, str]:
    match entry:
        case parts.Input():
            return entry.name, f"{words.procedure.label_of(entry)}. {words.source(entry)}"
        case parts.Step():
            stage = f"Stage {entry.stage}. " * words.procedure.is_staged
            return "", f"{stage}{words.occasion(entry)}: {words.step(entry)}"
        case parts.RoleDefinition():
            return str(key), f"{entry.label}. {words.needs(entry)}"
        case parts.Wire():
            return "", f"{words.label(entry.between[0])} to {words.the(entry.between[1])}: {entry.label}"
        case parts.Settings():
            return "", f"{words.label(entry.role)}: {words.settings(entry)}"
        case parts.Rule():
            return formula(entry.test), ""
        case parts.OtherModel():
            return formula(entry.model), ""
        case parts.Derived():
            return f"{entry.name} = {formula(entry.formula)}", ""
        case parts.Span():
            return "", str(entry)
    name = key if isinstance(key, str) else getattr(entry, "name", "")
    return name, getattr(entry, "label", "") or words.text(entry.text)


def _part(group: Group, entry: Any) -> Any:
    """None while the entry is unfinished or misshapen."""
    with suppress(ValidationError):
        return group.part.model_validate(entry) if group.part else entry if isinstance(entry, str) else None
    return None


def _wording(data: dict[str, Any]) -> Wording:
    """From the entries that can be read, so that one unfinished entry leaves the others their words."""
    readings = data.get("readings")
    known: dict[str, Any] = {
        "readings": readings if isinstance(readings, int) else 0,
        "roles": {},
        "inputs": [],
    }
    for group in (group for _, groups in SECTIONS.values() for group in groups):
        if group.shape != "one" and len(group.path) == 1:
            with suppress(Refusal):
                read = {
                    path[-1]: part for path, entry in entries(data, group) if (part := _part(group, entry))
                }
                known[str(group.path[0])] = read if group.shape == "named" else list(read.values())
    return Wording(parts.Definition.model_construct(**known))


def _summary(words: Wording, group: Group, key: str | int, entry: Any) -> tuple[str, str, str]:
    """Name, words and condition."""
    if not (group.part and (part := _part(group, entry))):
        name = key if isinstance(key, str) else found(entry, ("name",))
        return str(name or ""), "Still to be completed", ""
    role = getattr(part, "role", parts.DEVICE)
    condition = words.condition(part.when, role) if isinstance(part, basics.Entry) else ""
    return *_in_words(words, key, part), condition


def _uses(data: dict[str, Any], constant: str) -> str:
    def uses(entry: Any) -> bool:
        return constant in re.findall(r"\w+", written(entry))

    inputs = held if isinstance(held := data.get("inputs"), list) else []
    terms = [str(found(each, ("label",)) or found(each, ("name",))) for each in inputs if uses(each)]
    others = [key for key in structure.CONDITIONAL if key != "inputs" and uses(data.get(key, ""))]
    places = [*dict.fromkeys(terms), *(f"the {key.replace('derived', 'formulas')}" for key in others)]
    return f"Used in: {'; '.join(places)}." if places else ""


def _control(data: dict[str, Any], field: Field, path: Path, entry: Any, typed: Posted) -> Control:
    held = found(entry, field.key)
    value, choices, label, hint = field.shown(held), list(field.choices), field.label, field.hint
    name = name_of((*path, *field.key))
    if kept := typed.get(name):
        value = [each for each in kept if each] if isinstance(value, list) else kept[-1]
    if field.kind == "role":
        roles = held_roles if isinstance(held_roles := data.get("roles"), dict) else {}
        choices = [(name, str(found(role, ("label",)) or name)) for name, role in roles.items()]
    if field.kind in ("select", "role", "checks"):
        # What the file says stays on offer, so that showing it changes nothing.
        own = (
            value
            if isinstance(value, list)
            else [value, *([""] * (not field.is_required and not field.default))]
        )
        choices += [(each, each or "—") for each in dict.fromkeys(own) if each not in dict(choices)]
    if field.kind == "rows":
        keys = held_keys if isinstance(held_keys := entry.get("by"), list) else []
        label = f"Rows of {path[-1]}"
        figure = "the figure, such as 3 ppm" if entry.get("unit") == "" else "the figure"
        hint = (
            f"On each line: {'; '.join([*map(str, keys), figure])}. Give each its unit, and a band as "
            "40 Hz to 20 kHz. Or paste from a spreadsheet, where the headings may hold the units."
        )
    if not field.key:
        label, hint = str(path[-1]), _uses(data, str(path[-1]))
    return Control(
        field=field, name=name, label=label, hint=hint, value=value, choices=choices, is_set=held is not None
    )


def _lacks_terms(words: Wording, path: Path) -> bool:
    is_role = path[:1] == ("roles",) and path[1] in words.procedure.roles
    if not (is_role and structure.has_terms(str(path[1]), words.procedure)):
        return False
    return bool(set(TERMS) - {each.source for each in words.procedure.inputs if each.role == path[1]})


def laid_out(
    text: str, groups: list[Group], focus: Path | None, typed: Posted
) -> list[tuple[Group, list[Entry]]]:
    """Refuses where the text is too broken for these forms. `typed` shows in place of what the text says."""
    data = read_toml(text)
    words = _wording(data)

    def entry_of(group: Group, path: Path, entry: Any) -> Entry:
        controls = [_control(data, field, path, entry, typed) for field in group.fields]
        is_table = group.part is parts.Table
        # These are folded away: a condition, and all of a table but its rows.
        folded = [
            each
            for each in controls
            if each.field.key[:1] == ("when",) or (is_table and each.field.kind != "rows")
        ]
        title, says, condition = (
            ("", "", "") if group.shape == "one" else _summary(words, group, path[-1], entry)
        )
        is_focused = focus is not None and group.shape != "one" and focus[: len(path)] == path
        return Entry(
            name=name_of(path),
            title=title,
            says=says,
            condition=condition,
            controls=[each for each in controls if each not in folded],
            folded=folded,
            fold="Its label, columns and unit" if is_table else "Only under a condition",
            is_unfolded=is_focused if is_table else any(each.is_set for each in folded),
            is_open=is_focused or is_table,
            is_focused=is_focused,
            lacks_terms=_lacks_terms(words, path),
        )

    return [(group, [entry_of(group, *each) for each in entries(data, group)]) for group in groups]
