"""A procedure's parts in the lab's words, for any point."""

import re
from dataclasses import dataclass
from decimal import Decimal
from string import Template
from typing import Any

from budgets.gum import expression
from budgets.gum.errors import listed
from budgets.procedures.basics import When
from budgets.procedures.definition import (
    DEVICE,
    LIKE_VALUE,
    Definition,
    Input,
    Parameter,
    RoleDefinition,
    Settings,
    Step,
)
from budgets.procedures.situation import role_and_fact
from core.quantities import plain
from core.refusal import Refusal
from instruments.functions import Function
from instruments.models import Kind

OCCASIONS = {
    "start": "At the start",
    "wiring": "When the leads must move",
    "setup": "At a new function, range or frequency",
    "point": "At each point",
    "end": "At the end",
}
OF_THE_POINT = {
    "value": "The point's value",
    "range": "The device's range",
    "frequency": "The point's frequency",
    "mains": "The lab's mains frequency",
    "slope": "The share by which readings may still move each second, once they count as settled",
    "elapsed": "The time from the point's first reading to its last",
}
_OF_A_ROLE = {
    "value": "The value at which {} works",
    "range": "The range on which {} works",
    "test_current": "The test current of {} on that range, from the register",
    "rated_current": "The rated current of {}, from the register",
    "rated_voltage": "The rated voltage of {}, from the register",
    "power_coefficient": "The power coefficient of {}, from the register",
    "offset_compensation": "1 where the settings of {} compensate offsets, else 0",
    "corrected": "1 where {} counts at corrected values, else 0",
}
# What a role's switch says at 0, and at 1.
_SWITCHES = {
    "offset_compensation": ("{} does not compensate offsets", "{} compensates offsets"),
    "corrected": ("{} does not count at corrected values", "{} counts at corrected values"),
}
_SOURCES = {
    "setting": "The setting or nominal value of {}, which is exact",
    "specification": "The specification of {} at the point, unless it is corrected by its certificate",
    "temperature": "The temperature coefficient of {}, times the largest excursion",
    "resolution": "Half the last digit of {}",
    "certificate": "U/k from the certificate of {}, and on corrected values its certified error",
    "drift": "The drift of {} since its calibration, unless its specification includes that",
    "interpolation": "Linearity of {}, or interpolation between its certified points",
    "certified": "The certified value of {} at exactly this setting, with its whole uncertainty",
}
_KINDS = {Kind.METER: "meter", Kind.SOURCE: "source", Kind.FIXED: "fixed standard"}
_SETTINGS = {"nplc": "NPLC", "ac_method": "AC method", "resolution_percent": "resolution in %"}
_SIGNS = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠", " * ": " · ", " - ": " − ", "[": "", "]": ""}


def formula(text: str) -> str:
    text = re.sub(r"\[([^\]]*)\](?=\^)|(?<=/ )\[([^\]]*)\]", lambda held: f"({held[1] or held[2]})", text)
    for typed, printed in _SIGNS.items():
        text = text.replace(typed, printed)
    return text


def _comparisons(text: str) -> list[tuple[str, str, str]]:
    """None in a plain formula, or in a draft's broken test."""
    try:
        return expression.comparisons(text)
    except Refusal:
        return []


def duration(seconds: Decimal) -> str:
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= size and not seconds % size:
            return f"{seconds // size:f}\u00a0{unit}"
    return f"{plain(seconds.normalize())}\u00a0s"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def small(label: str) -> str:
    """Within a sentence. "AC voltage" keeps its capitals."""
    return label[:1].lower() + label[1:] if label[1:2].islower() else label


def _one_of(names: list[str]) -> str:
    return f"{'an' if re.match('[AEIO8]', names[0]) else 'a'} {' or '.join(names)}" if names else "nothing"


def in_functions(functions: list[Function]) -> str:
    labels = {each: small(str(each.label)) for each in functions}
    labels |= {each: " ".join(labels[each].split(", ")[::-1]) for each in labels if each.unit == "Ω"}
    if {Function.OHM, Function.OHMF} <= labels.keys():
        del labels[Function.OHMF]
        labels[Function.OHM] = "resistance"
    return listed(list(labels.values()), len(Function)) or "no function"


