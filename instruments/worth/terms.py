"""The terms that correct nothing: limits, traceability, linearity, temperature and resolution."""

from decimal import Decimal

from instruments import lookup, own_specification
from instruments.lookup import NotInRegister
from instruments.models import Basis, CertificateValue, Kind, Limit, Origin
from instruments.worth.answer import Term
from instruments.worth.enquiry import Enquiry


def makers_specification(enquiry: Enquiry, checked: list[CertificateValue]) -> Term:
    row, value = lookup.confirmed(enquiry.specification(enquiry.at)), enquiry.at.value
    if not row.has_limit:
        raise NotInRegister(
            f"The row “{row}” states no limit. Use {enquiry.standard.number} at its corrected value."
        )
    if row.least_value and abs(value) < row.least_value:
        raise NotInRegister(f"The row “{row}” holds only from {enquiry.shown(row.least_value)} up.")
    lookup.check_as_left(checked, lambda at: enquiry.specification(at).limit_at(at.value))
    if row.is_typical:
        enquiry.notes.append(f"The row “{row}” is typical: its maker does not guarantee it.")
    added = f" + {enquiry.shown(row.added_at(value))}" if row.added_at(value) else ""
    limit = row.limit_at(value)
    return Term(f"±({row.limit}{added}) = ±{enquiry.shown(limit)}", [row], "rectangular", limit)


def own_limit(enquiry: Enquiry) -> Term:
    choice = lookup.basis_choice(enquiry.standard, enquiry.at.function)
    assert choice, "Only a choice makes this the basis."
    age = (enquiry.day - enquiry.calibration.calibrated_on).days
    limit, decisive = own_specification.limit_at(choice, enquiry.at, age)
    lookup.check_as_left(
        enquiry.last_known, lambda at: own_specification.limit_at(choice, at)[0], "the own specification"
    )
    own_specification.check_borne_out(enquiry.standard, choice, enquiry.at, enquiry.day)
    deviation, drift = enquiry.shown(decisive.deviation), enquiry.shown(decisive.drift)
    how = f"Largest deviation {deviation} + largest drift {drift}"
    if decisive.setting != enquiry.at:
        how += f" at {decisive.setting}"
    return Term(f"{how}, giving ±{enquiry.shown(limit)}", [choice], "rectangular", limit)


def traceability(enquiry: Enquiry) -> Term:
    states_no_u = enquiry.calibration.origin == Origin.FACTORY and not enquiry.calibration.current_values
    if states_no_u and enquiry.row.factory_adder:
        limit = enquiry.row.factory_adder * abs(enquiry.at.value)
        how = f"The maker's traceability, ±{enquiry.shown(limit)}, as the factory's certificate states no U"
        return Term(how, [enquiry.row, enquiry.calibration], "rectangular", limit)
    found = lookup.traceability(enquiry.calibration, enquiry.at, enquiry.row.range)
    value = found.decisive
    how = f"U = {enquiry.shown(value.expanded)}, k = {value.k}"
    if value.setting != enquiry.at:
        how += f" at {value.setting}, the largest among the neighbouring certified points"
    if found.expanded != value.expanded:
        how += f", scaled up to {enquiry.shown(found.expanded)}"
    return Term(how, [value], "normal", found.expanded, value.k)


def linearity(enquiry: Enquiry, because: str) -> Term:
    model, row = enquiry.standard.model, enquiry.row
    share = model.interpolation_ac if enquiry.at.function.is_ac else model.interpolation_dc
    bound = row.linearity or (share and Limit(share, Decimal(0), Decimal(0), row.range, row.unit))
    if not bound:
        raise NotInRegister(
            f"{because}, but neither the row “{row}” states a linearity, nor the model an "
            "interpolation limit."
        )
    limit = bound.at(enquiry.at.value)
    return Term(
        f"±({bound}) = ±{enquiry.shown(limit)}", [row if row.linearity else model], "rectangular", limit
    )


def temperature(enquiry: Enquiry, basis: Basis) -> Term:
    row, kelvins = enquiry.row, enquiry.kelvins
    if row.per_kelvin:
        limit = row.per_kelvin.at(enquiry.at.value) * kelvins
        return Term(
            f"±({row.per_kelvin})/K × {kelvins} K = ±{enquiry.shown(limit)}", [row], "triangular", limit
        )
    if basis != Basis.MAKER:
        raise NotInRegister(
            f"The row “{row}” has no temperature coefficient. On the basis “{basis.label}” the maker's "
            "specification, which may include that effect, is no part of the budget. "
            "Correct the row to give one."
        )
    if row.temperature_band is not None and kelvins <= row.temperature_band:
        return Term(f"Included in the specification, which holds within ±{row.temperature_band} K.", [row])
    raise NotInRegister(
        f"The row “{row}” has no temperature coefficient, and no temperature band of at least ±{kelvins} K."
    )


def resolution(enquiry: Enquiry) -> Term:
    row = enquiry.row
    if row.resolution is not None:
        how = f"Half the last digit of {enquiry.shown(row.resolution)}"
        return Term(how, [row], "rectangular", row.resolution / 2)
    kind = enquiry.standard.model.kind
    is_resistor = kind == Kind.SOURCE and row.unit == "Ω" and enquiry.at.value == row.range == row.full_scale
    if kind == Kind.FIXED or is_resistor:
        return Term("None, as it has one fixed value.")
    raise NotInRegister(f"The row “{row}” states no resolution.")
