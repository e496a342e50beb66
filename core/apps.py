from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate


def _before_migrating(plan: list[Any], **_: Any) -> None:
    from core.ledger import triggers

    if plan:
        triggers.take_off()


def _after_migrating(plan: list[Any] | None = None, **_: Any) -> None:
    from core import schema
    from core.ledger import triggers

    if plan != [] and not schema.pending():
        triggers.put_on()


class CoreConfig(AppConfig):
    name = "core"

    def ready(self) -> None:
        pre_migrate.connect(_before_migrating, sender=self)
        post_migrate.connect(_after_migrating, sender=self)
