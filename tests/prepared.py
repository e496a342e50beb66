"""Labs that many tests begin with. Each is made once in a run, by the real commands, and then copied."""

import json
import os
from uuid import uuid4

from filelock import FileLock

from tests.installation import POSTGRES, Installation, on_postgres

# Set before the run's workers start, so that all of them share it.
RUN = os.environ.setdefault("ETALON_TEST_RUN", uuid4().hex)
OPEN_DEMO = """
import json
from instruments.models import Instrument
from jobs import benches
from labsite.demo import lab
demo = lab.open_demo()
numbers = {each.number: (each.pk, each.serial) for each in Instrument.objects.all()}
token = benches.new_token(demo.bench, by=demo.admin)
(demo.folder / "bench.json").write_text(json.dumps([token, numbers]))
"""


def _register(installation):
    """The demo's people, standards and procedures, with no job."""
    installation.script(OPEN_DEMO)


def _demo(installation):
    """All that `etalon demo` lays out."""
    demo = installation.start("etalon", "demo", "--port", "0")
    installation.printed(demo, "Open http")
    assert installation.stop(demo) == 0


class Prepared:
    def __init__(self, folder):
        self.folder = folder

    def copy(self, kind, installation):
        """Returns the passwords, by log-in."""
        folder, database = self.folder / f"prepared-{kind}", f"etalon_test_{RUN}_{kind}"
        with FileLock(f"{folder}.lock"):
            if not (folder / "ready").exists():
                folder.mkdir()
                with Installation(folder) as original:
                    {"register": _register, "demo": _demo}[kind](original)
                    original.copy_database(database)
                (folder / "ready").touch()
            installation.take_over(folder / "data", database)
        return json.loads((installation.data / "demo" / "passwords.json").read_bytes())


def drop_databases():
    for kind in ("register", "demo") if POSTGRES else ():
        on_postgres(f"DROP DATABASE IF EXISTS etalon_test_{RUN}_{kind}")
