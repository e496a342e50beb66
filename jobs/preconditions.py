"""Whether a job was measured as its procedure asks. A breach stands until a deviation covers it."""

import hashlib
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Exists, Min, OuterRef, QuerySet
from django.utils import timezone

from budgets.procedures import steps
from budgets.procedures.definition import DEVICE
from budgets.procedures.situation import Situation
from core.models import Lab
from core.quantities import display, read_quantity
from core.refusal import Refusal
from instruments import lookup
from instruments.functions import Function
from instruments.held import remembered
from instruments.models import CertificateValue, Instrument, SpecificationRow
from jobs import ambient
from jobs.models import Confirmation, Deviation, Job, Point, Reading


@dataclass(frozen=True)
class Breach:
    text: str
    points: tuple[Point, ...] = ()  # none, where it is of the whole job
    voids: bool = False
    deviation: Deviation | None = None

    @property
    def key(self) -> str:
        """Names it in a link, so that what is recorded covers what was read."""
        return hashlib.sha256(repr((self.text, [each.pk for each in self.points])).encode()).hexdigest()[:16]


class Question(NamedTuple):
    """What only the technician can tell."""

    text: str
    voids: bool = False


def hygrometers() -> QuerySet[Instrument]:
    certified = CertificateValue.objects.filter(
        calibration__instrument=OuterRef("pk"), function=Function.TEMP
    )
    specified = SpecificationRow.objects.filter(model=OuterRef("model"), function=Function.TEMP)
    return Instrument.objects.filter(Exists(certified) | Exists(specified), is_standard=True)


def span_of(seconds: Decimal | float) -> str:
    return f"{float(seconds) / 3600:.3g} h" if seconds >= 3600 else f"{float(seconds) / 60:.3g} min"


def checklist(
    situation: Situation, *, with_bench: bool = True, without_bench: bool = False
) -> list[Question]:
    items = []
    for item in situation.procedure.preparation.checklist:
        # Where the point cannot tell whether it applies, it has no budget either.
        with suppress(Refusal):
            if (without_bench if item.without_bench else with_bench) and situation.holds(item.when):
                items.append(Question(situation.say(item.text), item.voids))
    return items


def _as_a_bench_would(situation: Situation) -> Iterator[Question]:
    """What a bench sees to by itself."""
    cast = steps.bench_cast([situation])
    for role, step in sorted(steps.warm_ups([situation]).items()):
        maker = ", or as long as its maker asks" if step.or_as_maker_says else ""
        yield Question(f"{cast[role].number} had been on for {span_of(step.seconds)}{maker}.")
    for step in situation.applying(each for each in situation.procedure.steps if each.op == "autocalibrate"):
        number = situation.playing(step.role).number
        yield Question(f"{number} had been autocalibrated, within 1 K of its temperature then.")
    for step in situation.applying(
        each for each in situation.procedure.steps if each.op in ("configure", "zero")
    ):
        number, unit = situation.playing(step.role).number, situation.function_of(step.role).unit
        if step.op == "zero":
            yield Question(f"{number} had been nulled as the procedure says.")
            continue
        # The budget takes its terms from these two, so no deviation could stand for them.
        if step.role != DEVICE:
            on_range = display.trimmed(situation.range_of(step.role), unit)
            yield Question(f"{number} was held on the range that the point asks for: {on_range}.", voids=True)
        if situation.settings_of(step.role).get("offset_compensation"):
            yield Question(f"{number} had its offset compensation on.", voids=True)


def _asked_by_hand(situation: Situation) -> list[Question]:
    questions = checklist(situation, without_bench=True)
    with suppress(Refusal):
        questions += _as_a_bench_would(situation)
    return list(dict.fromkeys(questions))


def _counted(job: Job) -> QuerySet[Reading]:
    return Reading.counted_in(job).order_by()


@remembered
def _by_hand(job: Job) -> dict[int, list[tuple[int, bool]]]:
    """For each point, the ids of the readings that no bench vouches for, and whether a run asked for them."""
    typed = job.runs.values("typed__uid").exclude(typed=None)
    found: dict[int, list[tuple[int, bool]]] = {}
    for readings in (_counted(job).filter(run=None), _counted(job).filter(uid__in=typed)):
        for point, pk, run in readings.values_list("point", "pk", "run"):
            found.setdefault(point, []).append((pk, run is not None))
    return found


@remembered
def _confirmations(job: Job) -> dict[int, list[Confirmation]]:
    found: dict[int, list[Confirmation]] = {}
    for each in Confirmation.objects.filter(point__job=job).order_by("newest", "pk"):
        found.setdefault(each.point_id, []).append(each)
    return found


@remembered
def unconfirmed(job: Job) -> dict[Point, list[Question]]:
    """The points with readings by hand about which something is still to be said."""
    by_hand, said = _by_hand(job), _confirmations(job)
    points = list(job.counted_points().filter(pk__in=by_hand))
    found = {}
    for point, situation in zip(points, job.situations(points).values(), strict=True):
        newest = max((each.newest for each in said.get(point.pk, [])), default=0)
        if in_runs := [is_in_run for pk, is_in_run in by_hand[point.pk] if pk > newest]:
            in_a_run = checklist(situation, with_bench=False, without_bench=True)
            if questions := in_a_run if all(in_runs) else _asked_by_hand(situation):
                found[point] = questions
    return found


