import logging

from celery import shared_task
from django.core.cache import cache

from certificates import issuing
from certificates.amending import drafting
from certificates.keys import reminders
from certificates.recall import calculating
from core.work import wake
from jobs import budgeting, leases

log = logging.getLogger(__name__)

# Seconds. An attempt renders the PDF and may wait for a dead server, while the budgets need the worker too.
SIGN_AGAIN_AFTER, REMIND_AFTER = 300, 3600


def _is_due(chore: str, seconds: int) -> bool:
    """Each worker process keeps its own time, and a new one begins at once."""
    return cache.add(f"sweep:{chore}", True, seconds)


@shared_task(name="labsite.sweep")
def sweep() -> None:
    """Queues again all that is owed, in case a message or a worker was lost."""
    leases.expire()
    budgeting.follow_calendar()
    for point_id in budgeting.at_rest().values_list("pk", flat=True):
        wake("jobs.budget_point", point_id)
    owed = issuing.owed() if _is_due("sign", SIGN_AGAIN_AFTER) else issuing.owed().filter(problem="")
    for certificate_id in owed.values_list("pk", flat=True):
        wake("certificates.issue", certificate_id)
    for proposal_id in drafting.owed().values_list("pk", flat=True):
        wake("certificates.draft", proposal_id)
    for recall_id in calculating.owed().values_list("pk", flat=True):
        wake("certificates.recall", recall_id)
    if _is_due("remind", REMIND_AFTER):
        try:
            reminders.remind()
        except OSError as error:
            log.warning("The signing key's reminder could not be sent (%s). It waits an hour.", error)
