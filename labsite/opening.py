"""Opening a lab: its folder, its database, and the upgrade of both to this release."""

import os
import sys
import time
from pathlib import Path

from django.conf import settings
from django.core.management import call_command
from django.db import OperationalError, connection
from django.utils import timezone

from budgets.procedures.services import load_built_in
from core import audit, schema
from core.ledger import triggers
from core.models import Lab
from core.refusal import Refusal
from labsite import folder_lock
from labsite.backup import writing

COMMAND_LINE = "The server's command line"
SHORTEST_SECRET = 50


def reach_database() -> None:
    given = os.environ.get("ETALON_SECRET_KEY", "")
    if given and (len(given) < SHORTEST_SECRET or len(set(given)) < 5):
        raise Refusal(
            f"ETALON_SECRET_KEY needs at least {SHORTEST_SECRET} random characters. "
            "Unset it to have one made."
        )
    try:
        settings.DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
        connection.ensure_connection()
    except OSError as error:
        raise Refusal(f"Cannot use the data folder {settings.DATA_DIR}: {error.strerror}.") from error
    except OperationalError as error:
        raise Refusal(f"Cannot open the database: {error}") from error


def _refuse_a_newer_lab() -> None:
    if newer := schema.unknown(schema.applied()):
        raise Refusal(
            f"This lab was last opened by a newer Etalon ({'.'.join(newer[0])}). Install that release."
        )


def migrate() -> None:
    call_command("migrate", verbosity=0, interactive=False)


def _upgrade() -> None:
    with folder_lock.alone("This release has to upgrade the lab's database."):
        path = settings.DATA_DIR / "backups" / f"before-upgrade-{timezone.now():%Y-%m-%d-%H%M%S}.zip"
        print(f"Backing up to {path}, before the database is upgraded.", file=sys.stderr, flush=True)
        path.parent.mkdir(mode=0o700, exist_ok=True)
        writing.write(path)
        migrate()
        audit.record(
            Lab.current(),
            "upgraded",
            by=audit.SYSTEM,
            after={"release": schema.release(), "backup": path.name},
        )


def open_lab() -> None:
    """Makes the data folder and the database ready for this release."""
    reach_database()
    folder_lock.share()
    _refuse_a_newer_lab()
    if schema.pending():
        (_upgrade if schema.holds_a_lab() else migrate)()
    if tables := triggers.unguarded():
        triggers.put_on()
        audit.record(
            Lab.current(), "missing triggers put back", by=audit.SYSTEM, after={"tables": ", ".join(tables)}
        )
    load_built_in()


def find_lab() -> None:
    """For a command that has no use for a new lab, and should leave none at a mistyped place."""
    database = settings.DATABASES["default"]
    if connection.vendor != "sqlite" or Path(database["NAME"]).exists():
        reach_database()
        if schema.holds_a_lab():
            folder_lock.share()
            _refuse_a_newer_lab()
            return
    raise Refusal(f"There is no lab in {settings.DATA_DIR}. Are ETALON_DATA and DATABASE_URL the lab's?")


def join_lab() -> None:
    """As it is, with nothing upgraded or mended."""
    find_lab()
    if schema.pending():
        raise Refusal("This lab belongs to an earlier release. `etalon serve` upgrades it.")


def await_lab() -> None:
    """For a worker, which may well start before the server has prepared the database."""
    reach_database()
    _refuse_a_newer_lab()
    if schema.pending():
        print("Waiting for `etalon serve` to prepare the database.", file=sys.stderr, flush=True)
    while schema.pending():
        time.sleep(1)
    folder_lock.share(wait=True)
