from celery import shared_task

from certificates import services as certificates
from core.work import wake
from jobs import budgeting, leases


@shared_task(name="labsite.sweep")
def sweep() -> None:
    """Queues again all that is owed, in case a message or a worker was lost."""
    leases.expire()
    for point_id in budgeting.owed().values_list("pk", flat=True):
        wake("jobs.budget_point", point_id)
    for certificate_id in certificates.owed().values_list("pk", flat=True):
        wake("certificates.issue", certificate_id)