@dataclass(frozen=True)
class Wording:
    """Copes with a draft whose references lead nowhere."""

    procedure: Definition

    def label(self, role: str) -> str:
        return self.procedure.roles[role].label if role in self.procedure.roles else role

    def the(self, role: str) -> str:
        return f"the {small(self.label(role))}"

    def parameter(self, name: str) -> Parameter | None:
        return next((each for each in self.procedure.parameters if each.name == name), None)

    def filled(self, text: str) -> str:
        """A formula, with the constants' figures in place of their names."""
        constants = self.procedure.constants

        def figure(found: re.Match[str]) -> str:
            return f"[{constants[found[0]]}]" if found[0] in constants else found[0]

        return formula(re.sub(r"\[[^\]]*\]|\w+", figure, text))

    def _side(self, text: str) -> str:
        of_role = role_and_fact(self.procedure, text)
        return f"{self.the(of_role[0])}'s {of_role[1].replace('_', ' ')}" if of_role else self.filled(text)

    def _compared(self, left: str, sign: str, right: str) -> str:
        role, fact = role_and_fact(self.procedure, left) or ("", "")
        if fact in _SWITCHES and sign == "==" and right in ("0", "1"):
            return _SWITCHES[fact][int(right)].format(self.the(role))
        return f"{self._side(left)} {formula(sign)} {self._side(right)}"

    def test(self, text: str) -> str:
        """A side that is one fact of a role is put in words."""
        return " and ".join(self._compared(*each) for each in _comparisons(text)) or self.filled(text)

    def names_shown(self, text: str) -> list[str]:
        """Of a formula or test: those that are not put in words, and so need explaining."""
        if sides := [side for left, _, right in _comparisons(text) for side in (left, right)]:
            text = " ".join(side for side in sides if not role_and_fact(self.procedure, side))
        return re.findall(r"\w+", text)

    def amount(self, text: str) -> str:
        """A formula within a sentence."""
        filled = self.filled(text)
        return self.text(f"${text}") if re.fullmatch(r"[A-Za-z]\w*", filled) else filled

    def text(self, text: str) -> str:
        """What only a point can fill in stands in angle brackets."""

        def words(name: str) -> str:
            if name in self.procedure.roles:
                return self.the(name)
            if name in self.procedure.constants or name == "terminals":
                return self.procedure.constants.get(name, "matching")
            given = self.parameter(name)
            return f"⟨{small(given.label) if given else name.replace('_', ' ')}⟩"

        template = Template(text)
        filled = template.safe_substitute({name: words(name) for name in template.get_identifiers()})
        return capital(filled) if text.startswith("$") else filled

    def condition(self, when: When, role: str = DEVICE) -> str:
        parts = []
        if when.functions is not None:
            parts.append(f"for {in_functions(when.functions)}")
        taken = self.procedure.roles[role].models if role in self.procedure.roles else None
        if when.models not in (None, taken):
            parts.append(f"if {self.the(role)} is {_one_of(when.models or [])}")
        if when.kinds is not None:
            parts.append(f"if {self.the(role)} is {_one_of([_KINDS[each] for each in when.kinds])}")
        if when.up_to:
            parts.append(f"up to {when.up_to}")
        for name, choice in when.chosen.items():
            given = self.parameter(name)
            label, chosen = (
                (small(given.label), given.choices.get(choice, choice)) if given else (name, choice)
            )
            parts.append(f"if the {label} is “{chosen}”")
        if when.test:
            parts.append(f"if {self.test(when.test)}")
        return capital(", ".join(parts))

    def applies(self, entry: Any) -> str:
        """Its own condition, and that of its role."""
        role = getattr(entry, "role", DEVICE)
        needed = self.procedure.roles.get(role)
        conditions = self.condition(needed.when) if needed else "", self.condition(entry.when, role)
        return ". ".join(dict.fromkeys(filter(None, conditions)))

    def meaning(self, name: str) -> str:
        """Of a name that the procedure does not itself define."""
        if series := self.procedure.all_series.get(name):
            return f"The mean of the readings “{series.label}”"
        if of_role := role_and_fact(self.procedure, name):
            return _OF_A_ROLE.get(of_role[1], f"The {of_role[1]} of {{}}").format(self.the(of_role[0]))
        return OF_THE_POINT.get(name, "")

    def _readings(self, name: str, noun: str = "readings") -> str:
        series = self.procedure.all_series.get(name)
        count = self.procedure.count_of(series) if series else self.procedure.readings
        return f"{count} {noun}"

    def source(self, given: Input) -> str:
        who = self.the(given.role)
        if given.source == "readings":
            series = self.procedure.all_series.get(given.series_name)
            if series and series.count == 1:
                return f"The value that {who} shows, which is exact"
            return f"The mean of {self._readings(given.series_name)} of {who}, with s/√n"
        if given.source == "none":
            return f"Does not apply. {given.reason or ''}"
        if given.source != "formula":
            return _SOURCES[given.source].format(who)
        parts = [f"The value {formula(given.value)}"] if given.value else []
        if given.limit:
            limit = formula(given.limit)
            limit = limit if re.fullmatch(r"\w+", limit) else f"({limit})"
            shape = given.distribution.replace("u-", "U-")
            parts.append(f"U = {limit}, k = {given.k}" if given.k else f"within ±{limit}, {shape}")
        names = dict.fromkeys(re.findall(r"\w+", f"{given.value or ''} {given.limit or ''}"))
        constants = self.procedure.constants
        figures = [f"{name} = {constants[name]}" for name in names if name in constants]
        figures += [f"{name} from its table" for name in names if name in self.procedure.tables]
        parts += ["which is exact"] * (not given.limit)
        parts += [f"with {listed(figures)}"] if figures else []
        return capital(", ".join(parts))

    def stated(self, given: Parameter) -> str:
        if given.choices:
            usual = given.default or next(iter(given.choices))
            choices = (
                f"{label}{' (the default)' * (name == usual)}" for name, label in given.choices.items()
            )
            return f"One of: {'; '.join(choices)}"
        unit = "the point's unit" if given.unit == LIKE_VALUE else given.unit
        otherwise = f"if not stated, {self.filled(given.default)}" if given.default else "it has no default"
        return f"{f'In {unit}' if unit else 'A plain number'}; {otherwise}"

    def needs(self, role: RoleDefinition) -> str:
        return capital(_one_of(role.models or [_KINDS[each] for each in role.kind]))

    def _preferred(self, prefer: str) -> str:
        is_negated = re.fullmatch(r"-\w*(\([^()]*\))?", prefer)
        size = f"smallest {self.amount(prefer[1:])}" if is_negated else f"largest {self.amount(prefer)}"
        return f"The one with the {size} is preferred."

    def remarks(self, role: RoleDefinition) -> list[str]:
        works = [
            role.function and f"in {in_functions([role.function])}",
            role.value and f"at {self.amount(role.value)}",
            role.frequency and f"at {self.amount(role.frequency)}",
            role.range and f"on the range {self.amount(role.range)}",
            role.headroom and f"on a range with {role.headroom} to spare",
        ]
        remarks = [
            role.same_as and f"The same instrument as {self.the(role.same_as)}.",
            any(works) and f"It works {', '.join(each for each in works if each)}.",
            role.per_point and "It is chosen for each point.",
            role.prefer and self._preferred(role.prefer),
            role.may_be_device and "The device itself may serve, once this lab has calibrated it there.",
            role.auxiliary and "It needs no calibration.",
            role.cancels and f"Its own terms do not count. {role.cancels}",
            role.row_by_age and "Its specification is that of the shortest interval since its calibration.",
            role.with_linearity and "Its linearity counts on every basis.",
            role.leave_uncorrected and f"Its known error is left in, as a {role.leave_uncorrected} limit.",
        ]
        return [each for each in remarks if isinstance(each, str) and each]

    def settings(self, entry: Settings) -> str:
        values = {
            key: ("off", "on")[each] if isinstance(each, bool) else each for key, each in entry.values.items()
        }
        values |= {key: f"= {formula(each)}" for key, each in entry.formulas.items()}
        return capital(
            ", ".join(f"{_SETTINGS.get(key, key.replace('_', ' '))} {values[key]}" for key in values)
        )

    def _settle(self, step: Step) -> str:
        said = f"Wait until {self.the(step.role)} has settled"
        said += f", and {duration(step.seconds)} more" if step.seconds else ""
        if slope := step.slope:
            said += (
                f". Then wait until {self.the(slope.role)} moves less than {slope.limit} a minute over "
                f"{duration(slope.window_seconds)}, for {duration(slope.longest_seconds)} at most"
            )
        return said

    def _sample(self, step: Step) -> str:
        if not (burst := step.sampling):
            return ""
        trigger = {"timer": "by its timer", "external": "externally", "level": "by level"}[burst.trigger]
        trigger += "" if burst.level_percent is None else f" at {burst.level_percent} % of the range"
        delay = f", after a delay of {formula(burst.delay)}" if burst.delay else ""
        samples = f"{burst.samples} samples, one every {formula(burst.interval)}"
        return f", each the mean of {samples}, triggered {trigger}{delay}"

    def step(self, step: Step) -> str:
        who, series = self.the(step.role), self.procedure.all_series.get(step.series_name)
        is_one_of_several = sum(each.role == step.role for each in self.procedure.all_series.values()) > 1
        named = f" for “{series.label}”" if series and is_one_of_several else ""
        at = f" at {self.amount(step.frequency)}" if step.frequency else ""
        match step.op:
            case "prompt":
                return self.text(step.text)
            case "warm_up":
                said = f"Let {who} warm up for {duration(step.seconds)}"
                said += ", or as its maker says" * step.or_as_maker_says
            case "configure":
                said = f"Set {who} to its function and range{at}"
            case "source":
                value = self.amount(step.value) if step.value else "its value"
                said = f"Set {who} to {value}{at}, and switch it on"
            case "settle":
                said = self._settle(step)
            case "read" | "digitise":
                said = f"Take {self._readings(step.series_name)} of {who}{named}{self._sample(step)}"
            case "ratio":
                said = f"Take {self._readings(step.series_name, 'ratios')} from {who}{named}"
            case "report":
                said = f"Record the value that {who} shows"
            case "reference":
                said = f"Store the reading of {who} as its reference"
            case "autocalibrate":
                said = f"Autocalibrate {who} with its inputs open"
                said += f", then wait {duration(step.seconds)}" if step.seconds else ""
                valid = duration(step.valid_seconds)
                said += f". Not if that was done within {valid} and 1 K" if step.valid_seconds else ""
            case "zero":
                said = f"Zero {who}"
            case "standby":
                said = f"Put {who} in standby"
        return f"{said}."

    def occasion(self, step: Step) -> str:
        return OCCASIONS["start" if step.op == "warm_up" else step.on]

    def step_applies(self, step: Step) -> str:
        """A step that takes readings is passed over where its series is."""
        series = self.procedure.all_series.get(step.series) if step.series else None
        return self.applies(step) or (self.applies(series) if series else "")
