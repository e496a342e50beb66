"""A preview for the command line and for REST."""

from typing import Any

from core.imports.importer import Entry
from core.imports.options import Spelling, as_flag
from core.imports.questions import Question
from core.imports.running import MissingColumn, Preview
from core.refusal import quoted

LINES_SHOWN = 40


def _settled_by(question: Question, spell: Spelling) -> str:
    def option(value: str) -> str:
        return spell(question.option, f"{question.subject}={value}" if question.subject else value)

    if question.option == "column":
        return f"{option('FIELD')}, where FIELD is one of: {', '.join(dict(question.choices))}"
    offers = [option(value) + ("" if words == value else f" ({words})") for value, words in question.choices]
    return " or ".join(offers) or option("YYYY-MM-DD" if question.is_date else "TEXT")


def obstacles(preview: Preview, spell: Spelling = as_flag) -> list[str]:
    lines = [
        f"{fault} Settle it with {spell('column', f'NUMBER={fault.name}')}"
        if isinstance(fault, MissingColumn)
        else str(fault)
        for fault in preview.faults
    ]
    for each in preview.answers.open:
        asked = f"{each.label}: {each.problem or each.text}".rstrip()
        lines.append(f"{asked} Settle it with {_settled_by(each, spell)}")
    return lines


def _cells(preview: Preview, entry: Entry) -> dict[str, str]:
    shown = preview.importer.shown(entry.record)
    return {
        name: str(cell).replace("\u00a0", " ").replace("−", "-") if isinstance(cell, tuple) else str(cell)
        for name, cell in shown.items()
    }


def as_json(preview: Preview, spell: Spelling = as_flag, *, most: int | None = None) -> dict[str, Any]:
    return {
        "kind": preview.importer.kind,
        "stored": preview.is_stored,
        "counts": preview.counts,
        "columns": [
            {
                "column": column.position,
                "header": column.header,
                "field": None if question.is_open else question.typed,
            }
            for column, question in preview.columns
        ],
        "questions": [
            {
                "option": spell(each.option, ""),
                "subject": each.subject or None,
                "question": f"{each.label}: {each.problem or each.text}".rstrip(": "),
                "choices": list(dict(each.choices)),
            }
            for each in preview.answers.open
        ],
        "faults": [
            {"line": getattr(each, "line", None), "column": getattr(each, "column", None), "text": str(each)}
            for each in preview.faults
        ],
        "notes": preview.notes,
        "skipped": [{"line": line, "text": text} for line, text in preview.skipped],
        "records": [
            {
                "line": each.line,
                "outcome": each.outcome,
                "differences": each.differences,
                "fields": _cells(preview, each),
            }
            for each in preview.entries[:most]
        ],
    }


def asides(preview: Preview) -> list[str]:
    """What is not imported."""
    lines = [f"Skipped line {line}: {quoted(text, 100)}" for line, text in preview.skipped[:LINES_SHOWN]]
    if len(preview.skipped) > LINES_SHOWN:
        lines.append(f"Skipped {len(preview.skipped) - LINES_SHOWN} more lines; --json lists them all.")
    return lines + [f"{label} is not imported." for label in preview.unused]


def _drawn(preview: Preview) -> list[str]:
    entries = preview.entries[:LINES_SHOWN]
    rows = [
        {
            "Line": str(each.line),
            **_cells(preview, each),
            "Outcome": " ".join([each.outcome, *each.differences]),
        }
        for each in entries
    ]
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    cells = [names, *([" ".join(row[name].split()) for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    more = len(preview.entries) - len(entries)
    return [*lines, f"({more} more; --json prints them all)"] if more else lines


def as_text(preview: Preview, *, with_records: bool) -> list[str]:
    lines = []
    if with_records:
        lines += [
            f"{question.label}: {question.typed}"
            for _, question in preview.columns
            if question.typed not in ("", "ignore")
        ]
        lines += _drawn(preview) if preview.entries else []
    if preview.is_stored or (preview.is_ready and (with_records or not preview.changes)):
        outcome = "Imported" if preview.is_stored else "Nothing was stored"
        lines += [*preview.notes, f"{outcome}: {preview.summary}."]
    return lines
