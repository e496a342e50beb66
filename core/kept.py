"""A form that comes after its log-in has run out, or with a stale CSRF token, is kept and shown again.

It comes back as the answer to a GET, so nothing acts on it until the person sends it anew.
"""

import re
from collections.abc import Callable
from datetime import timedelta
from typing import Any, TypeVar

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect, QueryDict
from django.shortcuts import render
from django.utils import timezone
from django.utils.http import url_has_allowed_host_and_scheme

from core.form_models import KeptForm

CSRF = "csrfmiddlewaretoken"
SECRET = re.compile("password|passphrase|secret|token", re.IGNORECASE)
# Nobody is logged in when a form is kept, so the room for them is bounded.
MOST_KEPT, LONGEST_KEPT = 50, timedelta(days=7)
MOST_LISTED = 200
_IN_SESSION, _IN_REQUEST = "kept forms", "etalon.kept_form"

View = TypeVar("View", bound=Callable[..., HttpResponse])


def pressed_anew(view: View) -> View:
    """For a button that speaks of this very moment, as Abort does: never kept, nor answered from memory."""
    view.is_pressed_anew = True  # type: ignore[attr-defined]
    return view


def is_pressed_anew(request: HttpRequest) -> bool:
    return hasattr(request.resolver_match and request.resolver_match.func, "is_pressed_anew")


def wants_page(request: HttpRequest) -> bool:
    """A browser goes to a new page; a script or another program does not."""
    return "text/html" in request.headers.get("Accept", "") and "HX-Request" not in request.headers


def is_form(request: HttpRequest) -> bool:
    is_page = request.method == "POST" and wants_page(request) and not request.path.startswith("/api/")
    return is_page and CSRF in request.POST


def is_from_here(request: HttpRequest) -> bool:
    """Another site's form must not come back looking like the user's own."""
    own = f"{request.scheme}://{request.get_host()}"
    return request.headers.get("Origin", own) == own


def referring_page(request: HttpRequest) -> str:
    page = request.headers.get("Referer", "")
    return page if url_has_allowed_host_and_scheme(page, {request.get_host()}) else "/"


def _store(request: HttpRequest, data: QueryDict) -> None:
    form = KeptForm.objects.create(
        typed=data.urlencode(), page=referring_page(request), had_files=bool(request.FILES)
    )
    KeptForm.objects.filter(Q(pk__lte=form.pk - MOST_KEPT) | Q(at__lt=timezone.now() - LONGEST_KEPT)).delete()
    waiting = [*request.session.get(_IN_SESSION, []), [request.get_full_path(), form.pk]]
    request.session[_IN_SESSION] = waiting[-MOST_KEPT:]


def keep(request: HttpRequest) -> HttpResponse:
    """The answer to a form of ours that cannot be taken as it came."""
    is_logged_in = request.user.is_authenticated  # Asked first, as it may end the session.
    is_open = not getattr(request.resolver_match and request.resolver_match.func, "login_required", True)
    data = request.POST.copy()
    for name in [name for name in data if SECRET.search(name)]:
        del data[name]
    if data and not (is_open or is_pressed_anew(request)):
        _store(request, data)
        target = request.get_full_path()
        if not is_logged_in:
            messages.warning(request, "Your log-in has run out. Log in, and what you typed comes back.")
    else:
        target = referring_page(request)
        messages.warning(request, "The page had expired, so nothing was done. Try again.")
    if is_logged_in or is_open:
        return HttpResponseRedirect(target)
    return redirect_to_login(target, settings.LOGIN_URL)


def take_out(request: HttpRequest) -> KeptForm | None:
    """The form that was kept for this address. It is given once."""
    waiting = request.session.get(_IN_SESSION, [])
    entry = next((each for each in reversed(waiting) if each[0] == request.get_full_path()), None)
    if not entry:
        return None
    request.session[_IN_SESSION] = [each for each in waiting if each != entry]
    form = KeptForm.objects.filter(pk=entry[1]).first()
    KeptForm.objects.filter(pk=entry[1]).delete()
    if form:
        request.META[_IN_REQUEST] = form
    else:
        messages.error(request, "What you had typed was kept for too long, and is gone.")
    return form


def typed(request: HttpRequest) -> QueryDict | None:
    """What was kept, while no form has taken it."""
    form = request.META.get(_IN_REQUEST)
    return QueryDict(form.typed) if form else None


def fill(request: HttpRequest, form: forms.BaseForm, *ignored: str) -> None:
    """Puts what was kept into `form`, if that has a field for all of it."""
    data = typed(request)
    if data and not form.is_bound and data.keys() <= {*(field.html_name for field in form), *ignored}:
        form.data, form.is_bound, form._errors = data, True, None  # type: ignore[attr-defined]
        again = " Choose the file again." if request.META.pop(_IN_REQUEST).had_files else ""
        messages.warning(
            request, f"This is what you typed before the page expired. It is not saved yet.{again}"
        )


def page(request: HttpRequest, form: KeptForm, *unlisted: str) -> HttpResponse:
    """For a form that its view cannot show again: all that it held, ready to be sent."""
    fields = [(name, text) for name, texts in QueryDict(form.typed).lists() for text in texts]
    listed = [(re.sub("[-_]", " ", name), text) for name, text in fields if text and name not in unlisted]
    context: dict[str, Any] = {"title": "What you typed is kept", "kept": form, "fields": fields}
    return render(request, "core/kept.html", context | {"listed": listed[:MOST_LISTED]})
