"""Serving a lab over HTTP."""

import signal
import sys
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from waitress.server import create_server

from core import limits
from core.refusal import Refusal

THREADS = 8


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
            # It spools a whole body before Etalon sees it. Up to here, Etalon says why it refuses one.
            max_request_body_size=2 * limits.BODY_WITH_FILES,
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
