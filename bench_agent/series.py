"""Takes readings. One counts only if the sources, asked afterwards, still give their output."""

import logging
import statistics
import time
from collections.abc import Callable, Sequence
from decimal import Decimal

from bench_agent import steps
from bench_agent.care import Care
from bench_agent.clock import Clock, Stopped, duration
from bench_agent.drivers.base import Digitising, Meter
from bench_agent.drivers.link import InstrumentError
from bench_agent.journal import Journal, as_read, now
from bench_agent.measurement import Reading, Taken, plain, prefixed
from bench_agent.outputs import Outputs
from bench_agent.person import Person

log = logging.getLogger(__name__)

# Asking meter and source after each would slow quick readings. A kill can cost no more than a group.
GROUP_SECONDS, LARGEST_GROUP = 0.25, 40
# For a slope: the fewest readings that make one, and the most that are taken in its window.
FEWEST, MOST = 5, 20


class Series:
    """The readings of one step, from one instrument."""

    def __init__(self, register: str, clock: Clock, outputs: Outputs, care: Care, journal: Journal) -> None:
        self.register = register
        self.clock = clock
        self.outputs = outputs
        self.care = care
        self.journal = journal
        self._kept = 0

    def keep(self, *taken: Taken) -> None:
        try:
            # Not to be cut short: a reading that was taken is stored even if the run must stop.
            with self.clock.watching(None):
                self.outputs.confirm()
        except InstrumentError:
            # A source that tripped leaves a plausible number that belongs to no point.
            self._drop(taken, "the source did not confirm its output")
            raise
        self.journal.readings(self.register, taken)
        for reading, *_ in taken:
            self._kept += 1
            shown = "OVERLOAD" if reading.value is None else f"{reading.value:f}"
            log.info("%s reading %d: %s", self.register, self._kept, shown)

    def _drop(self, taken: Sequence[Taken], why: str) -> None:
        self.journal.note(f"{self.register} read {as_read(taken)}. Not counted: {why}.")

    def read(self, meter: Meter, count: int) -> None:
        """Quick readings are checked in groups. Each group is stored while the meter integrates the next."""
        unchecked: list[Taken] = []
        checked: list[Taken] = []
        took = group_ends = 0.0
        try:
            for left in reversed(range(count)):
                if not unchecked:
                    self.clock.check()
                    if self.care.is_time_to_look:
                        self.care.look()
                    group_ends = self.clock.deadline(GROUP_SECONDS) if took else 0
                began = time.monotonic()
                meter.trigger()
                if checked:
                    group, checked = checked, []
                    self.keep(*group)
                if left and len(unchecked) + 1 < LARGEST_GROUP and began + 2 * took < group_ends:
                    unchecked.append(Taken(meter.fetch_unchecked(), now()))
                else:
                    checked, unchecked = [*unchecked, Taken(meter.fetch(), now())], []
                took = time.monotonic() - began
        except BaseException:
            try:
                if checked:
                    self.keep(*checked)
                if unchecked:
                    self._drop(unchecked, "the meter was not seen to be free of errors")
            finally:
                meter.link.close()  # a reply may be on its way
            raise
        self.keep(*checked)

    def one_by_one(self, take: Callable[[], Reading], count: int) -> None:
        for _ in range(count):
            self.clock.check()
            if self.care.is_time_to_look:
                self.care.look()
            self.keep(Taken(take(), now()))

    def digitise(self, meter: Digitising, step: steps.Digitise) -> None:
        def mean() -> Reading:
            found = meter.statistics(step.sampling)
            scatter = "unknown" if found.deviation is None else plain(found.deviation)
            self.journal.note(
                f"{meter.name} took {found.samples} samples; their standard deviation: {scatter}."
            )
            return found.mean

        if step.as_means:
            self.one_by_one(mean, step.count)
        else:
            self.keep(*(Taken(sample, now()) for sample in meter.samples(step.sampling)))

    def typed(self, person: Person, text: str, count: int) -> None:
        for each in person.readings(text, count, self.outputs.watch):
            self.keep(each)

    def until_flat(self, meter: Meter, slope: steps.Slope, unit: str, person: Person) -> None:
        """Trial readings, until their slope is within the limit or a person accepts it."""
        limit = f"{prefixed(slope.limit, unit)} a minute"
        text = f"Settling until {meter.name} moves less than {limit}."
        began, fitted = time.monotonic(), "not known yet"
        trials: list[tuple[float, float]] = []  # seconds of the bench's time, and values
        with person.lease.asking(text, "accept"):
            while True:
                self.clock.check()
                reading = meter.read()
                age = (time.monotonic() - began) * self.clock.speed
                self.keep(Taken(reading, now(), after_seconds=age))
                trials = [] if reading.value is None else [*trials, (age, float(reading.value))]
                if (per_minute := _slope(trials, slope.window_seconds)) is not None:
                    fitted = prefixed(Decimal(f"{per_minute:.3g}"), unit) + " a minute"
                    if abs(Decimal(per_minute)) <= slope.limit:
                        how = f"has settled after {duration(age)}"
                        break
                if person.lease.answered:
                    how = f"was accepted as settled by a person after {duration(age)}"
                    break
                if age > slope.longest_seconds and self._kept >= FEWEST:
                    raise Stopped(
                        f"{meter.name} has not settled in {duration(slope.longest_seconds)}: its slope is "
                        f"{fitted}, and the limit {limit}.",
                        outcome="paused",
                    )
                self.clock.sleep(slope.window_seconds / MOST)
        self.journal.note(f"{meter.name} {how}: its slope is {fitted}, and the limit {limit}.")


def _slope(trials: list[tuple[float, float]], window: float) -> float | None:
    """A minute's change, by least squares over the latest trials that span the window."""
    for first in range(len(trials) - FEWEST, -1, -1):
        if trials[-1][0] - trials[first][0] >= window:
            times, values = zip(*trials[first:], strict=True)
            return statistics.linear_regression(times, values).slope * 60
    return None
