"""A table whose columns have their meaning, read field by field."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from core.imports.mapping import Field, folded, spellings
from core.imports.questions import Answers, Choices, Unsettled
from core.refusal import Refusal, quoted
from core.tables import Column, Table, TableError

MAX_FAULTS = 20
MAX_STRANGE_WORDS = 12
_CUT_BY_SPREADSHEET = re.compile(r"[0-9][.,][0-9]+E\+[0-9]{2}")


def vocabulary(words: Mapping[str, str]) -> dict[str, str]:
    """From each value's names, separated by commas, to the value of each name."""
    return {name: value for value, names in words.items() for name in spellings(f"{value},{names}") if name}


_YES_NO = vocabulary({"yes": "y, true, 1, x, ja, j, wahr, da", "no": "n, false, 0, nein, falsch, ne"})


class Sheet:
    def __init__(
        self, table: Table, fields: Sequence[Field], mapping: dict[str, list[Column]], answers: Answers
    ) -> None:
        self.table, self.mapping, self.answers = table, mapping, answers
        self.labels = {field.name: field.label for field in fields}
        self.faults: list[Refusal] = []
        self.notes: list[str] = []
        self.skipped = list(table.skipped)
        self.rows: Sequence[int] = range(len(table.lines))
        self._first: dict[Hashable, tuple[int, object]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.mapping

    def __len__(self) -> int:
        return len(self.table.lines)

    def column(self, name: str) -> Column:
        return self.mapping[name][0]

    def line(self, row: int) -> int:
        return self.table.lines[row]

    def error(self, row: int, at: str | Column, reason: str) -> TableError:
        column = self.mapping.get(at, [None])[0] if isinstance(at, str) else at
        if column:
            return TableError(reason, line=self.line(row), column=column.position, name=column.header)
        label = self.labels.get(str(at))
        return TableError(f"{label}: {reason}" if label else reason, line=self.line(row))

    def fault(self, row: int, at: str | Column, reason: str) -> None:
        self._add(self.error(row, at, reason))

    def _add(self, fault: Refusal) -> None:
        self.faults.append(fault)
        if len(self.faults) >= MAX_FAULTS:
            raise Unsettled

    @contextmanager
    def checking(self, row: int, at: str = "", **aliases: str) -> Iterator[None]:
        """Notes what is refused inside, and goes on. `aliases` name the columns behind a record's fields."""
        try:
            yield
        except TableError as error:
            self._add(error)
        except Refusal as refusal:
            self.fault(row, at, str(refusal))
        except ValidationError as error:
            faults = error.message_dict if hasattr(error, "error_dict") else {at: error.messages}
            for name, messages in faults.items():
                self.fault(row, aliases.get(name, name), " ".join(messages))

    def settle(self) -> None:
        if self.faults or self.answers.open:
            raise Unsettled

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def leave_out(self, rows: set[int]) -> None:
        for row in rows:
            cells = (column.cells[row] for column in self.table.columns)
            self.skipped.append((self.line(row), "; ".join(filter(None, cells))))
        self.skipped.sort()
        self.rows = [row for row in self.rows if row not in rows]

    def need(self, name: str, values: Sequence[object]) -> None:
        for row in self.rows:
            if values[row] is None or values[row] == "":
                self.fault(row, name, "This is missing.")

    def texts(self, name: str, joined_by: str = " ") -> list[str]:
        columns = [column.cells for column in self.mapping.get(name, [])] or [[""] * len(self)]
        return [joined_by.join(filter(None, cells)) for cells in zip(*columns, strict=True)]

    def labels_in(self, name: str) -> list[str]:
        """Text that identifies something, such as a serial number."""
        texts = [" ".join(text.split()) for text in self.texts(name)]
        for row in self.rows:
            if _CUT_BY_SPREADSHEET.fullmatch(texts[row]):
                self.fault(row, name, f"{quoted(texts[row])} is what a spreadsheet left of a long number.")
        return texts

    def words(self, name: str, known: Mapping[str, str], choices: Choices) -> list[str]:
        """Each cell's value by `known`. The meaning of any other word is asked for."""
        texts, meanings, strange = self.texts(name), {"": ""}, 0
        for row in self.rows:
            text = texts[row]
            if text in meanings:
                continue
            meanings[text] = known.get(folded(text).replace(" ", ""), "")
            if not meanings[text]:
                if (strange := strange + 1) > MAX_STRANGE_WORDS:
                    raise self.error(
                        row, name, f"This column does not seem to hold {quoted(self.labels[name])}."
                    )
                doubt = str(self.error(row, name, f"{quoted(text)} has no sure meaning."))
                label = f"Meaning of {quoted(text)}"
                meanings[text] = self.answers.ask(
                    "means", label, doubt, choices=choices, subject=" ".join(text.split())
                )
        return [meanings.get(text, "") for text in texts]

    def flags(self, name: str) -> list[bool | None]:
        words = self.words(name, _YES_NO, [("yes", "yes"), ("no", "no")])
        return [word == "yes" if word else None for word in words]

    def is_repeated(self, row: int, key: Hashable, content: object, what: object) -> bool:
        """Whether an earlier line says the same. One that says otherwise of the same record is refused."""
        first, said = self._first.setdefault(key, (row, content))
        if said != content:
            raise self.error(row, "", f"Line {self.line(first)} says something else of {quoted(what, 120)}.")
        return first != row


def validate(record: models.Model) -> None:
    """A record's own rules, short of those that need the database."""
    related: Any = [field.name for field in record._meta.fields if field.is_relation]
    record.clean_fields(exclude=related)
    record.clean()
