"""A certificate's language: its words, its decimal mark and its dates.

Each language has a gettext catalogue, keyed by the English text, with `$name` for what varies.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from functools import cache, cached_property
from itertools import groupby
from pathlib import Path
from string import Template

from babel.dates import format_date
from babel.messages.pofile import read_po
from babel.numbers import get_decimal_symbol

from core.quantities import QuantityError, read_quantity

ENGLISH = "en"
# `etalon verify` reads these two back from issued certificates, so no release or catalogue may change them.
_DATES = {"en": "yyyy-MM-dd", "de": "dd.MM.yyyy", "sr": "d.\u00a0M.\u00a0yyyy."}
_VERDICTS = {
    "en": ("pass", "conditional pass", "conditional fail", "fail"),
    "de": ("konform", "bedingt konform", "bedingt nicht konform", "nicht konform"),
    "sr": ("усаглашен", "условно усаглашен", "условно неусаглашен", "неусаглашен"),
}
VERDICTS = ("pass", "conditional-pass", "conditional-fail", "fail")
# A figure that Etalon filled in is tied to its unit by a no-break space.
_FILLED_IN = re.compile(r"(?<![\w.])\d+\.\d+(?=\u00a0)")


@cache
def catalogue(code: str) -> dict[str, str]:
    if code == ENGLISH:
        return {}
    with (Path(__file__).parent / f"{code}.po").open("rb") as file:
        return {
            str(each.id): str(each.string)
            for each in read_po(file)
            if each.id and each.string and not each.fuzzy
        }


def _is_figure(text: str) -> bool:
    try:
        read_quantity(text.removesuffix("\u00a0×\u00a010⁻⁶"), decimal_mark=".")
    except QuantityError:
        return False
    return True


@dataclass(frozen=True)
class Language:
    code: str
    # The register numbers that may stand in a sentence.
    instruments: Collection[str] = field(default=(), compare=False)

    @cached_property
    def mark(self) -> str:
        return get_decimal_symbol(self.code)

    def figure(self, figure: object) -> str:
        """Only the mark changes, so every digit stays and none are grouped."""
        return str(figure).replace(".", self.mark)

    def day(self, day: date | str) -> str:
        return format_date(date.fromisoformat(str(day)), _DATES[self.code], locale=self.code)

    def verdict(self, verdict: str) -> str:
        return _VERDICTS[self.code][VERDICTS.index(verdict)]

    def word(self, text: str) -> str:
        """Etalon's own names are in the catalogue. What people typed is not, and stays as it is."""
        return catalogue(self.code).get(text, text)

    def say(self, text: str, /, **values: object) -> str:
        # After a date that ends in a point, as a Serbian one does, a sentence takes no second.
        said = Template(self.word(text)).substitute(values)
        return re.sub(r"(?<=\u00a0\d{4}\.)\.", "", said)

    def span(self, low: str, high: str) -> str:
        return low if low == high else self.say("$low to $high", low=low, high=high)

    def spans(self, numbers: list[int]) -> str:
        """1 to 3, 7."""
        runs = [[each for _, each in run] for _, run in groupby(enumerate(numbers), lambda at: at[1] - at[0])]
        return ", ".join(
            self.say("$low to $high", low=run[0], high=run[-1]) if run[2:] else ", ".join(map(str, run))
            for run in runs
        )

    def points(self, numbers: list[int]) -> str:
        if len(numbers) == 1:
            return self.say("Point $number", number=numbers[0])
        return self.say("Points $numbers", numbers=self.spans(numbers))

    def retell(self, sentence: str) -> str:
        """A sentence that is on record in English, with its figures filled in.

        It is Etalon's if it fits an entry whose gaps hold nothing but figures, dates, register numbers and
        Etalon's own words. Any other is the lab's, so that none comes out in two languages.
        """
        if self.code == ENGLISH or sentence in catalogue(self.code):
            return self.word(sentence)
        for text, pattern in _patterns(self.code):
            if found := pattern.fullmatch(sentence):
                values = {name: self._gap(name, held) for name, held in found.groupdict().items()}
                if None not in values.values():
                    return self.say(text, **values)
        return _FILLED_IN.sub(lambda found: self.figure(found[0]), sentence)

    def _gap(self, name: str, held: str) -> str | None:
        if name == "quotation":
            return self.retell(held)
        if name == "instrument":
            return held if held in self.instruments else None
        if name == "day":
            return self.day(held) if re.fullmatch(r"\d{4}-\d\d-\d\d", held) else None
        return self.figure(held) if _is_figure(held) else catalogue(self.code).get(held)


@cache
def _patterns(code: str) -> list[tuple[str, re.Pattern[str]]]:
    """Of the whole sentences with gaps."""
    return [
        (text, re.compile(re.sub(r"\\\$(\w+)", r"(?P<\1>.+?)", re.escape(text)), re.DOTALL))
        for text in catalogue(code)
        if "$" in text and text[-1] in ".”"
    ]
