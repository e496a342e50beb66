"""The calculator's pages."""

from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST, require_safe

from budgets import exports, gum, request_json
from budgets.calculator import draft as drafts
from budgets.calculator.examples import examples
from budgets.gum.request import as_understood
from budgets.models import Calculation
from budgets.sheet import RULES, Sheet
from core.lists import list_page
from core.models import Role
from core.pages import person
from core.refusal import Refusal
from core.tables.decoding import decode

MAX_TITLE = 200


def _outcome(draft: dict[str, Any]) -> dict[str, Any]:
    """A sheet, or why there is none. Blanks are not yet faults."""
    is_unreadable = draft["model"] and drafts.names_in(draft["model"]) is None
    if not is_unreadable and (blanks := drafts.blanks(draft)):
        return {"blanks": blanks}
    request = drafts.to_request(draft)
    try:
        drafts.check_columns(draft)
        return {"sheet": Sheet(request, gum.evaluate(request))}
    except gum.BudgetError as error:
        return {"error": str(error), "field": drafts.field_at_fault(error)}


def _posted(request: HttpRequest) -> dict[str, str]:
    return {key: request.POST.get(key, "").replace("\0", "\ufffd") for key in request.POST}


def editor(
    request: HttpRequest, draft: dict[str, Any], title: str, saved: Calculation | None = None, note: str = ""
) -> HttpResponse:
    """The page, which asks for its results as soon as it is shown."""
    context = {
        "fields": drafts.to_fields(draft),
        "name": title[:MAX_TITLE],
        "note": note,
        "saved": saved,
        "is_mine": saved and saved.owner == person(request),
        "kinds": drafts.KINDS,
        "rules": RULES,
        "examples": examples(),
    }
    return render(request, "budgets/calculator/editor.html", context)


@require_POST
def evaluate(request: HttpRequest) -> HttpResponse:
    draft = drafts.from_fields(_posted(request))
    context = {"rows": [drafts.row_of(given) for given in draft["inputs"]], "kinds": drafts.KINDS}
    return render(request, "budgets/calculator/_outcome.html", context | _outcome(draft))


def _save(request: HttpRequest, draft: dict[str, Any], title: str, saved: Calculation | None) -> Calculation:
    user = person(request)
    if not saved or "copy" in request.POST:
        title = f"{title} (copy)" if saved and title == saved.title else title
        saved = Calculation(owner=user)
    elif saved.owner != user:
        raise PermissionDenied("Only its author can change a saved budget. Save a copy.")
    saved.title, saved.draft, saved.saved_at = title[:MAX_TITLE], draft, timezone.now()
    saved.save()
    messages.success(request, "Saved.")
    return saved


def _export(draft: dict[str, Any], title: str, kind: str) -> HttpResponse:
    outcome = _outcome(draft)
    if "sheet" not in outcome:
        raise Refusal(outcome.get("error") or f"Still to fill in: {', '.join(outcome['blanks'])}.")
    return exports.export(outcome["sheet"], title, kind)


def calculator(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    """A post saves or exports what is on the page."""
    saved = get_object_or_404(Calculation, pk=pk) if pk else None
    if request.method != "POST":
        return editor(request, saved.draft, saved.title, saved) if saved else editor(request, drafts.NEW, "")
    fields = _posted(request)
    draft = drafts.from_fields(fields)
    title = fields.get("title", "").strip()[:MAX_TITLE] or draft["model"][:60] or "Untitled"
    if "export" not in fields:
        return redirect(_save(request, draft, title, saved))
    try:
        return _export(draft, title, fields["export"])
    except Refusal as refusal:
        messages.error(request, f"Nothing was exported. {refusal}")
        return editor(request, draft, title, saved)


@require_safe
def example(request: HttpRequest, slug: str) -> HttpResponse:
    if not (case := examples().get(slug)):
        raise Http404
    draft = {"monte_carlo": drafts.NEW["monte_carlo"], **case["request"]}
    return editor(request, draft, case["title"], note=f"From {case['source']}. {case.get('note', '')}")


@require_POST
def open_file(request: HttpRequest) -> HttpResponse:
    file: Any = request.FILES.get("file")
    try:
        if not file or file.size > request_json.MAX_BYTES:
            raise Refusal(f"Choose a budget's JSON file of at most {request_json.MAX_BYTES / 1e6:.0f} MB.")
        given = request_json.parse(decode(file.read(), None))
        gum.evaluate(given)
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect("budgets:calculator")
    # The page's lists would not find “Rectangular”, and would show their first choice in its place.
    return editor(request, as_understood(given), file.name.removesuffix(".json"))


@require_POST
def delete(request: HttpRequest, pk: int) -> HttpResponse:
    saved = get_object_or_404(Calculation, pk=pk)
    if saved.owner != person(request):
        raise PermissionDenied("Only its author can delete a saved budget.")
    saved.delete()
    messages.success(request, "Deleted. It stays on this page, in case you want to save it again.")
    return editor(request, drafts.from_fields(_posted(request)), saved.title)


class CalculationTable(tables.Table):
    title = tables.Column(linkify=True)
    model = tables.Column(accessor="draft__model", orderable=False, attrs={"td": {"class": "formula"}})
    owner = tables.Column("Author", order_by="owner__name")
    saved_at = tables.DateTimeColumn("Y-m-d H:i", verbose_name="Saved")


@require_safe
def calculations(request: HttpRequest) -> HttpResponse:
    return list_page(
        request,
        Calculation.objects.select_related("owner"),
        CalculationTable,
        title="Saved budgets",
        search=("title", "owner__name"),
        empty="Budgets that anyone saves in the calculator are listed here.",
        add=("New budget", "budgets:calculator", tuple(Role)),
    )
