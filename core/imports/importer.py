"""What a kind of import provides."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple
from zoneinfo import ZoneInfo

from django.db import models

from core.imports.mapping import Field, Guesses, field_for
from core.models import Lab, Role, User
from core.refusal import Refusal, quoted
from core.tables import Column, TableError
from core.tables.decoding import clean

if TYPE_CHECKING:
    from core.imports.sheet import Sheet

KINDS: dict[str, type["Importer"]] = {}


class Outcome(StrEnum):
    NEW = "new"
    PRESENT = "present"
    CONFLICT = "conflict"


class Entry(NamedTuple):
    line: int
    outcome: Outcome
    record: Any
    stored: Any = None  # the record that it is at odds with
    differences: tuple[str, ...] = ()


class Source(NamedTuple):
    name: str
    content: bytes


class Importer:
    """One is made for each import, with the record that it is for."""

    kind: ClassVar[str]
    noun: ClassVar[str]  # in the plural
    lead: ClassVar[str]
    example: ClassVar[str]
    roles: ClassVar[tuple[Role, ...]]
    fields: ClassVar[Sequence[Field]]
    options: ClassVar[Mapping[str, str]] = {}  # of its own questions, with their help on the command line
    target_noun: ClassVar[str] = ""
    needs_target: ClassVar[bool] = False
    list_url: ClassVar[str]
    max_rows: ClassVar[int] = 10_000

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            KINDS[cls.kind] = cls

    def __init__(self, target: Any = None) -> None:
        self.target = target

    @classmethod
    def targets(cls) -> models.QuerySet:
        raise NotImplementedError

    @classmethod
    def names_of(cls, target: Any) -> Iterable[str]:
        """What the command line may call it."""
        return [target.number]

    def expected(self, header: str) -> Literal["text", "values"] | None:
        field = field_for(header, self.fields) if 0 < len(header) < 300 else None
        return None if not field else "text" if field.is_text else "values"

    def refine(self, guesses: Guesses, columns: list[Column]) -> None:
        """Mends the guesses where a header's meaning depends on more than itself."""

    @cached_property
    def zone(self) -> ZoneInfo:
        return Lab.current().zone

    def check_target(self) -> None:
        """Refuses one that takes no import now."""

    def lock(self) -> None:
        """Holds still what `plan` compares with, where the services would not notice a change."""

    def plan(self, sheet: "Sheet", source: Source) -> list[Entry]:
        """Changes nothing."""
        raise NotImplementedError

    def shown(self, record: Any) -> dict[str, object]:
        raise NotImplementedError

    def store(self, entries: list[Entry], source: Source, *, by: User, reason: str) -> None:
        """The new entries and the corrections, through the services."""
        raise NotImplementedError

    def records(self) -> Iterable[Any]:
        raise NotImplementedError

    def exported(self, records: Iterable[Any]) -> Iterator[Sequence[object]]:
        """A header and rows that import as the same records."""
        raise NotImplementedError


@contextmanager
def at_line(entry: Entry) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise TableError(str(refusal), line=entry.line) from refusal


def _comparable(value: object) -> object:
    return clean(value).split() if isinstance(value, str) else value


def compared(
    line: int, record: Any, stored: Any, stated: Iterable[str], labels: Mapping[str, str], spell: Any = None
) -> Entry:
    """Only what the table states counts. `spell` turns a field's name and value into text."""
    if stored is None:
        return Entry(line, Outcome.NEW, record)

    def spelt(name: str, value: object) -> str:
        if value is None or value == "":
            return "nothing"
        if isinstance(value, bool):
            return yes_or_no(value)
        return str(spell(name, value)) if spell and isinstance(value, Decimal) else quoted(value, 200)

    differences = tuple(
        f"{labels[name]}: {spelt(name, getattr(stored, name))} on record, "
        f"{spelt(name, getattr(record, name))} here"
        for name in stated
        if _comparable(getattr(stored, name)) != _comparable(getattr(record, name))
    )
    return Entry(line, Outcome.CONFLICT if differences else Outcome.PRESENT, record, stored, differences)


def yes_or_no(flag: bool) -> str:
    return "yes" if flag else "no"


def written_out(number: Decimal | None) -> Decimal | None:
    """1000 for 1E+3, where the zeros claim no precision."""
    return None if number is None else Decimal(f"{number:f}")
