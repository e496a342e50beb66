"""Which release the database's tables belong to."""

from collections.abc import Collection
from importlib.metadata import version
from typing import Any

from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

Migration = tuple[str, str]


def applied() -> set[Migration]:
    return set(MigrationRecorder(connection).applied_migrations())


def unknown(migrations: Collection[Migration]) -> list[Migration]:
    """Those that only a newer release has."""
    return sorted(set(migrations) - set(MigrationLoader(None).disk_migrations))


def pending() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def holds_a_lab() -> bool:
    """Nothing enters a lab before its first person. It asks no more than every release's tables have."""
    if "core_user" not in connection.introspection.table_names():
        return False
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1 FROM core_user LIMIT 1")
        return bool(cursor.fetchone())


def latest(migrations: Collection[Migration]) -> list[Migration]:
    """Of each app. Their numbers give their order."""
    return list(dict(sorted(migrations)).items())


def models_at(migrations: Collection[Migration]) -> list[Any]:
    """As they were when just these had been applied."""
    state = MigrationLoader(None).project_state(latest(migrations))
    return list(state.apps.get_models(include_auto_created=True))


def release() -> str:
    return version("etalon-lab")
