from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from core.models import Lab

View = Callable[[HttpRequest], HttpResponse]


def lab_time(get_response: View) -> View:
    """Pages show times in the lab's own time zone."""

    def middleware(request: HttpRequest) -> HttpResponse:
        # The health check must answer even when the database does not.
        if request.path == "/healthz":
            return get_response(request)
        with timezone.override(Lab.current().zone):
            return get_response(request)

    return middleware


def lab_context(request: HttpRequest) -> dict[str, object]:
    return {"lab": Lab.current()}
