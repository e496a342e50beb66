"""Stores what later releases must open: `python scripts/keep_release.py`, once for each release's number.

The lab is the demo's register with one certificate. Its people cannot log in, and its key is thrown away.
"""

import os
import shutil
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import django
from django.core.management import call_command


def keep(folder: Path) -> None:
    from certificates import issuing, services, snapshot
    from core.models import User
    from jobs import budgeting, workflow
    from labsite.demo import jobs, lab

    demo = lab.open_demo()
    job = jobs.enter_published(demo.technician)
    budgeting.budget_point(job.points.get().pk)
    workflow.submit(job.pk, by=demo.technician)
    job.refresh_from_db()
    certificate = services.approve(job.pk, snapshot.fingerprint(snapshot.take(job)), by=demo.quality)
    issuing.issue(certificate.pk)
    User.objects.update(password="!")
    folder.mkdir()
    shutil.copy(certificate.path, folder / "certificate.pdf")
    shutil.copy(demo.authority, folder / "authority.pem")
    call_command("backup", folder / "lab.zip")


if __name__ == "__main__":
    target = Path(__file__).parents[1] / "tests" / "releases" / version("etalon-lab")
    if target.exists():
        sys.exit(f"{target} exists, and is never changed. Give the release a new number first.")
    with tempfile.TemporaryDirectory() as data:
        for name in [name for name in os.environ if name.startswith(("ETALON_", "DATABASE_URL", "CELERY_"))]:
            del os.environ[name]
        os.environ |= {"ETALON_DATA": data, "DJANGO_SETTINGS_MODULE": "labsite.settings"}
        django.setup()
        keep(target)
