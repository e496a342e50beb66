"""Bearer tokens, of benches and of other systems. Each is shown once, and only its digest is stored."""

import hashlib
import secrets

from django.http import HttpRequest


def digest(token: str) -> str:
    # A token is 256 random bits, so it needs neither salt nor a slow hash.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def fresh() -> str:
    return secrets.token_urlsafe(32)


def presented(request: HttpRequest) -> str | None:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None
