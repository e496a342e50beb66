"""The brake on guessing passwords. A name that nobody has is treated like any other."""

import ipaddress
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from django.conf import settings
from django.db.models import Count, Q
from django.http import HttpRequest
from django.utils import timezone
from django.utils.crypto import salted_hmac

from core import audit
from core.models import Attempt, User
from core.passwords import PAUSE_MINUTES, TRIES
from core.refusal import Refusal

# Beside TRIES for one name from one address. Higher, so that one computer cannot bar a person everywhere.
TRIES_OF_A_NAME, TRIES_OF_AN_ADDRESS = 20, 50
BARRED = f"Too many log-ins have failed. Try again in {PAUSE_MINUTES} minutes."


def address_of(request: HttpRequest) -> str:
    """Behind the proxy: the one that it added, as a client can write all before that."""
    forwarded = request.headers.get("X-Forwarded-For", "") if settings.SECURE_PROXY_SSL_HEADER else ""
    for text in (forwarded.rpartition(",")[2].strip(), request.META.get("REMOTE_ADDR", "")):
        with suppress(ValueError):
            address = ipaddress.ip_address(text)
            if isinstance(address, ipaddress.IPv6Address) and not address.ipv4_mapped:
                # One computer may have a whole network of them.
                return str(ipaddress.IPv6Network((int(address), 64), strict=False))
            return str(getattr(address, "ipv4_mapped", address))
    return "unknown"


@contextmanager
def attempt(username: str, address: str) -> Iterator[None]:
    """It counts as failed until its block ends well, so attempts that are sent at once gain nothing."""
    Attempt.objects.filter(at__lt=timezone.now() - timedelta(minutes=PAUSE_MINUTES)).delete()
    name = salted_hmac("log-in", username, algorithm="sha256").hexdigest()
    this = Attempt.objects.create(username=name, address=address)
    by_name, by_address = Q(username=name), Q(address=address)
    limits = {by_name & by_address: TRIES, by_name: TRIES_OF_A_NAME, by_address: TRIES_OF_AN_ADDRESS}
    counts = Attempt.objects.aggregate(**{str(most): Count("pk", filter=who) for who, most in limits.items()})
    left = min(most - counts[str(most)] for most in limits.values())
    if left < 0:
        this.delete()
        raise Refusal(BARRED)
    try:
        yield
    except Exception:
        if not left and (user := User.objects.filter(username=username).first()):
            audit.record(user, "log-in barred", by=audit.SYSTEM, after={"address": address}, reason=BARRED)
        raise
    Attempt.objects.filter(by_name & by_address).delete()
