from celery import shared_task

from certificates import issuing
from certificates.amending import drafting
from certificates.recall import calculating


@shared_task(name="certificates.issue")
def issue(certificate_id: int) -> None:
    issuing.issue(certificate_id)


@shared_task(name="certificates.draft")
def draft(proposal_id: int) -> None:
    drafting.draft(proposal_id)


@shared_task(name="certificates.recall")
def recall(recall_id: int) -> None:
    calculating.calculate(recall_id)
