"""Adding an ambient log to a job, and withdrawing one."""

import hashlib
from collections.abc import Sequence
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from core import audit, bulk
from core.imports.importer import Source
from core.models import Lab, User
from core.refusal import Refusal
from jobs import ambient, workflow
from jobs.models import AmbientLog, AmbientSample, Job

# A logger's clock may be fast, but not by an hour: that is the wrong time zone.
CLOCK_SLACK = timedelta(minutes=30)


def check_log(job: Job, source: Source, samples: Sequence[ambient.Sample]) -> None:
    first, last = min(sample.at for sample in samples), max(sample.at for sample in samples)
    lab = Lab.current()
    if last > timezone.now() + CLOCK_SLACK:
        raise Refusal(
            f"The log ends in the future, at {last.astimezone(lab.zone):%Y-%m-%d %H:%M}. "
            "Check the time zone, and the order of day and month."
        )
    if lab.day_of(last) < job.received_on:
        raise Refusal(
            f"The log runs from {lab.day_of(first)} to {lab.day_of(last)}, "
            f"but the job was received on {job.received_on}."
        )
    if job.ambient_logs.filter(sha256=hashlib.sha256(source.content).hexdigest(), withdrawn_because=""):
        raise Refusal("This file is on record already, read in another way. Withdraw that log first.")


@transaction.atomic
def add_log(job_id: int, source: Source, samples: Sequence[ambient.Sample], *, by: User) -> AmbientLog:
    job = workflow.take_in_hand(job_id, by)
    check_log(job, source, samples)
    log = AmbientLog(
        job=job,
        name="".join(filter(str.isprintable, source.name))[-200:] or "file",
        sha256=hashlib.sha256(source.content).hexdigest(),
        first_at=min(sample.at for sample in samples),
        last_at=max(sample.at for sample in samples),
        count=len(samples),
    )
    audit.save(log, by=by, subject=job)
    bulk.insert(AmbientSample(log=log), ambient.Sample._fields, samples)
    ambient.follow(job)
    return log


@transaction.atomic
def withdraw_log(log_id: int, reason: str, *, by: User) -> None:
    """It stays on record, and counts no more."""
    log = AmbientLog.objects.get(pk=log_id)
    job, reason = workflow.take_in_hand(log.job_id, by), audit.need_reason(reason)
    were_logged = ambient.logged(job)
    if not job.ambient_logs.filter(pk=log_id, withdrawn_because="").update(withdrawn_because=reason):
        raise Refusal("This log has been withdrawn already.")
    audit.record(job, "ambient log withdrawn", by=by, before=audit.contents(log), reason=reason)
    ambient.follow(job, cleared=were_logged)
