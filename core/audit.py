"""The audit trail. Call these inside the transaction that makes the change."""

from collections.abc import Mapping
from typing import Any, TypeVar

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import models

from core.models import AuditEntry, User
from core.refusal import FieldFaults, Refusal

SYSTEM = "Etalon"
_NEVER_LOGGED = {"id", "password", "last_login", "token_digest"}

Record = TypeVar("Record", bound=models.Model)


def record(
    subject: models.Model,
    action: str,
    *,
    by: User | str,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
    reason: str = "",
) -> None:
    """`subject` is the record on whose page the entry belongs; `by` names a bench or the system as text."""
    AuditEntry.objects.create(
        user=by if isinstance(by, User) else None,
        actor=str(by),
        action=action,
        record=subject._meta.label_lower,
        record_id=subject.pk,
        label=str(subject),
        before=dict(before or {}),
        after=dict(after or {}),
        reason=reason,
    )


def contents(item: models.Model | None) -> dict[str, str]:
    if item is None:
        return {}
    fields = (field for field in item._meta.fields if field.editable and field.name not in _NEVER_LOGGED)
    values = {str(field.verbose_name): getattr(item, field.name) for field in fields}
    return {name: str(value) for name, value in values.items() if value not in (None, "", {})}


def _fault(name: str, text: str) -> tuple[str | None, str, str]:
    if name == NON_FIELD_ERRORS:
        return None, text, text
    return name, text, f"{name.replace('_', ' ').capitalize()}: {text}"


def save(
    item: Record, *, by: User | str, subject: models.Model | None = None, reason: str = "", action: str = ""
) -> Record:
    """Validates and saves `item`, and records what differs from its stored state."""
    stored = type(item)._default_manager.select_for_update().filter(pk=item.pk).first() if item.pk else None
    try:
        item.full_clean()
    except ValidationError as error:
        faults = [(name, text) for name, texts in error.message_dict.items() for text in texts]
        raise FieldFaults([_fault(name, text) for name, text in faults]) from error
    item.save()
    old, new = contents(stored), contents(item)
    if old != new:
        record(
            subject or item,
            action or f"{item._meta.verbose_name} {'changed' if stored else 'added'}",
            by=by,
            before={key: value for key, value in old.items() if new.get(key) != value},
            after={key: value for key, value in new.items() if old.get(key) != value},
            reason=reason,
        )
    return item


def history(subject: models.Model) -> models.QuerySet[AuditEntry]:
    return AuditEntry.objects.filter(record=subject._meta.label_lower, record_id=subject.pk)


def need_reason(reason: str) -> str:
    if not reason.strip():
        raise Refusal("Give a reason; it is kept in the audit trail.", field="reason")
    return reason.strip()
