"""`etalon validate`: runs the known-answer cases on this installation."""

from argparse import ArgumentParser
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from budgets.text_report import printable
from budgets.validation.checking import check, shipped_cases
from budgets.validation.report import as_data, as_text, installation
from core.commands import CheckFailed, LabCommand
from core.refusal import Refusal


class Command(LabCommand):
    help = "Runs the known-answer cases on this installation, and prints a report for the assessor."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--output", type=Path, metavar="FILE", help="also save the report, as UTF-8 text")
        parser.add_argument("--json", action="store_true", help="print the report as JSON")

    def handle(self, *args: Any, **options: Any) -> None:
        cases = shipped_cases()
        if not cases:
            raise CheckFailed("This installation has no known-answer cases. Install Etalon again.")
        outcomes = [check(case) for case in cases]
        facts = installation(cases, datetime.now(UTC))
        text = as_text(facts, outcomes)
        if path := options["output"]:
            try:
                path.write_text(text + "\n", encoding="utf-8")
            except OSError as error:
                raise Refusal(f"Cannot write {path}: {error.strerror}.") from error
        if options["json"]:
            self.write_json(as_data(facts, outcomes))
        else:
            self.stdout.write(printable(text, getattr(self.stdout, "encoding", None)))
        if missed := [outcome.title for outcome in outcomes if not outcome.passed]:
            raise CheckFailed(f"{len(missed)} of {len(outcomes)} cases missed: {'; '.join(missed)}.")