def _of_checklist(job: Job, points: Sequence[Point]) -> Iterator[tuple[Question, Point]]:
    unmet: dict[int, list[str]] = {}
    if runs := {run.pk: run.unmet for run in job.runs.only("job", "unmet") if run.unmet}:
        for point_id, run in _counted(job).filter(run__in=runs).values_list("point", "run").distinct():
            unmet.setdefault(point_id, []).extend(runs[run])
    by_hand, said = _by_hand(job), _confirmations(job)
    if not (unmet or any(each.unmet for own in said.values() for each in own)):
        return
    for point, situation in zip(points, job.situations(points).values(), strict=True):
        items = {each.text: each for each in _asked_by_hand(situation)}
        texts = [text for text in unmet.get(point.pk, []) if text in items]
        own = said.get(point.pk, [])
        ends = [each.newest for each in own]
        covering = {bisect_left(ends, pk) for pk, _ in by_hand.get(point.pk, [])}
        texts += [text for index, each in enumerate(own) if index in covering for text in each.unmet]
        for text in dict.fromkeys(texts):
            yield Question(f"Precondition not met: “{text}”", text in items and items[text].voids), point


def _acclimatised_at(job: Job) -> datetime | None:
    """None where nothing is asked, as of the lab's own instruments."""
    asked = job.procedure.definition.preparation.acclimatisation
    if not (asked and job.customer_id):
        return None
    return job.arrived_at + timedelta(seconds=float(read_quantity(asked).si))


def _too_soon(job: Job, first: datetime) -> str:
    seconds, asked = (
        max((first - job.arrived_at).total_seconds(), 0),
        job.procedure.definition.preparation.acclimatisation,
    )
    stay = span_of(seconds - seconds % (3600 if seconds >= 3600 else 60))
    return f"Measuring began after less than {asked} in the lab, namely {stay}."


def _of_ambient(job: Job) -> Iterator[str]:
    allowed = job.procedure.definition.ambient
    for name, low, high, (lowest, highest) in (
        ("temperature", job.temperature_low, job.temperature_high, allowed.temperature_limits),
        ("humidity", job.humidity_low, job.humidity_high, allowed.humidity_limits),
    ):
        if low is not None and high is not None and (low < lowest or high > highest):
            unit = ambient.UNITS[name]
            found, allowed_span = f"{low} to {high} {unit}", f"{lowest} to {highest} {unit}"
            yield f"The ambient {name}, {found}, left the procedure's {allowed_span}."


def _of_hygrometer(job: Job, days: Iterable[date]) -> Iterator[str]:
    hygrometer = job.hygrometer
    for day in days:
        if not hygrometer:
            yield "No calibrated thermo-hygrometer is named for the ambient conditions."
            return
        try:
            for function in (Function.TEMP, Function.RH):
                if not lookup.valid_calibration(hygrometer, day, function).as_left(function):
                    what = function.label.lower()
                    yield f"The thermo-hygrometer {hygrometer.number} has no certified {what}."
        except Refusal:
            yield f"The thermo-hygrometer {hygrometer.number} had no valid calibration on {day}."


@remembered
def breaches(job: Job) -> list[Breach]:
    """Each with the deviation that covers it, if one does."""
    points = list(job.counted_points())
    firsts = dict(_counted(job).values_list("point").annotate(Min("taken_at")))
    of_job = [*_of_ambient(job), *_of_hygrometer(job, ambient.days_of_measurement(job))]
    found: dict[Question, list[Point]] = {Question(text): [] for text in of_job}
    pairs = list(_of_checklist(job, points))
    ready = _acclimatised_at(job)
    for point in points:
        if ready and firsts.get(point.pk, ready) < ready:
            pairs.append((Question(_too_soon(job, min(firsts.values()))), point))
        pairs += [
            (Question(text), point) for text in (point.budget.basis["breaches"] if point.budget else [])
        ]
    for question, point in pairs:
        found.setdefault(question, []).append(point)
    recorded = list(job.deviations.select_related("by")) if found else []

    def covering(text: str, at: Sequence[Point]) -> Deviation | None:
        ids = {each.pk for each in at}
        return next((each for each in recorded if each.breach == text and ids <= set(each.points)), None)

    return [
        Breach(text, tuple(at), voids, None if voids else covering(text, at))
        for (text, voids), at in found.items()
    ]


def foreseen(job: Job, situations: Iterable[Situation]) -> list[str]:
    """What readings taken now would breach."""
    lab = Lab.current()
    found = list(_of_hygrometer(job, [lab.today()]))
    if (ready := _acclimatised_at(job)) and timezone.now() < ready:
        found.append(f"The device is acclimatising until {ready.astimezone(lab.zone):%Y-%m-%d %H:%M}.")
    for situation in situations:
        with suppress(Refusal):
            found += situation.broken(situation.procedure.preconditions)
    return list(dict.fromkeys(found))


def obstacles(job: Job) -> Iterator[str]:
    if count := len(unconfirmed(job)):
        yield f"Confirm the preparation for the readings by hand, at {count} point{'s' * (count > 1)}."
    for breach in breaches(job):
        if breach.voids:
            yield f"{breach.text} That voids the readings. Exclude them, and measure again."
        elif not breach.deviation:
            yield f"{breach.text} Measure again, or record it as a deviation."
