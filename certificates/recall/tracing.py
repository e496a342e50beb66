"""From a recall's subject to every certificate that relied on it, through in-house standards too."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db.models import Min, Q

from budgets.planner.register import Register
from certificates import own_standards, revising, snapshot
from certificates.models import Certificate
from certificates.recall import findings, knowledge, outcomes, redoing
from certificates.recall.knowledge import Adjusted, Answer, FoundOut, Kind, Knowledge, Mark, Restated
from certificates.recall.models import Assumption, Case, Cause, Recall
from certificates.recall.outcomes import Outcome
from certificates.revising import Stored, Use
from core.quantities import display, plain
from core.records import source_of
from core.refusal import Refusal
from instruments.models import Calibration, Instrument, Origin, SpecificationRow, Stage
from instruments.worth import Worth, artefact_worth
from jobs.models import Budget, Job, Point


def _use_of(artefact: Worth) -> Use:
    """As a budget would hold it."""
    unit, term = artefact.setting.function.unit, artefact.terms["certificate"]
    basis = {
        "request": {"inputs": [{"name": "d", "value": f"{plain(term.value)} {unit}"}]},
        "origins": {"d": {"role": "artefact", "source": "certificate"}},
    }
    evidence = {"role": "artefact", "number": artefact.standard.number, "basis": artefact.basis}
    return Use(basis, evidence | {"at": artefact.setting.stored(), "deviation": plain(artefact.deviation)})


class Tracing:
    """Jobs are taken in the order of their first approval, in which each comes after those it rests on."""

    def __init__(self, recall: Recall) -> None:
        self.recall, self.register, self.source = recall, Register(date.max), source_of(recall)
        self.known: dict[int, Knowledge] = {}  # by the calibration that budgets cite
        self.results: dict[int, tuple[Outcome, tuple[str, ...]]] = {}  # by point
        self.waiting: list[tuple[int, int]] = []
        self.met: set[int] = set()
        self.standard: Instrument | None = None
        self.rows: list[SpecificationRow] = []
        self.period = (date.min, date.max)
        self.lines: list[str] = []
        self.decided = {
            each.certificate.job_id: each
            for each in recall.cases.exclude(decision="")
            .select_related("certificate")
            .defer("certificate__snapshot")
        }
        self._begin()

    @property
    def since(self) -> date | None:
        return None if self.rows else self.period[0]

    def _begin(self) -> None:
        recall = self.recall
        if recall.model:
            self.rows = list(SpecificationRow.objects.filter(pk__in=recall.figures))
            served = Instrument.objects.filter(calibrations__rests_on__instrument__model=recall.model)
            using = Q(standards__instrument__model=recall.model) | Q(standards__instrument__in=served)
            return self._queue(using | Q(device__model=recall.model))
        subject = recall.finding or recall.calibration
        assert subject
        (self.standard,) = self.register.copies([subject.instrument])
        if recall.cause == Cause.VALUES:
            assert recall.calibration
            start = recall.calibration.calibrated_on
            self.period = (start, recall.calibration.due_on or date.max)
            served = Instrument.objects.filter(calibrations__rests_on=recall.calibration)
            return self._queue(Q(standards__instrument=self.standard) | Q(standards__instrument__in=served))
        if not (found := findings.of(self.standard, subject)):
            raise Refusal(f"{subject} no longer tells how {self.standard.number} was found.")
        root = FoundOut(found=found, is_linear=recall.assumption == Assumption.LINEAR)
        later = (each.calibrated_on for each in self.standard.calibrations_until(date.max))
        self.period = (root.since, min((day for day in later if day >= found[0].on), default=date.max))
        self.lines = list(map(str, root.outside))
        for each in findings.calibrations_before(self.standard, subject):
            self._learn(each, root)
        return None

    def _queue(self, which: Q) -> None:
        jobs = Job.objects.filter(pk__in=Job.objects.filter(which).values("pk")).annotate(
            first=Min("certificates")
        )
        for first, pk in jobs.exclude(first=None).values_list("first", "pk"):
            if pk not in self.met:
                self.met.add(pk)
                heapq.heappush(self.waiting, (first, pk))

    def _learn(self, calibration: Calibration, known: Knowledge) -> None:
        self.known[calibration.pk] = known
        self._queue(Q(standards__instrument=calibration.instrument_id))
        for adjustment in calibration.supports.filter(origin=Origin.ARTEFACTS):
            try:
                worth = artefact_worth(
                    self.register.copies([calibration.instrument])[0], adjustment.calibrated_on
                )
            except Refusal:
                continue  # Then no budget could rest on the adjustment.
            if answer := known.answer(_use_of(worth), adjustment.calibrated_on):
                earlier = self.known.get(adjustment.pk)
                others: list[tuple[Worth, Answer]] = (
                    earlier.artefacts if isinstance(earlier, Adjusted) else []
                )
                through = (*known.through, adjustment.instrument.number)
                self._learn(adjustment, Adjusted(artefacts=[*others, (worth, answer)], through=through))

    def _own_reference(self, use: Use) -> tuple[Answer, tuple[str, ...]] | None:
        """Where the device's own earlier result served, which lists that result's standards as its own."""
        source = use.origin["sources"][0]
        point = Budget.objects.values_list("point", flat=True).get(pk=source["id"])
        if point not in self.results:
            return None
        outcome, through = self.results[point]
        if not outcome.after:
            return Answer(
                outcome.kind, f"It rests on the device's own result at {use.at}. {outcome.how}"
            ), through
        error, u = Decimal(outcome.after["value"]), float(outcome.after["U"]) / outcome.after["k"]
        how = f"The device's own error at {use.at} becomes {display.exact(error, use.at.function.unit)}."
        return Answer(outcome.kind, how, error, Decimal(repr(outcome.stored["spread"])), u), through

    def _answer(self, use: Use, day: date) -> tuple[Answer, tuple[str, ...]] | None:
        cites = use.origin["sources"] if use.carrier and use.is_certified else []
        if cites and cites[0]["record"] == Budget._meta.label_lower:
            return self._own_reference(use)
        if (known := self.known.get(use.evidence["source"]["id"])) and (answer := known.answer(use, day)):
            return answer, known.through
        for each in use.evidence.get("through", []):
            known = self.known.get(each["source"]["id"])
            if each["number"] == use.evidence["number"] and isinstance(known, Restated):
                return Answer(
                    Kind.UNKNOWN, f"The AC verification of {each['number']} is in doubt."
                ), known.through
        return None

    def _answers(self, basis: Stored, through: set[str]) -> dict[str, Answer]:
        answers, day = {}, date.fromisoformat(basis["days"][-1])
        for use in revising.uses(basis):
            if found := self._answer(use, day):
                answers[use.role] = found[0]
                through.update(found[1])
        return answers

    def _cites_the_subject(self, basis: Stored) -> bool:
        if self.rows:
            return not redoing.cited(basis, SpecificationRow).isdisjoint(self.recall.figures)
        if self.recall.cause != Cause.VALUES or not self.standard:
            return False
        # A drift that was fitted to the standard's history has every earlier calibration in it.
        fitted = (origin["sources"] for origin in basis["origins"].values() if origin["source"] == "drift")
        is_fitted = any(
            each["record"] == Instrument._meta.label_lower and each["id"] == self.standard.pk
            for sources in fitted
            for each in sources
        )
        return self.recall.calibration_id in redoing.cited(basis, Calibration) or (
            is_fitted and basis["days"][-1] >= str(self.period[0])
        )

    def _outside_its_specification(self, basis: Stored) -> dict[str, Answer]:
        """The register refuses a standard that its corrected certificate leaves outside its limits."""
        calibration, day = self.recall.calibration, date.fromisoformat(basis["days"][-1])
        if not calibration or calibration.void_because:
            return {}
        known = knowledge.as_it_stands(calibration)
        uses = (use for use in revising.uses(basis) if use.evidence["source"]["id"] == calibration.pk)
        answers = {use.role: known.answer(use, day) for use in uses if use.carrier and use.limit}
        return {role: each for role, each in answers.items() if each and each.deviation is not None}

    def _overtaken(self, basis: Stored, anew: Stored) -> str:
        """An earlier recall's correction stays in a budget that is built again, and would hide this one's.

        That is right only where it is the standard's error as it was found, which no certificate changes.
        """
        if self.recall.cause != Cause.VALUES:
            return ""
        for use in revising.uses(anew):
            found = anew.get("found", {}).get(use.role)
            if not found or use.evidence["source"]["id"] != self.recall.calibration_id:
                continue
            if found["origin"]["sources"] == basis["found"][use.role]["origin"]["sources"]:
                continue
            earlier = Recall.objects.get(pk=found["source"]["id"])
            subject = earlier.finding or earlier.calibration
            if earlier.assumption and subject and subject.instrument == self.standard:
                continue
            # The register has the same correction, but rounded to a tenth of u at most.
            if abs(use.deviation - Decimal(found["deviation"])) > use.u / 5:
                return (
                    f"{earlier} corrected it for {use.evidence['number']}, "
                    f"whose certified value at {use.at} has since become another."
                )
        return ""

    def _outcome(self, point: Point, rebuilder: redoing.Rebuilder, through: set[str]) -> Stored | None:
        assert point.budget
        basis, change, told = point.budget.basis, dict[str, object](), []
        answers = self._answers(basis, through)
        for limit, how in redoing.tolerances(point, self.rows):
            if limit is None:
                return outcomes.unchanged(point, Kind.UNKNOWN, how)
            point.tolerance, change, told = limit, {"tolerance": plain(limit)}, [how]
            basis = revising.with_tolerance(basis, point)
            break
        if self._cites_the_subject(basis):
            try:
                anew = rebuilder.basis(point)
            except Refusal as refusal:
                if not (instead := self._outside_its_specification(basis)):
                    return outcomes.unchanged(point, Kind.UNKNOWN, str(refusal))
                answers |= instead
            else:
                if why := self._overtaken(basis, anew):
                    return outcomes.unchanged(point, Kind.UNKNOWN, why)
                is_same = anew["request"] == basis["request"] and anew["standards"] == basis["standards"]
                told.append(
                    "Its budget is the same from the corrected records."
                    if is_same
                    else "Built again from the corrected records."
                )
                basis, change = anew, change if is_same else change | {"recalculate": True}
        if not (answers or told):
            return None
        return outcomes.recomputed(point, basis, answers, self.source, change, " ".join(told))

    def _note(self, job: Job, points: list[Point], found: list[Outcome]) -> str:
        if grown := sum(each.is_understated for each in found):
            return f"U was stated too small at {grown} of its points."
        start, end = map(str, self.period)
        budgets = [point.budget.basis for point in points if point.budget]
        if found or not any(start <= day <= end for basis in budgets for day in basis["days"]):
            return ""
        in_budgets = {each["role"] for basis in budgets for each in basis["standards"]}
        if aside := job.standards.filter(instrument=self.standard).exclude(role__in=in_budgets).first():
            return f"{aside.instrument.number} served as its {aside.role}, and enters no budget."
        return ""

    def _examine(self, job: Job, points: list[Point]) -> Case | None:
        if not (certificate := Certificate.objects.filter(job=job, ending=None).only("pk").first()):
            return None
        rebuilder, through, stored = redoing.Rebuilder(job, points, self.register), set[str](), []
        for number, point in enumerate(points, 1):
            if outcome := self._outcome(point, rebuilder, through):
                stored.append(outcome | {"number": number})
        found = list(map(Outcome, stored))
        if not ((note := self._note(job, points, found)) or found):
            return None
        return Case(
            recall=self.recall,
            certificate=certificate,
            through=", ".join(sorted(through))[:400],
            note=note,
            outcomes=stored,
            relied=len(found),
            moved=sum(each.has_moved for each in found),
            flipped=sum(each.flips for each in found),
            unsure=sum(each.is_unsure for each in found),
        )

    def _pass_on(self, job: Job, case: Case) -> None:
        """Its results may have served in turn: as the device's own reference, or as a standard's values."""
        earlier = tuple(filter(None, case.through.split(", ")))
        through = tuple(dict.fromkeys((*earlier, job.device.number)))
        found = {each["point"]: Outcome(each) for each in case.outcomes}
        self.results |= {point: (outcome, through) for point, outcome in found.items()}
        self._queue(Q(device=job.device_id))
        if not (job.device.is_standard and (calibration := own_standards.calibration_of(job))):
            return
        by_place = defaultdict(list)
        for each in job.points.filter(pk__in=found):
            by_place[each.function, each.range, each.value, each.frequency, each.stage].append(found[each.pk])
        marks = []
        for value in (each for each in calibration.current_values if each.stage != Stage.FOUND):
            mark = Mark(value=value, kind=Kind.CLEARED, error=value.error, u=float(value.expanded / value.k))
            # A result from before an adjustment says nothing of the value as left.
            own = by_place[*value.place, Stage.LEFT if value.stage == Stage.LEFT else Stage.FOUND]
            if own[1:]:
                # The register holds one of several results here, and does not note which.
                mark = replace(mark, kind=Kind.UNKNOWN)
            elif own:
                (outcome,) = own
                mark = replace(mark, kind=outcome.kind)
                if after := outcome.after:
                    spread, u = (
                        Decimal(repr(outcome.stored["spread"])),
                        float(after["U"]) / round(after["k"], 2),
                    )
                    mark = replace(mark, error=Decimal(after["value"]), u=u, spread=spread)
            marks.append(mark)
        self._learn(calibration, Restated(marks=marks, through=through))

    def cases(self) -> Iterator[Case | None]:
        """Something for each job, for the progress. One that is decided is not examined again."""
        while self.waiting:
            _, pk = heapq.heappop(self.waiting)
            job = Job.objects.select_related("device__model", "procedure").get(pk=pk)
            if decided := self.decided.get(pk):
                self._pass_on(job, decided)
                yield None
                continue
            case = self._examine(job, sorted(job.counted_points(), key=snapshot.in_print_order))
            if case and case.outcomes:
                self._pass_on(job, case)
            yield case
