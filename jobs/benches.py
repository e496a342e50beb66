"""Benches and their tokens. Only a token's digest is stored."""

import hashlib
import secrets
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from core import audit
from core.models import Role, User
from jobs.models import Bench

_SEEN_EVERY = timedelta(seconds=10)


def _digest(token: str) -> str:
    # A token is 256 random bits, so it needs neither salt nor a slow hash.
    return hashlib.sha256(token.encode()).hexdigest()


@transaction.atomic
def add_bench(bench: Bench, *, by: User) -> str:
    """Returns the bench's first token."""
    by.require(Role.ADMINISTRATOR)
    return new_token(audit.save(bench, by=by), by=by)


@transaction.atomic
def new_token(bench: Bench, *, by: User) -> str:
    by.require(Role.ADMINISTRATOR)
    token = secrets.token_urlsafe(32)
    Bench.objects.filter(pk=bench.pk).update(token_digest=_digest(token))
    audit.record(bench, "token made", by=by)
    return token


@transaction.atomic
def revoke_token(bench: Bench, *, by: User) -> None:
    by.require(Role.ADMINISTRATOR)
    Bench.objects.filter(pk=bench.pk).update(token_digest=None)
    audit.record(bench, "token revoked", by=by)


def bench_of(token: str) -> Bench | None:
    bench = Bench.objects.filter(token_digest=_digest(token)).first()
    now = timezone.now()
    if bench and (not bench.last_seen or now - bench.last_seen > _SEEN_EVERY):
        Bench.objects.filter(pk=bench.pk).update(last_seen=now)
    return bench
