"""What a person downloads of a certificate beside its PDF."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from certificates import figures
from certificates.models import Certificate
from core.pages import download
from core.refusal import Refusal


def results(request: HttpRequest, pk: int, extension: str) -> HttpResponse:
    certificate = get_object_or_404(Certificate, pk=pk)
    try:
        return download(*figures.table(certificate, extension))
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(certificate)
