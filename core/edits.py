"""Two people editing one record.

An edit form carries, signed, the values that it was opened with and the record that is its lock. Its post
is served under that lock from the first read on, so the view sees the record as it now stands.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from django import forms
from django.apps import apps
from django.core import signing
from django.db import models, transaction
from django.db.models import Max, Q
from django.http import HttpRequest, QueryDict

from core import kept
from core.forms import use_iso_format
from core.models import AuditEntry
from core.refusal import Refusal, quoted

OPENED = "opened-with"
_SALT = "core.edits"
_NOT_COMPARED = (forms.PasswordInput, forms.FileInput)

Record = TypeVar("Record", bound=models.Model)
Texts = list[str]


@dataclass(frozen=True)
class Change:
    """Of one field, in the words that the form shows."""

    label: str
    before: str
    theirs: str
    mine: str | None  # None where this person left it alone


@dataclass(frozen=True)
class Conflict:
    entries: list[AuditEntry]
    changes: list[Change]


def _opened(data: QueryDict) -> dict[str, Any] | None:
    if OPENED not in data:
        return None
    try:
        opened: dict[str, Any] = signing.loads(str(data[OPENED]), salt=_SALT)
    except signing.BadSignature:
        raise Refusal("This form is damaged. Go back, copy what you typed, and reload the page.") from None
    return opened


@contextmanager
def lock_for(request: HttpRequest) -> Iterator[None]:
    """Holds the lock that an edit form names. Other forms have none."""
    if not (opened := _opened(request.POST)):
        yield
        return
    label, pk = opened["lock"]
    with transaction.atomic():
        apps.get_model(label)._default_manager.select_for_update(no_key=True).filter(pk=pk).values(
            "pk"
        ).first()
        yield


def as_it_stands(
    request: HttpRequest, record: Record, successor: Callable[[Record], Record | None]
) -> Record:
    """For records that are corrected by replacement: the latest, if the form can be compared with it."""
    if OPENED in (kept.typed(request) or request.POST):
        while following := successor(record):
            record = following
    return record


def _tidy(texts: Iterable[object]) -> Texts:
    """As browsers and fields treat text, so that only a real change counts as one."""
    lines = ("\n".join(str(text).splitlines()).strip() for text in texts if text is not None)
    return sorted(filter(None, lines))


def _texts(field: forms.BoundField, value: Any) -> Texts:
    widget = field.field.widget
    if isinstance(widget, forms.CheckboxInput):
        return ["on"] if value else []
    use_iso_format(widget)
    shown = widget.format_value(field.field.prepare_value(value))
    return _tidy(shown if isinstance(shown, list) else [shown])


def _in_words(field: forms.BoundField, texts: Texts) -> str:
    widget = field.field.widget
    if isinstance(widget, forms.CheckboxInput):
        return "yes" if texts else "no"
    labels: dict[str, Any] = {}
    for value, label in getattr(widget, "choices", ()):
        group = label if isinstance(label, list | tuple) else [(value, label)]
        labels |= {str(key): words for key, words in group}
    return ", ".join(str(labels.get(text, text)) for text in texts)


class Edit:
    """Make it before the form is validated, which writes into the record."""

    def __init__(
        self, form: forms.BaseForm, lock: models.Model, *others: object, stored: Mapping[str, Any]
    ) -> None:
        """`others` may be further records in whose history the change would be told."""
        self.form, self.lock = form, lock
        self.fields = {
            field.name: field
            for field in form.visible_fields()
            if not (field.field.disabled or isinstance(field.field.widget, _NOT_COMPARED))
        }
        self.stored = {
            name: _texts(field, stored.get(name, field.initial)) for name, field in self.fields.items()
        }
        subjects = (each for each in (lock, *others) if isinstance(each, models.Model) and each.pk)
        self.history = AuditEntry.objects.filter(
            Q(*(Q(record=each._meta.label_lower, record_id=each.pk) for each in subjects), _connector=Q.OR)
        )

    def token(self) -> str:
        opened = {
            "lock": [self.lock._meta.label_lower, self.lock.pk],
            "values": self.stored,
            "entry": self.history.aggregate(last=Max("pk"))["last"] or 0,
        }
        return signing.dumps(opened, salt=_SALT, compress=True)

    def conflict(self) -> Conflict | None:
        """What others have changed since. The form takes that over wherever this person changed nothing."""
        if not isinstance(self.form.data, QueryDict) or not (opened := _opened(self.form.data)):
            return None
        merged, changes, contested = self.form.data.copy(), [], {}
        for name, field in self.fields.items():
            theirs, mine = self.stored[name], _texts(field, field.data)
            if theirs in (before := opened["values"].get(name, theirs), mine):
                continue
            if mine == before:
                merged.setlist(field.html_name, theirs)
            else:
                contested[name] = _in_words(field, theirs)
            was, now, typed = (_in_words(field, texts) for texts in (before, theirs, mine))
            changes.append(Change(str(field.label), was, now, typed if name in contested else None))
        if not changes:
            return None
        # A box that is not ticked is absent from a post, not empty.
        for name in [name for name, texts in merged.lists() if not texts]:
            del merged[name]
        self.form.data = merged
        self.form.full_clean()
        for name, words in contested.items():
            self.form.add_error(name, f"Meanwhile {f'set to {quoted(words)}' if words else 'emptied'}.")
        return Conflict(self._entries(opened["entry"], changes), changes)

    def _entries(self, since: int, changes: list[Change]) -> list[AuditEntry]:
        """A job's history also tells of much else, so those that name a changed field come first."""
        entries = list(self.history.filter(pk__gt=since)[:200])
        labels = {change.label.lower() for change in changes}
        naming = [each for each in entries if labels & {name.lower() for name, *_ in each.changes}]
        return (naming or [each for each in entries if each.changes])[:5][::-1]
