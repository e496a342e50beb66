"""Which parts of a procedure each of the editor's tabs holds."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel

from budgets.procedures import definition as parts
from budgets.procedures.editor.fields import Field, fields_of, name_of
from budgets.procedures.places import Path

FILE = "file"
_CONSTANT = Field(key=(), kind="text", label="", is_required=True)


@dataclass(frozen=True)
class Group:
    """One entry, a list of them, or entries by name. `new` is what an added one begins with."""

    title: str
    path: Path
    part: type[BaseModel] | None
    shape: Literal["one", "list", "named"] = "list"
    lead: str = ""
    noun: str = ""
    new: Any = field(default_factory=dict)
    keys: tuple[str, ...] = ()

    @property
    def fields(self) -> list[Field]:
        return fields_of(self.part, self.keys) if self.part else [_CONSTANT]

    @property
    def place(self) -> str:
        return name_of(self.path)

    def holds(self, path: Path) -> bool:
        inner = path[len(self.path) :]
        return path[: len(self.path)] == self.path and (
            not self.keys or (bool(inner) and inner[0] in self.keys)
        )


def _one(title: str, path: Path, part: type[BaseModel], *keys: str) -> Group:
    return Group(title, path, part, "one", keys=keys)


def _list(title: str, key: str, part: type[BaseModel], noun: str, lead: str = "", **new: Any) -> Group:
    return Group(title, tuple(key.split(".")), part, "list", lead, noun, new)


_FIRST_HOLDS = "Of several with one name, the first whose condition holds is taken."
_TABLE = {"label": "", "by": ["value"], "unit": "value", "rows": []}
_COVERAGE = ("readings", "coverage_probability", "coverage_from_monte_carlo")

SECTIONS = {
    "figures": (
        "Constants and tables",
        [
            Group(
                "Constants",
                ("constants",),
                None,
                "named",
                "Each with its unit, such as 100 nV.",
                "a constant",
                "",
            ),
            Group("Tables", ("tables",), parts.Table, "named", "", "a table", _TABLE),
            _list(
                "Stated at each point",
                "parameters",
                parts.Parameter,
                "a parameter",
                name="",
                label="",
                unit="V",
            ),
            _list("Worked out", "derived", parts.Derived, "a formula", _FIRST_HOLDS, name="", formula=""),
        ],
    ),
    "model": (
        "Model and inputs",
        [
            _one("Model", (), parts.Definition, "model", "indication", *_COVERAGE),
            _list("Inputs", "inputs", parts.Input, "an input", _FIRST_HOLDS, name="", source="formula"),
            _list(
                "Terms that do not apply",
                "not_applicable",
                parts.NotApplicable,
                "a term",
                label="",
                reason="",
            ),
            _list(
                "Other models",
                "other_models",
                parts.OtherModel,
                "a model",
                "Each holds under its condition.",
                model="",
            ),
            _list("Series of readings", "series", parts.Series, "a series", name="", label=""),
        ],
    ),
    "general": (
        "Purpose",
        [
            _one("Purpose", (), parts.Definition, "title", "summary", "instructions", "functions"),
            _list("Range", "covers", parts.Span, "a range", "Values count by their size."),
            _list("On the certificate", "statements", parts.Statement, "a statement", text=""),
        ],
    ),
    "roles": (
        "Instruments",
        [
            Group(
                "Roles",
                ("roles",),
                parts.RoleDefinition,
                "named",
                "",
                "a role",
                {"label": "", "kind": ["meter"]},
            ),
            _list("Connections", "wires", parts.Wire, "a connection", between=["device", "device"], label=""),
            _list(
                "Settings",
                "settings",
                parts.Settings,
                "settings",
                "Later ones go over earlier ones.",
                role="device",
            ),
        ],
    ),
    "conditions": (
        "Conditions",
        [
            _one("Ambient", ("ambient",), parts.Ambient),
            _one("Acclimatisation", ("preparation",), parts.Preparation, "acclimatisation"),
            _list("Checklist", "preparation.checklist", parts.Item, "an item", text=""),
            _list(
                "Rules",
                "rules",
                parts.Rule,
                "a rule",
                "A point that breaks one is refused or void.",
                test="",
                says="",
            ),
            _list(
                "Preconditions",
                "preconditions",
                parts.Rule,
                "a precondition",
                "A point that breaks one needs a recorded deviation.",
                test="",
                says="",
            ),
        ],
    ),
    "steps": (
        "Steps",
        [
            _list("Steps", "steps", parts.Step, "a step", op="prompt", text=""),
            _one("Several stages", ("passes",), parts.Passes),
        ],
    ),
    FILE: ("File", []),
}


def section_of(path: Path) -> str:
    holding = (key for key, (_, groups) in SECTIONS.items() if any(group.holds(path) for group in groups))
    return next(holding, FILE)
