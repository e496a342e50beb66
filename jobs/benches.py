"""Benches: their tokens, what their agents report, and sources that may be live."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.http import HttpRequest
from django.utils import timezone

from core import audit, tokens
from core.models import Role, User
from core.refusal import Refusal
from jobs.models import Bench

_SEEN_EVERY = timedelta(seconds=10)


@transaction.atomic
def add_bench(bench: Bench, *, by: User) -> str:
    """Returns the bench's first token."""
    by.require(Role.ADMINISTRATOR)
    return new_token(audit.save(bench, by=by), by=by)


@transaction.atomic
def rename(bench: Bench, name: str, *, by: User) -> None:
    by.require(Role.ADMINISTRATOR)
    bench = locked(bench)
    bench.name = name
    audit.save(bench, by=by)


@transaction.atomic
def new_token(bench: Bench, *, by: User) -> str:
    by.require(Role.ADMINISTRATOR)
    token = tokens.fresh()
    Bench.objects.filter(pk=bench.pk).update(token_digest=tokens.digest(token))
    audit.record(bench, "token made", by=by)
    return token


@transaction.atomic
def revoke_token(bench: Bench, *, by: User) -> None:
    by.require(Role.ADMINISTRATOR)
    Bench.objects.filter(pk=bench.pk).update(token_digest=None)
    audit.record(bench, "token revoked", by=by)


def bench_of(token: str) -> Bench | None:
    bench = Bench.objects.filter(token_digest=tokens.digest(token)).first()
    now = timezone.now()
    if bench and (not bench.last_seen or now - bench.last_seen > _SEEN_EVERY):
        Bench.objects.filter(pk=bench.pk).update(last_seen=now)
    return bench


def locked(bench: Bench) -> Bench:
    return Bench.objects.select_for_update(no_key=True).get(pk=bench.pk)


@transaction.atomic
def mark_sources(
    bench: Bench, *, live: Iterable[str] = (), off: Iterable[str] = (), by: User | str, reason: str = ""
) -> None:
    """Raises or ends the alarm that every page shows."""
    bench = locked(bench)
    before = set(bench.maybe_live)
    after = (before - set(off)) | set(live)
    for action, registers in (("standby NOT confirmed", after - before), ("seen to be off", before - after)):
        if registers:
            audit.record(bench, action, by=by, after={"sources": ", ".join(sorted(registers))}, reason=reason)
    if after != before:
        Bench.objects.filter(pk=bench.pk).update(maybe_live=sorted(after))


def declare_off(bench: Bench, registers: Iterable[str], *, by: User) -> None:
    """Of the sources that the person was shown, and no others."""
    by.require(*Role)
    mark_sources(bench, off=registers, by=by)


def refuse_while_live(bench: Bench) -> None:
    if registers := Bench.objects.get(pk=bench.pk).maybe_live:
        raise Refusal(f"{', '.join(registers)} on {bench} may still be live. See to that first.")


def take_report(
    bench: Bench, instruments: list[dict[str, Any]], limits: dict[str, str], *, simulated: bool
) -> None:
    """From an agent that is between runs."""
    off = {each["register"] for each in instruments if each["standby"]}
    if simulated and bench.maybe_live and (last := bench.last_claimed) and not last.simulated:
        off = set()  # A simulator may stand in under a real source's number.
    if (instruments, limits) == (bench.instruments, bench.limits) and not off & set(bench.maybe_live):
        return
    # Only what is new, so that a source that a person has unplugged does not raise the alarm for ever.
    known = {each["register"] for each in bench.instruments if each["standby"] is False}
    live = {each["register"] for each in instruments if each["standby"] is False} - known
    with transaction.atomic():
        mark_sources(bench, live=live, off=off, by=str(bench))
        if limits != bench.limits:
            audit.record(bench, "limits reported", by=str(bench), before=bench.limits, after=limits)
        Bench.objects.filter(pk=bench.pk).update(instruments=instruments, limits=limits)


def alarms(request: HttpRequest) -> dict[str, Any]:
    """For every page."""
    return {
        "live_benches": lambda: [
            bench for bench in Bench.objects.only("name", "maybe_live") if bench.maybe_live
        ]
    }
