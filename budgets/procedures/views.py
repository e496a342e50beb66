"""A procedure's pages, but for its editor."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from budgets.models import Procedure
from budgets.procedures import services, soundness
from budgets.procedures.differences import changes
from budgets.procedures.files import MAX_LENGTH, plain_lines, text_in
from budgets.procedures.instruction import instruction
from core.forms import ReasonForm
from core.lists import StatusColumn, list_page
from core.models import Role
from core.pages import button_action, download, form_page, person, posted

SLUG_HINT = (
    "Small letters, digits and hyphens, such as dc-voltage-divider. Certificates name the method by it."
)


class ProcedureTable(tables.Table):
    title = tables.Column(linkify=True)
    slug = tables.Column("Method")
    version = tables.Column()
    is_built_in = tables.Column("From")
    status = StatusColumn(order_by="approved_at")

    def render_is_built_in(self, value: bool) -> str:
        return "Etalon" if value else "This lab"


class ProcedureFilter(django_filters.FilterSet):
    versions = django_filters.ChoiceFilter(
        label="Versions", choices=[("all", "All versions")], empty_label="In use, and drafts"
    )

    def filter_queryset(self, queryset: QuerySet[Procedure]) -> QuerySet[Procedure]:
        if self.form.cleaned_data.get("versions"):
            return queryset
        return queryset.filter(pk__in=Procedure.live())


@require_safe
def procedures(request: HttpRequest) -> HttpResponse:
    return list_page(
        request,
        Procedure.objects.all(),
        ProcedureTable,
        title="Procedures",
        search=("title", "slug"),
        filters=ProcedureFilter,
        empty="The built-in procedures load when the server starts.",
        add=("New procedure", "budgets:new-procedure", services.AUTHORS),
    )


def _forerunners(record: Procedure) -> list[Procedure]:
    """The approved version that it follows, and the text that it began from."""
    earlier = record.versions.filter(version__lt=record.version)
    approved = earlier.exclude(approved_at=None).first()
    found = [each for each in dict.fromkeys((approved, record.based_on)) if each]
    return found or list(earlier.filter(ended_at=None)[:1])


@require_safe
def procedure(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Procedure, pk=pk)
    # An approved version is shown as it was approved, should a later checker be stricter.
    faults = soundness.faults_as(record.slug, record.text)
    at_fault, in_use = {each.line for each in faults}, record.last_approved
    context: dict[str, Any] = {
        "procedure": record,
        "faults": faults,
        "lines": [(line, n in at_fault) for n, line in enumerate(record.text.rstrip().split("\n"), 1)],
        "successor": record.successor,
        "in_use": in_use,
        "is_current": record == in_use and not record.ended_at,
        "versions": record.versions.select_related("approved_by", "based_on"),
        "differences": [(each, changes(each.text, record.text)) for each in _forerunners(record)],
    }
    if record.approved_at or not faults:
        context["work"] = instruction(record.definition)
    return render(request, "budgets/procedure.html", context)


class ComparisonForm(forms.Form):
    against = forms.ModelChoiceField(Procedure.objects.all(), label="Compare with", empty_label=None)


@require_safe
def differences(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Procedure, pk=pk)
    usual = next(iter([*_forerunners(record), *record.versions.exclude(pk=pk)[:1], record]))
    form = ComparisonForm({"against": request.GET.get("against", usual.pk)})
    other = form.cleaned_data["against"] if form.is_valid() else usual
    context = {"procedure": record, "other": other, "form": form, "changes": changes(other.text, record.text)}
    return render(request, "budgets/procedure_differences.html", context)


class NewForm(forms.Form):
    original = forms.ModelChoiceField(
        Procedure.objects.filter(ended_at=None),
        label="Begin from",
        required=False,
        empty_label="A small template: a meter against a calibrator",
    )
    title = forms.CharField(max_length=200)
    slug = forms.CharField(label="Short name", max_length=50, help_text=SLUG_HINT)


def new(request: HttpRequest) -> HttpResponse:
    by = person(request, *services.AUTHORS)
    form = NewForm(posted(request), initial={"original": request.GET.get("from")})

    def begin() -> str:
        original, slug, title = (form.cleaned_data[key] for key in ("original", "slug", "title"))
        if original:
            draft = services.copy(original.pk, slug=slug, title=title, by=by)
        else:
            draft = services.start(slug, title, by=by)
        return reverse("budgets:edit-procedure", args=[draft.pk])

    return form_page(
        request,
        form,
        begin,
        title="New procedure",
        lead="This makes a method of its own. To change one that the lab has, open it and choose Edit.",
        back=reverse("budgets:procedures"),
        submit="Begin the draft",
        columns=1,
        related=[("Import a file", "budgets:import-procedure")],
    )


class ImportForm(forms.Form):
    file = forms.FileField(widget=forms.FileInput({"accept": ".toml,.txt"}))
    slug = forms.CharField(
        label="Short name",
        max_length=50,
        required=False,
        help_text="Only for a method of its own. Else it is the next version of the one that it names.",
    )


def import_file(request: HttpRequest) -> HttpResponse:
    by = person(request, *services.AUTHORS)
    form = ImportForm(posted(request), request.FILES or None)

    def bring_in() -> Procedure:
        file = form.cleaned_data["file"]
        text = plain_lines(text_in(file.read(4 * MAX_LENGTH + 5)))
        return services.bring_in(text, file.name, slug=form.cleaned_data["slug"], by=by)

    return form_page(
        request,
        form,
        bring_in,
        title="Import a procedure",
        lead="The file becomes a draft, which a quality manager approves.",
        back=reverse("budgets:procedures"),
        submit="Import",
        done="Imported as a draft.",
        columns=1,
    )


@require_safe
def export(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Procedure, pk=pk)
    name = f"{record.slug}-{record.version}.toml"
    return download(record.text.encode(), name, "application/toml; charset=utf-8")


@require_POST
def approve(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Procedure, pk=pk)
    return button_action(
        request,
        lambda: services.approve(pk, seen=request.POST.get("seen", ""), by=person(request)),
        back=record,
        done="Jobs may now use this procedure.",
    )


@require_POST
def discard(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Procedure, pk=pk)
    return button_action(
        request,
        lambda: services.discard(pk, seen=request.POST.get("seen", ""), by=person(request)),
        back=record,
        done="The draft is discarded. Its text stays here, should you want it after all.",
    )


def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    by, record = person(request, Role.QUALITY_MANAGER), get_object_or_404(Procedure, pk=pk)
    form = ReasonForm(posted(request))
    return form_page(
        request,
        form,
        lambda: services.withdraw(pk, form.cleaned_data["reason"], by=by),
        title="Withdraw from new jobs",
        lead="Jobs that began with this version stay on it. No earlier version comes back in its place.",
        back=record,
        submit="Withdraw",
        done="New jobs no longer take this procedure.",
    )
