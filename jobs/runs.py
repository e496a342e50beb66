"""What people do with a run: start, pause, resume, repeat a point, abort. And how any run ends."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Count, QuerySet
from django.utils import timezone

from budgets.procedures import steps
from budgets.procedures.definition import DEVICE
from budgets.procedures.situation import Situation
from core import audit
from core.models import Lab, Role, User
from core.quantities import display, plain
from core.refusal import Refusal
from instruments import lookup
from instruments.lookup import NotInRegister
from instruments.models import Instrument, Kind
from jobs import ambient, benches, budgeting, stages, workflow
from jobs.models import Bench, Exclusion, Job, Point, Reading, Run, RunState

LONGEST_POWERED = 7 * 24 * 3600  # seconds; the bench protocol takes no more
# An instrument that drifts anew before each first reading would be autocalibrated for ever.
FRUITLESS_RUNS = 3


def locked(run: Run) -> Run:
    """The job's lock guards its runs too, so that locks are always taken in one order."""
    job = workflow.locked(run.job_id)
    return job.runs.select_related("bench").get(pk=run.pk)


def _locked_successor(run: Run) -> Run:
    """The page that was looked at may be that of a run which has just been continued."""
    run = locked(run)
    while hasattr(run, "continued_by"):
        run = run.continued_by
    return run


def counted_readings(run: Run) -> QuerySet[Reading]:
    return Reading.objects.filter(run__in=run.family, exclusion=None)


def _taken(run: Run) -> dict[tuple[int, str], int]:
    counts = counted_readings(run).order_by().values_list("point", "series").annotate(Count("pk"))
    return {(point, series): count for point, series, count in counts}


def wanted(situation: Situation) -> dict[str, int]:
    """How many readings of each series."""
    return {name: situation.procedure.count_of(series) for name, series in situation.series.items()}


def _points(job: Job, point_ids: Sequence[int]) -> dict[Point, Situation]:
    points = list(job.counted_points().filter(pk__in=point_ids))
    return dict(zip(points, job.situations(points).values(), strict=True))


def _lacking(run: Run, taken: Mapping[tuple[int, str], int]) -> dict[Point, Situation]:
    return {
        point: situation
        for point, situation in _points(run.job, run.points).items()
        if any(taken.get((point.pk, name), 0) < count for name, count in wanted(situation).items())
    }


def unfinished(run: Run) -> list[Point]:
    """The points that still lack readings from this run and those that it continues."""
    return list(_lacking(run, _taken(run)))


def _lay_out(run: Run) -> list[Point]:
    """Sets the steps, and returns the points that they serve."""
    now, taken = timezone.now(), _taken(run)
    powered = {
        role: since and min(int((now - datetime.fromisoformat(since)).total_seconds()), LONGEST_POWERED)
        for role, since in run.powered_since.items()
    }
    points = _lacking(run, taken)
    planned = steps.plan(
        {point.pk: situation for point, situation in points.items()},
        powered=powered,
        taken={} if run.job.procedure.definition.is_whole else taken,
        by_hand=[name for name, role in run.roles.items() if role.get("by_hand")],
    )
    run.steps, run.step_points = [each.step for each in planned], [each.point for each in planned]
    run.step_series = [each.series for each in planned]
    return list(points)


def take_up(run: Run) -> list[Point]:
    """At the claim, by when the late readings of an earlier run have come, and a rating may have changed."""
    for point, situation in _lacking(run, _taken(run)).items():
        try:
            situation.check()
        except Refusal as refusal:
            raise Refusal(f"{point}: {refusal}") from refusal
    for name, role in _roles(run.job, run.points).items():
        run.roles[name] |= {key: figure for key, figure in role.items() if key.startswith("rated_")}
    points = _lay_out(run)
    if run.job.procedure.definition.is_whole:
        begun = {point for point, _ in _taken(run)}
        for point in (point for point in points if point.pk in begun):
            _set_aside(run, point.pk, "Its series were broken off, so the point begins anew.", run.started_by)
    return points


def role_of(instrument: Instrument) -> dict[str, Any]:
    """What a bench must know of an instrument to check it and to keep it from harm."""
    figures = {"rated_voltage": instrument.rated_voltage, "rated_current": instrument.rated_current}
    if instrument.model.kind == Kind.FIXED and (latest := instrument.calibration_on(Lab.current().today())):
        nominals = {value.nominal for value in latest.values.all() if value.setting.function.unit == "Ω"}
        figures["resistance"] = nominals.pop() if len(nominals) == 1 else None
    identity = {"register": instrument.number, "model": instrument.model.name, "serial": instrument.serial}
    return identity | {name: plain(figure) for name, figure in figures.items() if figure}


