from argparse import ArgumentParser
from typing import Any

from django.db import connections

from core.commands import LabCommand
from labsite import opening, serving
from labsite.celery import app


class Command(LabCommand):
    help = "Calculates budgets and issues certificates, for a lab with CELERY_BROKER_URL."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--concurrency", type=int, default=2, help="processes (default: 2)")
        parser.add_argument("--loglevel", default="INFO", choices=["DEBUG", "INFO", "WARNING", "ERROR"])

    def handle(self, *args: Any, concurrency: int, loglevel: str, **options: Any) -> None:
        serving.need_broker()
        opening.await_lab()
        connections.close_all()
        alone = ["--without-mingle", "--without-gossip"]
        app.start(["--quiet", "worker", f"--concurrency={concurrency}", f"--loglevel={loglevel}", *alone])
