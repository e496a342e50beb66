"""What a standard was worth at a point on a day: the one answer that budgets, pages and REST all use.

Its true value is its setting or indication, minus the `value` of each term.
"""

import math
from datetime import date
from decimal import Decimal

from dateutil.relativedelta import relativedelta

from instruments import interpolation, lookup
from instruments.functions import Function, Setting
from instruments.held import remembered
from instruments.lookup import NotInRegister
from instruments.models import Basis, CertificateValue, Instrument, Kind
from instruments.worth.answer import DIVISORS, TERMS, Shape, Term, Worth, computed
from instruments.worth.correction import corrected
from instruments.worth.enquiry import AS_IT_IS, Enquiry, Supposing
from instruments.worth.terms import (
    linearity,
    makers_specification,
    own_limit,
    resolution,
    temperature,
    traceability,
)

__all__ = ["DIVISORS", "TERMS", "Supposing", "Term", "Worth", "artefact_worth", "worth"]

AC_VERIFICATION = relativedelta(years=2)


def _ac_verification(enquiry: Enquiry) -> list[CertificateValue]:
    recent = enquiry.standard.calibrations_until(enquiry.day)
    for each in reversed([each for each in recent if enquiry.day <= each.calibrated_on + AC_VERIFICATION]):
        values = lookup.values_on(each, enquiry.at.function, enquiry.at.range)
        if values and not each.is_by_artefacts and not enquiry.standard.repair_since(each, enquiry.day):
            return values
    raise NotInRegister(
        f"After an artefact adjustment, {enquiry.standard.number} serves {enquiry.at.function.label} only "
        "with a verification of this range against AC standards in the last 2 years. It has none."
    )


def _artefacts(enquiry: Enquiry, verified: list[CertificateValue]) -> Term:
    """Each artefact's relative uncertainty on the day of the adjustment, carried over to the value."""
    units = {"V": ["V"], "Ω": ["Ω"], "A": ["V", "Ω"]}.get(enquiry.at.function.unit, [])
    used = [
        artefact_worth(each.instrument, enquiry.calibration.calibrated_on)
        for each in lookup.rested_on(enquiry.calibration)
    ]
    used = [each for each in used if each.setting.function.unit in units]
    if {each.setting.function.unit for each in used} != set(units) or not units:
        raise NotInRegister(f"{enquiry.calibration} names no artefact for {enquiry.at.function.label}.")
    shares = [each.u / float(each.setting.value) for each in used]
    parts = [
        f"{each.standard.number} {share * 1e6:.3g} × 10⁻⁶" for each, share in zip(used, shares, strict=True)
    ]
    u = computed(math.hypot(*shares) * float(abs(enquiry.at.value)))
    records = [enquiry.calibration, *(each.calibration for each in used)]
    records += [value.calibration for value in verified[:1]]
    return Term(
        f"Standard uncertainty of the artefacts: {', '.join(parts)}", [*records], "normal", u, Decimal(1)
    )


def _by_basis(enquiry: Enquiry, uncorrected: Shape | None) -> tuple[Basis, dict[str, Term]]:
    basis, number = enquiry.basis, enquiry.standard.number
    included = dict.fromkeys(("drift", "interpolation"), Term("Included in the specification."))
    if enquiry.calibration.is_by_artefacts:
        if basis != Basis.MAKER:
            enquiry.notes.append(
                f"{number} was adjusted against artefacts, so its maker's specification is used."
            )
        verified = _ac_verification(enquiry) if enquiry.at.function.is_ac else []
        limit = makers_specification(enquiry, enquiry.last_known + verified)
        terms = {"specification": limit, "certificate": _artefacts(enquiry, verified)}
        return Basis.MAKER, terms | included
    if basis == Basis.CORRECTED:
        if weights := interpolation.weights(enquiry.on_this_range, enquiry.at):
            return basis, corrected(enquiry, weights, uncorrected)
        if not enquiry.at.function.is_ac:
            raise NotInRegister(
                f"{enquiry.calibration} has no {enquiry.at.function.label} value from which to correct "
                f"{enquiry.at} on the {enquiry.shown(enquiry.row.range)} range. "
                "Values never serve another range or polarity, nor beyond the outermost of several."
            )
        basis = Basis.MAKER
        enquiry.notes.append(
            f"{enquiry.at} is neither certified for {number} nor inside a certified grid, so it is not "
            "corrected, and the maker's specification is used."
        )
    limit = own_limit(enquiry) if basis == Basis.OWN else makers_specification(enquiry, enquiry.last_known)
    return basis, {"specification": limit, "certificate": traceability(enquiry)} | included


@remembered
def worth(
    standard: Instrument,
    setting: Setting,
    day: date,
    *,
    kelvins: Decimal = lookup.USUAL_EXCURSION,
    by_age: bool = False,
    uncorrected: Shape | None = None,
    with_linearity: bool = False,
    supposing: Supposing = AS_IT_IS,
) -> Worth:
    """Refuses where a term applies and has no record. Calibrations after `day` play no part.

    `kelvins` is the largest excursion of temperature. `by_age` allows the row of a shorter interval.
    `uncorrected` leaves a known deviation in, as a limit of that shape. `with_linearity` adds that term
    on every basis.
    """
    calibration = lookup.valid_calibration(standard, day, setting.function)
    enquiry = Enquiry(standard, setting, day, kelvins, by_age, calibration, supposing)
    if standard.model.kind == Kind.FIXED and setting.value != enquiry.row.range:
        raise NotInRegister(f"{standard} has one value only, {enquiry.shown(enquiry.row.range)}.")
    basis, terms = _by_basis(enquiry, uncorrected)
    terms |= {"temperature": temperature(enquiry, basis), "resolution": resolution(enquiry)}
    if with_linearity:
        terms["interpolation"] = linearity(enquiry, f"The method needs the linearity of {standard.number}")
    return Worth(
        standard=standard,
        setting=enquiry.at,
        calibration=calibration,
        basis=basis,
        terms={name: terms[name] for name in TERMS},
        notes=enquiry.notes,
    )


@remembered
def artefact_worth(artefact: Instrument, day: date) -> Worth:
    """Of a fixed standard, at the one value that its certificate gives."""
    if artefact.model.kind != Kind.FIXED:
        raise NotInRegister(f"{artefact} is not a fixed standard, and so no artefact.")
    calibration = lookup.valid_calibration(artefact, day)
    values = calibration.as_left(Function.DCV) + calibration.as_left(Function.OHMF)
    if not values:
        raise NotInRegister(f"{calibration} has no value of DC voltage or four-wire resistance.")
    return worth(artefact, max(values, key=lambda value: value.nominal).setting, day)
