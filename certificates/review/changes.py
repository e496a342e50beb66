"""What has changed in a job since somebody saw it, and who changed it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Q

from budgets import gum
from certificates.review import differences, sightings
from certificates.review.differences import NOTHING, Difference
from certificates.review.models import Sighting
from certificates.review.sightings import Look
from certificates.review.sources import Records, Subject, subject_of
from core import audit
from core.models import AuditEntry
from core.quantities import display
from core.refusal import Refusal
from instruments.models import Calibration
from jobs import budgeting, comments
from jobs.models import Budget, Comment, Job, Point

_MOST_ENTRIES = 2000


class State(NamedTuple):
    """A point's budget, stored or as it is about to be."""

    basis: dict[str, Any] | None = None
    result: dict[str, Any] | None = None
    problem: str = ""

    @property
    def figures(self) -> tuple[str, str]:
        if not self.result:
            return NOTHING, NOTHING
        reported = self.result["reported"]
        error, expanded = display.reported(reported["value"], reported["U"], self.result["unit"])
        return str(error), str(expanded)


@dataclass(frozen=True)
class PointChange:
    pk: int
    name: str
    before: tuple[str, str]
    after: tuple[str, str]
    differences: list[Difference]
    entries: list[AuditEntry]
    is_pending: bool = False
    is_removed: bool = False

    @property
    def figures(self) -> tuple[tuple[str, str], ...]:
        return self.before, self.after

    @property
    def who(self) -> list[str]:
        done: dict[str, dict[str, None]] = {}
        for each in self.entries:
            done.setdefault(each.actor, {})[each.action] = None
        return [f"{actor} ({', '.join(actions)})" for actor, actions in done.items()]

    @property
    def summary(self) -> str:
        if self.before == self.after:
            return f"Its error and U are still {' and '.join(self.after)}."
        if NOTHING in self.before:
            return "It is new, or had no budget then."
        return f"Error {self.before[0]} → {self.after[0]}, U {self.before[1]} → {self.after[1]}."


@dataclass(frozen=True)
class Changes:
    steps: list[AuditEntry] = field(default_factory=list)
    comments: list[Comment] = field(default_factory=list)
    printed: list[tuple[Difference, str]] = field(default_factory=list)
    points: list[PointChange] = field(default_factory=list)
    entries: list[AuditEntry] = field(default_factory=list)
    is_unexplained: bool = False

    def __bool__(self) -> bool:
        return bool(self.steps or self.comments or self.printed or self.points or self.is_unexplained)


def _about_to_be(point: Point) -> State:
    """What the worker will make of the records as they stand."""
    try:
        if not (basis := budgeting.basis_of(point)):
            return State(problem="It has no readings.")
        if point.budget and point.budget.basis == basis:
            return State(basis, point.budget.result)
        request = dict(basis["request"])
        if "from" not in request["coverage"]:
            del request["monte_carlo"]  # It only checks U, and takes long.
        return State(basis, gum.evaluate(request))
    except Refusal as refusal:
        return State(problem=str(refusal))


def _state(budget: Budget | None, problem: str) -> State:
    return State(budget.basis, budget.result) if budget else State(problem=problem)


def trail_since(job: Job, entry_id: int) -> list[AuditEntry]:
    """What people have done to the job, and to all that its budgets and its certificate rest on."""
    instruments = {job.device, *(each.instrument for each in job.standards.select_related("instrument"))}
    calibrations = Calibration.objects.filter(
        Q(instrument__in=instruments) | Q(supports__instrument__in=instruments)
    )
    ids: dict[str, Iterable[Any]] = {
        "jobs.job": [job.pk],
        "budgets.procedure": [job.procedure_id],
        "instruments.customer": [job.customer_id or 0],
        "instruments.instrument": [
            *(each.pk for each in instruments),
            *calibrations.values_list("instrument", flat=True),
        ],
        "instruments.instrumentmodel": [each.model_id for each in instruments],
        "instruments.calibration": calibrations.values("pk"),
    }
    bearing = Q(record__in=["core.lab", "budgets.scopeline"]) | Q(
        record="core.user", before__has_key="full name"
    )
    bearing |= Q(record__startswith="certificates.") & ~Q(record="certificates.certificate")
    for record, own in ids.items():
        bearing |= Q(record=record, record_id__in=own)
    entries = AuditEntry.objects.filter(bearing, pk__gt=entry_id).exclude(actor=audit.SYSTEM, user=None)
    return list(entries.exclude(action=comments.ADDED)[:_MOST_ENTRIES])[::-1]


