"""The pages on which labels are chosen and printed."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from certificates.labels import contents, document, forms
from certificates.labels.contents import Label
from certificates.labels.papers import PAPERS
from certificates.models import Certificate
from certificates.public import address
from core.forms import add_refusal
from core.models import Lab
from core.pages import download
from core.refusal import Refusal
from instruments.models import Instrument

# Ten sheets. No certificate is rendered meanwhile.
MOST = 210
# Each computer has its own printer.
_COOKIE = "label_paper"


def _page(
    request: HttpRequest,
    form_class: type[forms.PaperForm],
    make: Callable[[dict[str, Any]], Sequence[Label]],
    *,
    kind: str = "",
    **context: Any,
) -> HttpResponse:
    initial = {"paper": request.COOKIES.get(_COOKIE), "first": 1, "kind": kind} | request.GET.dict()
    form = form_class(request.GET if "print" in request.GET else None, initial=initial)
    if form.is_valid():
        asked = form.cleaned_data
        try:
            pdf = document.render(make(asked), PAPERS[asked["paper"]], asked["first"])
        except Refusal as refusal:
            add_refusal(form, refusal)
        else:
            response = download(pdf, "labels.pdf", "application/pdf", inline=True)
            response.set_cookie(_COOKIE, asked["paper"], timedelta(365), httponly=True, samesite="Lax")
            return response
    return render(request, "labels/choose.html", context | {"form": form})


def _of_instruments(request: HttpRequest, instruments: Sequence[Instrument], kind: str) -> list[Label]:
    # Not the public address, which may expose nothing but /verify/.
    lab, site = Lab.current(), settings.ADDRESS or address.in_use(request)
    make = contents.status if kind == forms.STATUS else contents.identity
    return [make(each, lab, site) for each in instruments]


@require_safe
def instrument(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Instrument, pk=pk)
    return _page(
        request,
        forms.InstrumentForm if record.is_standard else forms.PaperForm,
        lambda asked: _of_instruments(request, [record], asked.get("kind", forms.IDENTITY)),
        kind=forms.STATUS,
        title="Print a label",
        record=record,
    )


@require_safe
def instruments(request: HttpRequest) -> HttpResponse:
    selection = forms.Selection(request.GET)
    chosen = selection.instruments()
    count, shown = chosen.count(), list(chosen[:MOST])

    def make(asked: dict[str, Any]) -> list[Label]:
        if not 0 < count <= MOST:
            raise Refusal(f"{count} instruments match. Choose 1 to {MOST} with the search and the filters.")
        return _of_instruments(request, shown, asked["kind"])

    kind = forms.STATUS if request.GET.get("is_standard") == "True" else forms.IDENTITY
    context = {"selection": selection, "instruments": shown, "count": count}
    return _page(request, forms.InstrumentForm, make, kind=kind, title="Labels", **context)


@require_safe
def certificate(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Certificate, pk=pk)
    try:
        label = contents.calibration(record, address.of(record, request))
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(record)
    return _page(
        request,
        forms.PaperForm,
        lambda asked: [label],
        title="Print the calibration label",
        record=record,
        label=label,
        is_local=address.is_local(label.code),
    )
