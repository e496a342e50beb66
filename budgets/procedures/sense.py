"""Whether a model gives an error, with each standard's terms at full weight. Tried on made-up figures."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal, localcontext
from itertools import islice, product

from django.db import models

from budgets import gum
from budgets.gum import expression
from budgets.gum.exact import WORKING
from budgets.gum.expression import Value
from budgets.procedures.basics import When
from budgets.procedures.definition import DEVICE, Definition, Input
from budgets.procedures.situation import Situation
from budgets.procedures.structure import SHOWN, has_terms
from core.refusal import Refusal
from instruments.functions import Function, Setting
from instruments.models import Kind
from instruments.worth import TERMS

MOST_CHOICES = 200
# A model must work at one of these at least. A fixed correction is small beside the larger ones.
_VALUES = [Decimal(text) for text in ("1.7", "1.7e3", "1.7e-3", "1.7e9", "1.7e-9")]
_NEAR = Decimal("0.1")
_STEP = Decimal("1e-30")

Cases = Mapping[str, Input]


@dataclass(frozen=True, kw_only=True)
class _MadeUp(Situation):
    """One figure stands in for all that the register, a table or a technician would give."""

    stand_in: Decimal
    unit_of_name: Callable[[str], str]

    def look_up(self, name: str) -> Value:
        try:
            return super().look_up(name)
        except Refusal:
            return Value(self.stand_in, self.unit_of_name(name))

    def records_of(self, names: Iterable[str]) -> list[models.Model]:
        return []

    def setting_of(self, role: str) -> Setting:
        given = self.procedure.roles[role]
        if given.function and not given.value and Kind.FIXED in given.kind:
            return Setting(given.function, self.stand_in)
        return super().setting_of(role)

    def figure_of(self, given: Input) -> Decimal:
        if given.source == "readings":
            return self.expected(self.procedure.all_series[given.series_name])
        if given.source in SHOWN:
            return self.setting_of(given.role).value
        return self.value_of(given.value).number if given.value else Decimal(0)


@dataclass(frozen=True)
class _Variant:
    """A function with one set of choices. All other conditions may or may not hold."""

    procedure: Definition
    function: Function
    chosen: Mapping[str, str]

    def may_hold(self, when: When) -> bool:
        return when.admits(self.function) and when.chosen.items() <= self.chosen.items()

    def must_hold(self, when: When) -> bool:
        return self.may_hold(when) and when == When(functions=when.functions, chosen=when.chosen)

    def cases_of(self, name: str) -> Iterator[Input]:
        for given in self.procedure.inputs:
            conditions = given.when, self.procedure.roles[given.role].when
            if given.name == name and all(map(self.may_hold, conditions)):
                yield given
                if self.must_hold(given.when):
                    return


def choices_of(procedure: Definition, function: Function) -> list[dict[str, str]]:
    """Every combination, or one more than MOST_CHOICES."""
    offered: dict[str, dict[str, str]] = {}
    for each in procedure.parameters:
        if each.choices and each.when.admits(function):
            offered.setdefault(each.name, {}).update(each.choices)
    combined = islice(product(*offered.values()), MOST_CHOICES + 1)
    return [dict(zip(offered, each, strict=True)) for each in combined]


@dataclass(frozen=True)
class _Trial:
    formula: str
    units: Mapping[str, str]
    cases: Cases
    situation: _MadeUp
    figures: Mapping[str, Decimal]

    def error(self, moved: str = "") -> Decimal:
        def look_up(name: str) -> Value:
            return Value(self.figures[name] + _STEP * (name == moved), self.units[name])

        return expression.value_of(self.formula, look_up).number

    def slope(self, name: str) -> Decimal:
        return (self.error(name) - self.error()) / _STEP

    def weight(self, role: str) -> Decimal:
        """How the error follows the role's value, when all that it shows grows in proportion."""
        series = self.situation.procedure.all_series
        own = [
            name
            for name, given in self.cases.items()
            if given.role == role and given.source in SHOWN
            if not (given.source == "readings" and series[given.series_name].is_ratio)
        ]
        growth = sum((self.slope(name) * self.figures[name] for name in own), Decimal(0))
        if abs(growth) < abs(self.situation.setting.value) * Decimal("1e-9"):
            return Decimal(0)
        return growth / (self.situation.setting_of(role).value or 1)


def _perfect(
    variant: _Variant,
    formula: str,
    cases: Cases,
    units: Mapping[str, str],
    unit_of_name: Callable[[str], str],
) -> _Trial:
    """Figures at which a perfect device has no error."""
    procedure, function, said = variant.procedure, variant.function, []
    for value in _VALUES:
        for stand_in in (Decimal("1.3"), Decimal(1), Decimal("1e-6"), value):
            situation = _MadeUp(
                procedure=procedure,
                setting=Setting(function, value, Decimal(1000) if function.is_ac else None),
                cast={},
                parameters=variant.chosen,
                stand_in=stand_in,
                unit_of_name=unit_of_name,
            )
            try:
                figures = {name: situation.figure_of(given) for name, given in cases.items()}
                trial = _Trial(formula, units, cases, situation, figures)
                if abs(share := trial.error() / value) < _NEAR:
                    return trial
                said.append(
                    f"An error is the device's indication, {procedure.indication_name}, minus the reference "
                    f"value. By this model a perfect device would be {float(100 * share):.3g} % off. "
                    "Check its signs and factors, and the value at which each role works."
                )
            except Refusal as refusal:
                said.append(str(refusal))
    raise Refusal(said[0])