class _Comparison:
    def __init__(self, seen: Sighting, look: Look) -> None:
        self.job, self.records = look.sighting.job, Records()
        self.then, self.now = seen.contents, look.sighting.contents
        self.entries = trail_since(self.job, seen.trail)
        self.of_subject: dict[Subject, list[AuditEntry]] = {}
        self.naming: dict[str, list[AuditEntry]] = {}
        for entry in self.entries:
            self.of_subject.setdefault((entry.record, entry.record_id), []).append(entry)
            for text in {entry.reason, *map(str, entry.before.values()), *map(str, entry.after.values())}:
                self.naming.setdefault(text, []).append(entry)
        current = {point.budget_id: point.budget for point in look.points}
        past = {each["budget"] for each in self.then["points"].values()} - current.keys()
        self.budgets = current | Budget.objects.in_bulk(past - {None})

    def printed(self) -> Iterator[tuple[Difference, str]]:
        if self.then["printed"] and self.now["printed"]:
            for each in differences.between(self.then["printed"], self.now["printed"]):
                texts = {*each.after.split("; "), *each.before.split("; ")}
                texts -= set(each.after.split("; ")) & set(each.before.split("; "))
                actors = (entry.actor for text in sorted(texts) for entry in self.naming.get(text, []))
                yield each, ", ".join(dict.fromkeys(actors))

    def _entries(
        self, names: set[str], found: list[Difference], sources: Iterable[Any] = ()
    ) -> list[AuditEntry]:
        cited = [*sources, *(source for each in found for source in each.sources)]
        homes = {home for source in cited for home in self.records.homes(source)} - {subject_of(self.job)}
        entries = {entry for home in homes for entry in self.of_subject.get(home, [])}
        entries |= {entry for name in names for entry in self.naming.get(name, [])}
        return sorted(entries, key=lambda entry: entry.pk)

    def _beside_the_budget(
        self, point: Point, old: dict[str, Any], new: dict[str, Any]
    ) -> Iterator[Difference]:
        yield from differences.between(old["name"], new["name"], ("point",))
        if old["tolerance"] != new["tolerance"]:
            was, now = (
                f"±{display.trimmed(Decimal(each['tolerance']), point.unit)}"
                if each["tolerance"]
                else NOTHING
                for each in (old, new)
            )
            yield Difference("Tolerance", was, now)

    def _is_translated(self) -> bool:
        return len({(each["printed"] or {}).get("language") for each in (self.then, self.now)}) > 1

    def of_point(self, point: Point, *, afresh: bool) -> PointChange | None:
        old, new = self.then["points"].get(str(point.pk)), self.now["points"][str(point.pk)]
        stored = _state(point.budget, point.problem)
        after = _about_to_be(point) if afresh else stored
        before = _state(self.budgets.get(old["budget"]), old["problem"]) if old else State()
        found = (
            list(self._beside_the_budget(point, old, new)) if old else [Difference("Point", NOTHING, "added")]
        )
        sources = []
        if before.basis and after.basis:
            found += (
                differences.of_budgets(before.basis, after.basis, self.records.find)
                if before.basis != after.basis
                else []
            )
            if not found and old["budget"] != new["budget"]:
                found.append(Difference("Budget", "as you saw it", "changed, and then changed back"))
        elif old and before != after:
            found.append(Difference("Budget", before.problem or "calculated", after.problem or "calculated"))
            basis = before.basis or after.basis or {"origins": {}, "standards": []}
            sources = [source for each in basis["origins"].values() for source in each["sources"]]
            sources += [each["source"] for each in basis["standards"]]
        # Where something else has changed, the printed text merely follows from that.
        if not found and old["printed"] and new["printed"] and not self._is_translated():
            was, now = ({**each["printed"], "number": None} for each in (old, new))
            found += differences.between(was, now, ("on the certificate",))
        if not found:
            return None
        entries = self._entries({new["name"], (old or new)["name"]}, found, sources)
        return PointChange(
            point.pk, new["name"], before.figures, after.figures, found, entries, after != stored
        )

    def removed(self) -> Iterator[PointChange]:
        for point in self.job.removed_points:
            if old := self.then["points"].get(str(point.pk)):
                found = [Difference("Point", "on the certificate", f"removed: {point.removed_because}")]
                before, entries = (
                    _state(self.budgets.get(old["budget"]), ""),
                    self._entries({old["name"]}, []),
                )
                yield PointChange(
                    point.pk, old["name"], before.figures, State().figures, found, entries, is_removed=True
                )


def since(seen: Sighting, look: Look, *, distrust: bool = False) -> Changes:
    """A budget that is owed is worked out here. With `distrust` all are, for a change that told nobody."""
    comparison, now = _Comparison(seen, look), look.sighting
    job = now.job
    found = (comparison.of_point(point, afresh=distrust or point.is_owed) for point in look.points)
    points, printed = [*filter(None, found), *comparison.removed()], list(comparison.printed())
    steps = [
        entry
        for entry in comparison.of_subject.get(subject_of(job), [])
        if entry.action in (sightings.RETURNED, sightings.SUBMITTED)
    ]
    said = Comment.objects.filter(point__job=job, pk__gt=seen.comment).exclude(by=seen.by_id)
    is_other = bool(now.fingerprint and seen.fingerprint) and now.fingerprint != seen.fingerprint
    return Changes(
        steps=steps,
        comments=list(said.select_related("by", "point__job__device__model")),
        printed=printed,
        points=points,
        entries=[entry for entry in comparison.entries if entry not in steps],
        is_unexplained=(is_other and not (points or printed))
        or (now.submission != seen.submission and not steps),
    )
