"""Which column holds what: guessed from its header where that leaves no doubt, else asked."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from core.imports.questions import Answers
from core.refusal import Refusal, quoted
from core.tables import Column
from core.tables.units import read_heading

IGNORE, UNDECIDED = "ignore", "?"
_LATIN = str.maketrans(
    dict(zip("абвгдежзијклмнопрстћуфхцчш", "abvgdezzijklmnoprstcufhccs", strict=True))
    | {"ђ": "dj", "đ": "dj", "љ": "lj", "њ": "nj", "џ": "dz", "ω": "ohm", "%": " percent "}
)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """One spelling for letter case, accents, punctuation and both Serbian scripts."""
    bare = unicodedata.normalize("NFKD", text[:300].casefold().translate(_LATIN))
    bare = "".join(character for character in bare if not unicodedata.combining(character))
    words = " ".join(re.findall(r"[^\W_]+", bare))
    return re.sub("(?<=[aou])e", "", words)  # Gerät and Geraet


def spellings(words: str) -> frozenset[str]:
    """Of names separated by commas. Spaces do not count, for SerialNumber and serial_number."""
    return frozenset(folded(word).replace(" ", "") for word in words.split(","))


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    headers: str = ""  # other names of its column, separated by commas
    is_text: bool = False
    is_needed: bool = False
    takes_several: bool = False

    @cached_property
    def names(self) -> frozenset[str]:
        return spellings(f"{self.headers},{self.label.replace(',', '')}") - {""}


def is_named(header: str, names: frozenset[str], *, numbered: bool = False) -> bool:
    return any((form.rstrip("0123456789") if numbered else form) in names for form in _forms(header))


@lru_cache(maxsize=4096)
def _forms(header: str) -> tuple[str, ...]:
    """As it stands, without its unit, and without anything in brackets."""
    name = read_heading(header).name
    forms = (header, name, _BRACKETS.sub("", name))
    return tuple(folded(form).replace(" ", "") for form in forms)


def field_for(header: str, fields: Sequence[Field]) -> Field | None:
    if header.endswith("#"):
        # "Serial #" is the serial number, but "Reading #" only counts the readings.
        fields = [field for field in fields if field.is_text]
    for form in _forms(header):
        for field in fields:
            if form in field.names or (field.takes_several and form.rstrip("0123456789") in field.names):
                return field
    return None


# Without such a column, the numbers beside it would be wrong.
_MODIFIERS = spellings(
    "polarity, sign, exponent, exp, multiplier, factor, scale, prefix, polarität, vorzeichen, faktor,"
    "polaritet, predznak, eksponent, množilac"
)

Guesses = dict[int, str]  # by a column's position: a field's name, IGNORE or UNDECIDED


def map_columns(
    columns: list[Column],
    fields: Sequence[Field],
    answers: Answers,
    refine: Callable[[Guesses, list[Column]], None],
) -> dict[str, list[Column]]:
    guesses: Guesses = {}
    for column in columns:
        field = field_for(column.header, fields)
        guesses[column.position] = field.name if field else IGNORE
    refine(guesses, columns)
    for column in columns:
        if guesses[column.position] == IGNORE and any(column.cells) and is_named(column.header, _MODIFIERS):
            guesses[column.position] = UNDECIDED
    chosen = _chosen(columns, answers)
    single = {field.name: field for field in fields if not field.takes_several}
    filled = {column.position for column in columns if any(column.cells)}
    for position, name in guesses.items():
        has_rival = any(guesses[other] == name for other in filled - {position})
        if name in single and (name in chosen.values() or (has_rival and position not in filled)):
            guesses[position] = IGNORE
    claims = Counter((guesses | chosen).values())
    choices = [(IGNORE, "Not imported"), *((field.name, field.label) for field in fields)]
    mapping: dict[str, list[Column]] = {}
    for column in columns:
        name = chosen.get(column.position, guesses[column.position])
        text = "Its header does not settle what it holds." if name == UNDECIDED else ""
        if name in single and claims[name] > 1:
            text = f"Only one column can be {quoted(single[name].label)}."
        answers.given.pop(f"column={column.position}", None)
        label = f"Column {column.position}" + (f" ({quoted(column.header)})" if column.header else "")
        default = "" if text else name
        if answer := answers.ask(
            "column", label, text, choices=choices, subject=column.position, default=default
        ):
            mapping.setdefault(answer, []).append(column)
    return mapping


def _chosen(columns: list[Column], answers: Answers) -> Guesses:
    """The user names a column by its number or its header."""
    chosen = {}
    for key in [key for key in answers.given if key.startswith("column=")]:
        name = key.removeprefix("column=")
        named = [column for column in columns if str(column.position) == name]
        named = named or [
            column for column in columns if folded(name) in map(folded, (column.header, column.name))
        ]
        if len(named) != 1:
            raise Refusal(f"There is no single column {quoted(name)}. Name it by its number.")
        chosen[named[0].position] = answers.given.pop(key)
    return chosen
