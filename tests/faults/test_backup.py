"""`etalon backup` and `etalon restore` on whole labs, as real processes."""

import json
import zipfile
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

from tests.installation import POSTGRES, Installation, etalon

EVERYTHING = """
import hashlib, json
from django.apps import apps
from django.core import serializers
number = lambda text: float(text) + 0
def digest(model):
    rows = model._base_manager.order_by("pk")[:LIMITS.get(model.__name__)]
    # As floats, since PostgreSQL writes 1e20 out in full.
    parsed = json.loads(serializers.serialize("json", rows), parse_int=number, parse_float=number)
    return [len(parsed), hashlib.sha256(json.dumps(parsed, sort_keys=True).encode()).hexdigest()]
own = ("core", "instruments", "budgets", "jobs", "certificates")
models = [each for app in own for each in apps.get_app_config(app).get_models()]
print(json.dumps({each.__name__: digest(each) for each in models}))
"""
GO_ON = """
from certificates import issuing, services, snapshot
from core.models import User
from jobs.models import Job
job = Job.objects.filter(state="in_review").first()
quality = User.objects.get(username="quality")
certificate = services.approve(job.pk, snapshot.fingerprint(snapshot.take(job)), by=quality)
issuing.issue(certificate.pk)
certificate.refresh_from_db()
print(certificate.path if certificate.issued_at else certificate.problem)
"""
KEEP_WORKING = """
import itertools
from core.models import User
from instruments import services
from instruments.models import Customer
by = User.objects.get(username="technician")
for n in itertools.count():
    services.save_customer(Customer(name=f"Customer {n}", address="Here"), by=by)
    print("working", flush=True)
"""


def everything(installation, **limits):
    """A digest of each table, by Django's own serialiser."""
    found = json.loads(installation.script(f"LIMITS = {limits}\n{EVERYTHING}"))
    return {name: each for name, each in found.items() if name != "Pulse"}


@pytest.fixture
def elsewhere(tmp_path, installation):
    """Another empty installation."""

    def make(name, **options):
        (tmp_path / name).mkdir()
        return installation.enter_context(Installation(tmp_path / name, **options))

    return make


def test_a_lab_moves_to_the_other_database_and_back_and_goes_on_signing(
    installation, with_demo, elsewhere, tmp_path
):
    """Where the suite has no PostgreSQL, it moves from SQLite to SQLite."""
    (passphrase := tmp_path / "passphrase").write_text("a long test phrase\n")
    (wrong := tmp_path / "wrong").write_text("another long phrase")
    before, source = everything(installation), installation
    targets = [elsewhere("small", on_sqlite=True), *([elsewhere("large")] if POSTGRES else [])]
    for target in targets:
        file = target.folder / "lab.zip"
        assert "under your passphrase" in etalon(source, "backup", file, "--passphrase-file", passphrase)
        assert "records are intact" in etalon(target, "restore", file, "--passphrase-file", passphrase)
        grown = {name: before[name][0] for name in ("AuditEntry", "Link")}
        assert everything(target, **grown) == before
        source = target
    for name in ("secret-key", "signing/key.p12", "signing/passphrase"):
        secret = (installation.data / name).read_bytes()
        assert (target.data / name).read_bytes() == secret
        with zipfile.ZipFile(file) as backup:
            assert not any(form in backup.read("keys.json") for form in (secret, secret.hex().encode()))
    assert file.stat().st_mode & 0o077 == 0
    for arguments, cause in (
        ([], "holds the lab's keys"),
        (["--passphrase-file", wrong], "not the passphrase"),
    ):
        with pytest.raises(CommandError, match=cause):
            call_command("restore", file, *arguments)

    pdf = Path(target.script(GO_ON).strip())

    assert pdf.name.endswith("-0005.pdf")
    assert "Trusted." in etalon(
        target, "verify", pdf, "--trust", installation.data / "demo" / "authority.pem"
    )
    assert "holds a lab" in etalon(target, "restore", file, "--without-keys", status=2)


def test_a_backup_of_a_working_lab_is_of_one_moment_and_a_lab_in_use_takes_none(
    installation, with_register, elsewhere
):
    working = installation.start("etalon", "shell", "--command", KEEP_WORKING)
    installation.printed(working, "working")
    file = installation.folder / "lab.zip"
    assert "are NOT in it" in etalon(installation, "backup", file)
    done = installation.logs[working].read_text().count("working")
    installation.stop(working)
    with zipfile.ZipFile(file) as backup:
        assert not [name for name in backup.namelist() if "key" in name or "signing" in name]
        # These two tables are copied far apart in time.
        customers = backup.read("tables/instruments_customer.jsonl").count(b"Customer ")
        assert (
            0 < customers == backup.read("tables/core_auditentry.jsonl").count(b'"customer added"') - 1 < done
        )

    target = elsewhere("new")
    target.env["CELERY_BROKER_URL"] = ""
    server = target.start("etalon", "serve", "--port", "0")
    target.printed(server, "no administrator yet")
    assert "is in use" in etalon(target, "restore", file, status=2)
    target.stop(server)
    said = etalon(target, "restore", file)
    assert ("No keys were restored" in said, "records are intact" in said) == (True, True)
