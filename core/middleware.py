from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from django.contrib.auth import middleware as auth
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.template.response import SimpleTemplateResponse
from django.utils import timezone

from core import edits, errors, kept, once
from core.models import Lab

View = Callable[[HttpRequest], HttpResponse]
POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'"
)


def content_policy(get_response: View) -> View:
    """Should users' text ever pass for markup, it can neither run a script nor reach another host."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        # A browser's PDF viewer counts as an object.
        if response.get("Content-Type") != "application/pdf":
            response.setdefault("Content-Security-Policy", POLICY)
        return response

    return middleware


def lab_time(get_response: View) -> View:
    """Pages show times in the lab's own time zone."""

    def middleware(request: HttpRequest) -> HttpResponse:
        # The health check must answer even when the database does not.
        if request.path == "/healthz":
            return get_response(request)
        lab = Lab.current()
        with timezone.override(lab.zone), lab.held() if request.method == "GET" else nullcontext():
            return get_response(request)

    return middleware


def lab_context(request: HttpRequest) -> dict[str, object]:
    return {"lab": Lab.current()}


class LoginRequired(auth.LoginRequiredMiddleware):
    def handle_no_permission(self, request: HttpRequest, view_func: Any) -> Any:
        if kept.is_form(request) and kept.is_from_here(request):
            return kept.keep(request)
        return super().handle_no_permission(request, view_func)


class Guard:
    """What every form gets without asking. It comes last, as it may call the view itself."""

    def __init__(self, get_response: View) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if "\0" in request.path:
            raise Http404
        if "%00" in request.META.get("QUERY_STRING", ""):
            # PostgreSQL takes no NUL. Dropping it could join two figures into a third.
            request.META["QUERY_STRING"] = request.META["QUERY_STRING"].replace("%00", "%EF%BF%BD")
            vars(request).pop("GET", None)
        if request.path.startswith("/api/"):
            return self.get_response(request)
        try:
            request.POST  # noqa: B018
        except errors.TOO_LARGE:
            return errors.too_large(request)
        response = self._asked(request) if request.method == "GET" else self.get_response(request)
        if isinstance(response, HttpResponseNotAllowed):
            allowed, response = response["Allow"], errors.page(request, 405)
            response["Allow"] = allowed
        return response

    def _asked(self, request: HttpRequest) -> HttpResponse:
        is_back = request.path != "/healthz" and kept.wants_page(request) and request.user.is_authenticated
        form = kept.take_out(request) if is_back else None
        response = self.get_response(request)
        return kept.page(request, form, edits.OPENED) if form and kept.typed(request) else response

    def process_view(self, request: HttpRequest, view: Any, args: Any, kwargs: Any) -> HttpResponse | None:
        if request.method != "POST" or request.path.startswith("/api/"):
            return None
        is_keyed = once.applies(request)
        if not (is_keyed or edits.OPENED in request.POST):
            return None

        def serve() -> HttpResponse:
            try:
                with edits.lock_for(request):
                    response: HttpResponse = view(request, *args, **kwargs)
                return response.render() if isinstance(response, SimpleTemplateResponse) else response
            except Exception as error:
                # Django offers process_exception only what is raised when it calls the view itself.
                if answer := self.process_exception(request, error):
                    return answer
                raise

        return once.serve_once(request, serve) if is_keyed else serve()

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return errors.for_exception(request, error)
