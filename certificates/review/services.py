"""The reviewer's two decisions, each on the job as they saw it."""

from django.db import transaction
from django.views.decorators.debug import sensitive_variables

from certificates import services as certificates
from certificates.models import Certificate
from certificates.review import sightings
from certificates.review.models import Sighting
from core.models import Role, User
from core.passwords import confirm_password
from core.refusal import Refusal
from jobs import workflow
from jobs.models import Job, State


def _locked(seen: Sighting, by: User) -> Job:
    by.require(Role.QUALITY_MANAGER)
    job = workflow.locked(seen.job_id, State.IN_REVIEW)
    if seen.by_id != by.pk:
        raise Refusal("That review was opened by somebody else. Open it yourself.")
    if sightings.submission_of(job) != seen.submission:
        raise Refusal("The job has been returned and submitted again since you opened the review.")
    return job


@sensitive_variables()
def approve(seen: Sighting, password: str, *, by: User, address: str = "") -> Certificate:
    by.require(Role.QUALITY_MANAGER)
    confirm_password(by, password, to=f"approve {seen.job}")
    with transaction.atomic():
        job = _locked(seen, by)
        if sightings.newest_comment(job, by) != seen.comment:
            raise Refusal("A point has been commented on since you opened the review.")
        certificate = certificates.approve(job.pk, seen.fingerprint, by=by, address=address)
        Sighting.objects.filter(job=job).delete()
    return certificate


@transaction.atomic
def send_back(seen: Sighting, reason: str, *, by: User) -> None:
    workflow.send_back(_locked(seen, by).pk, reason, by=by)
