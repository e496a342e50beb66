"""What people do with a run: start, pause, resume, repeat a point, abort. And how any run ends."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Count, QuerySet
from django.utils import timezone

from budgets.procedures.steps import plan
from core import audit
from core.models import Lab, Role, User
from core.quantities import plain
from core.refusal import Refusal
from instruments.models import Instrument, Kind
from jobs import ambient, benches, budgeting, workflow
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
    counts = counted_readings(run).order_by().values_list("point", "role").annotate(Count("pk"))
    return {(point, role): count for point, role, count in counts}


def _lacking(run: Run, taken: Mapping[tuple[int, str], int]) -> list[Point]:
    procedure = run.job.procedure.definition
    return [
        point
        for point in run.job.counted_points().filter(pk__in=run.points)
        if any(taken.get((point.pk, role), 0) < procedure.readings for role in procedure.read_roles)
    ]


def unfinished(run: Run) -> list[Point]:
    """The points that still lack readings from this run and those that it continues."""
    return _lacking(run, _taken(run))


def lay_out(run: Run) -> list[Point]:
    """Sets the steps, and returns the points that they serve.

    Done again at the claim, by when late readings of an earlier run have come.
    """
    now, taken = timezone.now(), _taken(run)
    powered = {
        role: since and min(int((now - datetime.fromisoformat(since)).total_seconds()), LONGEST_POWERED)
        for role, since in run.powered_since.items()
    }
    points = _lacking(run, taken)
    settings = {point.pk: point.setting for point in points}
    steps = plan(run.job.procedure.definition, run.job.instruments, settings, powered=powered, taken=taken)
    run.steps, run.step_points = [step for _, step in steps], [point_id for point_id, _ in steps]
    return points


def role_of(instrument: Instrument) -> dict[str, Any]:
    """What a bench must know of an instrument to check it and to keep it from harm."""
    figures = {"rated_voltage": instrument.rated_voltage, "rated_current": instrument.rated_current}
    if instrument.model.kind == Kind.FIXED and (latest := instrument.calibration_on(Lab.current().today())):
        nominals = {value.nominal for value in latest.values.all() if value.setting.function.unit == "Ω"}
        figures["resistance"] = nominals.pop() if len(nominals) == 1 else None
    identity = {"register": instrument.number, "model": instrument.model.name, "serial": instrument.serial}
    return identity | {name: plain(figure) for name, figure in figures.items() if figure}


def _queue(run: Run, *, by: User | str, **said: str) -> Run:
    workflow.refuse_during_run(run.job)
    benches.refuse_while_live(run.bench)
    if not (points := lay_out(run)):
        raise Refusal(
            "These points have all their readings." if run.continues else "Choose a point to measure."
        )
    for point in points:
        try:
            budgeting.check_measurable(point)
        except Refusal as refusal:
            raise Refusal(f"{point} would get no budget. {refusal}") from refusal
    run.save()
    after = {"run": run.pk, "bench": run.bench.name, "points": len(points), **said}
    audit.record(
        run.job, f"{run.continues} continued".lower() if run.continues else "run started", by=by, after=after
    )
    return run


def _refuse_unless_latest(run: Run) -> None:
    if (latest := run.job.runs.first()) != run:
        raise Refusal(f"{latest} has been started since.")
    standing = {role: each.number for role, each in run.job.instruments.items()}
    if standing != {name: role["register"] for name, role in run.roles.items()}:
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
    continues: Run | None = None,
) -> Run:
    """`powered` says how long each role has been on; None for as long as its maker asks."""
    job = workflow.take_in_hand(job_id, by)
    if continues:
        _refuse_unless_latest(continues := job.runs.get(pk=continues.pk))
    now, instruments = timezone.now(), job.instruments
    spans = {role: (powered or {}).get(role, timedelta(0)) for role in instruments}
    run = Run(
        job=job,
        bench=bench,
        continues=continues,
        started_by=by,
        points=list(point_ids),
        roles={
            role: role_of(each) | ({"by_hand": True} if role in by_hand else {})
            for role, each in instruments.items()
        },
        powered_since={
            role: None if span is None else (now - span).isoformat() for role, span in spans.items()
        },
    )
    said = {
        f"{instruments[role].number} on for": "as long as its maker asks" if span is None else str(span)
        for role, span in (powered or {}).items()
    }
    workflow.begin_measuring(job, by)
    return _queue(run, by=by, **said)


def _continue(run: Run, *, by: User | None = None) -> Run:
    """With all that was said at its start."""
    confirmed = {"serial_confirmed": True} if run.is_prepared else {}
    roles = {name: run.roles[name] | role_of(each) | confirmed for name, each in run.job.instruments.items()}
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
    workflow.take_in_hand(run.job_id, by)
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
    if point_id not in run.points or not job.counted_points().filter(pk=point_id).exists():
        raise Refusal(f"That is no point of {run}.")
    if run.state == RunState.RUNNING:
        # Only at the run's end have all its readings come.
        run.pause_requested = True
        run.save(update_fields=["pause_requested"])
        run.give_up([point_id], reason, by)
        audit.record(job, "repeat requested", by=by, after={"run": run.pk}, reason=reason)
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
        live, off = (set(), sources) if run.standby_confirmed else (sources, set())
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
