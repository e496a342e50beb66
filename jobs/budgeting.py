"""Keeping each point's budget in step with its readings and the register."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import F, Q, QuerySet

from budgets import gum
from budgets.procedures.building import Measurement, build
from core import audit
from core.models import Lab
from core.refusal import Refusal
from core.work import wake
from instruments.models import InstrumentModel
from jobs.models import OPEN, Budget, Job, Point


def owe_budgets(points: QuerySet[Point]) -> None:
    """Call inside the transaction that changes what these points' budgets rest on."""
    ids = list(points.filter(job__state__in=OPEN, removed_because="").values_list("pk", flat=True))
    Point.objects.filter(pk__in=ids).update(revision=F("revision") + 1)
    for point_id in ids:
        wake("jobs.budget_point", point_id)


def follow_register(model: InstrumentModel, **_: Any) -> None:
    using = Job.objects.filter(Q(device__model=model) | Q(standards__instrument__model=model), state__in=OPEN)
    # Locked, so that an approval either comes wholly before this change or sees it.
    jobs = Job.objects.select_for_update().filter(pk__in=using.values("pk")).order_by("pk")
    if ids := [job.pk for job in jobs]:
        owe_budgets(Point.objects.filter(job__in=ids))


def owed() -> QuerySet[Point]:
    return Point.objects.filter(revision__gt=F("budgeted_revision"))


def _measurement(point: Point, **observed: Any) -> Measurement:
    return Measurement(
        point=point,
        setting=point.setting,
        instruments=point.job.instruments,
        device_resolution=point.resolution,
        **observed,
    )


def check_measurable(point: Point) -> None:
    """Refuses a point for which readings taken today would get no budget."""
    build(point.job.procedure.definition, _measurement(point, readings={}, days=[Lab.current().today()]))


def basis_of(point: Point) -> dict[str, Any] | None:
    """All that the point's budget would rest on now. None while there is nothing to evaluate."""
    readings = list(point.readings.filter(exclusion=None))
    if not readings:
        check_measurable(point)
        return None
    values: dict[str, list[Decimal]] = defaultdict(list)
    for reading in readings:
        if reading.value is None:
            raise Refusal(
                f"The meter reported an overload ({reading.raw.strip()}). An overload is never averaged: "
                "find the cause, exclude that reading with a reason, and measure again."
            )
        values[reading.role].append(reading.value)
    if any(len(series) < 2 for series in values.values()):
        raise Refusal("One reading has no scatter. Take at least one more.")
    lab = Lab.current()
    days = sorted({lab.day_of(reading.taken_at) for reading in readings})
    basis = build(point.job.procedure.definition, _measurement(point, readings=values, days=days))
    if excluded := point.readings.exclude(exclusion=None).count():
        basis["warnings"].append(f"{excluded} of {excluded + len(readings)} readings excluded.")
    return basis | {
        "readings": [reading.pk for reading in readings],
        "days": [str(day) for day in days],
        "simulated": any(reading.simulated for reading in readings),
    }


def budget_point(point_id: int) -> None:
    """Idempotent. The calculation runs outside any transaction, and is dropped if it was overtaken."""
    point = (
        owed().select_related("job__procedure", "job__device__model", "budget").filter(pk=point_id).first()
    )
    if not point:
        return
    budget, problem = None, ""
    try:
        if basis := basis_of(point):
            if point.budget and point.budget.basis == basis:
                budget = point.budget
            else:
                budget = Budget(point=point, basis=basis, result=gum.evaluate(basis["request"]))
    except Refusal as refusal:
        problem = str(refusal)

    with transaction.atomic():
        job = Job.objects.select_for_update().get(pk=point.job_id)
        still_owed = owed().filter(pk=point_id, revision=point.revision)
        if not job.is_open:
            still_owed.update(budgeted_revision=point.revision)
        elif still_owed.exists():
            if budget and not budget.pk:
                budget.save()
                error, expanded = budget.reported
                after = {"point": str(point), "error": str(error), "U": str(expanded)}
                audit.record(job, "budget calculated", by=audit.SYSTEM, after=after)
            elif problem and problem != point.problem:
                audit.record(
                    job, "budget refused", by=audit.SYSTEM, after={"point": str(point)}, reason=problem
                )
            still_owed.update(budgeted_revision=point.revision, budget=budget, problem=problem)
