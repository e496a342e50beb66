"""Error pages, and requests that would otherwise end as a fault of the server."""

import logging
from typing import Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.db import DataError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render

from core import kept
from core.refusal import Refusal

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
    if isinstance(error, OperationalError) and "locked" in str(error):
        log.error("The database stayed locked for %s.", request.path, exc_info=error)
        return page(request, 503, cause="The database is busy. Try again.")
    return None
