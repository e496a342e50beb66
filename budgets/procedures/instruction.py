"""A sound procedure, laid out as a work instruction."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from budgets import gum
from budgets.procedures import diagram, soundness, structure
from budgets.procedures.definition import DEVICE, Definition, Rule
from budgets.procedures.wording import Wording, capital, formula, in_functions

CONDITION = "Applies"


@dataclass(frozen=True)
class Listing:
    """A table. The columns in `code` hold names or formulas. One that is empty throughout is left out."""

    heads: tuple[str, ...]
    rows: list[tuple[str, ...]]
    code: tuple[str, ...] = ()
    title: str = ""
    if_empty: str = ""

    @cached_property
    def used(self) -> list[int]:
        return [n for n in range(len(self.heads)) if any(row[n] for row in self.rows)]

    @property
    def shown_heads(self) -> list[str]:
        return [self.heads[n] for n in self.used]

    @property
    def cells(self) -> list[list[tuple[str, str]]]:
        looks = {CONDITION: "soft", "When": "occasion"} | dict.fromkeys(self.code, "formula")
        return [[(row[n], looks.get(self.heads[n], "")) for n in self.used] for row in self.rows]


def _cases(words: Wording, entries: list[Any]) -> Iterator[tuple[Any, str, str]]:
    """The entries of one name together: each with its name, if the first, and its condition."""
    for name in dict.fromkeys(each.name for each in entries):
        for place, each in enumerate(each for each in entries if each.name == name):
            yield each, "" if place else name, words.applies(each) or ("Otherwise" if place else "")


def _without_repeats(rows: Iterable[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """A first cell that says the same as the one above is left empty."""
    rows = list(rows)
    return [("" if n and row[0] == rows[n - 1][0] else row[0], *row[1:]) for n, row in enumerate(rows)]


def _rules(words: Wording, rules: list[Rule], title: str) -> Listing:
    rows = [
        (
            words.test(each.test) + ", where the register has the figure" * each.if_known,
            words.text(each.says),
            words.applies(each),
        )
        for each in rules
    ]
    return Listing(("Must hold", "Else", CONDITION), [*rows], ("Must hold",), title)


def _steps(words: Wording) -> Iterator[Listing]:
    """In the order of a run, once all is warm."""
    procedure = words.procedure
    for stage in procedure.stages:
        own = [step for step in procedure.steps if step.stage == stage and step.op != "warm_up"]
        own.sort(key=lambda step: step.on == "end")
        rows = _without_repeats(
            (words.occasion(each), words.step(each), words.step_applies(each)) for each in own
        )
        yield Listing(("When", "Step", CONDITION), rows, title=f"Stage {stage}" * procedure.is_staged)


def _passes(words: Wording) -> str:
    procedure, passes = words.procedure, words.procedure.passes
    said = ["Every source is put in standby at the end."] * any(
        each.op == "source" for each in procedure.steps
    )
    if procedure.is_staged:
        alike = f" of the same {' and '.join(map(formula, passes.same))}" if passes.same else ""
        said.append(f"Up to {passes.most} points{alike} go through each stage together.")
    said += [
        f"{capital(words.the(role))} stays on, and on one range, from a point's first reading to its last."
        for role in passes.unbroken
    ]
    return " ".join(said)


def _names(words: Wording) -> Listing:
    """All that the formulas use, besides constants and tables."""
    procedure = words.procedure
    rows = [
        (name, f"{each.label}. {words.stated(each)}", when)
        for each, name, when in _cases(words, procedure.parameters)
    ]
    rows += [
        (name, f"= {formula(each.formula)}", when) for each, name, when in _cases(words, procedure.derived)
    ]
    used = {name for text in structure.formulas_in(procedure) for name in words.names_shown(text)}
    rows += [
        (name, meaning, "")
        for name in soundness.names_of(procedure)
        if name in used and (meaning := words.meaning(name))
    ]
    return Listing(
        ("Name", "Stands for", CONDITION), [*rows], ("Name",), "Stated at each point, or worked out"
    )


def _tables(words: Wording) -> Iterator[Listing]:
    for name, table in words.procedure.tables.items():
        between = ". Between two rows, the larger holds" * table.between
        yield Listing(
            (*(words.meaning(key) or formula(key) for key in table.by), name),
            [tuple(row) for row in table.rows],
            title=f"{table.label}{between}",
            if_empty=f"The table {name} has no rows yet, so a point that needs it is refused.",
        )


def _only_in(words: Wording, name: str) -> str:
    """The condition of an input that the usual model does without."""
    if name in gum.model_names(words.procedure.model)[1]:
        return ""
    others = (each for each in words.procedure.other_models if name in gum.model_names(each.model)[1])
    return ". ".join(words.condition(each.when) for each in others)


def _ranges(procedure: Definition) -> list[tuple[str, str]]:
    spans = {each: "; ".join(map(str, procedure.spans_for(each))) for each in procedure.functions}
    return [
        (
            capital(in_functions([each for each in spans if spans[each] == span])),
            span or "as far as the standards reach",
        )
        for span in dict.fromkeys(spans.values())
    ]


def instruction(procedure: Definition) -> dict[str, Any]:
    words = Wording(procedure)
    roles = [
        (role.label, words.needs(role), " ".join(words.remarks(role)), words.condition(role.when))
        for _, role in sorted(procedure.roles.items(), key=lambda pair: pair[0] != DEVICE)
    ]
    checklist = [
        (
            item.text + " If not, the readings are void." * item.voids,
            ". ".join(filter(None, (words.condition(item.when), "Without a bench" * item.without_bench))),
        )
        for item in procedure.preparation.checklist
    ]
    inputs = [
        (name, procedure.label_of(each), words.source(each), when or _only_in(words, each.name))
        for each, name, when in _cases(words, procedure.inputs)
    ]
    inputs += [("", each.label, f"Does not apply. {each.reason}", "") for each in procedure.not_applicable]
    models = [(formula(each.model), words.condition(each.when)) for each in procedure.other_models]
    settings = (
        (words.label(each.role), words.settings(each), words.applies(each)) for each in procedure.settings
    )
    series = [
        (each.label, words.label(each.role), str(procedure.count_of(each)), words.applies(each))
        for each in procedure.all_series.values()
    ]
    statements = [(words.text(each.text), words.applies(each)) for each in procedure.statements]
    warm_ups = [(words.step(each), words.applies(each)) for each in procedure.steps if each.op == "warm_up"]
    return {
        "definition": procedure,
        "ranges": _ranges(procedure),
        "roles": Listing(("Role", "Takes", "Remarks", CONDITION), [*roles]),
        "before": [
            Listing(("Warm-up", CONDITION), [*warm_ups]),
            Listing(("The technician confirms", CONDITION), [*checklist]),
            _rules(
                words, procedure.preconditions, "Checked at each point. A breach needs a recorded deviation"
            ),
        ],
        "diagrams": diagram.diagrams(words),
        "series": Listing(("Readings", "Of", "How many", CONDITION), [*series]),
        "settings": Listing(
            ("Instrument", "Settings, later ones over earlier ones", CONDITION), _without_repeats(settings)
        ),
        "steps": list(_steps(words)),
        "passes": _passes(words),
        "models": Listing(
            ("Model", CONDITION),
            [*models, (formula(procedure.model), "Otherwise" * bool(models))],
            ("Model",),
        ),
        "inputs": Listing(("Input", "Term", "Comes from", CONDITION), [*inputs], ("Input",)),
        "figures": [
            each
            for each in (
                Listing(("Constant", "Value"), [*procedure.constants.items()], ("Constant",)),
                *_tables(words),
                _names(words),
            )
            if each.rows or each.if_empty
        ],
        "rules": _rules(words, procedure.rules, ""),
        "statements": Listing(("It also says", CONDITION), [*statements]),
    }