def _check_weights(trial: _Trial) -> None:
    procedure, cases = trial.situation.procedure, trial.cases
    indication = procedure.indication_name or ""
    if indication not in cases or abs(trial.slope(indication) - 1) > Decimal("1e-6"):
        raise Refusal(f"An error is the device's indication, {indication}, minus the reference value.")
    weights = {role: trial.weight(role) for role in {given.role for given in cases.values()}}
    for name, given in cases.items():
        weight, role = weights[given.role], procedure.roles[given.role]
        if role.cancels and weight:
            raise Refusal(f"The {given.role} is said to cancel, but the error follows its value.")
        if given.source not in (*TERMS, *SHOWN):
            continue
        if not (slope := trial.slope(name)):
            raise Refusal(f"{name} has no effect in this model, so it would be left out.")
        if given.source in ("certificate", "drift") and slope * weight > 0:
            raise Refusal(
                f"A standard's true value is what it shows minus {name}. Here {name} has the wrong sign."
            )
        if given.source in TERMS and weight:
            share = abs(slope / weight)
            is_correction = given.source in ("certificate", "drift")
            if share < Decimal("0.999") or (is_correction and share > Decimal("1.001")):
                raise Refusal(
                    f"{name} counts {float(share):.3g} times as much as the value of the {given.role}. "
                    "It belongs beside that value, with no factor of its own."
                )


def _check_present(variant: _Variant, names: list[str], before: list[When]) -> None:
    """`before` are the conditions of the models that take precedence."""
    procedure = variant.procedure
    in_model = {given.role for given in procedure.inputs if given.name in names}
    for name, role in procedure.roles.items():
        is_needed = name != DEVICE and not (role.auxiliary or role.cancels) and variant.may_hold(role.when)
        if is_needed and name not in in_model and role.when not in before:
            raise Refusal(f"The model leaves out the {name}, with all its terms.")
    if not any(has_terms(name, procedure) or _is_certified(name, procedure) for name in in_model):
        raise Refusal("No standard enters this model, so its result would be traceable to nothing.")


def _is_certified(role: str, procedure: Definition) -> bool:
    return any(given.role == role and given.source == "certified" for given in procedure.inputs)


def check(
    procedure: Definition,
    function: Function,
    place: int,
    units: Mapping[str, str],
    unit_of_name: Callable[[str], str],
) -> None:
    """Of the model at `place` among the other models, after which the usual one comes."""
    listed = [*((each.model, each.when) for each in procedure.other_models), (procedure.model, When())]
    (model, when), before = listed[place], [when for _, when in listed[:place]]
    names, formula = gum.model_names(model)[1], model.partition("=")[2]
    weighed: list[Cases] = []
    for chosen in choices_of(procedure, function):
        variant = _Variant(procedure, function, chosen)
        if not variant.may_hold(when) or any(map(variant.must_hold, before)):
            continue
        _check_present(variant, names, before)
        offered = {name: list(variant.cases_of(name)) for name in names}
        for name in (name for name in names if not offered[name]):
            choices = ", ".join(f"{key} = {choice}" for key, choice in chosen.items())
            raise Refusal(f"For {choices or function.label}, the input {name} has no source.")
        usual = {name: cases[-1] for name, cases in offered.items()}
        # Cases that differ only in their limit give the same value.
        others = [
            usual | {name: given}
            for name, cases in offered.items()
            for given in cases[:-1]
            if given.source in SHOWN or given.value != usual[name].value
        ]
        for cases in (usual, *others):
            with localcontext(WORKING):
                trial = _perfect(variant, formula, cases, units, unit_of_name)
                if cases not in weighed:
                    _check_weights(trial)
                    weighed.append(cases)


def check_computable(formula: str, procedure: Definition, unit_of_name: Callable[[str], str]) -> None:
    """Refuses a formula that has a value nowhere, as one that divides by zero."""
    names, refusals = expression.names_in(formula), []
    for base, growth in product(_VALUES, (Decimal("1.1"), Decimal("0.9"), Decimal("-1.1"))):
        figures = {name: Value(base * growth ** (n + 1), unit_of_name(name)) for n, name in enumerate(names)}
        figures |= {
            name: Value.of(procedure.constants[name]) for name in names if name in procedure.constants
        }
        try:
            expression.value_of(formula, figures.__getitem__)
        except Refusal as refusal:
            refusals.append(refusal)
        else:
            return
    raise refusals[0]
