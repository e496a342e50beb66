"""How long a run's bench will still work: from the waits in its steps, and its pace so far."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

from budgets.procedures.definition import READING_OPS
from jobs.models import Run

PERSON, READING, WAITING, SLOPE, OTHER = "person", "reading", "waiting", "slope", "other"
WARM_UP, AUTOCALIBRATION = "warm_up", "autocalibrate"


def _work(run: Run, index: int) -> tuple[str, float]:
    """A step's kind, and how much of that kind it is: readings, seconds of a wait, or one step."""
    step = run.steps[index]
    if step["op"] == "settle":
        return (SLOPE, 1) if "slope" in step else (WAITING, float(step["seconds"]))
    if step["op"] == WARM_UP:
        return WARM_UP, 1
    if step["op"] == "prompt" or run.roles[step["role"]].get("by_hand"):
        return PERSON, 1
    if step["op"] in READING_OPS:
        return READING, step.get("count", 1)
    return (AUTOCALIBRATION if step["op"] == AUTOCALIBRATION else OTHER), 1


def note(run: Run, seconds: float, step: int) -> None:
    """At a heartbeat that names `step`: books the time since the last to what the bench did then."""
    is_idle = not run.is_prepared or (run.prompt and run.prompt["kind"] != "accept")
    if not is_idle:
        kind, _ = _work(run, run.step)
        run.spent[kind] = run.spent.get(kind, 0) + seconds
        run.spent_on_step += seconds
    if step != run.step:
        run.spent_on_step = 0


@dataclass(frozen=True)
class TimeLeft:
    seconds: float
    is_least: bool  # Some steps have shown no pace yet, and count only with what is sure.
    stops: int  # steps that need a person
    may_autocalibrate: bool

    def __str__(self) -> str:
        if self.seconds < 60:
            return "Not known yet" if self.is_least else "Under a minute"
        minutes = int(self.seconds / 60) if self.is_least else round(self.seconds / 60)
        hours, minutes = divmod(minutes if minutes < 60 else minutes - minutes % 5, 60)
        span = " ".join(f"{count}\u00a0{unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count)
        return f"{'At least' if self.is_least else 'About'} {span}"


def _least(run: Run, kind: str, indexes: list[int], now: datetime) -> float:
    """What the steps themselves promise. A simulator's clock runs at a speed that the server is not told."""
    steps = [run.steps[index] for index in indexes]
    if run.simulated or kind not in (WAITING, SLOPE, WARM_UP):
        return 0
    if kind == WARM_UP:  # All warm up at once, from the claim on.
        passed = (now - (run.claimed_at or now)).total_seconds()
        return max(float(step["seconds"]) - float(step["powered_seconds"]) - passed for step in steps)
    return sum(
        float(step["seconds"]) + float(step.get("slope", {}).get("window_seconds", 0)) for step in steps
    )


def time_left(run: Run, now: datetime) -> TimeLeft:
    work = [_work(run, index) for index in range(len(run.steps))]
    done: dict[str, float] = defaultdict(float)
    ahead: dict[str, list[int]] = {}
    for index, (kind, amount) in enumerate(work):
        if index < run.step:
            done[kind] += amount
        elif amount:
            ahead.setdefault(kind, []).append(index)
    seconds, is_least = 0.0, False
    for kind in ahead.keys() - {PERSON, AUTOCALIBRATION}:
        amount = sum(work[index][1] for index in ahead[kind])
        begun = run.spent_on_step if ahead[kind][0] == run.step else 0
        spent, finished = run.spent.get(kind, 0), done[kind]
        if kind == READING:
            taken = run.readings.filter(step=run.step).count() if begun else 0
            if finished + taken:
                seconds += (amount - taken) * spent / (finished + taken)
                continue
        elif kind != WARM_UP and finished:
            each = (spent - begun) / finished
            # A step that overruns takes nothing from those after it.
            seconds += amount * each - min(begun, work[run.step][1] * each)
            continue
        in_hand = _least(run, kind, ahead[kind][:1], now) if kind != WARM_UP else 0
        seconds += max(0, _least(run, kind, ahead[kind], now) - min(begun, in_hand))
        is_least |= kind in (READING, SLOPE) or (run.simulated and kind != OTHER)
    return TimeLeft(seconds, is_least, len(ahead.get(PERSON, [])), AUTOCALIBRATION in ahead)
