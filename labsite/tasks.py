import logging

from celery import shared_task
from django.contrib.sessions.backends.db import SessionStore
from django.core.cache import cache
from django.utils import timezone

from certificates.keys import reminders
from core.ledger import chain
from core.models import Pulse
from core.work import wake
from jobs import budgeting, leases
from labsite import examining, owed

log = logging.getLogger(__name__)

# Seconds. An attempt renders the PDF and may wait for a dead server, while the budgets need the worker too.
SIGN_AGAIN_AFTER, REMIND_AFTER = 300, 3600


def _is_due(chore: str, seconds: int) -> bool:
    """Each worker process keeps its own time, and a new one begins at once."""
    return cache.add(f"sweep:{chore}", True, seconds)


def _requeue() -> None:
    """It notes what is first in each line, so that the status page can tell work that does not move."""
    pulse = Pulse.objects.first() or Pulse(pk=1)
    pulse.at, before, pulse.firsts = timezone.now(), pulse.firsts, {}
    for kind in owed.KINDS:
        ids = sorted((kind.ready or kind.records)().values_list("pk", flat=True))
        for pk in ids:
            wake(kind.task, pk)
        if ids:
            first, since = before.get(kind.name, (None, None))
            pulse.firsts[kind.name] = ids[0], since if first == ids[0] else pulse.at.timestamp()
    Pulse.objects.bulk_create(
        [pulse], update_conflicts=True, update_fields=["at", "firsts"], unique_fields=["id"]
    )


@shared_task(name="labsite.sweep")
def sweep() -> None:
    """Queues again all that is owed, in case a message or a worker was lost."""
    leases.expire()
    budgeting.follow_calendar()
    if chain.waiting().exists():
        chain.extend()
    _requeue()
    if _is_due("sign", SIGN_AGAIN_AFTER):
        for certificate_id in owed.unsigned().values_list("pk", flat=True):
            wake("certificates.issue", certificate_id)
    if _is_due("remind", REMIND_AFTER):
        SessionStore.clear_expired()
        try:
            reminders.remind()
        except OSError as error:
            log.warning("The signing key's reminder could not be sent (%s). It waits an hour.", error)


@shared_task(name="labsite.examine")
def examine(examination_id: int) -> None:
    examining.carry_out(examination_id)
