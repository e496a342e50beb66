"""Storing what was typed in the grid. A change that is sent again is stored once."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import groupby
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from budgets.procedures import structure
from budgets.procedures.scales import Scale, scale_of
from core import audit
from core.models import Lab, User
from core.refusal import Refusal, quoted
from jobs import ambient, budgeting, entry, stages, workflow
from jobs.grid import cells, checking
from jobs.grid.cells import Change
from jobs.models import Correction, Exclusion, Job, KeptReading, Point, Reading

# The audit trail notes that a person takes up a point, not each cell. Each reading keeps its author and time.
SITTING = timedelta(minutes=15)


class HeldBack(Refusal):
    """Nothing is wrong with it but another cell of its block."""


def needs_time(job: Job) -> bool:
    return structure.mentions("elapsed", job.procedure.definition)


@dataclass(kw_only=True)
class _Checked:
    change: Change
    point: Point
    scale: Scale
    old: Reading | None
    new: Reading | None

    def shown(self, reading: Reading) -> str:
        return "overload" if reading.value is None else str(self.scale.shown(reading.value))


class _Desk:
    """The job under its lock, with all that checking these changes needs."""

    def __init__(self, job: Job, changes: Sequence[Change], by: User) -> None:
        self.job, self.by, self.lab, self.run = job, by, Lab.current(), job.active_run
        self.points = job.points.in_bulk({change.point for change in changes})
        self.situations = checking.situations_of(job, self.points.values())
        self.is_timed = needs_time(job)
        self.good_times: set[tuple[int, date]] = set()

    def _place(self, change: Change) -> tuple[Point, Scale]:
        if not (point := self.points.get(change.point)):
            raise Refusal(f"That is no point of {self.job}.")
        if point.removed_because:
            raise Refusal(f"{point} has been removed from the job.")
        if self.run and point.pk in self.run.points:
            workflow.refuse_during_run(self.job)
        situation = self.situations[point.pk]
        if change.series not in situation.series:
            raise Refusal(f"{point} takes no such readings any more.")
        return point, scale_of(situation, situation.series[change.series])

    def _old(self, change: Change, known: dict[UUID, Reading]) -> Reading | None:
        if not change.replaces:
            return None
        old = known.get(change.replaces)
        if not old or (old.point_id, old.series) != (change.point, change.series) or old.run_id:
            raise Refusal("The reading that this would replace is not in this row.")
        if exclusion := getattr(old, "exclusion", None):
            how = "changed" if hasattr(old, "correction") else "excluded"
            raise Refusal(f"{exclusion.by} has meanwhile {how} the reading {old}: {quoted(exclusion.reason)}")
        if not change.is_mistyped:
            audit.need_reason(change.reason)
        return old

    def _time(self, change: Change, point: Point, old: Reading | None) -> tuple[datetime, bool]:
        if old and change.is_mistyped:  # The observation is the same, and so is its time.
            return old.taken_at, old.has_time
        at = change.moment(self.lab)
        if self.is_timed and not isinstance(at, datetime):
            raise Refusal(
                "This method needs each row's time of day. Choose “Earlier”, and give it in the row."
            )
        if (point.pk, at) not in self.good_times:
            entry.check_moment(self.job, at)
            stages.check_reading_time(self.job, point, at)
            self.good_times.add((point.pk, at))
        now = timezone.now()
        if isinstance(at, datetime):
            return at if change.day else min(at, now), True
        return entry.moment_on(at, self.lab, min(change.typed_at, now)), False

    def check(self, change: Change, known: dict[UUID, Reading]) -> _Checked:
        point, scale = self._place(change)
        old, new = self._old(change, known), None
        if change.text or not old:
            value = cells.value_of(change, scale)
            taken_at, has_time = self._time(change, point, old)
            new = Reading(uid=change.id, point=point, series=change.series, taken_by=self.by)
            new.value, new.raw, new.taken_at, new.has_time = value, cells.raw_of(change), taken_at, has_time
            new.simulated = bool(old and change.is_mistyped and old.simulated)
        return _Checked(change=change, point=point, scale=scale, old=old, new=new)

    def _record(self, point: Point, own: Sequence[_Checked]) -> None:
        """Before the readings are stored."""
        for reason, alike in groupby((each for each in own if each.old), lambda each: _reason(each.change)):
            group = list(alike)
            old = ", ".join(each.shown(each.old) for each in group if each.old)
            new = ", ".join(each.shown(each.new) for each in group if each.new)
            audit.record(
                self.job,
                "readings replaced" if new else "readings excluded",
                by=self.by,
                before={"point": str(point), "readings": old},
                after={"point": str(point), "readings": new} if new else None,
                reason=reason,
            )
        if not (added := [each.change for each in own if not each.old]):
            return
        after: dict[str, object] = {
            "point": str(point),
            "measured on": str(added[0].day or self._day(added[0])),
        }
        if added[0].is_pasted:
            audit.record(self.job, "readings pasted", by=self.by, after=after | {"readings": len(added)})
        elif not point.readings.filter(taken_by=self.by, stored_at__gt=timezone.now() - SITTING).exists():
            audit.record(self.job, "typing of readings begun", by=self.by, after=after)

    def _day(self, change: Change) -> date:
        return self.lab.day_of(change.typed_at)

    def store(self, block: Sequence[_Checked]) -> None:
        by_point: dict[Point, list[_Checked]] = {}
        for each in block:
            by_point.setdefault(each.point, []).append(each)
        for point, own in by_point.items():
            if point.readings.count() + len(own) > entry.MAX_READINGS:
                raise Refusal(f"A point holds at most {entry.MAX_READINGS} readings.")
        workflow.begin_measuring(self.job, self.by)
        for point, own in by_point.items():
            self._record(point, own)
        Reading.objects.bulk_create(each.new for each in block if each.new)
        Exclusion.objects.bulk_create(
            Exclusion(reading=each.old, reason=_reason(each.change), by=self.by) for each in block if each.old
        )
        Correction.objects.bulk_create(
            Correction(old=each.old, new=each.new) for each in block if each.old and each.new
        )


def _reason(change: Change) -> str:
    return cells.MISTYPED if change.is_mistyped else change.reason


def _known(changes: Sequence[Change]) -> dict[UUID, Reading]:
    uids = {uid for change in changes for uid in (change.id, change.replaces) if uid}
    return Reading.objects.select_related("exclusion__by", "correction").in_bulk(uids, field_name="uid")


def _is_done(change: Change, known: dict[UUID, Reading], by: User) -> bool:
    """Whether an earlier try got through, though its answer did not."""
    if stored := known.get(change.id):
        same = (stored.point_id, stored.series, stored.raw) == (
            change.point,
            change.series,
            cells.raw_of(change),
        )
        if not same:
            raise Refusal(f"Another window has stored this cell already, as {quoted(stored.raw)}.")
        return True
    old = known.get(change.replaces) if change.replaces and not change.text else None
    exclusion = getattr(old, "exclusion", None)
    is_mine = exclusion and (exclusion.by, exclusion.reason) == (by, _reason(change))
    return bool(is_mine) and not hasattr(old, "correction")


def _store_block(desk: _Desk, block: Sequence[Change]) -> dict[UUID, Refusal]:
    known, checked, refused = _known(block), [], {}
    taken: set[UUID] = set()
    for change in block:
        try:
            if taken & (own := {change.id, change.replaces or change.id}):
                raise Refusal("This cell is in the block twice.")
            taken |= own
            checked.append(desk.check(change, known))
        except Refusal as refusal:
            refused[change.id] = refusal
    if refused:
        held = HeldBack("Another cell of its block was refused, so none was stored.")
        return {change.id: refused.get(change.id, held) for change in block}
    try:
        desk.store(checked)
    except Refusal as refusal:
        return {change.id: refusal for change in block}
    return {}


@transaction.atomic
def store(job_id: int, changes: Sequence[Change], *, by: User) -> dict[UUID, Refusal]:
    """Returns why each change that is not on record now was refused. The caller wakes a worker."""
    workflow.locked(job_id)
    known, refused, fresh = _known(changes), {}, []
    for change in {change.id: change for change in changes}.values():
        try:
            if not _is_done(change, known, by):
                fresh.append(change)
        except Refusal as refusal:
            refused[change.id] = refusal
    if not fresh:
        return refused
    try:
        desk = _Desk(workflow.take_in_hand(job_id, by), fresh, by)
    except Refusal as refusal:
        return refused | {change.id: refusal for change in fresh}
    blocks: dict[UUID, list[Change]] = {}
    for change in fresh:
        blocks.setdefault(change.block or change.id, []).append(change)
    for block in blocks.values():
        refused |= _store_block(desk, block)
    if changed := {change.point for change in fresh if change.id not in refused}:
        budgeting.owe_budgets(desk.job.points.filter(pk__in=changed), at_once=False)
        ambient.follow(desk.job)
    return refused


@transaction.atomic
def keep(job_id: int, uids: Collection[UUID], *, by: User) -> None:
    """Says of likely slips that the instrument did show them. The reviewer still sees them."""
    job = workflow.take_in_hand(job_id, by)
    for row in checking.rows_of(job.counted_points()):
        chosen = {each.pk for each in row.readings if each.uid in uids and each.kept_by is None}
        for slip in row.slips:
            if kept := chosen.intersection(slip.readings):
                KeptReading.objects.bulk_create(KeptReading(reading_id=pk, by=by) for pk in kept)
                after = {"point": str(row.point), "pointed out": slip.text}
                audit.record(job, "readings kept as shown", by=by, after=after)
