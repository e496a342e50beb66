"""A DCC's results as tables: the quantities that stand side by side, and what the file says around them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from certificates.dcc import dsi, terms
from certificates.dcc.dsi import Cell, Real
from certificates.dcc.elements import Element
from certificates.dcc.parsing import every, local_name, text_at, tokens, words_at
from core.refusal import Refusal

_STAGES = {
    "beforeAdjustment": "found",
    "beforeRepair": "found",
    "afterAdjustment": "left",
    "afterRepair": "left",
}
_NUMBERED = re.compile(r"(?i)(point|punkt|messpunkt|prüfpunkt|tačka|тачка|row|zeile|no\.?|nr\.?|#)? ?[0-9]+")
_CONDITIONS = "dcc:influenceConditions/dcc:influenceCondition"
_NOTES = "dcc:measurementMetaData/dcc:metaData"
MAX_DEPTH = 20


class LeftOut(NamedTuple):
    line: int
    what: str
    why: str


def line_of(element: Element) -> int:
    return int(element.sourceline or 0)  # type: ignore[call-overload,unused-ignore]


@dataclass(frozen=True)
class Column:
    line: int
    name: str
    kinds: frozenset[str]
    cells: list[Cell]
    is_context: bool  # it stands among conditions or metadata, and not among the results

    @property
    def title(self) -> str:
        return self.name or " ".join(sorted(self.kinds)) or "Unnamed quantity"

    @cached_property
    def units(self) -> frozenset[str]:
        return frozenset(each.unit for each in self.cells if isinstance(each, Real))

    @cached_property
    def has_uncertainty(self) -> bool:
        return any(isinstance(each, Real) and each.expanded is not None for each in self.cells)

    @property
    def fault(self) -> str:
        """Why none of its cells can be read."""
        return "" if self.units else str(self.cells[0])

    def at(self, row: int) -> Cell:
        return self.cells[row if self.cells[1:] else 0]


@dataclass(frozen=True, kw_only=True)
class Table:
    line: int
    names: list[str]  # of all that it stands in, from the outside
    description: str
    section: int  # tells results of the same name apart
    columns: list[Column]
    kinds: frozenset[str]
    refers_to: frozenset[str]
    stage: str  # empty where the file does not settle it

    @property
    def title(self) -> str:
        return " › ".join(dict.fromkeys(self.names)) or "Results"

    @property
    def shared_title(self) -> str:
        """The same for lists that are only numbered, as where each point has its own."""
        return (
            " › ".join(dict.fromkeys(each for each in self.names if not _NUMBERED.fullmatch(each)))
            or "Results"
        )


def _column(quantity: Element, holder: Element | None = None) -> Column:
    """A condition or a note lends its name and refType to the quantities in it."""
    name, kinds = words_at(quantity, "dcc:name"), tokens(quantity)
    name = name or next((each.text or "" for each in every(quantity, "si:real/si:label")), "").strip()
    if holder is not None:
        name = name or words_at(holder, "dcc:name") or words_at(holder, "dcc:declaration")
        kinds = kinds or tokens(holder)
    try:
        cells = dsi.read(quantity)
    except Refusal as refusal:
        cells = [refusal]
    return Column(line_of(quantity), name, kinds, cells, holder is not None)


def _holds_results(condition: Element) -> bool:
    """As PTB has it, the results before an adjustment stand inside the condition that says so."""
    return bool(every(condition, "dcc:status") and every(condition, "dcc:data//dcc:quantity"))


def _applying(holders: list[Element], refers_to: frozenset[str]) -> list[Element]:
    """Where results pick some conditions by their id, the others with an id are not theirs."""
    if any(each.get("id") in refers_to for each in holders):
        return [each for each in holders if each.get("id") in (None, *refers_to)]
    return holders


def _stage(levels: list[Element], refers_to: frozenset[str]) -> str:
    for level in levels:
        if local_name(level) == "influenceCondition":
            return _STAGES.get(text_at(level, "dcc:status"), "")
        said = [each for each in every(level, _CONDITIONS) if every(each, "dcc:status")]
        plain = _applying([each for each in said if not _holds_results(each)], refers_to)
        if stages := {_STAGES.get(text_at(each, "dcc:status"), "") for each in plain or said}:
            if plain:
                return stages.pop() if len(stages) == 1 else ""
            return "left" if stages == {"found"} else ""
    return ""


class Tables:
    def __init__(self, root: Element) -> None:
        self.left_out: list[LeftOut] = []
        self._around: dict[Element, list[tuple[Element, list[Column]]]] = {}
        holders = every(root, "dcc:measurementResults//dcc:result")
        holders += filter(_holds_results, every(root, "dcc:measurementResults//dcc:influenceCondition"))
        self.found = [
            table
            for section, holder in enumerate(sorted(holders, key=line_of))
            for data in every(holder, "dcc:data")
            for table in self._within(data, [], section, 0)
        ]

    def _context(self, level: Element, refers_to: frozenset[str]) -> list[Column]:
        if level not in self._around:
            holders = [each for each in every(level, _CONDITIONS) if not _holds_results(each)]
            holders += [each for each in every(level, _NOTES) if terms.CONFORMITY not in tokens(each)]
            self._around[level] = [
                (each, [_column(quantity, each) for quantity in every(each, "dcc:data//dcc:quantity")])
                for each in holders
            ]
        applying = _applying([holder for holder, _ in self._around[level]], refers_to)
        return [column for holder, columns in self._around[level] if holder in applying for column in columns]

    def _table(self, holder: Element, quantities: dict[Element, Column], section: int) -> Table:
        around = [holder, *holder.iterancestors()][:-1]
        levels = [*quantities, *around]
        refers_to = frozenset(key for each in levels for key in tokens(each, "refId"))
        context = [column for each in levels for column in self._context(each, refers_to)]
        # Several quantities may each say the same of themselves.
        once = {(each.name, each.kinds, repr(each.cells)): each for each in context}
        stages = {_stage([each, *around], refers_to) for each in quantities} - {""}
        return Table(
            line=line_of(holder),
            names=[name for each in reversed(around) if (name := words_at(each, "dcc:name"))],
            description=words_at(holder, "dcc:description"),
            section=section,
            columns=[*quantities.values(), *once.values()],
            kinds=frozenset(key for each in around for key in tokens(each)),
            refers_to=refers_to,
            stage=stages.pop() if len(stages) == 1 else "",
        )

    def _within(
        self, holder: Element, inherited: list[tuple[Element, Column]], section: int, depth: int
    ) -> Iterator[Table]:
        if depth > MAX_DEPTH:
            raise Refusal(f"The DCC's lists are nested more than {MAX_DEPTH} deep.")
        own = [(each, _column(each)) for each in every(holder, "dcc:quantity")]
        lists = every(holder, "dcc:list")
        for each in holder:
            if (kind := local_name(each)) in ("text", "formula", "byteData", "xml"):
                name = words_at(each, "dcc:name") or words_at(each, ".") or f"A dcc:{kind}"
                self.left_out.append(
                    LeftOut(line_of(each), name, "It is text, a formula or a file, and no value.")
                )
        # What stands above lists without an uncertainty, such as a range, holds for them all.
        if lists and not any(column.has_uncertainty for _, column in own):
            inherited = [*inherited, *own]
        elif (
            own[1:]
            and len({each.kinds for _, each in own}) == 1
            and all(each.kinds and each.has_uncertainty for _, each in own)
        ):
            yield from (
                self._table(each, dict([*inherited, (each, column)]), section) for each, column in own
            )
        elif own:
            yield self._table(holder, dict([*inherited, *own]), section)
        for each in lists:
            yield from self._within(each, inherited, section, depth + 1)
