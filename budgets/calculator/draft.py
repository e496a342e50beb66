"""Between the calculator's fields and a budget request.

A draft is a request whose blanks are still "", so that unfinished work can be saved and opened again.
"""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from budgets import gum
from budgets.exports import json_number
from budgets.gum.limits import MAX_INPUTS, MAX_READINGS
from core.quantities import QuantityError, plain, read_number, read_quantity, shift, split_quantity

KINDS = {
    "standard": "Normal, u",
    "expanded": "Normal, U and k",
    "rectangular": "Rectangular",
    "triangular": "Triangular",
    "u-shaped": "U-shaped",
    "trapezoidal": "Trapezoidal",
    "readings": "Readings",
    "exact": "Exact",
}
NEW = {"model": "", "unit": "", "inputs": [], "monte_carlo": {"trials": 1_000_000, "seed": 1}}
_SIZE_KEYS = ("standard", "expanded", "half_width")

Fields = Mapping[str, str]


def _number(text: str) -> int | float | str:
    """What is no number stays text, for the engine to refuse by name."""
    try:
        return json_number(read_number(text))
    except QuantityError:
        return text


def _probability(text: str) -> int | float | str:
    try:
        typed = read_quantity(text)
    except QuantityError:
        return text
    return json_number(typed.si) if str(typed.unit) in ("", "%") else text


def _readings(text: str, unit: str) -> list[str]:
    def with_unit(reading: str) -> str:
        try:
            return reading if split_quantity(reading)[1] else f"{reading} {unit}".strip()
        except QuantityError:
            return reading

    lines = [
        [part.strip() for part in re.split(r"[\t;]", line) if part.strip()] for line in text.splitlines()
    ]
    if sum(len(cells) > 1 for cells in lines) > 1:
        # Kept as typed, for `check_columns` to refuse.
        return ["\t".join(cells) for cells in lines if cells]
    readings = [cell for cells in lines for cell in cells]
    return readings if len(readings) > MAX_READINGS else [with_unit(reading) for reading in readings]


def _input(name: str, fields: Fields) -> dict[str, Any]:
    def typed(key: str) -> str:
        return fields.get(f"input.{name}.{key}", "").strip()

    kind, given = typed("kind") or "standard", {"name": name, "label": typed("label")}
    if kind == "readings":
        return given | {"readings": _readings(typed("readings"), typed("unit"))}
    if kind == "exact":
        return given | {"value": typed("value")}
    sizes: dict[str, dict[str, Any]] = {
        "standard": {"distribution": "normal", "standard": typed("size")},
        "expanded": {"distribution": "normal", "expanded": typed("size"), "k": _number(typed("k"))},
        "trapezoidal": {"distribution": kind, "half_width": typed("size"), "beta": _number(typed("beta"))},
    }
    size = sizes.get(kind, {"distribution": kind, "half_width": typed("size")})
    return given | {"value": typed("value"), **size, "dof": _number(typed("dof"))}


def check_columns(draft: dict[str, Any]) -> None:
    """A pasted table has its running numbers or times beside the readings."""
    for each in draft["inputs"]:
        if any("\t" in reading for reading in each.get("readings", [])):
            message = "The readings stand in several columns. Paste only the one that holds them."
            raise gum.BudgetError(message, input=each["name"], field="readings")


def names_in(model: str) -> list[str] | None:
    try:
        return gum.model_names(model)[1][: MAX_INPUTS + 1]
    except gum.BudgetError:
        return None