def _roles(job: Job, point_ids: Sequence[int]) -> dict[str, dict[str, Any]]:
    situations = _points(job, point_ids).values()
    roles = {name: role_of(each) for name, each in steps.bench_cast(situations).items()}
    # A resistor that is measured by a voltage and a current: its least value draws the most.
    fed = (each for each in situations if any(each.function_of(role).unit != "Ω" for role in each.roles))
    if ohms := [
        each.setting.value for each in fed if each.setting.function.unit == "Ω" and each.setting.value
    ]:
        roles[DEVICE]["resistance"] = plain(min(ohms))
    return roles


def _check_range(run: Run, point: Point) -> None:
    """A bench sets a calibrator's value, and the calibrator then picks its range."""
    model = run.job.device.model
    if model.kind == Kind.SOURCE and not run.roles[DEVICE].get("by_hand"):
        with suppress(NotInRegister):
            if (taken := lookup.range_for(model, point.setting.function, point.value)) != point.range:
                raise Refusal(
                    f"{point}: the {model} would give this on its {display.trimmed(taken, point.unit)} "
                    "range. Add the point on that range, or lock the range by hand."
                )


def _queue(run: Run, *, by: User | str, **said: str) -> Run:
    workflow.refuse_during_run(run.job)
    benches.refuse_while_live(run.bench)
    for point in unfinished(run):
        try:
            budgeting.check_measurable(point)
        except Refusal as refusal:
            raise Refusal(f"{point} would get no budget. {refusal}") from refusal
        _check_range(run, point)
    if not (points := _lay_out(run)):
        raise Refusal(
            "These points have all their readings." if run.continues else "Choose a point to measure."
        )
    if run.job.procedure.definition.is_whole:
        others = Reading.objects.filter(point__in=points, exclusion=None).exclude(run__in=run.family)
        if other := others.first():
            raise Refusal(f"{other.point} is measured in one go. Exclude its earlier readings first.")
    run.save()
    after = {"run": run.pk, "bench": run.bench.name, "points": len(points), **said}
    audit.record(
        run.job, f"{run.continues} continued".lower() if run.continues else "run started", by=by, after=after
    )
    return run


def _refuse_unless_latest(run: Run) -> None:
    if (latest := run.job.runs.first()) != run:
        raise Refusal(f"{latest} has been started since.")
    standing = _roles(run.job, run.points).items()
    if any(run.roles.get(name, {}).get("register") != role["register"] for name, role in standing):
        raise Refusal("The job's standards have changed since. Start a new run.")


@transaction.atomic
def start(
    job_id: int,
    bench: Bench,
    point_ids: Sequence[int],
    *,
    by: User,
    by_hand: Collection[str] = (),
    powered: Mapping[str, timedelta | None] | None = None,
    unmet: Collection[str] = (),
    continues: Run | None = None,
) -> Run:
    """`powered` says how long each role has been on; None for as long as its maker asks.

    `unmet` is what of the procedure's checklist is not so.
    """
    job = workflow.take_in_hand(job_id, by)
    if continues:
        _refuse_unless_latest(continues := job.runs.get(pk=continues.pk))
    now, roles = timezone.now(), _roles(job, point_ids)
    spans = {role: (powered or {}).get(role, timedelta(0)) for role in roles}
    run = Run(
        job=job,
        bench=bench,
        continues=continues,
        started_by=by,
        points=list(point_ids),
        roles={name: role | ({"by_hand": True} if name in by_hand else {}) for name, role in roles.items()},
        unmet=list(unmet),
        powered_since={
            role: None if span is None else (now - span).isoformat() for role, span in spans.items()
        },
    )
    said = {
        f"{roles[role]['register']} on for": "as long as its maker asks" if span is None else str(span)
        for role, span in (powered or {}).items()
        if role in roles
    } | ({"not so": " ".join(unmet)} if unmet else {})
    workflow.begin_measuring(job, by)
    return _queue(run, by=by, **said)


def _continue(run: Run, *, by: User | None = None) -> Run:
    """With all that was said at its start."""
    confirmed = {"serial_confirmed": True} if run.is_prepared else {}
    roles = {name: run.roles[name] | role | confirmed for name, role in _roles(run.job, run.points).items()}
    if any(role["serial"] != run.roles[name]["serial"] for name, role in roles.items()):
        raise Refusal("A serial number has changed in the register since. Start a new run.")
    following = Run(
        job=run.job,
        bench=run.bench,
        continues=run,
        started_by=by or run.started_by,
        points=run.points,
        roles=roles,
        powered_since=run.powered_since,
        unmet=run.unmet,
    )
    return _queue(following, by=by or audit.SYSTEM)


@transaction.atomic
def resume(run: Run, *, by: User) -> Run:
    workflow.take_in_hand(run.job_id, by)
    run = locked(run)
    _refuse_unless_latest(run)
    if not run.is_fresh:
        raise Refusal("The bench has stood since. Resume with its preparation confirmed anew.")
    return _continue(run, by=by)


