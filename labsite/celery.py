"""The Celery app. The database says what work is owed; the broker only wakes a worker."""

import os

from celery import Celery
from celery.signals import beat_init

from core.work import send

# Seconds between two runs. Both are cheap when nothing is owed.
PERIODIC = {"labsite.sweep": 15, "instruments.remind": 3600}

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labsite.settings")
app = Celery("etalon")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.conf.beat_schedule = {
    task: {"task": task, "schedule": seconds, "options": {"expires": seconds}}
    for task, seconds in PERIODIC.items()
}
app.autodiscover_tasks()
# The current app is per thread, and web threads queue tasks too.
app.set_default()


@beat_init.connect
def _begin_at_once(**_: object) -> None:
    """Beat would wait a whole period first."""
    for task in PERIODIC:
        send(task)
