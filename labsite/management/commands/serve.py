import os
import sys
from argparse import ArgumentParser
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.db import connections
from django.urls import reverse

from core.commands import LabCommand
from labsite import embedded, first_start, opening, serving


class Command(LabCommand):
    help = "Serves the lab. Without CELERY_BROKER_URL it also does the lab's background work."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument(
            "--host", default="127.0.0.1", help="the address to listen on (default: loopback)"
        )

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        opening.open_lab()
        if not settings.EMBEDDED_WORKER and os.name == "posix":
            self._become_gunicorn(host, port)
        server = serving.listen(host, port)
        if settings.EMBEDDED_WORKER:
            embedded.start()
        self._announce(host, getattr(server, "effective_port", port))
        serving.end_on_terminate()
        with suppress(KeyboardInterrupt):
            server.run()

    def _announce(self, host: str, port: int) -> None:
        here = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        address = f"http://[{here}]:{port}" if ":" in here else f"http://{here}:{port}"
        self.stdout.write(f"The lab in {settings.DATA_DIR} is at {address}/")
        if token := first_start.new_token():
            link = f"{settings.ADDRESS or address}{reverse('first-start', args=[token])}"
            self.stdout.write(
                f"\nIt has no administrator yet. Create one by this link, which works once:\n\n  {link}\n"
            )
        connections.close_all()
        self.stdout.flush()

    def _become_gunicorn(self, host: str, port: int) -> None:
        self._announce(host, port)
        address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        workers = os.environ.get("WEB_CONCURRENCY", "2")
        options = [
            "--bind",
            address,
            "--workers",
            workers,
            "--threads",
            str(serving.THREADS),
            "--timeout",
            "120",
        ]
        os.execv(sys.executable, [sys.executable, "-m", "gunicorn", *options, "labsite.wsgi"])
