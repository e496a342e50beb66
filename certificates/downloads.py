"""The files of a certificate, as a person downloads them."""

from collections.abc import Callable

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_safe

from certificates import dcc, figures, services
from certificates.dcc import terms
from certificates.models import Certificate
from core.pages import download
from core.refusal import Refusal

# Content, name and type.
File = tuple[bytes, str, str]
FILES: dict[str, Callable[[Certificate], File]] = {
    "pdf": lambda each: (services.stored_pdf(each), each.file_name, "application/pdf"),
    "dcc": lambda each: (dcc.of_certificate(each), f"{each.file_stem}.xml", terms.MEDIA_TYPE),
    "csv": lambda each: figures.table(each, "csv"),
    "xlsx": lambda each: figures.table(each, "xlsx"),
}


@require_safe
def file(request: HttpRequest, pk: int, kind: str) -> HttpResponse:
    certificate = get_object_or_404(Certificate, pk=pk)
    try:
        return download(*FILES[kind](certificate))
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(certificate)
