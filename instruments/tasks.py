import logging

from celery import shared_task

from instruments import due

log = logging.getLogger(__name__)


@shared_task(name="instruments.remind")
def remind() -> None:
    try:
        due.remind()
    except OSError as error:
        log.warning("The reminders could not be sent (%s). They are tried again within the hour.", error)
