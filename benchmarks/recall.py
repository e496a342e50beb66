"""A recall over 10 000 points, through an in-house standard: python -m benchmarks.recall

Exits 1 if a standard that was found out of tolerance takes 30 s or more. A corrected row is only timed.
"""

import os
import random
import sys
import tempfile
import time
from copy import deepcopy
from datetime import timedelta
from decimal import Decimal
from typing import Any
from uuid import uuid4

import django

from benchmarks.large_lab import copy_of

LIMIT = 30  # s
JOBS, POINTS = 200, 50


def _multiply(certificate: Any) -> None:
    """Each copy gets readings of its own, so that no point is answered from another's."""
    from certificates.models import new_token
    from jobs.models import Budget, Point, Reading

    job, scatter = certificate.job, random.Random(1)
    originals = [(point, list(point.readings.all())) for point in job.counted_points()]
    for count in range(1, JOBS):
        (new := copy_of(job, number=f"J-{count}")).save()
        for each in job.standards.all():
            copy_of(each, job_id=new.pk).save()
        copy_of(certificate, job_id=new.pk, number=f"C-{count}", token=new_token(), snapshot={}).save()
        points = Point.objects.bulk_create(
            copy_of(point, job_id=new.pk, budget_id=None) for point, _ in originals
        )
        readings, budgets = [], []
        for point, (original, taken) in zip(points, originals, strict=True):
            values = [each.value + scatter.randint(-9, 9) * Decimal("1e-5") for each in taken]
            readings += [
                copy_of(each, uid=uuid4(), point_id=point.pk, value=value)
                for each, value in zip(taken, values, strict=True)
            ]
            basis = deepcopy(original.budget.basis)
            (given,) = (each for each in basis["request"]["inputs"] if "readings" in each)
            given["readings"] = [f"{value} V" for value in values]
            budgets.append(Budget(point=point, basis=basis, result=original.budget.result))
        Reading.objects.bulk_create(readings)
        for point, budget in zip(points, Budget.objects.bulk_create(budgets), strict=True):
            point.budget = budget
        Point.objects.bulk_update(points, ["budget"])


def _issue(job: Any, demo: Any) -> Any:
    from certificates import issuing, services, snapshot
    from jobs import budgeting, workflow

    for pk in budgeting.owed().values_list("pk", flat=True):
        budgeting.budget_point(pk)
    workflow.submit(job.pk, by=demo.technician)
    job.refresh_from_db()
    certificate = services.approve(job.pk, snapshot.fingerprint(snapshot.take(job)), by=demo.quality)
    issuing.issue(certificate.pk)
    certificate.refresh_from_db()
    return certificate


def _timed(title: str, recall: Any) -> float:
    from certificates.recall import calculating

    clock, cpu = time.perf_counter(), time.process_time()
    calculating.calculate(recall.pk)
    clock, cpu = time.perf_counter() - clock, time.process_time() - cpu
    recomputed = sum(bool(each["after"]) for case in recall.cases.all() for each in case.outcomes)
    if recomputed < JOBS * POINTS:
        raise SystemExit(f"Only {recomputed} points were recomputed.")
    print(f"{title:44}{recomputed:7} points{clock:7.1f} s{cpu:7.1f} s of CPU")
    return clock


def _measure() -> float:
    from django.db import transaction

    from certificates.recall import services
    from certificates.recall.models import Cause
    from core.models import Lab
    from instruments import services as register
    from instruments.models import Instrument, Stage
    from labsite.demo import lab, recall

    demo, today = lab.open_demo(), Lab.current().today()
    by, reference = demo.technician, recall.fill_register(demo, today)
    _issue(recall.measured_job(recall.SOURCE, "12e-6", today - timedelta(190), by), demo)
    values = [1 + Decimal("0.18") * step for step in range(POINTS)]
    certificate = _issue(recall.measured_job(recall.FLIPS, "57e-6", today - timedelta(100), by, values), demo)
    with transaction.atomic():
        _multiply(certificate)

    back = recall.calibrate(reference, today - timedelta(10), {Stage.FOUND: "0.000060"}, by)
    found = services.start(Cause.FOUND, back, "Benchmark", "linear", by=demo.quality)
    seconds = _timed("The reference was found out of tolerance", found)

    model = Instrument.objects.get(number=recall.SOURCE).model
    old = model.rows.get()
    new = register.add_figures(
        copy_of(old, stability=old.stability * 2, confirmed_at=None, confirmed_by_id=None),
        by=by,
        replacing=old,
        reason="Benchmark",
    )
    register.confirm_rows(model, [new.pk], by=demo.quality)
    _timed(
        "A row was corrected: each budget built again",
        services.start(Cause.ROWS, model, "Benchmark", by=demo.quality),
    )
    return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"ETALON_DATA": folder, "DJANGO_SETTINGS_MODULE": "labsite.settings"}
        django.setup()
        sys.exit(_measure() >= LIMIT)


if __name__ == "__main__":
    main()
