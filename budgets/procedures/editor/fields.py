"""The fields of a part of a procedure, drawn from its definition. Each turns a value into text, and back."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from budgets.procedures import structure
from budgets.procedures.editor import rows
from budgets.procedures.editor.labels import CHOICES, LABELS
from budgets.procedures.places import Path
from budgets.procedures.rewriting import written
from budgets.procedures.wording import capital

# Keys whose type does not tell how they are best typed.
_KINDS = {
    "summary": "long", "model": "long", "instructions": "lines", "by": "lines", "same": "lines",
    "rows": "rows", "role": "role", "same_as": "role", "between": "role", "unit": "unit",
}  # fmt: skip
_WIDE = ("text", "says", "reason", "cancels", "formula", "test", "limit")
# Which keys go with each step, and each source of an input.
DEPENDENT = {"op": structure.STEP_KEYS, "source": structure.INPUT_KEYS}
_NO_ITEMS = "-"


@dataclass(frozen=True, kw_only=True)
class Field:
    key: Path
    kind: str
    label: str
    hint: str = ""
    choices: tuple[tuple[str, str], ...] = ()
    default: Any = None
    is_required: bool = False
    # The steps or sources that it goes with, if not all.
    only: tuple[str, ...] = ()

    @property
    def is_long(self) -> bool:
        return self.kind in ("long", "lines", "pairs", "rows")

    @property
    def is_wide(self) -> bool:
        return self.kind in ("long", "rows", "checks") or self.key in [
            (key,) for key in (*_WIDE, "instructions")
        ]

    @property
    def placeholder(self) -> str:
        return str(self.default) if self.kind == "number" and self.default is not None else ""

    def shown(self, value: Any) -> Any:
        """Text, or for ticks a list. A value of the wrong shape shows as it stands in the file."""
        if self.kind == "flag":
            return ["yes"] * (value is True)
        if self.kind == "checks":
            return [
                _plain(each) for each in (value if isinstance(value, list) else [value]) if each is not None
            ]
        if value is None:
            return _plain(self.default) if self.kind in ("select", "role") and self.default else ""
        if self.kind == "unit" and value == "":
            return "1"
        if self.kind == "pairs" and isinstance(value, dict):
            return "\n".join(f"{key} = {_plain(each)}" for key, each in value.items())
        if self.kind == "rows" and isinstance(value, list) and all(isinstance(row, list) for row in value):
            return rows.as_lines(value)
        if self.kind in ("lines", "words") and isinstance(value, list):
            return ("\n" if self.kind == "lines" else ", ").join(map(_plain, value)) or _NO_ITEMS * (
                self.default is None
            )
        return _plain(value)

    def differs(self, value: Any, typed: list[str]) -> bool:
        """What a browser does to white space is no edit."""
        shown = self.shown(value)
        if isinstance(shown, list):
            return set(shown) != set(filter(None, typed))
        if self.is_long:
            return _lines(shown) != _lines(typed[-1])
        return re.sub("[\r\n]", "", shown).strip() != typed[-1].strip()

    def read(self, typed: list[str], entry: Any) -> Any:
        """None takes the key out. What cannot be read stays as text, for the checker to point at."""
        text = typed[-1].strip()
        if self.kind == "checks":
            return [each for each in typed if each] or ([] if self.is_required else None)
        if self.kind == "flag":
            return bool(text) or None
        if self.kind == "rows":
            keys = entry.get("by")
            return rows.from_lines(typed[-1], len(keys) + 1 if isinstance(keys, list) else 0)
        if not text:
            return "" if self.is_required and self.kind in ("text", "long", "unit") else None
        if self.kind in ("select", "role") and text == self.default:
            return None
        match self.kind:
            case "lines":
                return _lines(text)
            case "words":
                return [each.strip() for each in text.split(",") if each.strip() not in ("", _NO_ITEMS)]
            case "pairs":
                pairs = [[side.strip() for side in line.partition("=")[::2]] for line in _lines(text)]
                return {key: _setting(key, each) if self.key == ("values",) else each for key, each in pairs}
            case "number":
                return _number(text)
            case "unit":
                return "" if text == "1" else text
        return " ".join(text.split()) if self.key[-1:] == ("model",) else text


def name_of(path: Path) -> str:
    """In the page's form."""
    return ".".join(map(str, ("file", *path)))


def _plain(value: Any) -> str:
    return value if isinstance(value, str) else written(value)


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def _number(text: str) -> int | float | str:
    if re.fullmatch(r"-?[0-9]{1,15}", text):
        return int(text)
    # A comma before three digits may as well mark thousands.
    is_decimal = re.fullmatch(r"[0-9]{0,9}(\.[0-9]{1,6}|,[0-9]{1,2}|,[0-9]{4,6})", text)
    return float(text.replace(",", ".")) if is_decimal else text


def _setting(key: str, text: str) -> Any:
    kind = structure.SETTINGS.get(key)
    if kind is bool:
        return {"true": True, "on": True, "false": False, "off": False}.get(text.lower(), text)
    return _number(text) if kind is int else text


def _bare(hint: Any) -> Any:
    """Without its constraints, and without None."""
    while get_origin(hint) in (Annotated, Union, UnionType):
        hint = next(each for each in get_args(hint) if each is not NoneType)
    return hint


def _choices(name: str, hint: Any) -> tuple[tuple[str, str], ...]:
    if get_origin(hint) is Literal:
        return tuple((each, CHOICES.get(name, {}).get(each, capital(each))) for each in get_args(hint))
    if isinstance(hint, type) and issubclass(hint, Enum):
        members: list[Any] = [each for each in hint if getattr(each, "is_electrical", True)]
        return tuple((each.value, capital(str(each.label))) for each in members)
    return ()


def _kind(name: str, hint: Any) -> tuple[str, tuple[tuple[str, str], ...]]:
    if hint is bool:
        return "flag", ()
    if name in _KINDS:
        return _KINDS[name], ()
    if get_origin(hint) is list:
        choices = _choices(name, _bare(get_args(hint)[0]))
        return "checks" if choices else "words", choices
    if choices := _choices(name, hint):
        return "select", choices
    return "pairs" if get_origin(hint) is dict else "number" if hint in (int, float, Decimal) else "text", ()


def _fields(
    part: type[BaseModel], names: tuple[str, ...], above: Path, only: tuple[str, ...]
) -> Iterator[Field]:
    keys_of = next((DEPENDENT[key] for key in DEPENDENT if key in part.model_fields), {})
    for name in names or sorted(part.model_fields, key=lambda name: name == "when"):
        info, hint = part.model_fields[name], _bare(part.model_fields[name].annotation)
        goes_with = only or tuple(choice for choice, keys in keys_of.items() if name in keys)
        if isinstance(hint, type) and issubclass(hint, BaseModel):
            yield from _fields(hint, (), (*above, name), goes_with)
            continue
        kind, choices = _kind(name, hint)
        ends: list[Path] = [(0,), (1,)] if get_origin(hint) is tuple else [()]
        for key in ((*above, name, *end) for end in ends):
            dotted = ".".join(map(str, key))
            said = (
                LABELS.get(f"{part.__name__}.{dotted}")
                or LABELS.get(dotted)
                or capital(name.replace("_", " "))
            )
            yield Field(
                key=key,
                kind=kind,
                label=said.partition("|")[0],
                hint=said.partition("|")[2],
                choices=choices,
                default=None if info.is_required() else info.default,
                is_required=info.is_required() and not above,
                only=goes_with,
            )


@cache
def fields_of(part: type[BaseModel], names: tuple[str, ...] = ()) -> list[Field]:
    return list(_fields(part, names, (), ()))
