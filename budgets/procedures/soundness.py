"""Whether a procedure makes sense: its names, dimensions and signs, at every function that it serves."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from functools import lru_cache
from string import Template

from budgets import gum
from budgets.gum import expression
from budgets.gum.expression import Value, described
from budgets.procedures import sense, structure, tables
from budgets.procedures.basics import Entry
from budgets.procedures.definition import LIKE_VALUE, Definition, Input, Table
from budgets.procedures.files import Fault, Unsound, located, read_file
from budgets.procedures.places import Path
from budgets.procedures.situation import OF_A_ROLE, OF_THE_POINT, role_and_fact
from core.quantities import read_quantity
from core.refusal import Refusal, quoted
from instruments.functions import Function

LONGEST_CHAIN = 25


class _Elsewhere(Refusal):
    """The name's own definition is at fault, and is reported there."""


class _Endless(Refusal):
    """Names are defined in a circle, or in too long a chain."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = names


class _Check:
    """Of one function, since that decides the units."""

    def __init__(self, procedure: Definition, function: Function) -> None:
        self.procedure, self.function = procedure, function
        self.faults: list[Fault] = []
        self.echoes: list[Fault] = []
        self.open: list[str] = []
        self.known: dict[str, str | Refusal] = {}
        self.heights: Counter[str] = Counter()

    @contextmanager
    def at(self, *path: str | int) -> Iterator[None]:
        try:
            yield
        except _Elsewhere as error:
            self.echoes.append(Fault(path, str(error)))
        except _Endless as error:
            defined = filter(None, (structure.path_of(name, self.procedure) for name in error.names))
            self.faults.append(Fault(next(defined, path), str(error)))
        except Refusal as error:
            self.faults.append(Fault(path, str(error)))

    def admitted(self, key: str) -> Iterator[tuple[Path, Entry]]:
        for path, entry in structure.entries(self.procedure, key):
            if entry.when.admits(self.function):
                yield path, entry

    def role_unit(self, role: str) -> str:
        return (self.procedure.roles[role].function or self.function).unit

    def unit_of_name(self, name: str) -> str:
        if name in self.open:
            circle = self.open[self.open.index(name) :]
            through = f", through {' and '.join(circle[1:])}" if circle[1:] else ""
            raise _Endless(f"“{name}” is defined by itself{through}.", circle)
        if name not in self.known and len(self.open) <= LONGEST_CHAIN:
            self.open.append(name)
            try:
                self.known[name] = self._unit_of_name(name)
            except Refusal as refusal:
                self.known[name] = refusal
            self.open.pop()
        if isinstance(found := self.known.get(name), Refusal):
            raise found
        if found is None or len(self.open) + self.heights[name] > LONGEST_CHAIN:
            raise _Endless(
                f"More than {LONGEST_CHAIN} names are each defined by the next.", [*self.open, name]
            )
        for user in self.open[-1:]:
            self.heights[user] = max(self.heights[user], self.heights[name] + 1)
        return found

    def _through(self, formulas: Sequence[str | None], tested: Sequence[Entry] = ()) -> list[str]:
        """Followed for the sake of circles."""
        try:
            return [self.unit_of(formula) for formula in (*formulas, *self._tests(tested)) if formula]
        except _Endless:
            raise
        except Refusal as error:
            raise _Elsewhere(str(error)) from error

    def _tests(self, entries: Sequence[Entry]) -> list[str | None]:
        return [
            name
            for each in entries
            if each.when.test and each.when.admits(self.function)
            for name in expression.names_in_test(each.when.test)
        ]

    def _unit_of_name(self, name: str) -> str:
        procedure, function = self.procedure, self.function
        if name in procedure.constants:
            return Value.of(procedure.constants[name]).unit
        if table := procedure.tables.get(name):
            self._through(table.by)
            return tables.unit_of(table, function.unit)
        if cases := [each for each in procedure.derived if each.name == name and each.when.admits(function)]:
            return self._through([each.formula for each in cases], cases)[0]
        stated = [each for each in procedure.parameters if each.name == name and each.when.admits(function)]
        if stated and not stated[0].choices:
            self._through([each.default for each in stated], stated)
            return function.unit if stated[0].unit == LIKE_VALUE else stated[0].unit or ""
        if series := procedure.all_series.get(name):
            return "" if series.is_ratio else self.role_unit(series.role)
        if of_role := role_and_fact(procedure, name):
            (role, fact), given = of_role, procedure.roles[of_role[0]]
            settings = [
                each for each in procedure.settings if each.role == role and each.when.admits(function)
            ]
            self._through([given.value, given.frequency, *([] if fact == "value" else [given.range])])
            if fact == "offset_compensation":
                self._through([formula for each in settings for formula in each.formulas.values()], settings)
            unit = OF_A_ROLE[fact]
            return self.role_unit(role) if unit is None else unit
        if name in OF_THE_POINT:
            drawn_on: dict[str, Sequence[Entry]] = {"slope": procedure.steps, "elapsed": procedure.series}
            self._through([], drawn_on.get(name, []))
            return OF_THE_POINT[name] or function.unit
        close = get_close_matches(name, [each for each in names_of(procedure) if each != name], n=1)
        if name in names_of(procedure):
            raise Refusal(f"The name “{name}” has no value for {function.label}.")
        raise Refusal(f"The name “{name}” is unknown." + (f" Did you mean “{close[0]}”?" if close else ""))

    def unit_of(self, formula: str) -> str:
        return expression.unit_of(formula, self.unit_of_name)

    def need(self, formula: str | None, unit: str, *path: str | int) -> None:
        with self.at(*path):
            if formula and (found := self.unit_of(formula)) != unit and formula != "0":
                raise Refusal(
                    f"{quoted(formula)} has the wrong dimension: for {self.function.label} it is "
                    f"{described(found)}, but must be {described(unit)}."
                )
        self.any_unit(formula, *path)

    def any_unit(self, formula: str | None, *path: str | int) -> None:
        with self.at(*path):
            if formula:
                self.unit_of(formula)
                sense.check_computable(formula, self.procedure, self.unit_of_name)

    def test(self, test: str | None, *path: str | int) -> None:
        with self.at(*path):
            if test:
                expression.check_test(test, self.unit_of_name)
                for side in expression.sides_of(test):
                    sense.check_computable(side, self.procedure, self.unit_of_name)

    def text(self, text: str, *path: str | int) -> None:
        choices = [each.name for each in self.procedure.parameters if each.choices]
        for name in Template(text).get_identifiers():
            if name not in (*self.procedure.roles, *choices, "terminals"):
                self.any_unit(name, *path)

    def table(self, name: str, table: Table) -> None:
        units = []
        for index, formula in enumerate(table.by):
            with self.at("tables", name, "by", index):
                units.append(self.unit_of(formula))
        with self.at("tables", name, "unit"):
            units.append(tables.unit_of(table, self.function.unit))
        for index, row in enumerate(table.rows if len(units) == len(table.by) + 1 else []):
            with self.at("tables", name, "rows", index):
                if len(row) != len(units):
                    raise Refusal(f"A row of this table has {len(units)} cells.")
                for cell, unit in zip(row, units, strict=True):
                    low, high = tables.ends_of(cell)
                    if any(end.unit != unit and (end.number or end.unit) for end in (low, high)):
                        raise Refusal(
                            f"{quoted(cell)} has the wrong dimension: it must be {described(unit)}."
                        )
                    if low.number > high.number:
                        raise Refusal(f"{quoted(cell)} must go from low to high.")
                if " to " in row[-1]:
                    raise Refusal("The last cell of a row is one figure.")
                figure = read_quantity(row[-1])
                if table.unit not in ("", LIKE_VALUE) and figure.number and not figure.unit.factors:
                    raise Refusal(f"{quoted(row[-1])} needs its unit: each cell stands for itself.")

    def entries(self) -> None:
        procedure = self.procedure
        for key in structure.CONDITIONAL:
            for path, entry in self.admitted(key):
                self.test(entry.when.test, *path, "when", "test")
                for field in ("text", "says"):
                    self.text(getattr(entry, field, ""), *path, field)
                self.test(getattr(entry, "test", None), *path, "test")
        for name, role in procedure.roles.items():
            if role.when.admits(self.function):
                for field in ("value", "range"):
                    self.need(getattr(role, field), self.role_unit(name), "roles", name, field)
                self.need(role.frequency, "Hz", "roles", name, "frequency")
                self.any_unit(role.prefer, "roles", name, "prefer")
                if self.role_unit(name) != self.function.unit and not (role.value or role.kind == ["fixed"]):
                    self.faults.append(
                        Fault(("roles", name), "It works in another unit, so it needs a value.")
                    )
        for index, each in enumerate(procedure.derived):
            if each.when.admits(self.function):
                self.any_unit(each.formula, "derived", index, "formula")
                with self.at("derived", index):
                    self.need(each.formula, self.unit_of_name(each.name), "derived", index, "formula")
        for index, given in enumerate(procedure.parameters):
            if given.when.admits(self.function) and not given.choices:
                unit = self.function.unit if given.unit == LIKE_VALUE else given.unit or ""
                self.need(given.default, unit, "parameters", index, "default")
        for index, series in enumerate(procedure.series):
            if series.when.admits(self.function):
                with self.at("series", index):
                    self.need(series.expected, self.unit_of_name(series.name), "series", index, "expected")
        for index, formula in enumerate(procedure.passes.same):
            self.any_unit(formula, "passes", "same", index)
        for index, span in enumerate(procedure.covers):
            for field in ("least", "most") if span in procedure.spans_for(self.function) else ():
                if end := getattr(span, field):
                    self.need(f"[{end}]" if end != "0" else end, self.function.unit, "covers", index, field)

    def bench(self) -> None:
        for index, entry in enumerate(self.procedure.settings):
            for key, formula in entry.formulas.items() if entry.when.admits(self.function) else ():
                self.need(formula, "", "settings", index, "formulas", key)
        for index, step in enumerate(self.procedure.steps):
            if step.when.admits(self.function):
                self.need(step.value, self.role_unit(step.role), "steps", index, "value")
                self.need(step.frequency, "Hz", "steps", index, "frequency")
                for field in ("interval", "delay") if step.sampling else ():
                    self.need(getattr(step.sampling, field), "s", "steps", index, "sampling", field)

    def input_unit(self, given: Input) -> str:
        if given.source == "readings":
            return self.unit_of_name(given.series_name)
        formulas = [formula for formula in (given.limit, given.value) if formula]
        units = {self.unit_of(formula) for formula in formulas}
        if len(units) > 1:
            raise Refusal("Its value and its limit have different dimensions.")
        return units.pop() if units else self.role_unit(given.role)

    def inputs(self) -> dict[str, str]:
        units: dict[str, str] = {}
        for index, given in enumerate(self.procedure.inputs):
            if given.when.admits(self.function):
                before = len(self.faults) + len(self.echoes)
                for field in ("value", "limit"):
                    self.any_unit(getattr(given, field), "inputs", index, field)
                if len(self.faults) + len(self.echoes) > before:
                    continue
                with self.at("inputs", index):
                    if units.setdefault(given.name, unit := self.input_unit(given)) != unit:
                        raise Refusal(
                            f"Here {given.name} is {described(unit)}, but above "
                            f"{described(units[given.name])}: they have different dimensions."
                            + self._constants_in(given)
                        )
        return units

    def _constants_in(self, given: Input) -> str:
        """Of all its entries, since a wrong unit in one of these is the likeliest cause."""
        alike = (
            each
            for each in self.procedure.inputs
            if each.name == given.name and each.when.admits(self.function)
        )
        names = (
            name
            for each in alike
            for text in (each.value, each.limit)
            if text
            for name in expression.names_in(text)
        )
        constants = self.procedure.constants
        said = [f"{name} = {constants[name]}" for name in dict.fromkeys(names) if name in constants]
        return f" Check the unit of {', '.join(said)}." if said else ""

    def model(self, model: str, place: int, units: dict[str, str]) -> None:
        procedure, function = self.procedure, self.function
        if missing := [name for name in gum.model_names(model)[1] if name not in units]:
            raise Refusal(f"For {function.label}, the input {missing[0]} has no source.")
        try:
            unit = expression.unit_of(model.partition("=")[2], units.__getitem__)
        except gum.BudgetError as error:
            # A sum names its odd member, and a formula is likelier to be at fault than the model.
            for index, given in enumerate(procedure.inputs):
                if given.name == error.input and given.source == "formula" and given.when.admits(function):
                    path = ("inputs", index, "limit" if given.limit else "value")
                    self.faults.append(
                        Fault(path, str(error).replace("formula", "model") + self._constants_in(given))
                    )
                    return
            raise Refusal(str(error).replace("formula", "model")) from error
        if unit != function.unit:
            raise Refusal(
                f"The model has the wrong dimension: for {function.label} it gives a result "
                f"{described(unit)}."
            )
        sense.check(procedure, function, place, units, self.unit_of_name)

    def models(self, units: dict[str, str]) -> None:
        others = self.procedure.other_models
        for place, other in enumerate(others):
            with self.at("other_models", place, "model"):
                if other.when.admits(self.function):
                    self.model(other.model, place, units)
        with self.at("model"):
            self.model(self.procedure.model, len(others), units)


def names_of(procedure: Definition) -> list[str]:
    """All that a formula may use."""
    of_roles = [f"{role}_{fact}" for role in procedure.roles for fact in OF_A_ROLE]
    listed = (
        dict.fromkeys(each.name for each in procedure.derived),
        dict.fromkeys(each.name for each in procedure.parameters),
    )
    return [
        *OF_THE_POINT,
        *procedure.constants,
        *procedure.tables,
        *listed[0],
        *listed[1],
        *procedure.all_series,
        *of_roles,
    ]


def _by_function(procedure: Definition) -> Iterator[_Check]:
    checks = [_Check(procedure, function) for function in dict.fromkeys(procedure.functions)]
    units = []
    for check in checks:
        check.entries()
        check.bench()
        units.append(check.inputs())
    # A table of resistances need not suit the functions that never look into it.
    for name, table in procedure.tables.items():
        for check in [each for each in checks if name in each.known] or checks[:1]:
            check.table(name, table)
    for check, found in zip(checks, units, strict=True):
        if not (check.faults or check.echoes):
            check.models(found)
        yield check


def _faults(procedure: Definition) -> list[Fault]:
    faults = list(structure.faults(procedure))
    for name, count in Counter([*names_of(procedure), "pi", "terminals"]).items():
        if count > 1:
            faults.append(
                Fault(structure.path_of(name, procedure) or ("roles",), f"The name “{name}” is taken.")
            )
    if any(len(sense.choices_of(procedure, each)) > sense.MOST_CHOICES for each in set(procedure.functions)):
        faults.append(Fault(("parameters",), f"Its choices combine in more than {sense.MOST_CHOICES} ways."))
    if faults:
        return faults
    # One fault for each place is enough, however many functions it spoils.
    found: dict[Path, Fault] = {}
    for check in _by_function(procedure):
        for fault in check.faults or check.echoes:
            found.setdefault(fault.path, fault)
    return list(found.values())


@lru_cache(maxsize=64)
def faults_in(text: str) -> list[Fault]:
    """None for a procedure that may be approved."""
    try:
        return located(text, _faults(read_file(text)))
    except Unsound as unsound:
        return unsound.faults


def faults_as(slug: str, text: str) -> list[Fault]:
    """Of a text that is to be a version of the method `slug`."""
    faults = faults_in(text)
    with suppress(Unsound):
        if read_file(text).slug != slug:
            said = f"This is a version of {slug}. To give it another short name, copy it as a new method."
            return located(text, [Fault(("slug",), said), *faults])
    return faults


def checked(text: str) -> Definition:
    if faults := faults_in(text):
        raise Unsound(faults)
    return read_file(text)
