"""What a recall can be about, and which of those the register suggests."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.urls import reverse

from budgets.planner.register import Register
from certificates.models import Certificate
from certificates.recall import findings
from certificates.recall.models import Cause, Recall
from core.refusal import Refusal
from instruments.models import Calibration, Instrument, InstrumentModel, IntermediateCheck, SpecificationRow
from jobs.models import JobStandard, State

RECORDS: dict[str, tuple[Any, str]] = {
    Cause.FOUND: (Calibration, "calibration"),
    Cause.CHECK: (IntermediateCheck, "finding"),
    Cause.VALUES: (Calibration, "calibration"),
    Cause.ROWS: (InstrumentModel, "model"),
}
VOID = 0  # among the ids of its figures, the calibration as a whole


@dataclass(frozen=True)
class Subject:
    """`figures` are the ids of the values, checks or rows that are wrong; `lines` tell of them."""

    cause: Cause
    record: Any
    title: str
    figures: list[int] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)

    def get_absolute_url(self) -> str:
        return reverse("recall:start", args=[self.cause.value, self.record.pk])

    @property
    def has_assumption(self) -> bool:
        return self.cause in (Cause.FOUND, Cause.CHECK)

    @property
    def recalls(self) -> QuerySet[Recall]:
        if self.cause == Cause.CHECK:
            return Recall.objects.filter(
                finding__instrument=self.record.instrument_id, finding__on=self.record.on
            )
        return Recall.objects.filter(cause=self.cause, **{RECORDS[self.cause][1]: self.record})

    @property
    def is_new(self) -> bool:
        return bool(set(self.figures) - _examined(self.recalls))


def _examined(recalls: QuerySet[Recall]) -> set[int]:
    return {pk for figures in recalls.values_list("figures", flat=True) for pk in figures}


def _as_found(standard: Instrument, record: Calibration | IntermediateCheck) -> Subject:
    if not (found := findings.of(standard, record)):
        raise Refusal(
            f"{record} tells nothing of how {standard.number} was found after an earlier calibration."
        )
    outside, is_check = [each for each in found if each.is_outside], isinstance(record, IntermediateCheck)
    how = "out of tolerance" if outside else "as found"
    title = f"{standard.number} {how} at its {'check' if is_check else 'calibration'} of {found[0].on}"
    ids, lines = [each.result.pk for each in outside], list(map(str, outside or found))
    return Subject(Cause.CHECK if is_check else Cause.FOUND, record, title, ids, lines)


def _fate(figures: Any) -> str:
    return f"{figures}: {'corrected' if hasattr(figures, 'replaced_by') else 'retired'}."


def _corrected(calibration: Calibration) -> Subject:
    retired = [each for each in calibration.values.all() if each.retired_at]
    ids, lines = [each.pk for each in retired], list(map(_fate, retired))
    if calibration.void_because:
        return Subject(Cause.VALUES, calibration, f"{calibration} voided", [VOID], [calibration.void_because])
    return Subject(Cause.VALUES, calibration, f"{calibration} corrected", ids, lines)


def _rows(model: InstrumentModel) -> Subject:
    """Those that have served, and that no recall has examined."""
    retired = SpecificationRow.objects.filter(
        model=model, retired_at__isnull=False, confirmed_at__isnull=False
    )
    rows = list(retired.exclude(pk__in=_examined(Recall.objects.filter(model=model))).order_by("pk"))
    title = f"Specification of the {model} corrected"
    return Subject(Cause.ROWS, model, title, [each.pk for each in rows], list(map(_fate, rows)))


def of(cause: Cause, record: Any) -> Subject:
    if cause == Cause.ROWS:
        if not (subject := _rows(record)).figures:
            raise Refusal(f"No row of the {record} was corrected or retired since its last recall.")
        return subject
    if cause == Cause.VALUES:
        return _corrected(record)
    return _as_found(Register(date.max).copies([record.instrument])[0], record)


def _valid() -> QuerySet[Certificate]:
    """With those that they amend, whose figures they may have kept."""
    return Certificate.objects.exclude(job__state=State.WITHDRAWN)


def _of_a_standard(standard: Instrument) -> Iterator[Subject]:
    """As found lately: an older finding is examined from its own page."""
    calibrations = standard.calibrations_until(date.max)
    since = calibrations[-2:][0].calibrated_on if calibrations else date.max
    checks = {each.on: each for each in standard.checks.all() if each.on >= since and not each.retired_at}
    records: list[Calibration | IntermediateCheck] = [*calibrations[1:][-1:], *checks.values()]
    for record in records:
        try:
            yield _as_found(standard, record)
        except Refusal:
            continue
    served = _valid().filter(job__standards__instrument=standard).order_by("pk")
    # It goes through all the standard's certificates, and few standards have a retired value.
    first = cache(served.values_list("approved_at", flat=True).first)
    for each in standard.calibrations.all():
        retired = [value.retired_at for value in each.values.all() if value.retired_at]
        # A slip that was mended before anything was certified has done no harm.
        if each.void_because or (retired and (not (start := first()) or max(retired) > start)):
            yield _corrected(each)


def suggested() -> list[Subject]:
    """Those that no recall has examined, of standards and models that a valid certificate may rest on."""
    uses = JobStandard.objects.filter(job__in=_valid().values("job"))
    is_artefact = Exists(Calibration.objects.filter(rests_on__instrument=OuterRef("pk")))
    standards = Instrument.objects.filter(
        Exists(uses.filter(instrument=OuterRef("pk"))) | is_artefact, owner=None
    )
    found = [each for standard in Register(date.max).copies(standards) for each in _of_a_standard(standard)]
    model = OuterRef("model")
    earlier = _valid().filter(
        approved_at__lt=OuterRef("retired_at"), approved_at__gt=OuterRef("confirmed_at")
    )
    relied = Exists(earlier.filter(Q(job__device__model=model) | Q(job__standards__instrument__model=model)))
    rows = SpecificationRow.objects.filter(relied, retired_at__isnull=False)
    found += map(_rows, InstrumentModel.objects.filter(pk__in=rows.values("model")))
    return [each for each in found if each.is_new]
