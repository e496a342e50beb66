"""The address of a certificate's public page, to give out and to recognise."""

import re
from urllib.parse import urlsplit

from django.http import HttpRequest

from certificates.models import Certificate, Style
from certificates.services import PUBLIC_PATH, public_address

_TOKEN = "[a-z2-7]{32}"


def in_use(request: HttpRequest) -> str:
    return f"{request.scheme}://{request.get_host()}"


class Site:
    """A page is where its certificate says, unless the lab has named a public address since."""

    def __init__(self, request: HttpRequest) -> None:
        self.is_named, self.address = bool(Style.current().public_address), public_address(in_use(request))

    def page(self, token: str, printed: str | None) -> str:
        return printed if printed and not self.is_named else f"{self.address}{PUBLIC_PATH}{token}/"


def of(certificate: Certificate, request: HttpRequest) -> str:
    return Site(request).page(certificate.token, certificate.snapshot.get("verify_at"))


def is_local(address: str) -> bool:
    return urlsplit(address).hostname in ("localhost", "127.0.0.1", "::1")


def certificate_at(path: str) -> Certificate | None:
    """Under whichever host: no other lab has the same token."""
    found = re.search(f"{PUBLIC_PATH}({_TOKEN})/?$", path.lower())
    return Certificate.objects.defer("snapshot").filter(token=found[1]).first() if found else None
