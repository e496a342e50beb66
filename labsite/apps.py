import gc
from importlib import import_module

from django.apps import AppConfig

# At Python's 700, the collector walks the objects of every query and page several times before they die.
gc.set_threshold(50_000, 10, 10)


class LabsiteConfig(AppConfig):
    name = "labsite"

    def ready(self) -> None:
        import_module("labsite.celery")
