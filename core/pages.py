"""Page basics: who is asking, a form that keeps what was typed, a button's action, a download."""

from collections.abc import Callable, Mapping
from typing import Any, cast

from django import forms
from django.contrib import messages
from django.db.models import Model
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect, QueryDict
from django.shortcuts import redirect, render, resolve_url
from django.utils.http import content_disposition_header, url_has_allowed_host_and_scheme

from core import edits, kept
from core.forms import add_refusal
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


def way_back(request: HttpRequest, default: str) -> str:
    """Where `?next=` leads, if that is one of our own pages."""
    asked = request.GET.get("next", "")
    is_ours = asked.startswith("/") and asked.isprintable() and url_has_allowed_host_and_scheme(asked, None)
    return asked if is_ours else default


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
    editing: Model | None = None,
    stored: Mapping[str, Any] | None = None,
    **context: Any,
) -> HttpResponse:
    """Shows `form`; once it is valid, calls `act` and goes to what that returns, else `back`.

    A form that edits what is stored names in `editing` the record that its service locks first. For a
    ModelForm that is its instance unless told otherwise. The post is then refused if the form's initial
    values have changed since it was opened. `stored` gives them for fields that open with a proposal.
    """
    instance = getattr(form, "instance", None)
    editing = editing or (instance if isinstance(instance, Model) and instance.pk else None)
    edit = edits.Edit(form, editing, instance, back, stored=stored or {}) if editing else None
    kept.fill(request, form, edits.OPENED, "another")
    # Named before validation, which writes the typed values into the record.
    if not isinstance(back, str):
        context["parent"] = str(back)
        back = back.get_absolute_url()
    conflict = edit and edit.conflict()
    if request.method == "POST" and not conflict and form.is_valid():
        try:
            target = act()
        except Refusal as refusal:
            add_refusal(form, refusal)
        else:
            if done:
                messages.success(request, done)
            if "another" in request.POST:
                return redirect(request.get_full_path())
            if isinstance(target, HttpResponse):
                return target
            return HttpResponseRedirect(way_back(request, resolve_url(target or back)))
    context |= {
        "form": form,
        "title": title,
        "submit": submit,
        "back": back,
        "cancel": way_back(request, back),
    }
    context |= {"conflict": conflict, "opened_with": edit and edit.token()}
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
