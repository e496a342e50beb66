"""Recording that a device was adjusted, which ends its points as found and begins those as left."""

from collections.abc import Collection, Sequence
from datetime import datetime

from django.db import transaction
from django.utils import timezone

from core import audit
from core.models import Lab, User
from core.refusal import Refusal
from instruments import services as register
from instruments.functions import Function
from instruments.models import Event, EventKind
from jobs import ambient, budgeting, point_entry, stages, workflow
from jobs.models import Adjustment, Exclusion, Job, JobStandard, Point, Reading, Stage


def _counted(points: Sequence[Point]) -> list[Reading]:
    readings = Reading.objects.filter(point__in=points, exclusion=None)
    return list(readings.select_related("point").prefetch_related("run"))


def _check_time(job: Job, at: datetime) -> None:
    if at > timezone.now() or Lab.current().day_of(at) < job.received_on:
        raise Refusal(f"The adjustment lies between the receipt, {job.received_on}, and now.")
    if (last := job.adjustments.last()) and at <= last.at:
        raise Refusal(f"The adjustment lies after the last one, of {last.when}.")


def _end_as_found(job: Job, adjustment: Adjustment, found: Sequence[Point], without_found: bool) -> None:
    readings, by, lab = _counted(found), adjustment.by, Lab.current()
    for reading in readings:
        if stages.is_after(stages.moment_of(reading, Stage.FOUND, lab), adjustment, lab):
            raise Refusal(
                f"{reading.point} has a reading from after {adjustment.when}, which would not be as found. "
                "Mend the time, or exclude the reading."
            )
    begun = {(each.point_id, each.series) for each in readings}
    for point in found:
        lacking = [name for name in point.scales if (point.pk, name) not in begun]
        if lacking and len(lacking) < len(point.scales):
            raise Refusal(f"{point} is only partly measured as found. Finish it, or exclude its readings.")
        if lacking and not without_found:
            raise Refusal(
                f"{point} has no readings as found, and cannot get them afterwards. "
                "Measure it first, or say that such points are to be reported as left only."
            )
        if lacking:
            point.stage = Stage.LEFT
            point.save(update_fields=["stage"])
            audit.record(job, "point not measured as found", by=by, after={"point": str(point)})
            _give_up(job, [point], adjustment)
            continue
        twin = Point.objects.create(job=job, stage=Stage.LEFT, **point.figures())
        JobStandard.objects.bulk_create(
            JobStandard(job=job, point=twin, role=each.role, instrument_id=each.instrument_id)
            for each in point.standards.all()
        )


def _give_up(job: Job, points: Sequence[Point], adjustment: Adjustment) -> None:
    """What was read of these points before the adjustment, even what a bench has yet to deliver."""
    reason, by = f"Taken before the adjustment of {adjustment.when}.", adjustment.by
    lab = Lab.current()
    stale = [
        each
        for each in _counted(points)
        if not stages.is_after(stages.moment_of(each, Stage.LEFT, lab), adjustment, lab)
    ]
    Exclusion.objects.bulk_create(Exclusion(reading=each, reason=reason, by=by) for each in stale)
    if stale:
        audit.record(job, "readings excluded", by=by, before={"readings": len(stale)}, reason=reason)
    for run in job.runs.filter(claimed_at__lte=adjustment.at):
        run.give_up({point.pk for point in points} & set(run.points), reason, by)


@transaction.atomic
def record(
    job_id: int,
    description: str,
    functions: Collection[str],
    *,
    by: User,
    at: datetime | None = None,
    without_found: bool = False,
) -> Adjustment:
    """`functions` are those that it may have changed. Their points are then to be measured as left."""
    job = workflow.take_in_hand(job_id, by)
    workflow.refuse_during_run(job)
    at, points = at or timezone.now(), list(job.counted_points())
    _check_time(job, at)
    if not functions or not set(functions) <= {point.function for point in points}:
        raise Refusal("Say which of the job's functions the adjustment may have changed.")
    first_time = set(functions) - stages.adjusted_functions(job)
    adjustment = Adjustment(
        job=job,
        description=description.strip(),
        functions=[each.value for each in Function if each in functions],
        at=at,
        by=by,
    )
    audit.save(adjustment, by=by, subject=job, action="device adjusted", reason=adjustment.function_labels)
    _end_as_found(job, adjustment, [each for each in points if each.function in first_time], without_found)
    again = set(functions) - first_time
    _give_up(
        job, [each for each in points if each.function in again and each.stage == Stage.LEFT], adjustment
    )
    if job.counted_points().count() > point_entry.MAX_POINTS:
        raise Refusal(f"A job holds at most {point_entry.MAX_POINTS} points, as found and as left together.")
    if job.device.is_standard:
        # Its last certificate no longer describes it, so it must not serve until this one is issued.
        day, text = Lab.current().day_of(at), f"Adjusted in {job}: {adjustment}"[:1000]
        register.log_event(Event(instrument=job.device, kind=EventKind.REPAIR, on=day, text=text), by=by)
    workflow.begin_measuring(job, by)
    budgeting.owe_budgets(Point.objects.filter(job__device=job.device_id, function__in=functions))
    ambient.follow(job)
    return adjustment


@transaction.atomic
def withdraw(adjustment: Adjustment, reason: str, *, by: User) -> None:
    """For one that never took place, or was recorded wrongly."""
    job = workflow.take_in_hand(adjustment.job_id, by)
    workflow.refuse_during_run(job)
    if job.adjustments.last() != adjustment:
        raise Refusal("Only the job's last adjustment can be withdrawn, and only once.")
    reason = audit.need_reason(reason)
    job.adjustments.filter(pk=adjustment.pk).update(withdrawn_because=reason)
    audit.record(job, "adjustment withdrawn", by=by, before=audit.contents(adjustment), reason=reason)
    freed = set(adjustment.functions) - stages.adjusted_functions(job)
    points = list(job.counted_points().filter(function__in=freed))
    left = [point for point in points if point.stage == Stage.LEFT]
    if readings := _counted(left):
        raise Refusal(f"{readings[0].point} has readings. Exclude those as left first.")
    found = {point.identity for point in points if point.stage == Stage.FOUND}
    for point in left:
        if point.identity in found:
            point.removed_because = f"The adjustment was withdrawn: {reason}"
        else:
            point.stage = Stage.FOUND
        point.save(update_fields=["removed_because", "stage"])
    budgeting.owe_budgets(Point.objects.filter(job__device=job.device_id, function__in=adjustment.functions))
