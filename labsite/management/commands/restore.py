from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings

from certificates.models import Certificate
from core.commands import CheckFailed, LabCommand
from core.refusal import Refusal
from labsite import examining, opening
from labsite.backup import archive, keys, restoring

WITHOUT_KEYS = (
    "No keys were restored. Before a certificate can be issued, an administrator installs the signing key. "
    "People with a second factor log in with a recovery code, and set it up anew."
)


class Command(LabCommand):
    help = "Verifies a backup, and restores it into an empty installation, on either database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--check", action="store_true", help="only verify it; needs no lab")
        of_keys = parser.add_mutually_exclusive_group()
        of_keys.add_argument("--passphrase-file", type=Path, metavar="FILE", help="opens the keys in it")
        of_keys.add_argument("--without-keys", action="store_true", help="leave the keys in it out")

    def handle(
        self, *args: Any, file: Path, check: bool, passphrase_file: Path | None, **options: Any
    ) -> None:
        with archive.verified(file) as (backup, manifest):
            has_keys, secret_files = archive.KEYS in manifest.members, {}
            if has_keys and passphrase_file:
                secret_files = keys.opened(backup.read(archive.KEYS), keys.read_passphrase(passphrase_file))
            elif has_keys and not (check or options["without_keys"]):
                raise Refusal(f"{file} holds the lab's keys. Add --passphrase-file, or --without-keys.")
            self.stdout.write(f"{file} is whole, and holds {'the' if has_keys else 'no'} keys.\n{manifest}")
            if check:
                return
            restoring.restore(backup, manifest, secret_files)
        self.stdout.write(f"The lab is restored into {settings.DATA_DIR}.")
        if not secret_files:
            self.stdout.write(WITHOUT_KEYS)
        if last := Certificate.objects.only("number").first():
            self.stdout.write(
                f"Its last certificate is {last}. If later ones went out, set the next number under "
                "Certificate settings, so that none is used twice."
            )
        opening.open_lab()
        if findings := examining.examine().findings:
            raise CheckFailed("\n".join(["Its records were NOT intact when the backup was made.", *findings]))
        self.stdout.write("Its records are intact.")
