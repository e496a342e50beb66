"""Whether a procedure's parts refer to one another as they must. Units are the matter of soundness.py."""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from string import Template
from typing import Any

from budgets import gum
from budgets.procedures.definition import (
    DEVICE,
    HYGROMETER,
    LIKE_VALUE,
    READING_OPS,
    Definition,
    Input,
    Parameter,
    RoleDefinition,
    Settings,
    Step,
)
from budgets.procedures.files import Fault
from budgets.procedures.places import Path
from core.refusal import Refusal
from instruments.functions import Function
from instruments.models import Kind
from instruments.worth import TERMS

# The lists whose entries have a `when`, and the keys of theirs that hold a formula.
CONDITIONAL = (
    "other_models", "checklist", "roles", "parameters", "derived", "series", "inputs", "rules",
    "preconditions", "statements", "wires", "settings", "steps",
)  # fmt: skip
FORMULAS = (
    "test", "value", "limit", "formula", "default", "expected", "range", "frequency", "prefer", "interval",
    "delay",
)  # fmt: skip
# The sources that give an instrument's value, as against its terms.
SHOWN = ("readings", "setting", "certified")
PARAMETER_UNITS = ("V", "A", "Ω", "Hz", "s", "F", "W", "K", "", LIKE_VALUE)
# The settings of the bench protocol: a number as text, a whole number, a switch, or one of some words.
SETTINGS: dict[str, Any] = {
    "nplc": Decimal, "resolution_percent": Decimal, "digits": int, "input": int,
    "level_filter": bool, "autozero": bool, "offset_compensation": bool, "fixed_impedance": bool,
    "external_guard": bool, "ac_method": ("synchronous", "analog", "random"),
    "filter": ("off", "fast", "medium", "slow"),
}  # fmt: skip
# Beside `op`, `role`, `on`, `stage` and `when`.
STEP_KEYS = {
    "warm_up": ("seconds", "or_as_maker_says"), "configure": ("frequency",), "source": ("value", "frequency"),
    "settle": ("seconds", "slope"), "read": ("series",), "report": ("series",), "ratio": ("series",),
    "digitise": ("series", "sampling"), "autocalibrate": ("seconds", "valid_seconds"),
    "prompt": ("text", "circuit"), "reference": (), "zero": (), "standby": (),
}  # fmt: skip
# Beside `name`, `label`, `source`, `role` and `when`.
INPUT_KEYS = {
    "readings": ("series",),
    "formula": ("value", "limit", "distribution", "k"),
    "none": ("value", "reason"),
}


def entries(procedure: Definition, key: str) -> Iterator[tuple[Path, Any]]:
    if key == "roles":
        yield from (((key, name), role) for name, role in procedure.roles.items())
    elif key == "checklist":
        yield from ((("preparation", key, n), item) for n, item in enumerate(procedure.preparation.checklist))
    else:
        yield from (((key, n), entry) for n, entry in enumerate(getattr(procedure, key)))


def formulas_in(procedure: Definition) -> Iterator[str]:
    """With each name that a text fills in."""
    found: list[Any] = [entry for key in CONDITIONAL for _, entry in entries(procedure, key)]
    for entry in [*found, *(step.sampling for step in procedure.steps if step.sampling)]:
        yield from filter(None, (getattr(entry, key, None) for key in FORMULAS))
        said = Template(getattr(entry, "text", "") or getattr(entry, "says", ""))
        yield from (name for name in said.get_identifiers() if name not in procedure.roles)
        yield from getattr(entry, "formulas", {}).values()
    yield from (entry.when.test for entry in found if entry.when.test)
    yield from (key for table in procedure.tables.values() for key in table.by)
    yield from procedure.passes.same


def mentions(name: str, procedure: Definition) -> bool:
    return any(re.search(rf"\b{name}\b", text) for text in formulas_in(procedure))


def path_of(name: str, procedure: Definition) -> Path:
    """Where the procedure defines the name. Empty if it does not."""
    for key in ("series", "parameters", "derived"):
        for path, entry in entries(procedure, key):
            if entry.name == name:
                return path
    return next(
        ((key, name) for key in ("tables", "constants", "roles") if name in getattr(procedure, key)), ()
    )


