from typing import Any

from django.conf import settings
from django.db import connections

from core.commands import LabCommand
from labsite import opening, serving
from labsite.celery import app


class Command(LabCommand):
    help = "Starts the sweep for owed work every few seconds, for a lab with CELERY_BROKER_URL. Run one."

    def handle(self, *args: Any, **options: Any) -> None:
        serving.need_broker()
        opening.await_lab()
        connections.close_all()
        app.start(["--quiet", "beat", f"--schedule={settings.DATA_DIR / 'beat-schedule'}"])
