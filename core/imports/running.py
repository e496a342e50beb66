"""An import from its file to its records: the preview, and storing all of it or none."""

import gc
import hashlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

from django.db import transaction

from core import audit
from core.imports.figures import is_unit_column
from core.imports.importer import Entry, Importer, Outcome, Source
from core.imports.mapping import Guesses, map_columns
from core.imports.questions import Answers, Question, Unsettled
from core.imports.sheet import Sheet
from core.models import Lab, User
from core.refusal import Refusal, quoted
from core.tables import Ambiguous, Column, Table, read_table
from core.tables.dates import ORDERS
from core.tables.numbers import MARKS

TABLE_OPTIONS = {
    "decimal_mark": "'.' or ','",
    "date_order": "dmy, mdy or ymd",
    "encoding": "such as utf-8, cp1252 or cp1251",
    "sheet": "the name of a sheet of an XLSX file",
    "separator": "tab, space, none (a single column), or one character such as ';'",
}
_WORDS = {
    ",": "comma", ".": "point", ";": "semicolon", "none": "none: it is one number",
    "dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day",
}  # fmt: skip
_ALWAYS_OFFERED = {"decimal_mark": MARKS, "date_order": ORDERS}
_ASK_AGAIN = ("", "Choose another")
_CONFLICTS = [("keep", "Keep what is on record"), ("correct", "Correct it from this table")]
# Beyond so many records, the file's hash and the outcomes stand for the rest in a fingerprint.
_HASHED = 10_000


@dataclass
class Preview:
    importer: Importer
    source: Source
    answers: Answers
    table: Table | None = None
    entries: list[Entry] = field(default_factory=list)
    faults: list[Refusal] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped: list[tuple[int, str]] = field(default_factory=list)
    is_stored: bool = False

    @property
    def is_ready(self) -> bool:
        return not (self.faults or self.answers.open)

    @property
    def questions(self) -> list[Question]:
        return [each for each in self.answers.asked.values() if each.option != "column"]

    @property
    def columns(self) -> list[tuple[Column, Question]]:
        pairs = ((each, f"column={each.position}") for each in (self.table.columns if self.table else []))
        return [(column, self.answers.asked[key]) for column, key in pairs if key in self.answers.asked]

    @property
    def unused(self) -> list[str]:
        """The columns that hold something and are not imported."""
        return [each.label for column, each in self.columns if each.typed == "ignore" and any(column.cells)]

    @property
    def corrects(self) -> bool:
        return self.answers.given.get("conflicts") == "correct"

    @cached_property
    def counts(self) -> dict[str, int]:
        outcomes = Counter(entry.outcome for entry in self.entries)
        return {outcome.value: outcomes[outcome] for outcome in Outcome}

    @cached_property
    def changes(self) -> list[Entry]:
        wanted = (Outcome.NEW, Outcome.CONFLICT) if self.corrects else (Outcome.NEW,)
        return [entry for entry in self.entries if entry.outcome in wanted]

    @property
    def summary(self) -> str:
        conflicts = "corrected" if self.corrects else "at odds with the record"
        words = {"new": "new", "present": "already on record", "conflict": conflicts}
        return ", ".join(f"{count} {words[name]}" for name, count in self.counts.items() if count)

    @property
    def settled(self) -> dict[str, str]:
        return {question.key: question.typed for question in self.answers.asked.values()}

    @property
    def fingerprint(self) -> str:
        """Of all that the preview shows, so that nothing else is stored."""
        records = [(self.importer.shown(each.record), each.differences) for each in self.entries[:_HASHED]]
        outcomes = "".join(entry.outcome[0] for entry in self.entries)
        shown = repr((self.settled, self.notes, records, outcomes))
        return hashlib.sha256(self.source.content + shown.encode(errors="replace")).hexdigest()


def _ask_again(answers: Answers, doubt: Ambiguous) -> None:
    answers.given.pop(doubt.option, None)
    choices = [(choice, _words(doubt.option, choice)) for choice in doubt.choices]
    answers.ask(doubt.option, _label(doubt.option), str(doubt), choices=choices)


def _words(option: str, choice: str) -> str:
    return choice if option == "sheet" else _WORDS.get(choice, choice)


def _label(option: str) -> str:
    return option.replace("_", " ").capitalize()


