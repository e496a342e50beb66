"""From a procedure and a list of points to the steps of a bench run."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from string import Template
from typing import Any

from budgets.procedures.definition import Definition, Slope, Step
from core.quantities import plain, read_quantity
from instruments.functions import Setting
from instruments.models import Instrument


def _settings(procedure: Definition, role: str, instrument: Instrument, setting: Setting) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for entry in procedure.settings:
        if entry.role == role and entry.when.holds(instrument.model.name, setting):
            values |= entry.values
    return values


def _slope(slope: Slope, setting: Setting) -> dict[str, str]:
    # At zero there is no value to take a share of.
    scale = abs(setting.value) or setting.range or Decimal(1)
    return {
        "role": slope.role,
        "limit": plain(Decimal(f"{read_quantity(slope.limit).si * scale:.6g}")),
        "window_seconds": plain(slope.window_seconds),
        "longest_seconds": plain(slope.longest_seconds),
    }


def _for_bench(
    procedure: Definition, step: Step, instruments: Mapping[str, Instrument], setting: Setting
) -> dict[str, Any]:
    if step.op == "prompt":
        names = {role: instrument.number for role, instrument in instruments.items()}
        terminals = {"V": "voltage", "A": "current"}.get(setting.function.unit, "resistance")
        text = Template(step.text).safe_substitute(names, terminals=terminals)
        return {"op": "prompt", "text": text} | ({} if step.circuit is None else {"circuit": step.circuit})
    signal = {"function": setting.function.value, "frequency": setting.frequency and plain(setting.frequency)}
    details: dict[str, dict[str, Any]] = {
        "configure": {
            **signal,
            "range": setting.range and plain(setting.range),
            "settings": _settings(procedure, step.role, instruments[step.role], setting),
        },
        "source": {**signal, "value": plain(setting.value)},
        "settle": {"seconds": plain(step.seconds)}
        | ({"slope": _slope(step.slope, setting)} if step.slope else {}),
        "autocalibrate": {"wait_seconds": plain(step.seconds), "valid_seconds": plain(step.valid_seconds)},
        "read": {"count": procedure.readings},
    }
    return {"op": step.op, "role": step.role, **details.get(step.op, {})}


def warm_ups(
    procedure: Definition, instruments: Mapping[str, Instrument], settings: Iterable[Setting]
) -> dict[str, Step]:
    """For each role that has one, the longest that any of these points asks for."""
    found: dict[str, Step] = {}
    steps = sorted((step for step in procedure.steps if step.op == "warm_up"), key=lambda step: step.seconds)
    points = list(settings)
    for step in steps:
        if any(step.when.holds(instruments[step.role].model.name, setting) for setting in points):
            found[step.role] = step
    return found


def plan(
    procedure: Definition,
    instruments: Mapping[str, Instrument],
    points: Mapping[int, Setting],
    *,
    powered: Mapping[str, int | None] | None = None,
    taken: Mapping[tuple[int, str], int] | None = None,
) -> list[tuple[int | None, dict[str, Any]]]:
    """Each step, with the id of the point that it serves.

    `powered` gives the seconds for which each role has been on, or None for as long as its maker asks.
    `taken` counts the readings that need no taking again, by point and role.
    """
    steps: list[tuple[int | None, dict[str, Any]]] = []
    for role, warm_up in warm_ups(procedure, instruments, points.values()).items():
        seconds = (powered or {}).get(role, 0)
        if seconds is not None or not warm_up.or_as_maker_says:
            times = {"seconds": plain(warm_up.seconds), "powered_seconds": str(seconds or 0)}
            steps.append((None, {"op": "warm_up", "role": role, **times}))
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
            applies = step.when.holds(instruments[step.role].model.name, setting)
            if step.op == "warm_up" or not (due[step.on] and applies):
                continue
            for_bench = _for_bench(procedure, step, instruments, setting)
            if "count" in for_bench:
                for_bench["count"] -= (taken or {}).get((point_id, step.role), 0)
                if for_bench["count"] <= 0:
                    continue
            # What is done once at the start serves every point.
            steps.append((None if step.on == "start" else point_id, for_bench))
            if step.op in ("prompt", "autocalibrate") and step.on != "wiring":
                wired_for = None  # The person has had the leads off.
        last, wired_for = setting, setting.function.unit
    sources = dict.fromkeys(step.role for step in procedure.steps if step.op == "source")
    return steps + [(None, {"op": "standby", "role": role}) for role in sources]
