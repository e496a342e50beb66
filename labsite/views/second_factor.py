"""Setting up a second factor, and removing one."""

from textwrap import wrap

from django import forms
from django.contrib.auth import update_session_auth_hash
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from core import qr, second_factor
from core.models import Role, User
from core.pages import form_page, person, posted
from core.password_forms import Code, OwnPassword

_PROPOSED = "proposed second factor"


class PasswordForm(forms.Form):
    password = OwnPassword()


class SetUpForm(PasswordForm):
    code = Code(help_text="The six digits that the app shows now.")
    field_order = ["code"]


def _stay_logged_in(request: HttpRequest) -> None:
    person(request).refresh_from_db()
    update_session_auth_hash(request, person(request))


def _removal(request: HttpRequest, subject: User, title: str, lead: str) -> HttpResponse:
    form = PasswordForm(posted(request))

    def act() -> None:
        second_factor.remove(subject, password=form.cleaned_data["password"], by=person(request))
        _stay_logged_in(request)

    return form_page(
        request,
        form,
        act,
        title=title,
        lead=lead,
        submit="Remove it",
        back=subject,
        done="The second factor is removed.",
        columns=1,
    )


@never_cache
@sensitive_post_parameters()
def own(request: HttpRequest) -> HttpResponse:
    user, form = person(request), SetUpForm(posted(request))
    if user.factor_secret:
        lead = f"You have one, with {len(user.recovery_digests)} recovery codes left. "
        return _removal(
            request,
            user,
            "Your second factor",
            f"{lead}For a new phone or new codes, remove it and set it up anew.",
        )
    locked = request.session.setdefault(_PROPOSED, second_factor.propose())

    def act() -> HttpResponse:
        codes = second_factor.set_up(user, locked, form.cleaned_data["code"], form.cleaned_data["password"])
        del request.session[_PROPOSED]
        _stay_logged_in(request)
        return render(
            request, "people/recovery_codes.html", {"title": "Your second factor is set up", "codes": codes}
        )

    return form_page(
        request,
        form,
        act,
        title="Set up a second factor",
        submit="Set it up",
        back=user,
        template="people/second_factor.html",
        columns=1,
        qr=qr.svg(second_factor.address_for_app(user, locked)),
        key=" ".join(wrap(second_factor.secret_in(locked), 4)),
    )


@sensitive_post_parameters()
def remove(request: HttpRequest, pk: int) -> HttpResponse:
    person(request, Role.ADMINISTRATOR)
    lead = "For a lost phone. Their password then suffices. Their start page will say that you did this."
    return _removal(request, get_object_or_404(User, pk=pk), "Remove the second factor", lead)
