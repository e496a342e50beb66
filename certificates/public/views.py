"""Whether a certificate stands, and whether a file is that certificate. Nothing of the customer's."""

import hashlib
from collections.abc import Callable, Iterator
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.views.decorators.csrf import csrf_exempt

from certificates.languages import Language
from certificates.models import Certificate
from certificates.public import address, uploads
from certificates.services import PUBLIC_PATH
from certificates.standing import Standing, issued_on, standing_of, successor_of
from jobs.agreement import Language as Offered

_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Robots-Tag": "noindex, nofollow, noarchive",
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'",
}
_TONES = {Standing.VALID: "good", Standing.SUPERSEDED: "waiting", Standing.WITHDRAWN: "bad"}


def _page(template: str, context: dict[str, Any], status: int = 200) -> HttpResponse:
    # Without the request, so that nothing of a log-in can reach the page.
    return HttpResponse(render_to_string(template, context), status=status, headers=_HEADERS)


def _line(start: Certificate, step: Callable[[Certificate], Certificate | None]) -> Iterator[Certificate]:
    each: Certificate | None = start
    while each and (each := step(each)):
        yield each


def _identified(certificate: Certificate, digest: str) -> dict[str, Any]:
    for relation, candidates in (
        ("same", [certificate]),
        ("later", _line(certificate, successor_of)),
        ("earlier", _line(certificate, lambda each: each.original)),
    ):
        for each in candidates:
            if each.sha256 == digest:
                standing = standing_of(each)
                return {"is": relation, "number": each.number, "standing": standing, "tone": _TONES[standing]}
    return {"is": "other", "tone": "bad"}


def _compared(request: HttpRequest, certificate: Certificate) -> dict[str, Any]:
    file = request.FILES.get("file")
    if not (file and file.size):
        return {"is": "missing", "tone": "waiting"}
    if file.size > uploads.MAX_BYTES:
        return {"is": "too large", "tone": "waiting"}
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    return _identified(certificate, digest.hexdigest()) | {"sha256": digest.hexdigest()}


@login_not_required
@csrf_exempt  # A comparison changes nothing, and so the page needs no cookie.
def verify(request: HttpRequest, token: str = "") -> HttpResponse:
    certificate = address.certificate_at(PUBLIC_PATH + token)
    if not (certificate and certificate.issued_at):
        return _page("public/unknown.html", {"languages": [Language(code) for code in Offered.values]}, 404)
    data, standing, successor = certificate.snapshot, standing_of(certificate), successor_of(certificate)
    words = Language(data["language"])
    context = {
        "words": words,
        "number": certificate.number,
        "issuer": data["lab"]["name"],
        "issued_on": words.day(issued_on(certificate)),
        "standing": standing,
        "tone": _TONES[standing],
        "successor": successor and successor.number,
        "sha256": certificate.sha256,
        "demonstration": data["demonstration"],
        "simulated": data["simulated"],
        "megabytes": uploads.MEGABYTES,
        "file": _compared(request, certificate) if request.method == "POST" else None,
    }
    return _page("public/verify.html", context)
