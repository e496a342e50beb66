"""Pages for the lab's people. A person's own page lists procedures, and so is in `labsite`."""

from urllib.parse import urlsplit

import django_tables2 as tables
from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST, require_safe

from core import passwords, services
from core.forms import ReasonForm
from core.lists import StatusColumn, list_page
from core.models import ALL_METHODS, Activity, Lab, Role, User
from core.pages import button_action, form_page, person, posted
from core.password_forms import OwnPassword


def _methods(user: User, activity: Activity) -> str:
    if activity.role not in user.roles:
        return ""
    methods = services.methods_of(user)[activity]
    is_short = len(methods) < 3 or ALL_METHODS in methods
    return services.in_words(methods) if is_short else f"{len(methods)} methods"


class PeopleTable(tables.Table):
    name = tables.Column("Name", linkify=True)
    username = tables.Column("Username")
    roles = tables.Column(orderable=False)
    measures = tables.Column(orderable=False, empty_values=())
    approves = tables.Column(orderable=False, empty_values=())
    status = StatusColumn(orderable=False)
    last_login = tables.DateTimeColumn(
        "Y-m-d", verbose_name="Last log-in", attrs={"td": {"class": "text-nowrap"}}
    )

    def render_roles(self, record: User) -> str:
        return ", ".join(str(role.label) for role in record.roles)

    def render_measures(self, record: User) -> str:
        return _methods(record, Activity.MEASURE)

    def render_approves(self, record: User) -> str:
        return _methods(record, Activity.APPROVE)


@require_safe
def people(request: HttpRequest) -> HttpResponse:
    person(request, *services.AUTHORISERS)
    return list_page(
        request,
        User.objects.order_by("-is_active", "name").prefetch_related("authorisations"),
        PeopleTable,
        title="People",
        search=("name", "username"),
        empty="Nobody yet.",
        add=("Add a person", "core:add-user", (Role.ADMINISTRATOR,)),
    )


class UserForm(forms.ModelForm):
    class Meta:
        model = User
        fields = ["name", "username", "email", "is_technician", "is_quality_manager", "is_administrator"]
        labels = {"email": "E-mail address"}
        help_texts = {
            "username": "To log in with: letters, digits and @ . + - _",
            "email": "Technicians and quality managers with an address are reminded of due standards.",
        }
        error_messages = {"username": {"unique": "Somebody in this lab has this username already."}}


class NewUserForm(UserForm):
    methods = forms.ChoiceField(
        label="Authorised for",
        choices=[("all", "All methods"), ("none", "No method yet")],
        help_text="To measure by, or to approve. Single methods are chosen on their page afterwards.",
    )


def link_address(token: str, request: HttpRequest | None = None) -> str:
    path = reverse("set-password", args=[token])
    if settings.ADDRESS or not request:
        return f"{settings.ADDRESS or 'http://127.0.0.1:8000'}{path}"
    return request.build_absolute_uri(path)


def _show_link(request: HttpRequest, user_id: int, token: str) -> HttpResponse:
    user, address = User.objects.get(pk=user_id), link_address(token, request)
    is_local = urlsplit(address).hostname in ("127.0.0.1", "::1", "localhost")
    context = {"title": f"A link for {user}", "person": user, "address": address, "is_local": is_local}
    return render(request, "people/link.html", context)


@never_cache
def add_user(request: HttpRequest) -> HttpResponse:
    user, form = person(request, Role.ADMINISTRATOR), NewUserForm(posted(request))

    def add() -> HttpResponse:
        token = services.add_person(
            form.instance, with_all_methods=form.cleaned_data["methods"] == "all", by=user
        )
        return _show_link(request, form.instance.pk, token)

    return form_page(
        request,
        form,
        add,
        title="Add a person",
        lead="You get a link to hand over, by which they choose their own password.",
        submit="Add",
        back=reverse("core:people"),
        parent="People",
    )


def edit_user(request: HttpRequest, pk: int) -> HttpResponse:
    user = person(request, Role.ADMINISTRATOR)
    form = UserForm(posted(request), instance=get_object_or_404(User, pk=pk))
    return form_page(
        request,
        form,
        lambda: services.save_user(form.instance, by=user),
        title="Details and roles",
        back=form.instance,
        # Not the person: two administrators who edit each other would each hold what the other waits for.
        editing=Lab.current(),
        done="Saved.",
    )


def set_active(request: HttpRequest, pk: int, is_active: bool) -> HttpResponse:
    user, form = person(request, Role.ADMINISTRATOR), ReasonForm(posted(request))
    subject, verb = get_object_or_404(User, pk=pk), "Reactivate" if is_active else "Deactivate"
    leads = {
        True: "They can log in again with the password, roles and authorisations that they had.",
        False: "They are logged out everywhere, and the API no longer answers them. Their work stays theirs.",
    }
    return form_page(
        request,
        form,
        lambda: services.set_active(pk, is_active, form.cleaned_data["reason"], by=user),
        title=f"{verb} {subject}",
        lead=leads[is_active],
        submit=verb,
        back=subject,
        done=f"{subject} is {verb.lower()}d.",
    )


@never_cache
@sensitive_post_parameters()
def make_link(request: HttpRequest, pk: int) -> HttpResponse:
    user, subject = person(request, Role.ADMINISTRATOR), get_object_or_404(User, pk=pk)
    form, lead = forms.Form(posted(request)), f"It works once, within {passwords.LINK_HOURS} hours."
    if subject.has_usable_password():
        form.fields["password"] = OwnPassword()
        lead += " Its use ends their present password, sessions and API tokens."
        lead += " Their start page will say that you made it."

    def make() -> HttpResponse:
        token = passwords.make_link(pk, password=form.cleaned_data.get("password", ""), by=user)
        return _show_link(request, pk, token)

    return form_page(
        request,
        form,
        make,
        title="A link to set a new password",
        lead=lead,
        submit="Make the link",
        back=subject,
        columns=1,
    )


@require_POST
def withdraw_link(request: HttpRequest, pk: int) -> HttpResponse:
    user, subject = person(request, Role.ADMINISTRATOR), get_object_or_404(User, pk=pk)
    return button_action(
        request, lambda: passwords.withdraw_link(pk, by=user), back=subject, done="The link no longer works."
    )
