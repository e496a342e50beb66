"""`etalon inspect`: how a table file is read."""

from argparse import ArgumentParser
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from core.commands import LabCommand, read_file
from core.imports import times
from core.imports.mapping import is_named, spellings
from core.imports.options import as_flag
from core.imports.running import TABLE_OPTIONS as OPTIONS
from core.quantities import plain
from core.refusal import Refusal, quoted
from core.tables import MAX_BYTES, Ambiguous, Table, read_table
from core.tables.serials import counts_for

ROWS_SHOWN = 40


class Command(LabCommand):
    help = "Shows how a table file (CSV, TSV, aligned text, XLSX) is read."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--json", action="store_true", help="print every value as JSON")
        for option, text in OPTIONS.items():
            parser.add_argument(as_flag(option), help=text)

    def handle(self, *args: Any, **options: Any) -> None:
        content = read_file(options["file"], max_bytes=MAX_BYTES)
        try:
            table = read_table(content, **{option: options[option] for option in OPTIONS})
        except Ambiguous as doubt:
            flags = " or ".join(as_flag(doubt.option, choice) for choice in doubt.choices)
            raise Refusal(f"{doubt} Settle it with {flags}") from doubt
        if options["json"]:
            columns = [
                {"name": c.name, "kind": c.kind, "unit": c.unit, "values": [_spelt(v) for v in c.values]}
                for c in table.columns
            ]
            self.write_json({"columns": columns})
        else:
            self._write_lines(_drawn(table))
        for line, text in table.skipped:
            self.stderr.write(f"Skipped line {line}: {quoted(text, 100)}", style_func=str)
        for column in table.columns:
            if column.damaged:
                self.stderr.write(f"{column.problem} The column is read as text.")
            elif counts_for(column) and is_named(column.header, spellings(times.HEADERS)):
                self.stderr.write(
                    f"Column {column.position} may hold dates saved as numbers. They are shown as numbers; "
                    "an import asks what they count."
                )

    def _write_lines(self, lines: list[str]) -> None:
        # A console with a narrow code page has no Ω.
        encoding = getattr(self.stdout, "encoding", None) or "utf-8"
        self.stdout.write("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding))


def _spelt(value: Decimal | date | str | None) -> str | None:
    if isinstance(value, Decimal):
        return plain(value)
    return value.isoformat() if isinstance(value, date) else value


def _drawn(table: Table) -> list[str]:
    count = len(table.lines)
    shown = range(count) if count <= ROWS_SHOWN else [*range(ROWS_SHOWN - 5), *range(count - 5, count)]
    columns = [_padded(["line", "", *(str(table.lines[row]) for row in shown)], right=True)]
    for column in table.columns:
        kind = f"{column.kind}, {column.unit}" if column.unit else column.kind
        cells = [" ".join((_spelt(column.values[row]) or "").split()) for row in shown]
        columns.append(_padded([column.name, kind, *cells], right=column.kind == "number"))
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    if count > ROWS_SHOWN:
        lines.insert(-5, f"({count - ROWS_SHOWN} more rows; --json prints them all)")
    return lines


def _padded(cells: list[str], *, right: bool) -> list[str]:
    width = max(map(len, cells))
    return [cell.rjust(width) if right else cell.ljust(width) for cell in cells]
