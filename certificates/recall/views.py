"""The pages of recalls."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Count, Q, Sum
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from certificates.amending.forms import reason_field
from certificates.models import Certificate
from certificates.recall import services, subjects
from certificates.recall.models import NEEDS_NOTICE, Assumption, Case, Cause, Decision, Recall
from certificates.recall.outcomes import Outcome
from core.forms import add_refusal
from core.lists import PAGE_SIZE, spreadsheet
from core.models import Role
from core.pages import button_action, form_page, person, posted, posted_ids
from core.refusal import Refusal
from instruments.models import Customer

CASES_SHOWN = 200


class StartForm(forms.Form):
    assumption = forms.ChoiceField(
        label="Assume",
        choices=Assumption,
        help_text="Nobody knows when the standard moved. You can try the other until the first decision.",
    )
    reason = forms.CharField(
        label="What came to light",
        max_length=1000,
        widget=forms.Textarea,
        help_text="For the lab's own record.",
    )


class DecisionForm(forms.Form):
    decision = forms.ChoiceField(choices=[("", "choose"), *Decision.choices])
    reason = reason_field("The customer reads it, unless the certificate simply stands.")


@require_safe
def recalls(request: HttpRequest) -> HttpResponse:
    counted = Recall.objects.annotate(certificates=Count("cases"), flipped=Sum("cases__flipped")).order_by(
        "-pk"
    )
    page = Paginator(counted, PAGE_SIZE).get_page(request.GET.get("page"))
    return render(request, "recall/recalls.html", {"title": "Recalls", "page": page})


@require_safe
def suggested(request: HttpRequest) -> HttpResponse:
    """It goes through the register, so pages ask for it afterwards."""
    if not request.headers.get("HX-Request"):
        return redirect("recall:recalls")
    return render(request, "recall/suggested.html", {"subjects": subjects.suggested()})


def start(request: HttpRequest, cause: str, pk: int) -> HttpResponse:
    user = person(request, Role.QUALITY_MANAGER)
    if cause not in Cause.values:
        raise Http404
    record = get_object_or_404(subjects.RECORDS[cause][0], pk=pk)
    try:
        subject = subjects.of(Cause(cause), record)
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(record)
    if request.method != "POST" and not subject.is_new and (earlier := subject.recalls.first()):
        return redirect(earlier)
    form = StartForm(posted(request))
    if not subject.has_assumption:
        del form.fields["assumption"]
    return form_page(
        request,
        form,
        lambda: services.start(subject.cause, record, **form.cleaned_data, by=user),
        title=f"Recall: {subject.title}",
        back=record,
        submit="Work it out",
        template="recall/start.html",
        subject=subject,
        columns=1,
    )


def _decision(request: HttpRequest, record: Recall, case_ids: list[int]) -> DecisionForm | None:
    """The form to show, or None once the decision is recorded."""
    form = DecisionForm(posted(request))
    if request.method == "POST":
        user = person(request, Role.QUALITY_MANAGER)
        if form.is_valid():
            try:
                services.decide(record.pk, case_ids, **form.cleaned_data, by=user)
            except Refusal as refusal:
                add_refusal(form, refusal)
            else:
                messages.success(request, "The decision is recorded.")
                return None
    return form


def _export(record: Recall, extension: str) -> HttpResponse:
    head = ["Certificate", "Customer", "Through", "No.", "Point", "Unit", "Error", "U", "Verdict"]
    head += ["Error recomputed", "U recomputed", "Verdict recomputed", "Move / U", "Result", "How"]
    rows: list[list[Any]] = [[*head, "Decision", "Reason", "Decided by"]]
    for case in record.cases.select_related("certificate__job__customer", "decided_by").defer(
        "certificate__snapshot"
    ):
        whose = [case.certificate.number, str(case.certificate.job.customer or ""), case.through]
        decided = [case.get_decision_display(), case.reason, str(case.decided_by or "")]
        cells = [each.cells for each in map(Outcome, case.outcomes)] or [[*[None] * 11, case.note]]
        rows += [[*whose, *each, *decided] for each in cells]
    return spreadsheet(rows, record.number, extension, "Recall")


def _customers(record: Recall) -> Any:
    cases = record.cases.filter(NEEDS_NOTICE).order_by().values("certificate__job__customer")
    counts = cases.annotate(count=Count("pk"), untold=Count("pk", filter=Q(told_at=None)))
    by_id = {each["certificate__job__customer"]: each for each in counts}
    return [{"customer": each, **by_id[each.pk]} for each in Customer.objects.filter(pk__in=by_id)]


def recall(request: HttpRequest, pk: int) -> HttpResponse:
    record, ticked = get_object_or_404(Recall, pk=pk), posted_ids(request, "case")
    if (extension := request.GET.get("export")) in ("csv", "xlsx"):
        return _export(record, str(extension))
    if not (form := _decision(request, record, ticked)):
        return redirect(request.get_full_path())
    related = (
        "certificate__job__customer",
        "certificate__job__device__model",
        "certificate__ending",
        "proposal",
    )
    cases = record.cases.select_related(*related).defer(
        "outcomes", "certificate__snapshot", "proposal__draft"
    )
    sums = {name: Sum(name) for name in ("relied", "moved", "flipped", "unsure")}
    context = {
        "recall": record,
        "form": form,
        "ticked": ticked,
        "page": Paginator(cases, CASES_SHOWN).get_page(request.GET.get("page")),
        "sums": record.cases.aggregate(**{f"all_{name}": each for name, each in sums.items()}),
        "undecided": record.cases.filter(decision="").count(),
        "customers": _customers(record),
        "other": next((each for each in Assumption if record.assumption not in ("", each)), None),
    }
    return render(request, "recall/recall.html", context)


@require_POST
def again(request: HttpRequest, pk: int) -> HttpResponse:
    record, assumption = get_object_or_404(Recall, pk=pk), request.POST.get("assumption", "")
    return button_action(
        request, lambda: services.calculate_again(pk, assumption, by=person(request)), back=record
    )


def case(request: HttpRequest, pk: int, certificate_id: int) -> HttpResponse:
    """By its certificate, as each calculation makes the cases anew."""
    certificate = get_object_or_404(Certificate.objects.only("pk"), pk=certificate_id)
    record = get_object_or_404(Case, recall=get_object_or_404(Recall, pk=pk), certificate=certificate)
    if not (form := _decision(request, record.recall, posted_ids(request, "case"))):
        return redirect(record.recall)
    found = sorted(
        map(Outcome, record.outcomes),
        key=lambda each: (not each.flips, not each.has_moved, not each.is_unsure),
    )
    context = {"case": record, "recall": record.recall, "certificate": record.certificate}
    return render(request, "recall/case.html", context | {"outcomes": found, "form": form})
