"""A procedure applied to one point with its instruments: what each name, condition and text comes to."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from string import Template
from typing import Any, TypeVar

from django.db import models

from budgets.gum import expression
from budgets.gum.expression import Value
from budgets.procedures import tables
from budgets.procedures.basics import Entry, When, is_among
from budgets.procedures.definition import DEVICE, LIKE_VALUE, Definition, Parameter, Rule, Series
from core.quantities import display, plain, read_quantity
from core.refusal import Refusal
from instruments import lookup
from instruments.functions import Function, Setting
from instruments.lookup import NotInRegister
from instruments.models import Basis, Instrument, Kind

# What a formula may know of a role, as in `resistor_value`, with its unit. None is that of the role.
OF_A_ROLE = {
    "value": None,
    "range": None,
    "test_current": "A",
    "rated_current": "A",
    "rated_voltage": "V",
    "power_coefficient": "1/W",
    "offset_compensation": "",
    "corrected": "",
}
OF_THE_POINT = {"value": None, "range": None, "frequency": "Hz", "mains": "Hz", "slope": "Hz", "elapsed": "s"}
TERMINALS = {"V": "voltage", "A": "current", "OHM": "two-wire resistance", "OHMF": "four-wire resistance"}

Case = TypeVar("Case", bound=Entry)


class NotYetMeasured(Refusal):
    """A name that only the readings give a value."""


class NoDevice(Refusal):
    """A name that only a device at hand gives a value."""


def short(number: Decimal, digits: int = 9) -> Decimal:
    """A computed figure: short enough to read, and the same on every machine."""
    return Decimal(plain(Decimal(f"{number:.{digits}g}").normalize()))


def shown(value: Value) -> str:
    if not value.unit and 0 < abs(value.number) < Decimal("1e-3"):
        return f"{plain(short(value.number.scaleb(6), 6))}\u00a0×\u00a010⁻⁶".replace("-", "−")
    if value.unit == "s" and value.number >= 600:
        return f"{plain(short(value.number / 60, 4))}\u00a0min"
    return str(display.trimmed(short(value.number), value.unit))


def a_minute(slope: Value) -> str:
    return f"{plain(short(slope.number * 6000, 2))}\u00a0% a minute"


def role_and_fact(procedure: Definition, name: str) -> tuple[str, str] | None:
    splits = ((name.removesuffix(f"_{fact}"), fact) for fact in OF_A_ROLE if name.endswith(f"_{fact}"))
    return next(((role, fact) for role, fact in splits if role in procedure.roles), None)


@dataclass(frozen=True, kw_only=True)
class Situation:
    """Before a device is at hand, as in planning, `cast` lacks it and `device_kind` says what it would be."""

    procedure: Definition
    setting: Setting
    cast: Mapping[str, Instrument]
    device_kind: Kind | None = None
    # A choice by its name; a quantity as a plain number in its unit.
    parameters: Mapping[str, str] = field(default_factory=dict)
    mains: int = 50
    # The mean of each series, `elapsed`, and a `slope` that a person accepted.
    observed: Mapping[str, Value] = field(default_factory=dict)

    @cached_property
    def _known(self) -> dict[Any, Any]:
        return {}

    def instrument(self, role: str) -> Instrument | None:
        return self.cast.get(self.procedure.roles[role].same_as or role)

    def playing(self, role: str) -> Instrument:
        if not (instrument := self.instrument(role)):
            lacking = NoDevice if role == DEVICE else NotInRegister
            raise lacking(f"No instrument is chosen as “{self.procedure.roles[role].label}”.")
        return instrument

    def kind_of(self, role: str) -> Kind | None:
        instrument = self.instrument(role)
        return Kind(instrument.model.kind) if instrument else self.device_kind if role == DEVICE else None

    @cached_property
    def roles(self) -> list[str]:
        """Those that this point needs."""
        return [name for name, role in self.procedure.roles.items() if self.holds(role.when)]

    def holds(self, when: When, role: str = DEVICE) -> bool:
        instrument, frequency = self.instrument(role), self.setting.frequency or 0
        model = instrument.model.name if instrument else ""
        return (
            when.admits(self.setting.function)
            and (when.models is None or is_among(model, when.models))
            and (when.kinds is None or self.kind_of(role) in when.kinds)
            and (when.up_to is None or frequency <= read_quantity(when.up_to).si)
            and all(self.choice(name) == choice for name, choice in when.chosen.items())
            and (when.test is None or expression.holds(when.test, self.look_up))
        )

    def applying(self, entries: Iterable[Case]) -> Iterator[Case]:
        """An entry of a role that the point does without does not apply."""
        for entry in entries:
            role = getattr(entry, "role", DEVICE)
            if (role == DEVICE or role in self.roles) and self.holds(entry.when, role):
                yield entry

    def first(self, entries: Iterable[Case], name: str) -> Case | None:
        return next(self.applying(each for each in entries if getattr(each, "name", None) == name), None)

    def choice(self, name: str) -> str | None:
        if not (parameter := self.first(self.procedure.parameters, name)):
            return None
        return self.parameters.get(name) or parameter.default or next(iter(parameter.choices))

    @cached_property
    def series(self) -> dict[str, Series]:
        return {each.name: each for each in self.applying(self.procedure.all_series.values())}

    def unit_of(self, part: Series | Parameter) -> str:
        if isinstance(part, Series):
            return "" if part.is_ratio else self.function_of(part.role).unit
        return self.setting.function.unit if part.unit == LIKE_VALUE else part.unit or ""

    def expected(self, series: Series) -> Decimal:
        """What a perfect device would give."""
        if series.expected:
            return short(self.value_of(series.expected).number, 12)
        return Decimal(1) if series.is_ratio else self.setting_of(series.role).value

    def scale_of(self, series: Series) -> Decimal:
        """The range that its readings are on."""
        return Decimal(1) if series.is_ratio else self.range_of(series.role)

    def function_of(self, role: str) -> Function:
        return self.procedure.roles[role].function or self.setting.function

    def setting_of(self, role: str) -> Setting:
        """Where the role works. Only the device has a range in it; for the others, see `range_of`."""
        if role == DEVICE:
            return self.setting
        if (key := ("setting", role)) not in self._known:
            given, function = self.procedure.roles[role], self.function_of(role)
            value, frequency = self.setting.value, self.setting.frequency if function.is_ac else None
            if given.value:
                value = short(self.value_of(given.value).number, 12)
            elif self.kind_of(role) == Kind.FIXED and given.function:
                value = lookup.nominal_of(self.playing(role), function)
            if given.frequency:
                frequency = short(self.value_of(given.frequency).number)
            self._known[key] = Setting(function, value, frequency)
        setting: Setting = self._known[key]
        return setting

    def range_of(self, role: str) -> Decimal:
        if (key := ("range", role)) not in self._known:
            self._known[key] = self._range(role)
        found: Decimal = self._known[key]
        return found

    def _range(self, role: str) -> Decimal:
        given, setting = self.procedure.roles[role], self.setting_of(role)
        if role == DEVICE:
            return setting.range or abs(setting.value) or Decimal(1)
        if given.range:
            return short(self.value_of(given.range).number)
        model = self.playing(role).model
        if given.headroom:
            roomy = replace(setting, value=setting.value * (1 + read_quantity(given.headroom).si))
            try:
                return lookup.rows_at(model, roomy)[0].range
            except NotInRegister:
                pass  # Its top range is all the room that there is.
        return lookup.rows_at(model, setting)[0].range

    def settings_of(self, role: str) -> dict[str, Any]:
        """Every entry that applies is used, later ones over earlier ones."""
        values: dict[str, Any] = {}
        for entry in self.applying(each for each in self.procedure.settings if each.role == role):
            computed = {key: self.value_of(formula).number for key, formula in entry.formulas.items()}
            values |= entry.values | {key: plain(short(number, 4)) for key, number in computed.items()}
        return values

    def value_of(self, formula: str) -> Value:
        return expression.value_of(formula, self.look_up)

    def look_up(self, name: str) -> Value:
        return self._entry(name)[0]

    def records_of(self, names: Iterable[str]) -> list[models.Model]:
        """The register's records that these names draw on."""
        return list(dict.fromkeys(record for name in names for record in self._entry(name)[1]))

    def _entry(self, name: str) -> tuple[Value, list[models.Model]]:
        if name not in self._known:
            self._known[name] = self._work_out(name)
        entry: tuple[Value, list[models.Model]] = self._known[name]
        return entry

    def _by_formula(self, formula: str) -> tuple[Value, list[models.Model]]:
        return self.value_of(formula), self.records_of(expression.names_in(formula))

    def _work_out(self, name: str) -> tuple[Value, list[models.Model]]:
        procedure, unit = self.procedure, self.setting.function.unit
        if name in procedure.constants:
            return Value.of(procedure.constants[name]), []
        if table := procedure.tables.get(name):
            keys = [self.value_of(formula) for formula in table.by]
            if (figure := tables.figure(table, [key.number for key in keys])) is None:
                raise Refusal(
                    f"The procedure's table “{table.label}” has no row for {', '.join(map(shown, keys))}. "
                    "The lab adds its own figure in a new version of the procedure."
                )
            return Value(figure, tables.unit_of(table, unit)), []
        if derived := self.first(procedure.derived, name):
            return self._by_formula(derived.formula)
        if parameter := self.first(procedure.parameters, name):
            return self._stated(parameter)
        if of_role := role_and_fact(procedure, name):
            return self._of_role(*of_role)
        return self._of_point(name), []

    def _of_point(self, name: str) -> Value:
        setting = self.setting
        if name == "slope":
            limits = [
                read_quantity(step.slope.limit).si
                for step in self.applying(self.procedure.steps)
                if step.slope
            ]
            accepted = self.observed.get(name, Value(Decimal(0), "Hz"))
            return Value(max(max(limits, default=Decimal(0)) / 60, accepted.number), "Hz")
        if name in self.observed:
            return self.observed[name]
        if name == "elapsed" and any(each in self.observed for each in self.series):
            raise Refusal("This method needs the time of day of each series. Enter the readings with it.")
        if name in (*self.procedure.all_series, "elapsed"):
            raise NotYetMeasured(f"“{name}” is known only once the point has been measured.")
        figures = {
            "value": setting.value,
            "range": self.range_of(DEVICE),
            "frequency": setting.frequency or Decimal(0),
            "mains": Decimal(self.mains),
        }
        if name not in figures:
            raise Refusal(f"The procedure gives “{name}” no value at {setting}.")
        return Value(figures[name], OF_THE_POINT[name] or setting.function.unit)

    def _stated(self, parameter: Parameter) -> tuple[Value, list[models.Model]]:
        if stated := self.parameters.get(parameter.name):
            return Value(Decimal(stated), self.unit_of(parameter)), []
        cure = f"State “{parameter.label}” at the point."
        if not parameter.default:
            raise Refusal(cure)
        try:
            return self._by_formula(parameter.default)
        except NotInRegister as refusal:
            raise NotInRegister(f"{refusal} Or s{cure[1:]}") from refusal

    def _of_role(self, role: str, fact: str) -> tuple[Value, list[models.Model]]:
        unit = self.function_of(role).unit
        if fact in ("value", "range"):
            return Value(self.range_of(role) if fact == "range" else self.setting_of(role).value, unit), []
        if fact == "offset_compensation":
            return Value(Decimal(self.settings_of(role).get(fact) is True), ""), []
        instrument = self.playing(role)
        if fact == "corrected":
            return Value(
                Decimal(lookup.basis_of(instrument, self.function_of(role)) == Basis.CORRECTED), ""
            ), []
        holders: list[models.Model] = [instrument]
        if fact == "test_current":
            rows = lookup.rows_at(instrument.model, replace(self.setting_of(role), range=self.range_of(role)))
            holders = [lookup.confirmed(row) for row in rows if row.test_current]
        for holder in holders:
            if (figure := getattr(holder, fact)) is not None:
                return Value(figure, OF_A_ROLE[fact] or ""), [holder]
        raise NotInRegister(f"The register gives no {fact.replace('_', ' ')} for {instrument}.")

    def shown(self, name: str) -> str:
        return (a_minute if name == "slope" else shown)(self.look_up(name))

    def say(self, text: str, *, if_unknown: str = "") -> str:
        """With each $name filled in: a role by its register number, any other by its value."""
        template, function = Template(text), self.setting.function

        def words(name: str) -> str:
            if name == "terminals":
                return TERMINALS.get(function, TERMINALS.get(function.unit, "measuring"))
            if name in self.procedure.roles:
                return instrument.number if (instrument := self.instrument(name)) else f"the {name}"
            if (parameter := self.first(self.procedure.parameters, name)) and parameter.choices:
                return parameter.choices[self.choice(name) or ""]
            try:
                return self.shown(name)
            except (NotYetMeasured, NoDevice, NotInRegister):
                if if_unknown:
                    return if_unknown
                raise

        return template.safe_substitute({name: words(name) for name in template.get_identifiers()})

    def _is_broken(self, rule: Rule) -> bool:
        open_yet = (NotYetMeasured, NoDevice, *([NotInRegister] if rule.if_known else []))
        try:
            if not any(self.applying([rule])):
                return False
        except open_yet:
            return False
        # Each by itself, so that a figure which is lacking does not excuse a rating that is known.
        for comparison in expression.comparisons(rule.test):
            with suppress(*open_yet):
                if not expression.holds(" ".join(comparison), self.look_up):
                    return True
        return False

    def broken(self, rules: Iterable[Rule]) -> Iterator[str]:
        """Comparisons on readings or on the device are passed over until those are there."""
        return (self.say(rule.says, if_unknown="(not known)") for rule in rules if self._is_broken(rule))

    def check(self) -> None:
        """Refuses what the method does not reach, or one of its rules forbids."""
        if not self.procedure.reaches(self.setting):
            raise Refusal(outside(self.procedure, self.setting))
        for said in self.broken(self.procedure.rules):
            raise Refusal(said)


def outside(procedure: Definition, setting: Setting) -> str:
    function = setting.function
    if function not in procedure.functions:
        return f"The procedure “{procedure.title}” does not cover {function.label}."
    spans = "; ".join(map(str, procedure.spans_for(function)))
    return f"{setting} is outside the range of “{procedure.title}”, which serves {spans}."
