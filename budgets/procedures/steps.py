"""From a procedure and a list of points to the steps of a bench run."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from budgets.procedures.definition import READING_OPS, Slope, Step
from budgets.procedures.situation import Situation, short
from core.quantities import plain, read_quantity
from instruments.functions import Function
from instruments.models import Instrument

# The bench knows an electrometer's own source as any other source of DC voltage.
_ON_THE_BENCH = {Function.VOUT: Function.DCV}


class Planned(NamedTuple):
    point: int | None  # the one that it serves; None for all
    step: dict[str, Any]
    series: str = ""


def bench_role(situation: Situation, role: str) -> str:
    """An instrument has one role on the bench: its first. One chosen for the point goes by its number too."""
    instrument = situation.playing(role)
    own = next(
        name for name in ("device", *situation.procedure.roles) if situation.cast.get(name) == instrument
    )
    return f"{own} {instrument.number}" if situation.procedure.roles[own].per_point else own


def bench_cast(situations: Iterable[Situation]) -> dict[str, Instrument]:
    """All that these points have chosen, by role on the bench."""
    return {
        bench_role(situation, role): instrument
        for situation in situations
        for role in situation.roles
        if (instrument := situation.instrument(role))
    }


def size_at(situation: Situation, role: str) -> Decimal:
    """What a slope is a share of. At zero that is the range."""
    return abs(situation.setting_of(role).value) or situation.range_of(role)


def _slope(slope: Slope, situation: Situation) -> dict[str, str]:
    scale = size_at(situation, slope.role)
    return {
        "role": bench_role(situation, slope.role),
        "limit": plain(Decimal(f"{read_quantity(slope.limit).si * scale:.6g}")),
        "window_seconds": plain(slope.window_seconds),
        "longest_seconds": plain(slope.longest_seconds),
    }


def _prompt(step: Step, situation: Situation) -> dict[str, Any]:
    prompt: dict[str, Any] = {"op": "prompt", "text": situation.say(step.text)[:1000]}
    # Else the bench would take every point's own resistor to be connected.
    circuit = situation.roles if step.circuit is None and situation.procedure.point_roles else step.circuit
    if circuit is not None:
        present = (bench_role(situation, role) for role in circuit if role in situation.roles)
        prompt["circuit"] = list(dict.fromkeys(present))
    return prompt


def _details(step: Step, situation: Situation, by_hand: Collection[str]) -> dict[str, Any]:
    def figure(formula: str | None, otherwise: Decimal | None = None) -> str | None:
        number = short(situation.value_of(formula).number, 12) if formula else otherwise
        return None if number is None else plain(number)

    if step.op in ("configure", "source"):
        setting = situation.setting_of(step.role)
        function = _ON_THE_BENCH.get(setting.function, setting.function).value
        signal = {"function": function, "frequency": figure(step.frequency, setting.frequency)}
        if step.op == "source":
            return signal | {"value": figure(step.value, setting.value)}
        return signal | {
            "range": plain(situation.range_of(step.role)),
            "settings": situation.settings_of(step.role),
        }
    if step.op == "settle":
        if not step.slope:
            return {"seconds": plain(step.seconds)}
        if bench_role(situation, step.slope.role) in by_hand:
            return {"seconds": plain(step.seconds + step.slope.window_seconds)}
        return {"seconds": plain(step.seconds), "slope": _slope(step.slope, situation)}
    if step.op == "autocalibrate":
        return {"wait_seconds": plain(step.seconds), "valid_seconds": plain(step.valid_seconds)}
    if burst := step.sampling:
        timing = {"interval": figure(burst.interval), "delay": figure(burst.delay, Decimal(0))}
        level = {} if burst.level_percent is None else {"level_percent": str(burst.level_percent)}
        return {"keep": "means", "samples": burst.samples, "trigger": burst.trigger, **timing, **level}
    return {}


def warm_ups(situations: Iterable[Situation]) -> dict[str, Step]:
    """For each role on the bench that has one, the longest that any of these points asks for."""
    asked = [
        (bench_role(situation, step.role), step)
        for situation in situations
        for step in situation.applying(each for each in situation.procedure.steps if each.op == "warm_up")
        if situation.instrument(step.role)
    ]
    return dict(sorted(asked, key=lambda pair: (pair[1].seconds, not pair[1].or_as_maker_says)))


def _groups(points: Mapping[int, Situation]) -> Iterator[list[int]]:
    """The points that go through each stage together."""
    procedure = next(iter(points.values())).procedure
    if not procedure.is_staged:
        yield list(points)
        return
    alike: dict[object, list[int]] = {}
    for point_id, each in points.items():
        figures = [each.value_of(formula) for formula in procedure.passes.same]
        choices = [each.choice(given.name) for given in procedure.parameters if given.choices]
        alike.setdefault((each.setting.function, *each.cast.values(), *figures, *choices), []).append(
            point_id
        )
    for ids in alike.values():
        yield from (
            ids[first : first + procedure.passes.most] for first in range(0, len(ids), procedure.passes.most)
        )


def _makes_setup(step: Step) -> bool:
    return step.op == "configure" or (step.op == "source" and step.on == "setup")


@dataclass
class _Layout:
    taken: Mapping[tuple[int, str], int]
    by_hand: Collection[str]
    steps: list[Planned] = field(default_factory=list)

    def for_bench(self, step: Step, situation: Situation) -> dict[str, Any]:
        if step.op == "prompt":
            return _prompt(step, situation)
        role = bench_role(situation, step.role)
        return {"op": step.op, "role": role, **_details(step, situation, self.by_hand)}

    def once(self, on: str, situations: Iterable[Situation]) -> list[Planned]:
        found: list[Planned] = []
        for situation in situations:
            for step in situation.applying(each for each in situation.procedure.steps if each.on == on):
                if (planned := Planned(None, self.for_bench(step, situation))) not in found:
                    found.append(planned)
        return found

    def add_pass(self, stage: int, points: Mapping[int, Situation]) -> None:
        last_setup = last_wiring = None
        for point_id, situation in points.items():
            own = (step for step in situation.procedure.steps if step.stage == stage and step.op != "warm_up")
            steps = [(step, self.for_bench(step, situation)) for step in situation.applying(own)]
            circuit = [situation.setting.function.unit, *situation.cast.values()]
            wiring = [*circuit, *(each for step, each in steps if step.on == "wiring")]
            # A source that is set with the setup may differ from point to point, as a test voltage does.
            setup = [*wiring, *(each for step, each in steps if _makes_setup(step))]
            for step, each in steps:
                due = {"wiring": last_wiring != wiring, "setup": last_setup != setup, "point": True}
                if step.on == "start":
                    # What is done once at the start serves every point.
                    if (planned := Planned(None, each)) in self.steps:
                        continue
                    self.steps.append(planned)
                elif not due.get(step.on):
                    continue
                elif step.op in READING_OPS:
                    self._add_readings(point_id, situation, step, each)
                else:
                    self.steps.append(Planned(point_id, each))
                if step.op in ("prompt", "autocalibrate") and step.on != "wiring":
                    last_wiring = None  # The person has had the leads off.
            last_setup, last_wiring = setup, wiring

    def _add_readings(self, point_id: int, situation: Situation, step: Step, each: dict[str, Any]) -> None:
        if not (series := situation.series.get(step.series_name)):
            return
        count = situation.procedure.count_of(series) - self.taken.get((point_id, series.name), 0)
        if count > 0:
            counted = each if step.op == "report" else each | {"count": count}
            self.steps.append(Planned(point_id, counted, series.name))


def plan(
    points: Mapping[int, Situation],
    *,
    powered: Mapping[str, int | None] | None = None,
    taken: Mapping[tuple[int, str], int] | None = None,
    by_hand: Collection[str] = (),
) -> list[Planned]:
    """`powered` gives the seconds for which each role has been on, or None for as long as its maker asks.

    `taken` counts the readings that need no taking again, by point and series.
    """
    if not points:
        return []
    layout = _Layout(taken or {}, by_hand)
    for role, warm_up in warm_ups(points.values()).items():
        seconds = (powered or {}).get(role, 0)
        if seconds is not None or not warm_up.or_as_maker_says:
            times = {"seconds": plain(warm_up.seconds), "powered_seconds": str(seconds or 0)}
            layout.steps.append(Planned(None, {"op": "warm_up", "role": role, **times}))
    for group in _groups(points):
        for stage in points[group[0]].procedure.stages:
            layout.add_pass(stage, {point_id: points[point_id] for point_id in group})
    sources = dict.fromkeys(each.step["role"] for each in layout.steps if each.step["op"] == "source")
    standby = [Planned(None, {"op": "standby", "role": role}) for role in sources]
    return [*layout.steps, *standby, *layout.once("end", points.values())]
