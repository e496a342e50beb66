"""Changes to the scope. All are the quality manager's."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from datetime import date, timedelta

from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone

from budgets.scope.models import ScopeLine
from core import audit
from core.models import Lab, Role, User
from core.refusal import Refusal

# Sent inside the transaction: the budgets of open jobs may now differ.
scope_changed = Signal()


@contextmanager
def _changing(by: User) -> Iterator[None]:
    by.require(Role.QUALITY_MANAGER)
    with transaction.atomic():
        # The lab's row is the lock for the whole scope, as a new line has no row yet.
        Lab.objects.select_for_update().first()
        yield
        scope_changed.send(None)


def _enter(line: ScopeLine, by: User, reason: str = "") -> ScopeLine:
    audit.save(line, by=by, reason=reason)
    others = ScopeLine.objects.filter(function=line.function, valid_from=line.valid_from, retired_at=None)
    if any(other.place == line.place for other in others.exclude(pk=line.pk)):
        raise Refusal(f"The scope has a line “{line}” from {line.valid_from} already. Replace that one.")
    return line


def _retire(line_id: int, action: str, by: User, reason: str, after: dict[str, str]) -> ScopeLine:
    reason, line = audit.need_reason(reason), ScopeLine.objects.get(pk=line_id)
    if line.retired_at:
        raise Refusal(f"The line “{line}” has been {line.status.label} meanwhile. Open the scope again.")
    ScopeLine.objects.filter(pk=line_id).update(retired_at=timezone.now())
    audit.record(line, f"scope line {action}", by=by, after=after, reason=reason)
    return line


def _ending(line: ScopeLine, last_day: date) -> ScopeLine:
    ended = copy(line)
    ended.pk, ended._state.adding = None, True
    ended.replaces, ended.valid_until = line, last_day
    return ended


def _replace(line_id: int, new: ScopeLine, by: User, reason: str) -> None:
    new.replaces = old = _retire(line_id, "replaced", by, reason, {})
    if old.valid_from < new.valid_from:
        eve = new.valid_from - timedelta(1)
        _enter(_ending(old, min(eve, old.valid_until or eve)), by, reason)
    _enter(new, by, reason)


def add_line(line: ScopeLine, *, by: User) -> ScopeLine:
    with _changing(by):
        return _enter(line, by)


def replace_line(line_id: int, new: ScopeLine, *, by: User, reason: str) -> ScopeLine:
    """If the new line begins later, the old figures hold until then. Else it is a correction of them."""
    with _changing(by):
        _replace(line_id, new, by, reason)
    return new


def enter_lines(lines: Sequence[tuple[ScopeLine, ScopeLine | None]], *, by: User, reason: str = "") -> None:
    """Each with the line that it replaces, if any."""
    with _changing(by):
        for new, old in lines:
            if old:
                _replace(old.pk, new, by, reason)
            else:
                _enter(new, by)


def _end(line: ScopeLine, last_day: date, by: User, reason: str) -> ScopeLine:
    line = _retire(line.pk, "ended", by, reason, {"valid until": str(last_day)})
    return _enter(_ending(line, last_day), by, reason)


def end_line(line_id: int, last_day: date, *, by: User, reason: str) -> ScopeLine:
    with _changing(by):
        line = ScopeLine.objects.get(pk=line_id)
        if last_day < line.valid_from:
            raise Refusal(f"The line begins on {line.valid_from}. If it never held, withdraw it.")
        if line.valid_until and line.valid_until <= last_day:
            raise Refusal(f"The line ends on {line.valid_until} already. To extend it, replace it.")
        return _end(line, last_day, by, reason)


def end_accreditation(name: str, last_day: date, *, by: User, reason: str) -> None:
    """Ends each of its lines that would outlast that day. Those that begin later are a new schedule's."""
    with _changing(by):
        lines = ScopeLine.objects.filter(accreditation=name, retired_at=None, valid_from__lte=last_day)
        if not (lasting := list(lines.exclude(valid_until__lte=last_day))):
            raise Refusal(f"No line of this accreditation holds on {last_day} and after it.")
        for line in lasting:
            _end(line, last_day, by, reason)


def withdraw_line(line_id: int, *, by: User, reason: str) -> None:
    """For a line that was entered in error, and so never held."""
    with _changing(by):
        _retire(line_id, "withdrawn", by, reason, {})
