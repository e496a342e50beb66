"""Opening a lab, and serving it over HTTP."""

import signal
import sys
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from waitress.server import create_server

from budgets.procedures.services import load_built_in
from core.refusal import Refusal

THREADS = 8
COMMAND_LINE = "The server's command line"


def reach_database() -> None:
    try:
        settings.DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
        connection.ensure_connection()
    except OSError as error:
        raise Refusal(f"Cannot use the data folder {settings.DATA_DIR}: {error.strerror}.") from error
    except OperationalError as error:
        raise Refusal(f"Cannot open the database: {error}") from error


def open_lab() -> None:
    """Makes the data folder and the database ready for this release."""
    reach_database()
    loader = MigrationExecutor(connection).loader
    if newer := sorted(set(loader.applied_migrations) - set(loader.disk_migrations)):
        raise Refusal(
            f"This lab was last opened by a newer Etalon ({'.'.join(newer[0])}). Install that release."
        )
    call_command("migrate", verbosity=0, interactive=False)
    load_built_in()


def end_on_terminate() -> None:
    """So that `finally` blocks run on SIGTERM, as they do on Ctrl-C."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))


def listen(host: str, port: int) -> Any:
    """A waitress server, bound but not yet running."""
    if not 0 <= port <= 65535:
        raise Refusal(f"{port} is not a port number.")
    try:
        return create_server(
            get_wsgi_application(),
            host=host,
            port=port,
            threads=THREADS,
            ident="Etalon",
            # Django reads X-Forwarded-Proto itself, where the lab has said that a proxy sets it.
            clear_untrusted_proxy_headers=not settings.SECURE_PROXY_SSL_HEADER,
        )
    except (OSError, ValueError) as error:
        raise Refusal(
            f"Cannot listen on {host}, port {port}: {error}. Choose another with --port."
        ) from error


def need_broker() -> None:
    if settings.EMBEDDED_WORKER:
        raise Refusal("CELERY_BROKER_URL is not set. Without it, `etalon serve` does this work itself.")