def has_terms(name: str, procedure: Definition) -> bool:
    """Whether the role is a standard whose worth comes from the register, term by term."""
    role = procedure.roles[name]
    is_certified = any(each.role == name and each.source == "certified" for each in procedure.inputs)
    return not (name == DEVICE or role.auxiliary or role.cancels or is_certified)


def _strays(entry: Input | Step, own: tuple[str, ...], *always: str) -> list[str]:
    """Keys that would be ignored."""
    given = entry.model_dump(exclude_defaults=True)
    return [key for key in given if key not in (*own, *always, "role", "when")]


def _nature(given: Input, procedure: Definition) -> tuple[str, str] | None:
    """What all entries of one name must share."""
    if given.source in ("readings", "setting"):
        return given.role, "value"
    is_optional = given.source == "resolution" and not has_terms(given.role, procedure)
    return None if is_optional or given.source in ("formula", "none") else (given.role, given.source)


def _of_input(given: Input, procedure: Definition) -> Iterator[str]:
    for key in _strays(given, INPUT_KEYS.get(given.source, ()), "name", "label", "source"):
        yield f"“{key}” does not go with the source “{given.source}”."
    role = procedure.roles[given.role]
    if given.source in (*TERMS, "certified") and given.source != "resolution":
        if given.role == DEVICE or role.auxiliary:
            yield f"{given.name}: only a standard has a {given.source} term."
        elif role.cancels:
            yield f"The {given.role} cancels, so it has no {given.source} term."
    if role.auxiliary and given.source in ("readings", "setting"):
        yield f"The {given.role} is auxiliary, so it has no terms, and its value cannot enter the model."
    is_meter = Kind.METER in role.kind and role.function != Function.VOUT
    is_told_apart = any(each.when.kinds for each in procedure.inputs if each.name == given.name)
    if (
        given.source == "setting"
        and is_meter
        and not is_told_apart
        and procedure.functions != [Function.VOUT]
    ):
        yield f"A meter has no setting. Take the readings of the {given.role}."
    if given.source == "readings":
        if not (series := procedure.all_series.get(given.series_name)):
            yield f"There is no series “{given.series_name}”."
        elif series.role != given.role:
            yield f"The series “{series.name}” is that of the {series.role}, not of the {given.role}."
        elif series.count == 1 and is_meter:
            yield f"One reading of a meter has no scatter. Give the series “{series.name}” a larger count."
    first = next(each for each in procedure.inputs if each.name == given.name)
    if _nature(given, procedure) != _nature(first, procedure):
        yield f"{given.name} has another source above. Nothing stands in for an instrument's value or term."
    if given.source == "formula" and not (given.value or given.limit):
        yield f"The input {given.name} has no source: give its formula as a limit or a value."
    if (given.distribution == "normal") != bool(given.k):
        yield "A normal distribution goes with k, and its limit is U."
    if given.source == "none" and not given.reason:
        yield "A term that does not apply needs its reason."


def _of_role(name: str, role: RoleDefinition, procedure: Definition) -> Iterator[str]:
    sources = {each.source for each in procedure.inputs if each.role == name}
    if name == HYGROMETER:
        yield "Every job has a hygrometer already. Give this role another name."
    if name == DEVICE:
        if own := role.model_dump(exclude_defaults=True).keys() - {"label", "kind", "models"}:
            yield f"The device works at the point itself, and takes no “{min(own)}”."
    elif "certified" in sources:
        if sources & {*TERMS, "readings", "setting"}:
            yield "A certified value brings its whole uncertainty: nothing is added to it."
    # Which of these apply depends on each standard's basis, so none may be missing.
    elif not (role.cancels or role.auxiliary) and (missing := set(TERMS) - sources):
        yield f"The {name} has no input for: {', '.join(sorted(missing))}."
    if role.may_be_device and "certified" not in sources:
        yield "The device can be its own reference only at a certified value."
    if role.same_as and (role.per_point or procedure.roles.get(role.same_as, role).same_as):
        yield "“same_as” names another role, which is filled by itself."
    if not role.per_point and not role.same_as and role.when.model_dump(exclude_defaults=True):
        yield "Only a role that is filled for each point can have a “when”."
    if role.when.test:
        yield "A role's “when” takes no test. Use a choice."


