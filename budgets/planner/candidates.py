"""Which of the lab's instruments are worth trying in a role."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal

from budgets.procedures import casting
from budgets.procedures.definition import DEVICE
from budgets.procedures.situation import Situation
from core.refusal import Refusal
from instruments import lookup
from instruments.functions import Function, Setting
from instruments.held import remembered
from instruments.models import Instrument, InstrumentModel, Kind

_RESISTANCE = (Function.OHM, Function.OHMF)


@remembered
def _has_function(instrument: Instrument, function: Function, day: date) -> bool:
    return bool(lookup.rows_of(instrument.model, function)) or any(
        each.as_left(function) for each in instrument.calibrations_until(day)
    )


def of_its_kind(situation: Situation, role: str, among: Iterable[Instrument], day: date) -> list[Instrument]:
    """In date or not. The device is none, and nor is a standard that has nothing to do with the function."""
    given, function = situation.procedure.roles[role], situation.function_of(role)
    return [
        each
        for each in among
        if each.model.kind in given.kind and (given.auxiliary or _has_function(each, function, day))
        if not casting.unfit(given, each) and each != situation.cast.get(DEVICE)
    ]


@remembered
def _has_rows(model: InstrumentModel) -> bool:
    return any(lookup.rows_of(model, function) for function in Function)


def _reaches(model: InstrumentModel, at: Setting) -> bool:
    functions = _RESISTANCE if at.function in _RESISTANCE else (at.function,)
    for function in (each for each in functions if lookup.rows_of(model, each)):
        with suppress(Refusal):
            row = lookup.rows_at(model, replace(at, function=function))[0]
            # A calibrator's resistor has its one value too.
            is_fixed = model.kind == Kind.FIXED or (function in _RESISTANCE and row.range == row.full_scale)
            if at.value == row.range or not is_fixed:
                return True
    return False


@remembered
def _is_at_hand(instrument: Instrument, day: date) -> bool:
    return not (instrument.withdrawal_on(day) or instrument.absence_on(day))


@remembered
def _is_out_of_date(instrument: Instrument, day: date) -> bool:
    status = instrument.status_on(day)
    return bool(status and status.tone == "bad")


def check_auxiliary(situation: Situation, role: str, day: date) -> None:
    """Refuses one that is not at hand, or whose rows do not reach the point. No budget asks this of it."""
    instrument, at = situation.playing(role), situation.setting_of(role)
    if not _is_at_hand(instrument, day):
        raise Refusal(f"{instrument} is withdrawn or away.")
    if _has_rows(instrument.model) and not _reaches(instrument.model, at):
        raise Refusal(f"By its specification rows, {instrument} does not reach {at}.")


def auxiliaries(
    situations: list[Situation], role: str, among: Iterable[Instrument], day: date
) -> list[Instrument]:
    """First the one that is known to reach most of the points, and of equals one that is in date."""
    ranked = []
    for each in of_its_kind(situations[0], role, among, day):
        reached = 0
        for situation in situations:
            with suppress(Refusal):
                reached += _reaches(each.model, with_cast(situation, {role: each}).setting_of(role))
        if _is_at_hand(each, day) and (reached or not _has_rows(each.model)):
            ranked.append(((-reached, _is_out_of_date(each, day), each.number), each))
    return [each for _, each in sorted(ranked, key=lambda pair: pair[0])]


def by_preference(situation: Situation, role: str, among: Iterable[Instrument]) -> list[list[Situation]]:
    """With each in a role of the point's own, in the order of `casting.offered`. Equals stand together."""
    prefer, ranked = situation.procedure.roles[role].prefer, defaultdict(list)
    for each in sorted(among, key=lambda each: each.number):
        trial = with_cast(situation, {role: each})
        try:
            ranked[trial.value_of(prefer).number if prefer else Decimal(0)].append(trial)
        except Refusal:
            ranked[Decimal("Infinity")].append(trial)  # It is tried first, so that its refusal is heard.
    return [ranked[key] for key in sorted(ranked, reverse=True)]


def with_cast(situation: Situation, more: dict[str, Instrument]) -> Situation:
    return replace(situation, cast={**situation.cast, **more})
