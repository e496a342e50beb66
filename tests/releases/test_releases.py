"""What each release has stored opens in this one. No file in the folders here is ever changed."""

import io
import os
import shutil
from pathlib import Path

import pytest
from django.core.management import call_command

import core
from tests.installation import etalon

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/lab.zip"))
AS_PUBLISHED = """
from django.test import Client
from certificates.models import Certificate
from core.models import User
from jobs.models import Reading
certificate, browser = Certificate.objects.get(), Client(headers={"Host": "localhost"})
browser.force_login(User.objects.get(username="quality"))
pages = ["/", "/certificates/1/", "/jobs/1/", "/jobs/points/1/", "/procedures/1/"]
assert [browser.get(page).status_code for page in pages] == [200] * 5
print(round(certificate.job.points.get().budget.result["U"] * 1e6, 1), Reading.objects.first().value)
"""
A_LATER_RELEASE = """
from django.db import migrations, models
class Migration(migrations.Migration):
    dependencies = [("core", {!r})]
    # SQLite rebuilds the table for this.
    operations = [migrations.AddField("auditentry", "later", models.IntegerField(db_default=1, default=1))]
"""


@pytest.mark.parametrize("release", RELEASES, ids=lambda each: each.name)
def test_its_certificate_verifies(release):
    call_command(
        "verify",
        release / "certificate.pdf",
        "--trust",
        release / "authority.pem",
        stdout=(said := io.StringIO()),
    )
    assert "All agree." in said.getvalue()


@pytest.mark.parametrize("release", RELEASES, ids=lambda each: each.name)
def test_its_backup_opens_whole_and_a_later_release_backs_up_before_it_upgrades(release, installation):
    assert "records are intact" in etalon(installation, "restore", release / "lab.zip")
    assert installation.script(AS_PUBLISHED).split() == ["126.5", "1.999837"]

    later = shutil.copytree(
        Path(core.__file__).parent / "migrations", installation.folder / "later_migrations"
    )
    (later / "9999_later.py").write_text(A_LATER_RELEASE.format(max(later.glob("0*.py")).stem))
    (installation.folder / "later.py").write_text(
        'from labsite.settings import *\nMIGRATION_MODULES = {"core": "later_migrations"}'
    )
    path = os.pathsep.join(filter(None, [str(installation.folder), installation.env.get("PYTHONPATH")]))
    installation.env |= {"DJANGO_SETTINGS_MODULE": "later", "PYTHONPATH": path, "CELERY_BROKER_URL": ""}
    assert "`etalon serve` upgrades it" in etalon(installation, "audit", status=2)

    installation.printed(
        installation.start("etalon", "serve", "--port", "0"), "(?s)Backing up to.*is at http"
    )

    assert "records are intact" in etalon(installation, "audit", "--against", release / "certificate.pdf")
    (backup,) = (installation.data / "backups").iterdir()
    call_command("restore", backup, "--check", stdout=(said := io.StringIO()))
    assert "Readings: 10. Certificates: 1." in said.getvalue()
    del installation.env["DJANGO_SETTINGS_MODULE"]
    assert "newer Etalon" in etalon(installation, "audit", status=2)
