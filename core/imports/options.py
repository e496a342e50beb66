"""Answers given beforehand, as options of the command or as fields of a REST request."""

import shlex
from collections.abc import Callable, Mapping
from typing import Any

from core.imports.importer import Importer
from core.imports.questions import key_of
from core.imports.running import TABLE_OPTIONS, Preview
from core.refusal import Refusal, quoted

# How its user would write an option, alone or with a value.
Spelling = Callable[[str, str], str]

_COMMON = {
    "column": "COLUMN=FIELD, by its number or header; the field may be ignore",
    "unit": "FIELD=UNIT, of numbers that name none, such as deviation=uV",
    "means": "WORD=VALUE, for a word that has no sure meaning, such as RES=OHMF",
    "conflicts": "keep or correct, where the table is at odds with the record",
    "reason": "for corrections",
    **TABLE_OPTIONS,
}
PAIRS = ("column", "unit", "means", "kind", "description", "number_on")
# Were the table to overrule one of these, it would not be read as its user thinks.
_NEVER_IDLE = (
    "unit", "function", "k", "date", "stage", "issuer", "number", "number_on", "interval", "time_zone",
    "dates_as",
)  # fmt: skip


def options_of(importer: type[Importer]) -> dict[str, str]:
    """Each with its help."""
    return {**importer.options, **_COMMON}


def as_flag(option: str, value: str = "") -> str:
    return f"--{option.replace('_', '-')} {shlex.quote(value) if value else ''}".rstrip()


def as_field(option: str, value: str = "") -> str:
    return f"{option}={value}" if value else option


def answers_in(options: Mapping[str, Any], spell: Spelling) -> dict[str, str]:
    """The value of an option among PAIRS is a list of NAME=VALUE."""
    given = {option: value for option, value in options.items() if value and option not in PAIRS}
    for option in PAIRS:
        for pair in options.get(option) or ():
            is_free_text = option in ("description", "number_on")
            subject, _, answer = pair.partition("=") if is_free_text else pair.rpartition("=")
            if not (subject and answer):
                raise Refusal(f"{spell(option, '')} takes NAME=VALUE, not {quoted(pair)}.")
            if given.setdefault(key_of(option, subject), answer) != answer:
                raise Refusal(f"{spell(option, subject)} is given twice.")
    return given


def idle(preview: Preview, spell: Spelling) -> list[str]:
    unasked = (key.partition("=") for key in preview.answers.given if key not in preview.answers.asked)
    return [
        f"{spell(option, subject)} would have no effect: "
        "the table or the register settles that. Leave it out."
        for option, _, subject in unasked
        if option in _NEVER_IDLE
    ]
