"""Waking a worker. The database says what work is owed, so a lost message only delays it."""

import logging
from typing import Any

from celery import current_app
from django import db
from django.db import transaction
from kombu.exceptions import OperationalError

log = logging.getLogger(__name__)

# No fault of the work itself, which stays owed.
DATABASE_AWAY = (db.OperationalError, db.InterfaceError)


def send(task_name: str, *arguments: Any) -> None:
    try:
        current_app.send_task(task_name, arguments, retry=False, ignore_result=True)
    except OperationalError as error:
        log.warning("The broker is out of reach (%s). %s waits for the next sweep.", error, task_name)


def wake(task_name: str, *arguments: Any) -> None:
    """Queues a task once the present transaction has committed."""
    transaction.on_commit(lambda: send(task_name, *arguments), robust=True)
