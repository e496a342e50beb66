"""What is stated for a point besides its setting: from typed text, and back."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal

from django import forms
from django.utils.text import capfirst

from budgets.procedures.definition import Definition, Parameter
from budgets.procedures.situation import Situation
from budgets.procedures.wording import small
from core.forms import number_in, text_of
from core.quantities import QuantityError, plain
from core.refusal import Refusal, quoted

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


class BadParameter(Refusal):
    def __init__(self, name: str, message: str) -> None:
        super().__init__(message)
        self.name = name


def _value(situation: Situation, given: Parameter, text: str) -> str:
    if given.choices:
        if text not in given.choices:
            raise BadParameter(given.name, f"{given.label} is one of: {', '.join(given.choices)}.")
        return text
    try:
        return plain(number_in(text, situation.unit_of(given)).normalize())
    except QuantityError as error:
        raise BadParameter(given.name, f"{given.label}: {error}") from error


def read(situation: Situation, texts: Mapping[str, str]) -> dict[str, str]:
    """As a point stores them. A choice that is the default anyway is left out."""
    known = situation.procedure.parameters
    choices = {each.name for each in known if each.choices}
    stated: dict[str, str] = {}
    # Choices first, since they decide which of the others apply.
    for name in sorted((name for name in texts if texts[name].strip()), key=lambda name: name not in choices):
        situation = replace(situation, parameters=dict(stated))
        if not (given := situation.first(known, name)):
            label = next((each.label for each in known if each.name == name), name)
            raise BadParameter(name, f"The procedure takes no {quoted(label)} at {situation.setting}.")
        value = _value(situation, given, texts[name].strip())
        if not given.choices or value != situation.choice(name):
            stated[name] = value
    return stated


def field_for(given: Parameter, procedure: Definition, *hints: str) -> forms.Field:
    """The default choice is sent as nothing, so that it suits the points that have no such choice."""
    if given.choices:
        usual = given.default or next(iter(given.choices))
        choices = [("" if name == usual else name, capfirst(label)) for name, label in given.choices.items()]
        return forms.ChoiceField(
            label=given.label, choices=choices, required=False, help_text=" ".join(hints)
        )
    if given.default:
        figure = procedure.constants.get(given.default, given.default)
        hints += (
            f"If empty: {figure}." if figure[0].isdigit() else "If empty, it follows from the register.",
        )
    return forms.CharField(label=given.label, max_length=200, required=False, help_text=" ".join(hints))


def _stated(situation: Situation) -> Iterator[tuple[Parameter, str]]:
    for given in {each.name: each for each in situation.procedure.parameters}.values():
        if (value := situation.parameters.get(given.name)) is not None:
            yield given, value if given.choices else text_of(Decimal(value), situation.unit_of(given))


def texts_of(situation: Situation) -> dict[str, str]:
    """The inverse of `read`."""
    return {given.name: text for given, text in _stated(situation)}


def in_words(situation: Situation) -> str:
    return "; ".join(
        f"{small(given.label)} {given.choices.get(text, text)}" for given, text in _stated(situation)
    )


def in_a_cell(situation: Situation) -> str:
    return "; ".join(f"{name} = {text}" for name, text in texts_of(situation).items())


def from_a_cell(situation: Situation, cell: str) -> dict[str, str]:
    """Such as `voltage = 500 V; load = open`."""
    pairs = [[side.strip() for side in part.split("=")] for part in cell.split(";") if part.strip()]
    if any(len(pair) != 2 or not all(pair) for pair in pairs) or len({pair[0] for pair in pairs}) < len(
        pairs
    ):
        raise Refusal(f"{quoted(cell)} must name each detail once, as in “voltage = 500 V; load = open”.")
    return read(situation, {pair[0]: pair[1] for pair in pairs})


def fitting(situation: Situation) -> dict[str, str]:
    """Without those that the procedure does not take at this point."""
    found = {}
    for name, value in situation.parameters.items():
        if given := situation.first(situation.procedure.parameters, name):
            if not (value in given.choices if given.choices else _NUMBER.fullmatch(value)):
                raise BadParameter(
                    name, f"{quoted(value)} does not suit “{given.label}” at {situation.setting}."
                )
            found[name] = value
    return found
