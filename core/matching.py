"""Finding text as people type it: in any case, without accents, and numbers without their spaces and dashes.

Each letter becomes the set of its forms, which SQLite's GLOB and PostgreSQL's regular expressions both
match by themselves. Their own folding of case would not do: SQLite's knows only ASCII, and PostgreSQL's
follows the database's locale.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from django.db.models import F, Lookup, Q, QuerySet

LONGEST, MOST_WORDS = 200, 10
# Fields of these names hold numbers, which people group as they like.
_NUMBERS = ("number", "serial", "order", "telephone")
_SEPARATORS = "- \u2013\u00a0"
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_STROKED = {"đ": "d", "ł": "l", "ø": "o", "ı": "i"}
# As the migration of labsite indexes it.
_NOT_ASCII = "qqnotascii"
_SKELETON = (
    "(CASE WHEN octet_length({0}) = length({0}) THEN lower(translate({0}, '- ', '') COLLATE \"C\") "
    f"ELSE '{_NOT_ASCII}' END)"
)
_FEW = 300  # ids in a query


def tidy(typed: str, longest: int = LONGEST) -> str:
    """One line, without what cannot be seen or stored."""
    spaced = (" " if each in "\t\r\n" else each for each in typed[: 10 * longest])
    seen = "".join(each for each in spaced if unicodedata.category(each) not in ("Cc", "Cf", "Cs"))
    return " ".join(unicodedata.normalize("NFC", seen).split())[:longest]


def squeezed(number: str) -> str:
    return "".join(each for each in _DASHES.sub("", number) if each not in _SEPARATORS)


def _base(letter: str) -> str:
    base = unicodedata.normalize("NFD", letter)[0].lower()
    return _STROKED.get(base, base)


@cache
def _latin_forms() -> dict[str, set[str]]:
    forms = defaultdict(set)
    for letter in filter(str.isalpha, map(chr, range(0x220))):
        forms[_base(letter)].add(letter)
    return dict(forms)


def _forms(character: str) -> str:
    cases = {character, character.lower(), character.upper(), character.upper().lower()}
    forms = cases | _latin_forms().get(_base(character), set())
    # The commonest first, where the database stops looking.
    return "".join(sorted(each for each in forms if len(each) == 1))


class _Like(Lookup):
    prepare_rhs = False

    def __init__(self, field: str, text: str, *, is_whole: bool) -> None:
        self.is_whole, self.is_number = is_whole, field.endswith(_NUMBERS) and bool(squeezed(text))
        super().__init__(F(field), squeezed(text) if self.is_number else text)

    @property
    def identity(self) -> tuple[Any, Any, Any]:
        return type(self), self.lhs, (self.rhs, self.is_whole)

    def as_sqlite(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        stored, params = self.process_lhs(compiler, connection)
        sets = [f"[{each}]" if len(each) > 1 or each in "*?[" else each for each in map(_forms, self.rhs)]
        pattern = "".join(sets) if self.is_whole else f"*{''.join(sets)}*"
        if not self.is_number:
            return f"{stored} GLOB %s", [*params, pattern]
        bare = stored
        for separator in _SEPARATORS:
            bare = f"replace({bare}, '{separator}', '')"
        # Taking the separators out is slow, so it is done only where the characters come in this order.
        return f"({stored} GLOB %s AND {bare} GLOB %s)", [*params, f"*{'*'.join(sets)}*", *params, pattern]

    def as_postgresql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        stored, params = self.process_lhs(compiler, connection)
        gap = f"[{_SEPARATORS}]*" if self.is_number else ""
        pattern = gap.join(
            f"[{each}]" if len(each) > 1 else re.escape(each) for each in map(_forms, self.rhs)
        )
        exactly = f"{stored} ~ %s", [*params, f"^{gap}{pattern}{gap}$" if self.is_whole else pattern]
        if not self.is_number:
            return exactly
        # No index serves that pattern. One serves this, which holds for every record that can match.
        plainest = "".join(_forms(each)[0] for each in self.rhs).lower()
        skeleton = _SKELETON.format(stored)
        part = connection.ops.prep_for_like_query(plainest if plainest.isascii() else _NOT_ASCII)
        narrowed = f"({skeleton} LIKE %s OR {skeleton} LIKE '{_NOT_ASCII}') AND {exactly[0]}"
        return f"({narrowed})", [part if self.is_whole else f"%{part}%", *exactly[1]]


def holding(words: str, fields: Iterable[str]) -> Q:
    """Records in which each of the words is part of one of the fields."""
    return Q(
        *(
            Q(*(_Like(field, word, is_whole=False) for field in fields), _connector=Q.OR)
            for word in words.split()[:MOST_WORDS]
        )
    )


def _with_word(model: Any, word: str, paths: Iterable[str]) -> Q:
    own, by_relation = [], defaultdict(list)
    for path in paths:
        relation, _, rest = path.partition("__")
        if rest:
            by_relation[relation].append(rest)
        else:
            own.append(path)
    found = holding(word, own) if own else Q(pk__in=[])
    for name, fields in by_relation.items():
        link = model._meta.get_field(name)
        related = link.related_model._base_manager.filter(
            _with_word(link.related_model, word, fields)
        ).order_by()
        ids = related.values_list("pk" if link.concrete else link.field.attname, flat=True)
        few = list(ids[: _FEW + 1])
        found |= Q((f"{name if link.concrete else 'pk'}__in", few if len(few) <= _FEW else ids))
    return found


def search(records: QuerySet, words: str, fields: Sequence[str]) -> QuerySet:
    """As `holding`, for a large table with fields of related ones.

    Those are looked up first. If few of them match, indexes then serve the whole query; if many do, its
    first page is soon full.
    """
    return records.filter(*(_with_word(records.model, word, fields) for word in words.split()[:MOST_WORDS]))


def named(text: str, fields: Iterable[str]) -> Q:
    """Records in which the text is the whole of one of the fields."""
    return Q(*(_Like(field, text, is_whole=True) for field in fields), _connector=Q.OR)
