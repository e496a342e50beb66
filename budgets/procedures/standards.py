"""What the standards of a point were worth when it was measured, and the evidence of their traceability."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import Any

from django.db.models import prefetch_related_objects

from budgets.procedures.definition import DEVICE
from budgets.procedures.measurement import Known, Measurement
from budgets.procedures.situation import short
from core.quantities import EXACT, display, plain
from core.records import source_of
from core.refusal import Refusal
from instruments import lookup
from instruments.doubts import noted
from instruments.functions import Setting
from instruments.lookup import NotInRegister
from instruments.models import Basis, Calibration, CertificateValue, Instrument, Kind
from instruments.worth import Worth, worth

# A standard is judged at the value that was expected, unless its readings lie further off than this share.
NEAR_ENOUGH = Decimal("0.01")

Appraise = Callable[..., Worth]


def appraise(standard: Instrument, setting: Setting, measurement: Measurement, **options: Any) -> Worth:
    """On the last day of measurement, when the standard had drifted longest."""
    return noted(worth(standard, setting, max(measurement.days), **options), min(measurement.days))


def evidence(calibration: Calibration) -> dict[str, Any]:
    instrument = calibration.instrument
    return {
        "number": instrument.number,
        "model": str(instrument.model),
        "description": instrument.model.description,
        "serial": instrument.serial,
        "issuer": calibration.issuer,
        "certificate": calibration.number,
        "calibrated_on": str(calibration.calibrated_on),
        "due_on": str(calibration.due_on),
        "source": source_of(calibration),
    }


class Standards:
    """Refuses where one of them was not fit to serve."""

    def __init__(self, measurement: Measurement, appraise: Appraise = appraise) -> None:
        self.measurement, self.situation = measurement, measurement.situation
        self.worths: dict[str, Worth] = {}
        self.certified: dict[str, Known] = {}
        self.evidence: list[dict[str, Any]] = []
        procedure = self.situation.procedure
        for name in self.situation.roles:
            role, sources = (
                procedure.roles[name],
                {each.source for each in procedure.inputs if each.role == name},
            )
            if name == DEVICE or role.auxiliary:
                continue
            # Each term would read these again.
            prefetch_related_objects(
                [self.situation.playing(name)], "events", "calibrations__values", "bases"
            )
            if "certified" in sources:
                self.certified[name] = self._certified(name)
                at = self.situation.setting_of(name).stored()
                self.evidence += [each | {"role": name, "at": at} for each in self.certified[name].standards]
            elif role.cancels:
                self.evidence.append(evidence(self._calibration(name)) | {"role": name})
            else:
                self._calibration(name)
                found = appraise(
                    self.situation.playing(name),
                    self._working_point(name),
                    measurement,
                    kelvins=max(procedure.ambient.kelvins, measurement.kelvins),
                    by_age=role.row_by_age,
                    uncorrected=role.leave_uncorrected,
                    with_linearity=role.with_linearity,
                )
                self.worths[name] = self._as_shown(name, found)
                self.evidence.append(_with_basis(name, self.worths[name]))

    def _calibration(self, role: str) -> Calibration:
        standard, function = self.situation.playing(role), self.situation.function_of(role)
        found = {lookup.valid_calibration(standard, day, function) for day in self.measurement.days}
        if len(found) > 1:
            raise Refusal(f"{standard} was calibrated between these readings. Exclude the earlier ones.")
        return found.pop()

    def _working_point(self, role: str) -> Setting:
        situation = self.situation
        setting, given = situation.setting_of(role), situation.procedure.roles[role]
        if given.range or given.headroom:
            setting = replace(setting, range=situation.range_of(role))
        for series in situation.series.values():
            is_at_setting = series.role == role and not (series.is_ratio or series.expected)
            if is_at_setting and setting.value and (mean := situation.observed.get(series.name)):
                is_far = abs(mean.number - setting.value) > NEAR_ENOUGH * abs(setting.value)
                if is_far and situation.kind_of(role) == "meter":
                    return replace(setting, value=short(mean.number, 3), range=situation.range_of(role))
        return setting

    def _as_shown(self, role: str, found: Worth) -> Worth:
        """A certified resistor is worth its reference value, whatever value the calibrator shows for it."""
        situation, term = self.situation, found.terms["certificate"]
        own = (each.name for each in situation.series.values() if each.role == role and each.count == 1)
        shown = situation.observed.get(next(own, ""))
        is_corrected = (
            found.basis == Basis.CORRECTED and not situation.procedure.roles[role].leave_uncorrected
        )
        if not (shown and is_corrected and situation.kind_of(role) == Kind.SOURCE):
            return found
        values = [each for each in term.records if isinstance(each, CertificateValue)]
        if [each.setting for each in values] != [found.setting]:
            raise NotInRegister(
                f"{found.calibration} has no value at just {found.setting}, to correct it by."
            )
        if shown.number == values[0].indicated:
            return found
        deviation = EXACT.subtract(shown.number, values[0].reference)
        how = (
            f"Shown minus certified: {display.trimmed(deviation, shown.unit)}; {term.how.partition('; ')[2]}"
        )
        return replace(found, terms=found.terms | {"certificate": replace(term, value=deviation, how=how)})

    def _certified(self, role: str) -> Known:
        """The value with its whole uncertainty, at exactly this setting."""
        situation, earlier = self.situation, self.measurement.earlier
        source, at = situation.playing(role), situation.setting_of(role)
        if source == situation.instrument(DEVICE):
            if at == replace(situation.setting, range=None):
                raise Refusal(f"At {at}, {source} would be compared with itself.")
            # Never its certificate in the register, which it would thereby renew.
            if earlier and (known := earlier(at)):
                return known
            raise NotInRegister(
                f"{source} is its own reference, so it first needs a certificate of this lab at {at}, "
                "measured since its date of receipt."
            )
        calibration = self._calibration(role)
        values = [
            each for each in calibration.as_left(at.function) if replace(each.setting, range=None) == at
        ]
        if not values:
            raise NotInRegister(f"{calibration} has no value at {at}. This method takes no neighbouring one.")
        if len(values) > 1:
            raise NotInRegister(f"{calibration} has {at} on several ranges, so it is open which one serves.")
        return Known(
            value=EXACT.subtract(at.value, values[0].error),
            expanded=values[0].expanded,
            k=values[0].k,
            record=values[0],
            standards=[evidence(calibration)],
        )


def _with_basis(role: str, found: Worth) -> dict[str, Any]:
    cited = [each for each in found.terms["certificate"].records if isinstance(each, Calibration)]
    return evidence(found.calibration) | {
        "role": role,
        "basis": found.basis.value,
        "at": found.setting.stored(),
        "deviation": plain(found.deviation),
        # An artefact adjustment is traceable only through these.
        "through": [evidence(each) for each in cited if each != found.calibration],
    }
