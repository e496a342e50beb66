"""Which instruments may fill a procedure's roles, and which is best where each point has its own."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date

from budgets.procedures.basics import is_among
from budgets.procedures.building import build
from budgets.procedures.definition import DEVICE, Definition, RoleDefinition
from budgets.procedures.measurement import Measurement
from budgets.procedures.situation import Situation
from budgets.procedures.standards import Appraise, appraise
from core.refusal import Refusal
from instruments import lookup
from instruments.models import Instrument

REASONS_SHOWN = 6


def unfit(role: RoleDefinition, instrument: Instrument, *, is_device: bool = False) -> str:
    """Why it cannot fill the role at any point, or nothing."""
    if instrument.model.kind not in role.kind:
        return f"{instrument} is not a {role.kinds_in_words}."
    if role.models and not is_among(instrument.model.name, role.models):
        return f"{instrument} is no {' or '.join(role.models)}."
    if not (is_device or instrument.is_standard or (role.auxiliary and not instrument.owner_id)):
        return f"{instrument} is not one of the lab's reference standards."
    return ""


def check_cast(procedure: Definition, cast: Mapping[str, Instrument]) -> None:
    """Of the device and the roles that are filled once for a job."""
    if set(cast) != {DEVICE, *procedure.standard_roles}:
        names = ", ".join([DEVICE, *procedure.standard_roles])
        raise Refusal(f"The procedure needs exactly these roles filled: {names}.")
    as_device = {name for name in cast if procedure.roles[name].may_be_device and cast[name] == cast[DEVICE]}
    if len(set(cast.values())) < len(cast) - len(as_device):
        raise Refusal("One instrument cannot fill two roles.")
    for name, instrument in cast.items():
        if why := unfit(procedure.roles[name], instrument, is_device=name in (DEVICE, *as_device)):
            raise Refusal(f"{procedure.roles[name].label}: {why}")


def check_for_point(situation: Situation, role: str, day: date) -> None:
    """Refuses an instrument that must not be offered for this point, as one driven beyond its rating."""
    instrument, procedure = situation.playing(role), situation.procedure
    if why := unfit(procedure.roles[role], instrument):
        raise Refusal(why)
    if list(situation.cast.values()).count(instrument) > 1:
        raise Refusal("One instrument cannot fill two roles.")
    if not procedure.roles[role].auxiliary:
        lookup.valid_calibration(instrument, day, situation.function_of(role))
    situation.setting_of(role)
    for said in situation.broken(each for each in procedure.rules if each.role == role):
        raise Refusal(said)


def offered(situation: Situation, role: str, among: Iterable[Instrument], day: date) -> list[Instrument]:
    """The one that the procedure prefers comes first."""
    ranked, prefer = [], situation.procedure.roles[role].prefer
    for instrument in among:
        trial = replace(situation, cast={**situation.cast, role: instrument})
        try:
            check_for_point(trial, role, day)
            ranked.append((trial.value_of(prefer).number if prefer else 0, instrument))
        except Refusal:
            continue
    return [instrument for _, instrument in sorted(ranked, key=lambda pair: (-pair[0], pair[1].number))]


def why_none(situation: Situation, role: str, among: Iterable[Instrument], day: date) -> str:
    """What keeps a point from having an instrument in a role of its own."""
    given, reasons = situation.procedure.roles[role], []
    for instrument in (each for each in among if not unfit(given, each)):
        try:
            check_for_point(replace(situation, cast={**situation.cast, role: instrument}), role, day)
        except Refusal as refusal:
            reasons.append(str(refusal))
        else:
            return f"Choose “{given.label}” in the point's details."
    return " ".join([f"No standard can serve as “{given.label}” here.", *reasons[:REASONS_SHOWN]])


def _would_serve(situation: Situation, day: date, appraise: Appraise) -> bool:
    try:
        build(Measurement(planned=situation, days=[day]), appraise)
    except Refusal:
        return False
    return True


def choose(
    situation: Situation, among: Iterable[Instrument], day: date, appraise: Appraise = appraise
) -> Iterator[tuple[str, Instrument]]:
    """For each role of the point's own that is still open: the best that gives a budget, else the best."""
    among = list(among)
    for role in situation.procedure.point_roles:
        if role in situation.roles and role not in situation.cast:
            trials = [
                replace(situation, cast={**situation.cast, role: each})
                for each in offered(situation, role, among, day)
            ]
            if trials:
                situation = next((each for each in trials if _would_serve(each, day, appraise)), trials[0])
                yield role, situation.cast[role]
