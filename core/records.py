"""Records that are written once."""

from typing import Any, NoReturn

from django.db import models


class RecordIsFinal(RuntimeError):
    """A fault in the program, never a user's: no service changes such a record."""


class FinalQuerySet(models.QuerySet):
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
        super().save(*args, **kwargs)

    def delete(self, *_: Any, **__: Any) -> NoReturn:
        raise RecordIsFinal(f"{type(self).__name__} records are never deleted.")


def source_of(record: models.Model) -> dict[str, Any]:
    """How stored JSON points to a record. The label still reads when the database is not at hand."""
    return {"record": record._meta.label_lower, "id": record.pk, "label": str(record)}
