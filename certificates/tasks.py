from celery import shared_task

from certificates import services


@shared_task(name="certificates.issue")
def issue(certificate_id: int) -> None:
    services.issue(certificate_id)
