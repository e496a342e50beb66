"""On which side of a job's adjustments a point and its readings stand."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from core.models import Lab
from core.refusal import Refusal
from instruments.functions import Function
from jobs.models import Adjustment, Job, Point, Reading, Stage


def adjustments_of(job: Job, function: str) -> list[Adjustment]:
    return [each for each in job.adjustments.all() if function in each.functions]


def adjusted_functions(job: Job) -> set[str]:
    return {function for each in job.adjustments.all() for function in each.functions}


def stage_now(function: str, adjusted: set[str]) -> Stage:
    """Of a point that is yet to be measured."""
    return Stage.LEFT if function in adjusted else Stage.FOUND


def latest(job: Job) -> list[Point]:
    """Each of its points once: as left where it has both."""
    return list({point.identity: point for point in job.counted_points().order_by("stage", "pk")}.values())


def twin_of(point: Point) -> Point | None:
    """The same point at the other stage."""
    others = point.job.counted_points().filter(function=point.function).exclude(stage=point.stage)
    return next((each for each in others if each.identity == point.identity), None)


def is_after(at: date, adjustment: Adjustment, lab: Lab | None = None) -> bool | None:
    """None where only the day is known, and it is that of the adjustment."""
    if isinstance(at, datetime):
        return at > adjustment.at
    day = (lab or Lab.current()).day_of(adjustment.at)
    return None if at == day else at > day


def moment_of(reading: Reading, stage: str, lab: Lab | None = None) -> date:
    """By the server's clock where that tells, since a bench's may be off by minutes."""
    if reading.run and stage == Stage.LEFT:
        return reading.run.claimed_at or reading.taken_at
    if reading.run or reading.has_time:
        return min(reading.taken_at, reading.stored_at)
    return (lab or Lab.current()).day_of(reading.taken_at)


def _check(stage: str, at: date, adjustments: Sequence[Adjustment]) -> None:
    if stage == Stage.FOUND and is_after(at, adjustments[0]):
        raise Refusal(f"A reading taken after the adjustment of {adjustments[0].when} is not as found.")
    if stage == Stage.LEFT and is_after(at, adjustments[-1]) is False:
        raise Refusal(f"A reading taken before the adjustment of {adjustments[-1].when} is not as left.")


def check_reading_time(job: Job, point: Point, at: date) -> None:
    """`at` has its time of day, if that is known."""
    if adjustments := adjustments_of(job, point.function):
        _check(point.stage, at, adjustments)


def check_readings(point: Point, readings: Sequence[Reading]) -> list[str]:
    """Refuses those on the wrong side. Returns a warning where only the technician's word tells."""
    if not (adjustments := adjustments_of(point.job, point.function)):
        return []
    for reading in {(each.run_id or each.taken_at): each for each in readings}.values():
        _check(point.stage, moment_of(reading, point.stage), adjustments)
    late = sum(not each.run_id and each.stored_at > adjustments[0].recorded_at for each in readings)
    if late and point.stage == Stage.FOUND:
        return [f"{late} of the readings as found were entered after the adjustment was recorded."]
    return []


def obstacles(job: Job, points: Sequence[Point]) -> Iterator[str]:
    measured = {point.function for point in points if point.stage == Stage.LEFT}
    for function in sorted(adjusted_functions(job) - measured):
        yield f"The device was adjusted, and has no point as left for {Function(function).label}. Add one."