@transaction.atomic
def pause(run: Run, *, by: User) -> None:
    workflow.take_in_hand(run.job_id, by, to_measure=False)
    run = _locked_successor(run)
    if run.state == RunState.WAITING:
        end(run, RunState.PAUSED, "Paused before the bench took it.", by=by)
    elif run.state == RunState.RUNNING and not run.pause_requested:
        run.pause_requested = True
        run.save(update_fields=["pause_requested"])
        audit.record(run.job, "pause requested", by=by, after={"run": run.pk})


def _set_aside(run: Run, point_id: int, reason: str, by: User) -> None:
    readings = list(counted_readings(run).filter(point=point_id))
    Exclusion.objects.bulk_create(Exclusion(reading=each, reason=reason, by=by) for each in readings)
    for earlier in Run.objects.filter(pk__in=run.family).exclude(claimed_at=None):
        earlier.give_up([point_id], reason, by)
    before = {"point": str(Point.objects.get(pk=point_id)), "readings": len(readings)}
    audit.record(run.job, "readings excluded to repeat a point", by=by, before=before, reason=reason)
    budgeting.owe_budgets(run.job.points.filter(pk=point_id))
    ambient.follow(Job.objects.get(pk=run.job_id))


@transaction.atomic
def repeat(run: Run, point_id: int, reason: str, *, by: User) -> Run:
    """Excludes the point's readings from these runs, and measures it again. Returns the run to watch."""
    job = workflow.take_in_hand(run.job_id, by)
    run, reason = locked(run), audit.need_reason(reason)
    _refuse_unless_latest(run)
    if point_id not in run.points or not (point := job.counted_points().filter(pk=point_id).first()):
        raise Refusal(f"That is no point of {run}.")
    stages.check_reading_time(job, point, timezone.now())
    if run.state == RunState.RUNNING:
        # Only at the run's end have all its readings come.
        run.pause_requested = True
        run.save(update_fields=["pause_requested"])
        run.give_up([point_id], reason, by)
        audit.record(
            job, "repeat requested", by=by, after={"run": run.pk, "point": str(point)}, reason=reason
        )
        return run
    _set_aside(run, point_id, reason, by)
    return _continue(run, by=by) if run.is_fresh else run


@transaction.atomic
def abort(run: Run, *, by: User) -> None:
    by.require(*Role)  # Anyone in the lab may stop a live source.
    run = _locked_successor(run)
    if run.state == RunState.WAITING:
        end(run, RunState.ABORTED, "Aborted before the bench took it.", by=by)
    elif run.state == RunState.RUNNING and not run.abort_requested:
        run.abort_requested = True
        run.save(update_fields=["abort_requested"])
        audit.record(run.job, "abort requested", by=by, after={"run": run.pk})


def end(run: Run, state: RunState, message: str, *, by: User | str) -> None:
    """Call with the run locked."""
    was_running, now = run.state == RunState.RUNNING, timezone.now()
    repeats = run.repeats if was_running else []
    # The bench stopped with its lease at the latest, however late that is told.
    run.state, run.message, run.ended_at = state, message, min(now, run.lease_until or now)
    run.save()
    after = {"run": run.pk, "outcome": state.label}
    if run.claimed_at:
        after["standby"] = "confirmed" if run.standby_confirmed else "NOT confirmed"
        sources = run.sources | {each["register"] for each in run.bench.instruments if each["standby"]}
        # An end that is told late says nothing of what a later run has left on.
        off = sources if run.standby_confirmed and run.bench.last_claimed == run else set()
        live = set() if run.standby_confirmed else sources
        benches.mark_sources(run.bench, live=live, off=off, by=by, reason=f"{run}: {message}")
    audit.record(run.job, "run ended", by=by, after=after, reason=message)
    for each in repeats:
        _set_aside(run, each["point"], each["reason"], User.objects.get(pk=each["by"]))
    budgeting.owe_budgets(run.job.points.filter(pk__in=run.readings.values("point")))
    is_wanted = repeats or (state == RunState.INTERRUPTED and not run.pause_requested)
    if was_running and is_wanted and run.is_fresh and not run.abort_requested:
        _go_on(run)


def _go_on(run: Run) -> None:
    recent = run.family[:FRUITLESS_RUNS]
    try:
        if len(recent) == FRUITLESS_RUNS and not Reading.objects.filter(run__in=recent).exists():
            raise Refusal(f"{FRUITLESS_RUNS} runs in a row have ended before their first reading.")
        _continue(run)
    except Refusal as refusal:
        run.message = f"{run.message} It does not go on by itself. {refusal}".strip()
        run.save(update_fields=["message"])