def _of_parameter(given: Parameter, procedure: Definition) -> Iterator[str]:
    if bool(given.choices) == (given.unit is not None):
        yield "A parameter has either a unit or choices."
    elif given.choices and given.default not in (None, *given.choices):
        yield f"“{given.default}” is none of its choices."
    elif not given.choices and given.unit not in PARAMETER_UNITS:
        yield f"A parameter's unit is one of {', '.join(f'“{unit}”' for unit in PARAMETER_UNITS)}."
    if given.choices and (given.when.chosen or given.when.test):
        yield "A choice cannot depend on another, nor on a test."
    first = next(each for each in procedure.parameters if each.name == given.name)
    if (first.unit, first.choices.keys()) != (given.unit, given.choices.keys()):
        yield f"Above, {given.name} has another unit or other choices."


def _is_fit(value: object, kind: Any) -> bool:
    if kind is not Decimal:
        return value in kind if isinstance(kind, tuple) else type(value) is kind
    try:
        return isinstance(value, str) and Decimal(value).is_finite()
    except InvalidOperation:
        return False


def _of_settings(entry: Settings) -> Iterator[str]:
    words = {Decimal: 'a number in quotes, such as "10"', int: "a whole number", bool: "true or false"}
    for key in (*entry.values, *entry.formulas):
        if not (kind := SETTINGS.get(key)):
            yield f"The setting “{key}” is unknown. A bench knows: {', '.join(SETTINGS)}."
        elif not (_is_fit(entry.values[key], kind) if key in entry.values else kind is Decimal):
            yield f"“{key}” takes {words.get(kind) or ' or '.join(kind)}."


def _of_step(step: Step, procedure: Definition) -> Iterator[str]:
    for key in _strays(step, STEP_KEYS[step.op], "op", "on", "stage"):
        yield f"“{key}” does not go with the step “{step.op}”."
    if step.op in READING_OPS:
        series = procedure.all_series.get(step.series_name)
        if not series or series.role != step.role:
            yield f"The {step.role} has no series “{step.series_name}” for these readings."
        elif series.is_ratio != (step.op == "ratio") or (step.op == "report" and series.count != 1):
            yield f"The series “{series.name}” does not suit the step “{step.op}”."
        if step.on != "point":
            yield "Readings are taken at each point."
    if step.op == "digitise" and not step.sampling:
        yield "This step needs its sampling."
    if step.op == "prompt" and not step.text.strip():
        yield "A prompt needs its text."
    if step.slope and step.slope.window_seconds > step.slope.longest_seconds:
        yield "The slope's window is longer than the longest wait."
    follows_point = step.op == "source" and not (step.value or procedure.roles[step.role].value)
    if step.op == "source" and step.on == "start":
        yield "A source that is set only at the start would stay in standby after the next prompt."
    elif (
        follows_point
        and step.on != "point"
        and not (procedure.is_staged and "value" in procedure.passes.same)
    ):
        yield "A source is set at each point. Else the next point would be read at this one's value."


def _misread(procedure: Definition) -> Iterator[Fault]:
    """Readings that would be taken at another value than the budget takes them for."""
    astray: set[str] = set()
    for path, step in entries(procedure, "steps"):
        if step.op == "source" and (step.value or step.frequency):
            astray.add(step.role)
        elif step.op == "source":
            astray.discard(step.role)
        series = procedure.all_series.get(step.series_name)
        if astray and step.op in READING_OPS and series and not series.expected:
            yield Fault(
                path,
                f"A step above sets the {min(astray)} to a value of its own, "
                f"so the series “{series.name}” must say which value is expected.",
            )


def _references(procedure: Definition) -> Iterator[Fault]:
    if DEVICE not in procedure.roles:
        yield Fault(("roles",), "One role must be named device.")
    choices = {(each.name, choice) for each in procedure.parameters for choice in each.choices}
    named: list[tuple[Path, str | None]] = [
        (("passes", "unbroken"), name) for name in procedure.passes.unbroken
    ]
    for path, entry in (pair for key in CONDITIONAL for pair in entries(procedure, key)):
        slope = getattr(entry, "slope", None)
        others = [
            *(getattr(entry, "circuit", None) or []),
            *getattr(entry, "between", []),
            slope and slope.role,
        ]
        named += [
            (path, name) for name in (getattr(entry, "role", None), getattr(entry, "same_as", None), *others)
        ]
        for name, choice in entry.when.chosen.items() - choices:
            yield Fault((*path, "when"), f"No parameter “{name}” has the choice “{choice}”.")
    for path, name in named:
        if name is not None and name not in procedure.roles:
            yield Fault(path, f"There is no such role: {name}.")


