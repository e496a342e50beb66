from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from certificates.verification import MAX_BYTES
from core.commands import CheckFailed, LabCommand, read_file
from core.models import Examination
from labsite import examining, opening


class Command(LabCommand):
    help = "Checks that no reading, audit entry, certificate or other final record was altered."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--against",
            type=Path,
            nargs="+",
            default=[],
            metavar="PDF",
            help="certificates that were kept elsewhere, whose heads the ledger must hold",
        )

    def handle(self, *args: Any, against: list[Path], **options: Any) -> None:
        outside = {str(path): read_file(path, max_bytes=MAX_BYTES) for path in against}
        opening.join_lab()
        report = examining.examine(outside)
        examining.note(Examination(asked_by=opening.COMMAND_LINE), report)
        self.stdout.write("\n".join(report.covered))
        if report.findings:
            raise CheckFailed("\n".join(["The records are NOT intact.", *report.findings]))
        self.stdout.write("The records are intact.")
