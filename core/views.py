"""Pages for people, the lab's profile and the audit trail."""

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib.auth import update_session_auth_hash
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from core import services
from core.lists import list_page
from core.models import AuditEntry, Lab, Role, User
from core.pages import form_page, person, posted
from core.templatetags.etalon import link


class LabForm(forms.ModelForm):
    class Meta:
        model = Lab
        fields = ["name", "contact", "address", "time_zone"]


def lab(request: HttpRequest) -> HttpResponse:
    user = person(request, Role.ADMINISTRATOR)
    form = LabForm(posted(request), instance=Lab.current())
    return form_page(
        request,
        form,
        lambda: services.save_lab(form.instance, by=user),
        title="The lab's profile",
        lead="Name, address and contact are printed on certificates approved from now on.",
        back=reverse("home"),
        done="The profile is saved.",
    )


class PeopleTable(tables.Table):
    name = tables.Column("Name", linkify=("core:edit-user", [tables.A("pk")]))
    username = tables.Column("Log-in")
    roles = tables.Column(orderable=False)
    last_login = tables.DateTimeColumn("Y-m-d H:i", verbose_name="Last log-in")

    def render_roles(self, record: User) -> str:
        return ", ".join(str(role.label) for role in record.roles) if record.is_active else "deactivated"


def people(request: HttpRequest) -> HttpResponse:
    person(request, Role.ADMINISTRATOR)
    return list_page(
        request,
        User.objects.order_by("name"),
        PeopleTable,
        title="People",
        search=("name", "username"),
        empty="Nobody yet.",
        add=("Add a person", "core:add-user", (Role.ADMINISTRATOR,)),
    )


class UserForm(forms.ModelForm):
    new_password = forms.CharField(
        required=False,
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        help_text="At least 10 characters. Leave empty to keep the present one.",
    )
    field_order = ["name", "username", "email", "new_password"]

    class Meta:
        model = User
        fields = [
            "name",
            "username",
            "email",
            "is_technician",
            "is_quality_manager",
            "is_administrator",
            "is_active",
        ]
        labels = {"username": "Log-in"}
        help_texts = {
            "username": "",
            "email": "Technicians and quality managers with an address are reminded of due standards.",
            "is_active": "People are deactivated, never deleted: their work stays theirs.",
        }


def edit_user(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    user = person(request, Role.ADMINISTRATOR)
    form = UserForm(posted(request), instance=get_object_or_404(User, pk=pk) if pk else None)

    def save() -> None:
        saved = services.save_user(form.instance, password=form.cleaned_data["new_password"], by=user)
        if saved.pk == user.pk:
            update_session_auth_hash(request, saved)

    title = str(form.instance) if pk else "Add a person"
    return form_page(request, form, save, title=title, back=reverse("core:people"), done="Saved.")


class AuditTable(tables.Table):
    at = tables.DateTimeColumn("Y-m-d H:i:s", verbose_name="When", attrs={"td": {"class": "text-nowrap"}})
    actor = tables.Column("Who")
    label = tables.Column("Record", attrs={"td": {"class": "record"}})
    action = tables.Column("What")
    changes = tables.TemplateColumn(template_name="core/_changes.html", orderable=False)

    def render_label(self, record: AuditEntry) -> str:
        # Only administrators may open these two.
        return record.label if record.record in ("core.user", "core.lab") else link(record.source)

    def value_label(self, record: AuditEntry) -> str:
        return record.label

    def value_changes(self, record: AuditEntry) -> str:
        changes = [f"{name}: {before or ''} → {after or ''}" for name, before, after in record.changes]
        return "; ".join([*changes, record.reason] if record.reason else changes)


class AuditFilter(django_filters.FilterSet):
    record = django_filters.CharFilter(widget=forms.HiddenInput)
    record_id = django_filters.NumberFilter(widget=forms.HiddenInput)


def audit_trail(request: HttpRequest) -> HttpResponse:
    return list_page(
        request,
        AuditEntry.objects.all(),
        AuditTable,
        title="Audit trail",
        search=("actor", "action", "label", "reason"),
        filters=AuditFilter,
        empty="Nothing has happened yet.",
    )
