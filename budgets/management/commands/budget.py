"""`etalon budget`: evaluates the requests in a JSON file."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from budgets.gum import BudgetError, evaluate
from budgets.management.request_file import read_requests
from budgets.text_report import budget_text, printable
from core.commands import LabCommand
from core.refusal import Refusal


class Command(LabCommand):
    help = "Evaluates an uncertainty budget, or a list of them, from a JSON file."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--json", action="store_true", help="print the unrounded result as JSON")
        parser.add_argument("--encoding", help="such as cp1252, for a file that is not Unicode")

    def handle(self, *args: Any, **options: Any) -> None:
        given = read_requests(options["file"], options["encoding"])
        is_list = isinstance(given, list)
        requests = given if is_list else [given]
        leads = [f"Request {n + 1} of {len(requests)}: " if is_list else "" for n in range(len(requests))]
        # All are evaluated before any is printed, so that a refusal leaves no partial output.
        results = list(map(_evaluate, leads, requests))
        if options["json"]:
            self.write_json(results if is_list else results[0])
        else:
            texts = [lead + budget_text(*pair) for lead, *pair in zip(leads, requests, results, strict=True)]
            self.stdout.write(printable("\n\n".join(texts), getattr(self.stdout, "encoding", None)))


def _evaluate(lead: str, request: Any) -> dict[str, Any]:
    try:
        return evaluate(request)
    except BudgetError as error:
        raise Refusal(f"{lead}{error}") from None
