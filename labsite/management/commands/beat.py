from typing import Any

from django.conf import settings

from core.commands import LabCommand
from labsite import serving
from labsite.celery import app


class Command(LabCommand):
    help = "Starts the sweep for owed work every few seconds, for a lab with CELERY_BROKER_URL. Run one."

    def handle(self, *args: Any, **options: Any) -> None:
        serving.need_broker()
        serving.reach_database()
        app.start(["--quiet", "beat", f"--schedule={settings.DATA_DIR / 'beat-schedule'}"])
