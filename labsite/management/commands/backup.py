from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings

from certificates.models import Certificate
from core import audit, schema
from core.commands import CheckFailed, LabCommand
from core.models import Lab
from core.refusal import Refusal
from instruments.models import Attachment
from labsite import opening
from labsite.backup import keys, writing

WITH_KEYS = "The keys in the data folder are in it, under your passphrase. Keep that apart from it."
WITHOUT_KEYS = (
    "The signing key and the server's secret key are NOT in it. --passphrase-file adds them, encrypted."
)


def _wanted_files() -> dict[str, str]:
    """The digest of each file that a record names."""
    records: list[Any] = [
        *Certificate.objects.exclude(sha256="").only("number", "sha256"),
        *Attachment.objects.all(),
    ]
    return {each.path.relative_to(settings.DATA_DIR).as_posix(): each.sha256 for each in records}


class Command(LabCommand):
    help = "Writes the whole lab into one file, while it works."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument(
            "--passphrase-file",
            type=Path,
            metavar="FILE",
            help="adds the signing key and the secret key, encrypted under the passphrase in this file",
        )
        parser.add_argument("--replace", action="store_true", help="write over the file, if it exists")

    def handle(
        self, *args: Any, file: Path, passphrase_file: Path | None, replace: bool, **options: Any
    ) -> None:
        if file.exists() and not (replace and file.is_file()):
            raise Refusal(f"{file} exists. Name a new file, or add --replace.")
        passphrase = keys.read_passphrase(passphrase_file) if passphrase_file else None
        opening.find_lab()
        # The tables of an earlier release can be copied, but not read or written as this release's.
        is_current = not schema.pending()
        wanted = _wanted_files() if is_current else {}
        manifest = writing.write(file, passphrase)
        self.stdout.write(
            f"{file} is written and verified.\n{manifest}\n{WITH_KEYS if passphrase else WITHOUT_KEYS}"
        )
        if is_current:
            after = {"file": file.name, "with keys": bool(passphrase)}
            audit.record(Lab.current(), writing.BACKED_UP, by=opening.COMMAND_LINE, after=after)
        if spoilt := [name for name, digest in wanted.items() if manifest.members.get(name) != digest]:
            raise CheckFailed(
                f"These files of the lab are missing or altered, and so are they in the backup: "
                f"{', '.join(spoilt[:20])}. Keep your earlier backups, and take the files from there."
            )
