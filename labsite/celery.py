"""The Celery app. The database says what work is owed; the broker only wakes a worker."""

import os

from celery import Celery

SWEEP_SECONDS = 15

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labsite.settings")
app = Celery("etalon")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.conf.beat_schedule = {
    "sweep": {"task": "labsite.sweep", "schedule": SWEEP_SECONDS, "options": {"expires": SWEEP_SECONDS}}
}
app.autodiscover_tasks()
# The current app is per thread, and web threads queue tasks too.
app.set_default()
