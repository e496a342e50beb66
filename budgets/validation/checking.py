"""Runs one known-answer case, and sets each expected and published figure beside ours."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from importlib.resources import files
from typing import Any

from budgets.gum import BudgetError, evaluate
from budgets.gum.dimensions import same_dimension
from core.quantities import QuantityError, plain, read_quantity, read_unit, shift, split_quantity

RELATIVE = 1e-6

Case = Mapping[str, Any]


@dataclass(frozen=True)
class Figure:
    name: str
    reference: str
    ours: str
    agrees: bool


@dataclass(frozen=True, kw_only=True)
class Outcome:
    title: str
    source: str = ""
    note: str = ""
    unit: str = ""
    expected: list[Figure]
    published: list[Figure] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        """Sources round along the way, so a published figure may differ where a note says why."""
        explained = bool(self.note) or all(figure.agrees for figure in self.published)
        return explained and all(figure.agrees for figure in self.expected)


def shipped_cases() -> list[Case]:
    """Those from published sources first."""
    folder = files("budgets.validation") / "cases"
    cases: list[Case] = []
    for file in sorted(folder.iterdir(), key=lambda file: file.name) if folder.is_dir() else ():
        if file.name.endswith(".json"):
            content = json.loads(file.read_text(encoding="utf-8"))
            cases += content if isinstance(content, list) else [content]
    return sorted(cases, key=lambda case: "source" not in case)


def check(case: Case) -> Outcome:
    about = {key: case[key] for key in ("title", "source", "note") if key in case}
    words = case.get("refused", [])
    wanted = "a refusal" if words else "a result"
    try:
        result = evaluate(case["request"])
    except BudgetError as error:
        names_the_cause = any(word in str(error) for word in words)
        return Outcome(**about, expected=[Figure("refusal", wanted, str(error), names_the_cause)])
    if words:
        return Outcome(**about, expected=[Figure("refusal", wanted, "a result", False)])
    return Outcome(
        **about,
        unit=result["unit"],
        expected=list(_expected(case["expect"], result)),
        published=list(_published(case.get("published", {}), result)),
    )


def _expected(expect: Mapping[str, Any], result: Mapping[str, Any], lead: str = "") -> Iterator[Figure]:
    tolerances = expect.get("tolerance", {})
    for key, reference in expect.items():
        if key == "tolerance":
            continue
        if isinstance(reference, dict):
            yield from _expected(reference, result.get(key, {}), f"{key} ")
            continue
        for name, wanted, ours in _pairs(key, reference, result.get(key)):
            if isinstance(wanted, int | float) and isinstance(ours, int | float):
                agrees = abs(ours - wanted) <= tolerances.get(key, RELATIVE * abs(wanted))
            else:
                agrees = ours == wanted
            allowed = f" ± {tolerances[key]:g}" if key in tolerances else ""
            yield Figure(lead + name, _shown(wanted) + allowed, _shown(ours), agrees)


def _pairs(key: str, reference: Any, ours: Any) -> list[tuple[str, Any, Any]]:
    if not isinstance(reference, list):
        return [(key, reference, ours)]
    return list(zip((f"{key}, low", f"{key}, high"), reference, ours or (None, None), strict=True))


def _shown(figure: object) -> str:
    return "none" if figure is None else f"{figure:.11g}" if isinstance(figure, float) else str(figure)


def _published(published: Mapping[str, Any], result: Mapping[str, Any]) -> Iterator[Figure]:
    for key, reference in published.items():
        found = result["monte_carlo"][key[3:]] if key.startswith("mc_") else result[key]
        unit = "" if key in ("k", "dof") else result["unit"]
        for name, printed, ours in _pairs(key.replace("mc_", "monte_carlo "), reference, found):
            yield _beside(name, printed, ours, unit, result["value"])


def _beside(name: str, printed: str, ours: float | None, unit: str, value: float) -> Figure:
    """Ours in the source's unit, with two more digits. They agree if ours rounds to the source's."""
    try:
        theirs = read_quantity(printed)
    except QuantityError:
        theirs = None
    if theirs is None or ours is None:
        return Figure(name, printed, f"{_shown(ours)} {unit}".rstrip(), False)
    own_unit = read_unit(unit)
    size = own_unit.scale if same_dimension(theirs.unit, own_unit) else 1 / abs(Decimal(value))
    number = Decimal(repr(ours)) * size / theirs.unit.scale
    shown = number.quantize(shift(theirs.number, -2))
    spelt = f"{shown:e}" if "e" in split_quantity(printed)[0] and shown else plain(shown)
    agrees = number.quantize(theirs.number) == theirs.number
    return Figure(name, printed, f"{spelt} {split_quantity(printed)[1]}".rstrip(), agrees)
