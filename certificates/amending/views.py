"""The pages of an amendment or a withdrawal."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST, require_safe

from certificates import document, snapshot
from certificates.amending import services
from certificates.amending.forms import DecisionForm, FactsForm, PointForm, ProposeForm
from certificates.amending.models import Kind, Proposal
from certificates.models import Certificate
from core.forms import ReasonForm, add_refusal
from core.models import Role
from core.pages import button_action, download, form_page, person, posted
from core.refusal import Refusal

LEADS = {
    Kind.AMENDMENT: "An amendment is a new certificate with its own number, which names this one, each "
    "change and the reason. You make the changes on the next page. This one stays valid until a second "
    "person agrees.",
    Kind.WITHDRAWAL: "Once a second person agrees, the certificate's public page says that it is withdrawn, "
    "and its results count no more. That cannot be undone.",
}
WORDS = {
    "strike": "struck out",
    "found": "corrected by a recall",
    "recalculate": "recalculated",
    "tolerance": "new tolerance",
    "readings": "readings changed",
}


def propose(request: HttpRequest, pk: int, kind: Kind) -> HttpResponse:
    user, certificate = person(request, *services.PROPOSERS), get_object_or_404(Certificate, pk=pk)
    if request.method != "POST" and (obstacle := services.why_not(certificate)):
        messages.error(request, obstacle)
        return redirect(certificate)
    form = ProposeForm(posted(request), is_amendment=kind == Kind.AMENDMENT)
    return form_page(
        request,
        form,
        lambda: services.propose(pk, kind, form.cleaned_data["reason"], by=user),
        title=f"{'Amend' if kind == Kind.AMENDMENT else 'Withdraw'} {certificate}",
        back=certificate,
        submit="Go on" if kind == Kind.AMENDMENT else "Propose the withdrawal",
        lead=LEADS[kind],
        columns=1,
    )


def _points(record: Proposal) -> list[dict[str, Any]]:
    points = sorted(record.certificate.job.counted_points(), key=snapshot.in_print_order)
    changes = [record.point_changes.get(str(point.pk), {}) for point in points]
    return [
        {"point": point, "changes": [word for key, word in WORDS.items() if key in change]}
        for point, change in zip(points, changes, strict=True)
    ]


def _decide(request: HttpRequest, record: Proposal, typed: dict[str, Any]) -> HttpResponse:
    user = person(request)
    if "second" in request.POST:
        services.second(record.pk, **typed, by=user)
        messages.success(request, "You have seconded it. A quality manager now approves it.")
        return redirect(record)
    return redirect(services.approve(record.pk, **typed, by=user, address=request.build_absolute_uri("/")))


@sensitive_post_parameters("password")
def proposal(request: HttpRequest, pk: int) -> HttpResponse:
    user, record = person(request), get_object_or_404(Proposal, pk=pk)
    if request.method == "POST":
        user.require(Role.TECHNICIAN, Role.QUALITY_MANAGER)
    form = DecisionForm(posted(request), initial={"revision": record.revision})
    if form.is_valid():
        try:
            return _decide(request, record, form.cleaned_data)
        except Refusal as refusal:
            record.refresh_from_db()
            if record.closed_at or record.revision != form.cleaned_data["revision"]:
                messages.error(request, str(refusal))
                return redirect(record)
            add_refusal(form, refusal)
    is_open, is_own = not record.closed_at, record.proposed_by == user
    is_ready = is_open and not (record.is_owed or record.problem)
    bar = services.bar(record, user) if user.is_quality_manager and is_open else ""
    may_approve = is_ready and user.is_quality_manager and not bar
    context = {
        "proposal": record,
        "certificate": record.certificate,
        "form": form,
        "changes": record.draft["amends"]["changes"] if record.draft and not record.is_owed else [],
        "points": _points(record) if is_open and record.is_amendment else [],
        "may_change": is_open and is_own and record.is_amendment and user.keeps_register,
        "may_drop": is_open and user.keeps_register and (is_own or user.is_quality_manager),
        "may_approve": may_approve,
        "may_second": is_ready
        and user.keeps_register
        and record.proposed_by.is_quality_manager
        and not (is_own or may_approve or record.seconded_by),
        "is_ready": is_ready,
        "bar": bar,
    }
    return render(request, "amending/proposal.html", context)


def _open_amendment(pk: int) -> Proposal:
    return get_object_or_404(Proposal, pk=pk, kind=Kind.AMENDMENT, closed_at=None)


def facts(request: HttpRequest, pk: int) -> HttpResponse:
    user, record = person(request, *services.PROPOSERS), _open_amendment(pk)
    form = FactsForm(posted(request), proposal=record)
    return form_page(
        request,
        form,
        lambda: services.change_job(pk, form.cleaned_data["reason"], form.changes, by=user),
        title="Reason and facts",
        back=record,
        lead="The names and addresses of lab and customer, and the device's serial number, come from their "
        "own pages. Mend them there, and draft the amendment again.",
        editing=record.certificate.job,
    )


def point(request: HttpRequest, pk: int, point_id: int) -> HttpResponse:
    user, record = person(request, *services.PROPOSERS), _open_amendment(pk)
    its_point = get_object_or_404(record.certificate.job.counted_points(), pk=point_id)
    form = PointForm(posted(request), point=its_point, change=record.point_changes.get(str(point_id), {}))
    return form_page(
        request,
        form,
        lambda: services.change_point(pk, point_id, form.change, by=user),
        title=str(its_point),
        back=record,
        template="amending/point.html",
        editing=record.certificate.job,
    )


@require_POST
def draft_again(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Proposal, pk=pk)
    return button_action(request, lambda: services.draft_again(pk, by=person(request)), back=record)


@require_safe
def draft(request: HttpRequest, pk: int) -> HttpResponse:
    person(request, *services.PROPOSERS)
    record = _open_amendment(pk)
    if record.is_owed or not record.draft:
        raise Http404
    name = f"{record.certificate.job}-amendment-draft.pdf"
    return download(document.render_draft(record.draft), name, "application/pdf", inline=True)


def drop(request: HttpRequest, pk: int) -> HttpResponse:
    user, record = person(request, *services.PROPOSERS), get_object_or_404(Proposal, pk=pk)
    form = ReasonForm(posted(request))
    return form_page(
        request,
        form,
        lambda: services.drop(pk, form.cleaned_data["reason"], by=user),
        title="Drop the proposal",
        back=record,
        submit="Drop it",
        lead=f"{record.certificate} then stays as it is.",
        columns=1,
    )