def _read(importer: Importer, source: Source, given: Mapping[str, str]) -> Preview:
    preview = Preview(importer, source, Answers(given))
    options = {name: preview.answers.given.get(name) for name in TABLE_OPTIONS}
    for name, answer in options.items():
        if answer:
            # A wrong answer shows only in the preview, so there must be a way back.
            offered = _ALWAYS_OFFERED.get(name, ())
            choices = [(each, _words(name, each)) for each in offered or [answer]]
            preview.answers.ask(name, _label(name), choices=choices if offered else [*choices, _ASK_AGAIN])
    if not preview.is_ready:
        return preview
    try:
        preview.table = read_table(source.content, expected=importer.expected, **options)
    except Ambiguous as doubt:
        _ask_again(preview.answers, doubt)
    except Refusal as refusal:
        preview.faults.append(refusal)
    return preview


def _sheet(preview: Preview, table: Table) -> Sheet:
    importer = preview.importer
    if len(table.lines) > importer.max_rows:
        raise Refusal(f"One import takes {importer.max_rows:,} lines of {importer.noun}. Split the table.")

    def refine(guesses: Guesses, columns: list[Column]) -> None:
        if any(each.name == "unit" for each in importer.fields):
            guesses |= {column.position: "unit" for column in columns if is_unit_column(column)}
        importer.refine(guesses, columns)

    mapping = map_columns(table.columns, importer.fields, preview.answers, refine)
    return Sheet(table, importer.fields, mapping, preview.answers)


def _plan(preview: Preview) -> None:
    if not (table := preview.table):
        return
    answers, sheet, preview.skipped = preview.answers, None, table.skipped
    try:
        preview.importer.check_target()
        sheet = _sheet(preview, table)
        sheet.settle()
        for each in preview.importer.fields:
            if each.is_needed and each.name not in sheet:
                raise MissingColumn(each.name, each.label)
        entries = preview.importer.plan(sheet, preview.source)
        sheet.settle()
        preview.entries = entries
    except Unsettled:
        pass
    except Ambiguous as doubt:
        _ask_again(answers, doubt)
    except Refusal as refusal:
        preview.faults.append(refusal)
    if sheet is not None:
        preview.faults[:0], preview.notes, preview.skipped = sheet.faults, sheet.notes, sheet.skipped
    if conflicts := [entry for entry in preview.entries if entry.outcome == Outcome.CONFLICT]:
        text = f"Line {conflicts[0].line} is at odds with the record. {'; '.join(conflicts[0].differences)}."
        more = f" So are {len(conflicts) - 1} more." if len(conflicts) > 1 else ""
        if answers.ask("conflicts", "Where they differ", text + more, choices=_CONFLICTS) == "correct":
            answers.ask("reason", "Reason for the correction", "Kept in the audit trail.")


class MissingColumn(Refusal):
    def __init__(self, name: str, label: str) -> None:
        super().__init__(f"No column is known to hold {quoted(label)}. Say which one does.")
        self.name = name


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large table is millions of live objects, which Python would search for cycles again and again."""
    # Only the thread that will start it again may stop it.
    if was_running := gc.isenabled():
        gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


@_collector_paused()
def preview(importer: Importer, source: Source, given: Mapping[str, str], *, by: User) -> Preview:
    by.require(*importer.roles)
    made = _read(importer, source, given)
    _plan(made)
    return made


@_collector_paused()
def store(
    importer: Importer,
    source: Source,
    given: Mapping[str, str],
    *,
    by: User,
    approve: Callable[[Preview], bool],
) -> Preview:
    """Stores everything if the preview is ready and `approve` agrees to it, and else nothing."""
    by.require(*importer.roles)
    made = _read(importer, source, given)
    try:
        with transaction.atomic():
            # One import at a time, so that the second of two alike finds the first one's records.
            lab = Lab.objects.select_for_update().first() or Lab.current()
            importer.lock()
            _plan(made)
            if not (made.is_ready and made.changes and approve(made)):
                return made
            reason = made.settled.get("reason", "")
            importer.store(made.changes, source, by=by, reason=reason)
            action = f"{importer.noun} imported"
            audit.record(importer.target or lab, action, by=by, after=_account(made), reason=reason)
        made.is_stored = True
    except Refusal as refusal:
        made.faults.append(refusal)
    return made


def _account(made: Preview) -> dict[str, str]:
    mapped = (
        f"{column.header or column.position} as {question.typed}"
        for column, question in made.columns
        if question.typed != "ignore"
    )
    answers = {
        question.label: dict(question.choices).get(question.typed, question.typed)
        for question in made.questions
        if question.option != "reason"
    }
    digest = hashlib.sha256(made.source.content).hexdigest()
    return {
        "file": made.source.name,
        "SHA-256": digest,
        "records": made.summary,
        "columns": "; ".join(mapped),
    } | answers
