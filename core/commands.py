"""What all `etalon` commands share: exit 0 when done, 1 when a check failed, 2 on bad input."""

import json
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from core.refusal import Refusal


class CheckFailed(CommandError):
    def __init__(self, message: str) -> None:
        super().__init__(message, returncode=1)


class LabCommand(BaseCommand):
    # Django's checks load every page; CI runs them instead.
    requires_system_checks: list[str] = []

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            return super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(str(refusal), returncode=2) from refusal

    def write_json(self, data: object) -> None:
        self.stdout.write(json.dumps(data, indent=1, allow_nan=False))


def read_file(path: Path, *, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise Refusal(f"Cannot read {path}: {error.strerror}.") from error
    if len(content) > max_bytes:
        raise Refusal(f"{path} is larger than the limit of {max_bytes / 1e6:.0f} MB.")
    return content
