"""Records that are written once. Each enters the ledger, and triggers keep it as it is.

A model with a `final_once` of its own is final in part: each key is a field, which once it is set freezes
itself and the fields named. Its service calls `chain.enter` as it sets one.
"""

from typing import Any, NoReturn

from django.db import models, transaction
from django.utils.functional import classproperty

from core.ledger import chain


class RecordIsFinal(RuntimeError):
    """A fault in the program, never a user's: no service changes such a record."""


class FinalQuerySet(models.QuerySet):
    def bulk_create(self, *args: Any, **kwargs: Any) -> list[Any]:
        with transaction.atomic(savepoint=False):
            chain.enter(stored := super().bulk_create(*args, **kwargs))
        return stored

    def update(self, **_: Any) -> NoReturn:
        raise RecordIsFinal(f"{self.model.__name__} records are never changed.")

    def delete(self) -> NoReturn:
        raise RecordIsFinal(f"{self.model.__name__} records are never deleted.")


class FinalRecord(models.Model):
    objects = FinalQuerySet.as_manager()

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise RecordIsFinal(f"{type(self).__name__} records are never changed.")
        with transaction.atomic(savepoint=False):
            super().save(*args, **kwargs)
            chain.enter([self])

    def delete(self, *_: Any, **__: Any) -> NoReturn:
        raise RecordIsFinal(f"{type(self).__name__} records are never deleted.")

    @classproperty
    def final_once(cls: Any) -> dict[str, tuple[str, ...]]:
        return {"id": tuple(field.name for field in cls._meta.concrete_fields)}


def source_of(record: models.Model) -> dict[str, Any]:
    """How stored JSON points to a record. The label still reads when the database is not at hand."""
    return {"record": record._meta.label_lower, "id": record.pk, "label": str(record)}
