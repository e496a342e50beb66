"""Error pages, and requests that would otherwise end as a fault of the server."""

import logging
import sys
from typing import Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.db import DataError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.views.defaults import page_not_found

from core import kept
from core.refusal import Refusal
from core.work import DATABASE_AWAY

log = logging.getLogger(__name__)

TOO_LARGE = (RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent)
UNSTORABLE = "The request holds a character or a number that cannot be stored."


def page(request: HttpRequest, status: int, template: str = "", **context: Any) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": context.get("cause", "")}, status=status)
    context["back"] = kept.referring_page(request)
    return render(request, template or f"{status}.html", context, status=status)


def too_large(request: HttpRequest) -> HttpResponse:
    limits: dict[str, Any] = {
        "megabytes": settings.DATA_UPLOAD_MAX_MEMORY_SIZE // 10**6,
        "most_fields": settings.DATA_UPLOAD_MAX_NUMBER_FIELDS,
    }
    return page(request, 413, cause="The request is too large.", **limits)


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    if kept.is_form(request) and kept.is_from_here(request):
        return kept.keep(request)
    response = page(request, 403, "403_csrf.html", cause=reason)
    response["Etalon-Expired"] = "1"  # for the page's scripts
    return response


def for_exception(request: HttpRequest, error: Exception) -> HttpResponse | None:
    """None for a fault of the server's own."""
    if isinstance(error, Refusal):
        return page(request, 400, cause=str(error))
    if isinstance(error, TOO_LARGE):
        return too_large(request)
    if isinstance(error, DataError) or (isinstance(error, OverflowError) and "SQLite" in str(error)):
        log.warning("The database refused a value for %s.", request.path, exc_info=error)
        return page(request, 400, cause=UNSTORABLE)
    return None


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": "There is no such route. /api/v1/schema/ lists them."}, status=404)
    return page_not_found(request, exception)


def server_fault(request: HttpRequest) -> HttpResponse:
    """Django's last resort, also for middleware. Its pages must do without the database."""
    is_passing = isinstance(sys.exception(), DATABASE_AWAY)
    status, headers = (503, {"Retry-After": "2"}) if is_passing else (500, {})
    if request.path.startswith("/api/"):
        cause = (
            "The database does not answer. Try again." if is_passing else "The server's log has the cause."
        )
        return JsonResponse({"detail": cause}, status=status, headers=headers)
    return HttpResponse(render_to_string(f"{status}.html"), status=status, headers=headers)
