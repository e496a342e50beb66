"""From a procedure and a list of points to the steps of a bench run."""

from collections.abc import Mapping
from string import Template
from typing import Any

from budgets.procedures.definition import Definition, Step
from core.quantities import plain
from instruments.functions import Setting
from instruments.models import Instrument


def _settings(procedure: Definition, role: str, instrument: Instrument, setting: Setting) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for entry in procedure.settings:
        if entry.role == role and entry.when.holds(instrument.model.name, setting):
            values |= entry.values
    return values


def _for_bench(
    procedure: Definition, step: Step, instruments: Mapping[str, Instrument], setting: Setting
) -> dict[str, Any]:
    if step.op == "prompt":
        names = {role: instrument.number for role, instrument in instruments.items()}
        terminals = "voltage" if setting.function.unit == "V" else "current"
        return {"op": "prompt", "text": Template(step.text).safe_substitute(names, terminals=terminals)}
    signal = {"function": setting.function.value, "frequency": setting.frequency and plain(setting.frequency)}
    details: dict[str, dict[str, Any]] = {
        "configure": {
            **signal,
            "range": setting.range and plain(setting.range),
            "settings": _settings(procedure, step.role, instruments[step.role], setting),
        },
        "source": {**signal, "value": plain(setting.value)},
        "settle": {"seconds": plain(step.seconds)},
        "autocalibrate": {"wait_seconds": plain(step.seconds)},
        "read": {"count": procedure.readings},
    }
    return {"op": step.op, "role": step.role, **details.get(step.op, {})}


def plan(
    procedure: Definition, instruments: Mapping[str, Instrument], points: Mapping[int, Setting]
) -> list[tuple[int | None, dict[str, Any]]]:
    """Each step, with the id of the point that it serves."""
    steps: list[tuple[int | None, dict[str, Any]]] = []
    last: Setting | None = None
    wired_for = None
    for point_id, setting in points.items():
        is_new_setup = not last or (last.function, last.range, last.frequency) != (
            setting.function,
            setting.range,
            setting.frequency,
        )
        for step in procedure.steps:
            due = {
                "start": last is None,
                "wiring": wired_for != setting.function.unit,
                "setup": is_new_setup,
                "point": True,
            }
            if not (due[step.on] and step.when.holds(instruments[step.role].model.name, setting)):
                continue
            steps.append((point_id, _for_bench(procedure, step, instruments, setting)))
            if step.op == "prompt" and step.on != "wiring":
                wired_for = None  # The person has had the leads off.
        last, wired_for = setting, setting.function.unit
    sources = dict.fromkeys(step.role for step in procedure.steps if step.op == "source")
    return steps + [(None, {"op": "standby", "role": role}) for role in sources]
