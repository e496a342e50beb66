"""The backups that are refused. tests/faults has those of whole labs, and tests/releases the upgrade."""

import hashlib
import io
import json
import re
import zipfile
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

from tests.installation import etalon

RELEASES = Path(__file__).parents[1] / "releases"


def rewritten(change):
    """The kept backup, with its members changed."""
    with zipfile.ZipFile(RELEASES / "0.1.0" / "lab.zip") as backup:
        members = {name: backup.read(name) for name in backup.namelist()}
    manifest = json.loads(members["manifest.json"])
    change(members, manifest)
    with zipfile.ZipFile(made := io.BytesIO(), "w") as changed:
        for name, content in (members | {"manifest.json": json.dumps(manifest)}).items():
            changed.writestr(name, content)
    return made.getvalue()


def with_a_member_outside(members, manifest):
    members["files/../../outside"] = b""
    manifest["members"]["files/../../outside"] = hashlib.sha256().hexdigest()


READINGS = "tables/jobs_reading.jsonl"
SPOILT = {
    "not as it was written": lambda members, _: members.update(
        {READINGS: members[READINGS].replace(b"1.9", b"2.9")}
    ),
    "disagree on “tables/jobs_reading": lambda members, _: members.pop(READINGS),
    "has no place in a lab": with_a_member_outside,
    "by a newer Etalon. ": lambda _, manifest: manifest.update(format=2),
    r"by a newer Etalon \(": lambda _, manifest: manifest["migrations"].append(["jobs", "9999_later"]),
    "no readable manifest": lambda _, manifest: manifest.pop("rows"),
}


def refusal_of(content, tmp_path, settings):
    settings.DATA_DIR = tmp_path / "data"
    (tmp_path / "lab.zip").write_bytes(content)
    with pytest.raises(CommandError) as raised:
        call_command("restore", tmp_path / "lab.zip")
    assert (raised.value.returncode, settings.DATA_DIR.exists()) == (2, False)
    return str(raised.value)


@pytest.mark.parametrize("cause", SPOILT)
def test_a_spoilt_backup_is_refused_before_anything_is_touched(cause, tmp_path, settings):
    assert re.search(cause, refusal_of(rewritten(SPOILT[cause]), tmp_path, settings))


def test_a_backup_that_is_cut_short_or_has_a_flipped_bit_is_refused(tmp_path, settings):
    whole = (RELEASES / "0.1.0" / "lab.zip").read_bytes()
    middle = len(whole) // 2
    flipped = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    for content in (b"", b"Name,Address", whole[:middle], whole[:-1], flipped):
        assert "damaged" in refusal_of(content, tmp_path, settings)


def test_no_backup_is_made_of_nothing_or_over_another(installation):
    assert "There is no lab" in etalon(installation, "backup", "lab.zip", status=2)
    assert not (installation.folder / "lab.zip").exists()
    (installation.folder / "lab.zip").write_text("earlier")
    with pytest.raises(CommandError, match="exists"):
        call_command("backup", installation.folder / "lab.zip")