def from_fields(fields: Fields) -> dict[str, Any]:
    """The inputs are those of the model; while that cannot be read, those on the page."""

    def typed(key: str) -> str:
        return fields.get(key, "").strip()

    on_page = [key.split(".")[1] for key in fields if re.fullmatch(r"input\.\w+\.kind", key)]
    names = names_in(typed("model"))
    if names is None:
        names = on_page[: MAX_INPUTS + 1]
    elif "pi" in on_page and re.search(r"\bpi\b", typed("model")):
        names.append("pi")
    coverages: dict[str, dict[str, Any]] = {
        "k": {"k": _number(typed("coverage.k"))},
        "monte_carlo": {"probability": _probability(typed("coverage.probability")), "from": "monte_carlo"},
    }
    pairs = [
        re.split(r"[\s;]+|,\s+", line.strip()) for line in typed("correlations").splitlines() if line.strip()
    ]
    draft: dict[str, Any] = {
        "model": typed("model"),
        "unit": typed("unit"),
        "inputs": [_input(name, fields) for name in names],
        "correlations": [[*pair[:2], *map(_number, pair[2:])] for pair in pairs],
        "coverage": coverages.get(
            typed("coverage"), {"probability": _probability(typed("coverage.probability"))}
        ),
        "cmc": typed("cmc"),
        "rounding": typed("rounding"),
    }
    if typed("monte_carlo.trials"):
        draft["monte_carlo"] = {key: _number(typed(f"monte_carlo.{key}")) for key in ("trials", "seed")}
    if typed("tolerance.lower") or typed("tolerance.upper"):
        draft["tolerance"] = {
            **{key: typed(f"tolerance.{key}") for key in ("lower", "upper", "rule")},
            "r": _number(typed("tolerance.r")) if typed("tolerance.rule") == "guard-band" else "",
            "outcomes": _number(typed("tolerance.outcomes")),
            "in_tolerance_probability": _probability(typed("tolerance.in_tolerance_probability")),
        }
    return draft


def _without_blanks(part: Any) -> Any:
    if isinstance(part, dict):
        return {key: _without_blanks(inner) for key, inner in part.items() if inner not in ("", [], {})}
    return [_without_blanks(inner) for inner in part] if isinstance(part, list) else part


def to_request(draft: dict[str, Any]) -> dict[str, Any]:
    return {"model": "", "unit": "", "inputs": []} | _without_blanks(draft)


def blanks(draft: dict[str, Any]) -> list[str]:
    """What is yet to be filled in, in the page's words."""
    found = [] if draft["model"] else ["the model"]
    needed = ("value", "readings", *_SIZE_KEYS, "k", "beta")
    found += [each["name"] for each in draft["inputs"] if any(each.get(key) in ("", []) for key in needed)]
    return found + (["k"] if draft["coverage"].get("k") == "" else [])


def _text(given: object) -> str:
    return "" if given is None else str(given)


def _percent(given: object) -> str:
    try:
        return f"{plain(shift(read_number(_text(given)), 2))} %"
    except QuantityError:
        return _text(given)


def row_of(given: Mapping[str, Any]) -> dict[str, str]:
    """An input's fields."""
    size = next((key for key in _SIZE_KEYS if given.get(key) is not None), None)
    if given.get("readings") is not None:
        kind = "readings"
    elif given.get("distribution") == "normal":
        kind = size or "standard"
    else:
        kind = given.get("distribution") or "exact"
    return {
        **{key: _text(given.get(key)) for key in ("name", "label", "value", "beta", "dof")},
        "kind": kind,
        "size": _text(given.get(size or "")),
        "k": _text(given.get("k")) if kind == "expanded" else "2",
        "readings": "\n".join(map(_text, given.get("readings") or [])),
    }


def to_fields(draft: Mapping[str, Any]) -> dict[str, Any]:
    coverage, trials, tolerance = (draft.get(key) or {} for key in ("coverage", "monte_carlo", "tolerance"))
    if draft.get("monte_carlo") is not None:
        trials = {"trials": 1_000_000} | {key: given for key, given in trials.items() if given is not None}
    is_by_k = coverage.get("k") is not None
    return {
        **{key: _text(draft.get(key)) for key in ("model", "unit", "cmc", "rounding")},
        "rows": [row_of(given) for given in draft["inputs"]],
        "correlations": "\n".join(" ".join(map(_text, pair)) for pair in draft.get("correlations") or []),
        "coverage": "k" if is_by_k else coverage.get("from") or "probability",
        "k": _text(coverage["k"]) if is_by_k else "2",
        "probability": _percent(coverage.get("probability") or Decimal("0.9545")),
        "trials": _text(trials.get("trials")),
        "seed": _text(trials.get("seed", 1)),
        **{key: _text(tolerance.get(key)) for key in ("lower", "upper", "rule", "r", "outcomes")},
        "in_tolerance_probability": _percent(tolerance.get("in_tolerance_probability")),
    }


def field_at_fault(error: gum.BudgetError) -> str:
    """The name of the field beside which a refusal belongs."""
    key = error.field or ""
    if error.input:
        return (
            f"input.{error.input}.{'size' if key in _SIZE_KEYS else 'kind' if key == 'distribution' else key}"
        )
    return {"coverage.from": "coverage", "monte_carlo": "monte_carlo.trials", "inputs": "model"}.get(key, key)
