"""A device's jobs, and its results from one certificate to the next."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import pairwise

from django.db.models import Prefetch
from django.db.models.fields.json import KeyTextTransform, KeyTransform
from django.utils.timezone import localdate

from certificates.models import Certificate
from core.quantities import EXACT, display
from core.status import Status
from instruments.functions import Function
from instruments.models import Event, EventKind, Instrument
from jobs.models import Job, Point, Stage, State

_BEST_FIRST = ("good", "quiet", "waiting", "bad")


@dataclass(frozen=True)
class Result:
    """As it was reported, so that each figure here can be found on a certificate."""

    point: Point
    day: date
    error: Decimal
    expanded: Decimal

    @property
    def figures(self) -> tuple[display.Figure, display.Figure]:
        return display.reported(str(self.error), str(self.expanded), self.point.unit)


@dataclass
class Visit:
    """One job at one point. `change` is its error as found, minus that with which the device last left."""

    job: Job
    found: Result | None = None
    left: Result | None = None
    change: Decimal | None = None
    is_significant: bool = False

    @property
    def results(self) -> list[Result]:
        return [each for each in (self.found, self.left) if each]

    @property
    def day(self) -> date:
        return self.results[0].day

    @property
    def shown_change(self) -> display.Figure | None:
        if self.change is None or not self.found:
            return None
        return display.like(self.change, self.found.point.unit, max(abs(self.change), self.found.expanded))


@dataclass
class Track:
    """One point's visits, oldest first."""

    visits: list[Visit] = field(default_factory=list)

    @property
    def results(self) -> list[Result]:
        return [each for visit in self.visits for each in visit.results]

    @property
    def point(self) -> Point:
        return self.visits[-1].results[-1].point

    @property
    def key(self) -> int:
        """That of its first point, which later jobs do not change."""
        return self.visits[0].results[0].point.pk

    @property
    def share_used(self) -> Decimal:
        """Of its tolerance, when the device last came."""
        last = self.visits[-1].results[0]
        return abs(last.error) / last.point.tolerance if last.point.tolerance else Decimal(0)


class History:
    def __init__(self, device: Instrument) -> None:
        self.device = device
        certificates = Prefetch("certificates", Certificate.objects.defer("snapshot"))
        jobs = device.jobs.select_related("customer", "procedure").order_by("-received_on", "-pk")
        self.jobs = list(jobs.prefetch_related(certificates, "adjustments"))
        self.simulated: set[int] = set()
        self.results = self._results()
        self.tracks = self._tracks()

    def _results(self) -> dict[Job, list[Result]]:
        issued = {job.pk: job for job in self.jobs if job.state == State.ISSUED}
        points = (
            Point.objects.filter(job__in=list(issued), removed_because="", budget__isnull=False)
            .select_related("budget")
            .defer("budget__basis")
            .annotate(day=KeyTextTransform("0", KeyTransform("days", "budget__basis")))
        )
        self.simulated = set(points.filter(budget__basis__simulated=True).values_list("job", flat=True))
        found = defaultdict(list)
        for point in points:
            assert point.budget
            point.job, reported = issued[point.job_id], point.budget.result["reported"]
            day = date.fromisoformat(point.day)
            found[point.job].append(Result(point, day, Decimal(reported["value"]), Decimal(reported["U"])))
        by_day = sorted(found, key=lambda job: (min(each.day for each in found[job]), job.pk))
        return {job: found[job] for job in by_day}

    def _tracks(self) -> list[Track]:
        tracks: dict[object, Track] = defaultdict(Track)
        for job, results in self.results.items():
            for result in results:
                visits = tracks[result.point.identity].visits
                if not visits or visits[-1].job != job:
                    visits.append(Visit(job))
                setattr(visits[-1], result.point.stage, result)
        for track in tracks.values():
            for earlier, later in pairwise(track.visits):
                self._compare(earlier, later)
        return sorted(tracks.values(), key=lambda track: _order(track.point))

    def _compare(self, earlier: Visit, later: Visit) -> None:
        """Not across a repair, nor across an adjustment after which the point was not measured."""
        before, now = earlier.results[-1], later.found
        if not now or (earlier.job.pk in self.simulated) != (later.job.pk in self.simulated):
            return
        # The later job's own adjustments came after its result as found.
        others = (job for job in self.jobs if job != later.job and not (job == earlier.job and earlier.left))
        days = [event.on for event in self.repairs] + [
            localdate(each.at)
            for job in others
            for each in job.adjustments.all()
            if now.point.function in each.functions
        ]
        is_stale = not earlier.left and any(
            now.point.function in each.functions for each in earlier.job.adjustments.all()
        )
        if is_stale or any(before.day <= day <= now.day for day in days):
            return
        later.change = EXACT.subtract(now.error, before.error)
        later.is_significant = later.change**2 > now.expanded**2 + before.expanded**2

    @cached_property
    def repairs(self) -> list[Event]:
        return self.device.events_until(date.max, EventKind.REPAIR)

    def verdicts(self, job: Job) -> list[tuple[str, list[Status]]]:
        """For each stage, how many points had each verdict."""
        found = []
        for stage in Stage:
            points = (each.point for each in self.results.get(job, []) if each.point.stage == stage)
            counts = Counter(filter(None, (point.verdict for point in points)))
            ranked = sorted(counts, key=lambda verdict: _BEST_FIRST.index(verdict.tone))
            if ranked:
                found.append(
                    (stage.label, [Status(f"{counts[each]} {each.label}", each.tone) for each in ranked])
                )
        return found


def _order(point: Point) -> tuple[object, ...]:
    return Function.values.index(point.function), point.range, point.frequency or 0, point.value, point.pk
