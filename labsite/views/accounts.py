"""One's own log-in, and the two links that open without one."""

import time
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth import views as auth_views
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import NON_FIELD_ERRORS
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from core import logins, passwords, second_factor
from core.models import User
from core.pages import form_page, person, posted
from core.password_forms import Code, NewPasswordForm, OwnPassword
from core.refusal import Refusal
from core.views.people import UserForm
from labsite import first_start

_HALF_WAY, HALF_WAY_SECONDS = "password given", 300


def _enter(request: HttpRequest, user: User, target: str) -> HttpResponse:
    """For one who has shown their password. With a second factor, that is only half the way."""
    if not user.factor_secret:
        login(request, user)
        return HttpResponseRedirect(target)
    request.session.cycle_key()
    request.session[_HALF_WAY] = user.pk, user.get_session_auth_hash(), time.time(), target
    return redirect("login-code")


class LogInForm(AuthenticationForm):
    error_messages = AuthenticationForm.error_messages | {
        "invalid_login": "Username and password do not match, or the person is deactivated. Case matters."
    }

    def clean(self) -> dict[str, Any]:
        if self.errors or not self.request:
            return self.cleaned_data
        try:
            with logins.attempt(self.cleaned_data["username"], logins.address_of(self.request)):
                return super().clean()
        except Refusal as refusal:
            raise forms.ValidationError(str(refusal), code="barred") from refusal


class LogIn(auth_views.LoginView):
    form_class = LogInForm

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        return _enter(self.request, form.get_user(), self.get_success_url())

    def form_invalid(self, form: AuthenticationForm) -> HttpResponse:
        response = super().form_invalid(form)
        if form.has_error(NON_FIELD_ERRORS, "barred"):
            response.status_code, response["Retry-After"] = 429, 60 * passwords.PAUSE_MINUTES
        return response

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**kwargs) | {"is_empty": first_start.is_due()}


class CodeForm(forms.Form):
    code = Code(help_text="The six digits from your authenticator app, or a recovery code.")


@login_not_required
@never_cache
@sensitive_post_parameters()
def give_code(request: HttpRequest) -> HttpResponse:
    pk, proof, since, target = request.session.get(_HALF_WAY, (0, "", 0, ""))
    user = User.objects.filter(pk=pk, is_active=True).first()
    if not user or proof != user.get_session_auth_hash() or time.time() - since > HALF_WAY_SECONDS:
        messages.warning(request, "Log in with your password first.")
        return redirect_to_login(target or reverse("home"))
    form = CodeForm(posted(request))

    def confirm() -> HttpResponse:
        second_factor.confirm(pk, form.cleaned_data["code"])
        del request.session[_HALF_WAY]
        login(request, user)
        return HttpResponseRedirect(target)

    return form_page(
        request,
        form,
        confirm,
        title="Your second factor",
        back=reverse("login"),
        template="registration/code.html",
    )


class ChangeForm(NewPasswordForm):
    password = OwnPassword("Present password")
    field_order = ["password"]


@sensitive_post_parameters()
def change_password(request: HttpRequest) -> HttpResponse:
    form = ChangeForm(posted(request))

    def change() -> None:
        typed = form.cleaned_data
        request.user = user = passwords.change(person(request), typed["password"], typed["new_password"])
        update_session_auth_hash(request, user)

    return form_page(
        request,
        form,
        change,
        title="Change your password",
        lead="This logs you out on all other computers.",
        submit="Change",
        back=reverse("home"),
        done="Your password is changed.",
        columns=1,
    )


def _dead_link(request: HttpRequest, why: str) -> HttpResponse:
    return render(request, "registration/dead_link.html", {"why": why}, status=403)


@login_not_required
@never_cache
@sensitive_post_parameters()
def set_password(request: HttpRequest, token: str) -> HttpResponse:
    if not (holder := passwords.holder_of(token)):
        return _dead_link(request, passwords.DEAD_LINK)
    form = NewPasswordForm(posted(request))

    def use() -> HttpResponse:
        user = passwords.use_link(token, form.cleaned_data["new_password"])
        messages.success(request, f"Your password is set. Your username is {holder.username}.")
        return _enter(request, user, reverse("home"))

    return form_page(
        request,
        form,
        use,
        title="Choose your password",
        submit="Set the password and log in",
        back=reverse("home"),
        template="registration/by_link.html",
        holder=holder,
    )


class AdministratorForm(NewPasswordForm, UserForm):
    field_order = ["name", "username", "new_password", "password_again"]

    class Meta(UserForm.Meta):
        fields = ["name", "username", "is_technician", "is_quality_manager"]
        labels = UserForm.Meta.labels | {
            "is_technician": "I am also a technician",
            "is_quality_manager": "I am also a quality manager",
        }
        widgets = {
            "name": forms.TextInput({"autofocus": True, "autocomplete": "name"}),
            "username": forms.TextInput({"autocomplete": "username"}),
        }


@login_not_required
@never_cache
@sensitive_post_parameters()
def first_administrator(request: HttpRequest, token: str) -> HttpResponse:
    try:
        first_start.check(token)
    except Refusal as refusal:
        return _dead_link(request, str(refusal))
    form = AdministratorForm(posted(request))

    def create() -> str:
        login(
            request, first_start.create_administrator(token, form.instance, form.cleaned_data["new_password"])
        )
        return reverse("setup")

    return form_page(
        request,
        form,
        create,
        title="Welcome to your new lab",
        lead="You will be its administrator, who looks after people, the signing key and the lab's profile.",
        submit="Create the administrator",
        back=reverse("login"),
        template="registration/by_link.html",
    )
