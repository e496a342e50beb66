"""Page basics: who is asking, a form that keeps what was typed, a button's action, a download."""

from collections.abc import Callable
from typing import Any, cast

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.utils.http import content_disposition_header

from core.models import Role, User
from core.refusal import Refusal


def person(request: HttpRequest, *roles: Role) -> User:
    """The logged-in user. With roles, the page is closed to those who hold none of them."""
    user = cast(User, request.user)
    if roles:
        user.require(*roles)
    return user


def posted(request: HttpRequest) -> QueryDict | None:
    return request.POST if request.method == "POST" else None


def posted_ids(request: HttpRequest, name: str) -> list[int]:
    return [int(text) for text in request.POST.getlist(name) if text.isdecimal() and len(text) < 19]


def form_page(
    request: HttpRequest,
    form: forms.BaseForm,
    act: Callable[[], Any],
    *,
    title: str,
    back: Any,
    submit: str = "Save",
    done: str = "",
    template: str = "core/form.html",
    **context: Any,
) -> HttpResponse:
    """Shows `form`; once it is valid, calls `act` and goes to what that returns, else `back`."""
    # Named before validation, which writes the typed values into the record.
    if not isinstance(back, str):
        context["parent"] = str(back)
        back = back.get_absolute_url()
    if form.is_valid():
        try:
            target = act()
        except Refusal as refusal:
            form.add_error(None, str(refusal))
        else:
            if done:
                messages.success(request, done)
            if "another" in request.POST:
                return redirect(request.get_full_path())
            return target if isinstance(target, HttpResponse) else redirect(target or back)
    context |= {"form": form, "title": title, "submit": submit, "back": back}
    return render(request, template, context)


def button_action(request: HttpRequest, act: Callable[[], Any], *, back: Any, done: str = "") -> HttpResponse:
    try:
        act()
    except Refusal as refusal:
        messages.error(request, str(refusal))
    else:
        if done:
            messages.success(request, done)
    return redirect(back)


def download(content: bytes, name: str, content_type: str, *, inline: bool = False) -> HttpResponse:
    disposition = content_disposition_header(not inline, name)
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})
