"""From a point's records to what its budget is built from. Refuses readings that do not belong together."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial

from budgets.gum.expression import Value
from budgets.procedures import casting, steps
from budgets.procedures.measurement import Known, Measurement
from budgets.procedures.situation import Situation
from core.models import Lab
from core.quantities import EXACT
from core.refusal import Refusal
from instruments.functions import Setting
from instruments.models import Instrument
from jobs import settling, stages
from jobs.models import Adjustment, Point, Reading, Run, Stage, State

ANEW = "Exclude the point's readings, and measure it again in one go."


def candidates() -> list[Instrument]:
    """For the roles that each point fills by itself."""
    return list(Instrument.objects.filter(owner=None).select_related("model"))


def _is_overtaken(certified: Point, asking: Point) -> bool:
    """Whether the device was adjusted between the two."""
    since = stages.moment_of(certified.readings.filter(exclusion=None).earliest("taken_at"), Stage.FOUND)
    for each in Adjustment.objects.filter(job__device=asking.job.device_id):
        if certified.function not in each.functions:
            continue
        if each.job_id == certified.job_id:
            if certified.stage == Stage.FOUND:
                return True
        elif not (
            stages.is_after(since, each) or (each.job_id == asking.job_id and asking.stage == Stage.FOUND)
        ):
            return True
    return False


def _earlier(asking: Point, day: date, at: Setting) -> Known | None:
    """What this lab has certified for the device during its present stay, as printed."""
    job = asking.job
    issued = Point.objects.filter(job__device=job.device_id, job__state=State.ISSUED, removed_because="")
    for point in issued.filter(function=at.function).select_related("budget").order_by("-pk"):
        budget = point.budget
        if budget and (point.value, point.frequency) == (at.value, at.frequency):
            days, reported = budget.basis["days"], budget.result["reported"]
            if str(job.received_on) <= days[0] and days[-1] <= str(day) and not _is_overtaken(point, asking):
                return Known(
                    value=EXACT.subtract(point.value, Decimal(reported["value"])),
                    expanded=Decimal(reported["U"]),
                    k=round(Decimal(budget.result["k"]), 2),
                    record=budget,
                    standards=budget.basis["standards"],
                    simulated=budget.basis["simulated"],
                )
    return None


def _check_unbroken(situation: Situation, readings: Sequence[Reading], days: Sequence[date]) -> None:
    runs = {reading.run_id for reading in readings}
    for role in (role for role in situation.procedure.passes.unbroken if role in situation.roles):
        void = f"These readings are void: {situation.playing(role).number}"
        if len(runs) > 1 or (runs == {None} and len(days) > 1):
            raise Refusal(f"{void} may have been switched off or changed between them. {ANEW}")
        if run := readings[0].run:
            taken_at = [reading.step or 0 for reading in readings]
            setups = [
                (index, (step["function"], step["range"]))
                for index, step in enumerate(run.steps[: max(taken_at)])
                if step["op"] == "configure" and step["role"] == steps.bench_role(situation, role)
            ]
            first = [each for index, each in setups if index < min(taken_at)][-1:]
            if len({*first, *(each for index, each in setups if index > min(taken_at))}) > 1:
                raise Refusal(f"{void} changed its range between them. {ANEW}")


def _check_vouching(point: Point, situation: Situation, readings: Sequence[Reading]) -> None:
    """A check comes last, and one that failed is not tried again by itself."""
    checks = situation.procedure.checks
    for name in checks & situation.series.keys():
        void = f"These readings are void: “{situation.series[name].label}”"
        if not (others := [each for each in readings if each.series not in checks]):
            continue
        if point.readings.filter(series=name, pk__gt=min(each.pk for each in others)).exclude(exclusion=None):
            raise Refusal(f"{void} was excluded, and with it all that it vouched for. {ANEW}")
        timed = [each for each in readings if each.run_id or each.has_time]
        last = max((each.taken_at for each in timed if each.series not in checks), default=None)
        if last and any(each.series == name and each.taken_at < last for each in timed):
            raise Refusal(f"{void} was taken before the readings that it vouches for. {ANEW}")


def _timing(point: Point, situation: Situation, readings: Sequence[Reading]) -> dict[str, Value]:
    timing = {}
    if all(reading.run_id or reading.has_time for reading in readings):
        times = [reading.taken_at for reading in readings]
        timing["elapsed"] = Value(Decimal(f"{(max(times) - min(times)).total_seconds():.0f}"), "s")
    if any(step.slope for step in situation.procedure.steps):
        runs = Run.objects.filter(pk__in={reading.run_id for reading in readings}).order_by("pk")
        if slopes := [slope for run in runs for slope in settling.accepted(run, point, situation)]:
            timing["slope"] = Value(max(slopes), "Hz")
    return timing


def measurement_of(
    point: Point, readings: Sequence[Reading], situation: Situation | None = None, lab: Lab | None = None
) -> Measurement:
    """With no readings, that of a perfect device today. The last two save queries over many points."""
    job, situation, lab = point.job, situation or point.situation, lab or Lab.current()
    days = sorted({lab.day_of(reading.taken_at) for reading in readings}) or [lab.today()]
    for role in situation.procedure.point_roles:
        if role in situation.roles and role not in situation.cast:
            raise Refusal(casting.why_none(situation, role, candidates(), days[-1]))
    values: dict[str, list[Decimal]] = defaultdict(list)
    for reading in readings:
        if reading.value is None:
            raise Refusal(
                f"The meter reported an overload ({reading.raw.strip()}). An overload is never averaged: "
                "find the cause, exclude that reading with a reason, and measure again."
            )
        values[reading.series].append(reading.value)
    if readings:
        _check_unbroken(situation, readings, days)
        _check_vouching(point, situation, readings)
    return Measurement(
        planned=situation,
        days=days,
        readings=dict(values),
        timing=_timing(point, situation, readings) if readings else {},
        kelvins=job.excursion,
        device_resolution=point.resolution,
        point=point,
        procedure=job.procedure,
        earlier=partial(_earlier, point, days[-1]),
    )
