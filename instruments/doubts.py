"""What has come to light about a standard since the calibration that a budget rests on."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from core.quantities import display
from instruments import lookup
from instruments.lookup import NotInRegister
from instruments.models import (
    Basis,
    Calibration,
    CertificateValue,
    EventKind,
    Instrument,
    IntermediateCheck,
    Stage,
)
from instruments.worth import Worth, artefact_worth, worth


def _next_calibration(found: Worth) -> Calibration | None:
    calibrations = found.standard.calibrations_until(date.max)
    later = calibrations[calibrations.index(found.calibration) + 1 :]
    return next((each for each in later if each.bears_on(found.setting.function)), None)


def _findings(
    found: Worth, following: Calibration | None
) -> list[tuple[date, CertificateValue | IntermediateCheck]]:
    """Of this range, up to the state in which the next calibration found it."""
    start, end = found.calibration.calibrated_on, following.calibrated_on if following else date.max
    findings: list[tuple[date, CertificateValue | IntermediateCheck]] = [
        (each.on, each)
        for each in found.standard.checks.all()
        if start <= each.on < end and not each.retired_at
    ]
    if following and not following.is_as_left_only:
        findings += [(end, each) for each in following.current_values if each.stage != Stage.LEFT]
    place = (found.setting.function, found.setting.range)
    return [(day, each) for day, each in findings if each.place[:2] == place]


def is_outside(standard: Instrument, finding: CertificateValue | IntermediateCheck, day: date) -> bool:
    """Against what the register claimed for that point on `day`."""
    try:
        claimed = worth(standard, finding.setting, day)
    except NotInRegister:
        return False
    if claimed.basis != Basis.CORRECTED:
        return abs(finding.error) > claimed.terms["specification"].size
    allowed = math.hypot(2 * claimed.u, finding.expanded or 0)
    return abs(finding.error - claimed.deviation) > allowed


def _about(found: Worth, day: date) -> Iterator[str]:
    standard, following = found.standard, _next_calibration(found)
    if found.calibration.involved_adjustment and found.calibration.calibrated_on == day:
        yield (
            f"{standard.number} was adjusted on {day}, and the register holds no time of day. "
            "These figures apply only to readings taken after that."
        )
    for each in lookup.rested_on(found.calibration):
        if each.void_because:
            yield f"{found.calibration} rests on {each}, which was voided: {each.void_because}"
    for event in standard.events_until(
        following.calibrated_on if following else date.max, EventKind.WITHDRAWN, EventKind.REPAIR
    ):
        if event.on > day:
            what = "withdrawn" if event.kind == EventKind.WITHDRAWN else "repaired or adjusted"
            yield f"{standard.number} was {what} on {event.on}, after it served: {event.text}"
    for on, finding in _findings(found, following):
        # Where the standard did not serve on the finding's own day, the claim is that of the measurement.
        try:
            is_in_force = lookup.valid_calibration(standard, on, finding.function) == found.calibration
        except NotInRegister:
            is_in_force = False
        if is_outside(standard, finding, on if is_in_force else day):
            yield (
                f"{standard.number} was found {display.exact(finding.error, finding.unit)} off at "
                f"{finding.setting} on {on}, which is outside what budgets take it to be worth."
            )
    if found.calibration.is_by_artefacts:
        adjusted_on = found.calibration.calibrated_on
        for each in lookup.rested_on(found.calibration):
            try:
                yield from _about(artefact_worth(each.instrument, adjusted_on), adjusted_on)
            except NotInRegister:
                continue  # One that this function needs has refused the budget already.


def noted(found: Worth, day: date) -> Worth:
    """With notes for the reviewer. No figure changes, as a standard is judged on the day that it served."""
    return replace(found, notes=[*found.notes, *_about(found, day)])
