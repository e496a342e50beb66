"""Waking a worker. The database says what work is owed, so a lost message only delays it."""

import logging
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from celery import current_app
from django import db
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from kombu.exceptions import OperationalError

log = logging.getLogger(__name__)

# No fault of the work itself, which stays owed.
DATABASE_AWAY = (db.OperationalError, db.InterfaceError)
# After this long without progress, the worker of long work is taken to have died.
SILENCE = timedelta(minutes=2)
PROGRESS_EVERY = 0.5  # seconds
Progress = Callable[[int, int], None]


def send(task_name: str, *arguments: Any) -> None:
    try:
        current_app.send_task(task_name, arguments, retry=False, ignore_result=True)
    except OperationalError as error:
        log.warning("The broker is out of reach (%s). %s waits for the next sweep.", error, task_name)


def wake(task_name: str, *arguments: Any) -> None:
    """Queues a task once the present transaction has committed."""
    transaction.on_commit(lambda: send(task_name, *arguments), robust=True)


def is_idle() -> Q:
    """Of long work, which notes its progress: nobody is at it."""
    return Q(progressed_at=None) | Q(progressed_at__lt=timezone.now() - SILENCE)


def progress_of(this: QuerySet) -> Progress:
    """Takes what is done and the total at each step, and stores them now and then."""
    told_at = 0.0

    def tell(done: int, total: int) -> None:
        nonlocal told_at
        if time.monotonic() - told_at > PROGRESS_EVERY:
            this.update(done=done, total=total, progressed_at=timezone.now())
            told_at = time.monotonic()

    return tell
