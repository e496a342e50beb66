"""How much one request may bring, and how many may come. Each limit lies well above real use."""

import time
from collections.abc import Callable
from typing import Any

from django.core.cache import cache
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from core import logins

BODY_WITH_FILES = 60 * 10**6  # bytes
DEPTH = 20  # of JSON
# A running bench makes about 40 requests in that time.
REQUESTS, SECONDS = 600, 10
View = Callable[[HttpRequest], HttpResponse]


def bounded_body(get_response: View) -> View:
    """Middleware. It refuses before anything is read, as Django would spool a file of any size."""

    def middleware(request: HttpRequest) -> HttpResponse:
        length = request.META.get("CONTENT_LENGTH") or ""
        if not (str(length).isdecimal() and float(length) > BODY_WITH_FILES):
            return get_response(request)
        cause = f"The request is larger than the limit of {BODY_WITH_FILES // 10**6} MB."
        if request.path.startswith("/api/"):
            return JsonResponse({"detail": cause}, status=413)
        return HttpResponse(render_to_string("413.html", {"cause": cause}), status=413)

    return middleware


class Rate(BaseThrottle):
    """For each token, person or stranger's address. Each process of the server counts for itself."""

    def allow_request(self, request: Request, view: Any) -> bool:
        asker = request.auth or request.user
        who = f"{type(asker).__name__}-{asker.pk or logins.address_of(request)}"
        key = f"rate:{who}:{int(time.time() // SECONDS)}"
        cache.add(key, 0, 2 * SECONDS)
        return cache.incr(key) <= REQUESTS

    def wait(self) -> float:
        return SECONDS - time.time() % SECONDS