def _of_terms(names: list[str], procedure: Definition) -> Iterator[str]:
    """Of a model with these names."""
    taken = [each for each in procedure.inputs if each.name in names]
    for role in dict.fromkeys(each.role for each in taken if has_terms(each.role, procedure)):
        for each in procedure.inputs:
            if each.role == role and each.source in TERMS and each.name not in names:
                yield f"The model leaves out {each.name}, and with it a term of the {role}."
        if not any(each.role == role and each.source in SHOWN for each in taken):
            yield f"The model has the terms of the {role}, but neither its readings nor its setting."
        for source in ("certificate", "drift"):
            if len({each.name for each in taken if (each.role, each.source) == (role, source)}) > 1:
                yield f"The model would correct the {role} twice for its {source}."
    of_device = {each.source for each in taken if each.role == DEVICE}
    if (
        "readings" in of_device
        and "resolution" not in of_device
        and Kind.METER in procedure.roles[DEVICE].kind
    ):
        yield "The device is read, so the model needs an input for its resolution."


def _models(procedure: Definition) -> Iterator[Fault]:
    inputs, used = {each.name for each in procedure.inputs}, set()
    others = (((*path, "model"), each.model) for path, each in entries(procedure, "other_models"))
    for path, model in [(("model",), procedure.model), *others]:
        try:
            measurand, names = gum.model_names(model)
        except Refusal as refusal:
            yield Fault(path, str(refusal))
            return
        used |= set(names)
        for name in (name for name in names if name not in inputs):
            yield Fault(path, f"The name “{name}” is unknown: no input gives it a source.")
        if measurand in inputs:
            yield Fault(path, f"{measurand} cannot be both the result and an input.")
        yield from (Fault(path, said) for said in _of_terms(names, procedure))
    for path, given in entries(procedure, "inputs"):
        if given.name not in used:
            yield Fault(path, f"The model does not use {given.name}, so it would be left out.")
    own = [each for each in procedure.inputs if each.name == procedure.indication_name]
    if not own or any(each.role != DEVICE or each.source not in ("readings", "setting") for each in own):
        yield Fault(("inputs",), "One input must be the device's readings or setting, as its indication.")


def faults(procedure: Definition) -> Iterator[Fault]:
    if broken := list(_references(procedure)):
        yield from broken
        return
    yield from _models(procedure)
    yield from _misread(procedure)
    for function in (each for each in procedure.functions if not each.is_electrical):
        yield Fault(("functions",), f"A procedure serves electrical functions, not {function.label}.")
    for name, count in Counter(each.name for each in procedure.series).items():
        if count > 1:
            yield Fault(path_of(name, procedure), f"There are {count} series named “{name}”.")
    for name, role in procedure.roles.items():
        yield from (Fault(("roles", name), said) for said in _of_role(name, role, procedure))
    checks = {
        "inputs": lambda entry: _of_input(entry, procedure),
        "steps": lambda entry: _of_step(entry, procedure),
        "parameters": lambda entry: _of_parameter(entry, procedure),
        "settings": _of_settings,
    }
    for key, check in checks.items():
        yield from (Fault(path, said) for path, entry in entries(procedure, key) for said in check(entry))
    read = {step.series_name for step in procedure.steps if step.op in READING_OPS}
    for name in sorted(procedure.all_series.keys() - read) if read else ():
        yield Fault(("steps",), f"No step takes the readings of “{name}”.")
    for name, table in procedure.tables.items():
        if table.between and len(table.by) > 1:
            yield Fault(("tables", name, "between"), "Only a table with one key has a “between”.")
    if (
        procedure.ambient.kelvins <= 0
        or not 0 <= procedure.ambient.humidity_limits[0] < procedure.ambient.humidity_limits[1]
    ):
        yield Fault(("ambient",), "The excursion is above zero, and the humidity goes from low to high.")
