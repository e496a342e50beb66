"""What a standard was worth at a point on a day: the one answer that budgets, pages and REST all use.

Its true value is its setting or indication, minus the `value` of each term.
"""

import math
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Literal

from dateutil.relativedelta import relativedelta
from django.db import models

from core.quantities import EXACT, display
from instruments import drift, interpolation, lookup, own_specification
from instruments.functions import Function, Setting
from instruments.held import remembered
from instruments.intervals import end_of, in_years
from instruments.lookup import NotInRegister
from instruments.models import (
    Basis,
    Calibration,
    CertificateValue,
    Instrument,
    Kind,
    Limit,
    Origin,
    SpecificationRow,
)

Shape = Literal["normal", "rectangular", "triangular", "u-shaped"]
TERMS = ("specification", "certificate", "drift", "interpolation", "temperature", "resolution")
AC_VERIFICATION = relativedelta(years=2)
DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u-shaped": math.sqrt(2)}
_COMPUTED_DIGITS = 9


@dataclass(frozen=True)
class Term:
    """`size` is a half-width, or U where there is a `k`. One with no `shape` does not apply."""

    how: str
    records: list[models.Model] = field(default_factory=list)
    shape: Shape | None = None
    size: Decimal = Decimal(0)
    k: Decimal | None = None
    value: Decimal = Decimal(0)

    @property
    def u(self) -> float:
        return float(self.size) / (float(self.k) if self.k else DIVISORS[self.shape]) if self.shape else 0.0


@dataclass(frozen=True, kw_only=True)
class Worth:
    standard: Instrument
    setting: Setting
    calibration: Calibration
    basis: Basis
    terms: dict[str, Term]
    notes: list[str]

    @property
    def deviation(self) -> Decimal:
        return sum((term.value for term in self.terms.values()), Decimal(0))

    @property
    def value(self) -> Decimal:
        return EXACT.subtract(self.setting.value, self.deviation)

    @property
    def u(self) -> float:
        return math.hypot(*(term.u for term in self.terms.values()))


@dataclass(frozen=True, kw_only=True)
class Supposing:
    """What is not so now: for advice, or to redo an issued budget on the basis that it had."""

    basis: Basis | None = None
    # The calibration is young enough for this row, and the room within its band.
    row: SpecificationRow | None = None


AS_IT_IS = Supposing()


def _computed(number: float | Decimal) -> Decimal:
    """Short enough to read, and the same on every machine, so that an unchanged budget is seen as such."""
    return display.significant(float(number), _COMPUTED_DIGITS).normalize()


@dataclass
class _Enquiry:
    standard: Instrument
    asked: Setting
    day: date
    kelvins: Decimal
    by_age: bool
    calibration: Calibration
    supposing: Supposing
    notes: list[str] = field(default_factory=list)

    @property
    def basis(self) -> Basis:
        return self.supposing.basis or lookup.basis_of(self.standard, self.asked.function)

    @cached_property
    def row(self) -> SpecificationRow:
        try:
            return lookup.confirmed(self.specification(self.asked))
        except NotInRegister:
            if self.basis == Basis.MAKER:
                raise
        # Where the maker's limit is not used, a row of any interval tells range, resolution and coefficient.
        rows = lookup.rows_at(self.standard.model, self.asked)
        return lookup.confirmed(max(rows, key=lambda row: (bool(row.confirmed_at), in_years(row.interval))))

    def specification(self, setting: Setting) -> SpecificationRow:
        kelvins, aged_to = self.kelvins, self.day if self.by_age else None
        if row := self.supposing.row:
            aged_to = end_of(row.interval, self.calibration.calibrated_on) - timedelta(1)
            kelvins = kelvins if row.temperature_band is None else min(kelvins, row.temperature_band)
        return lookup.specification(self.calibration, setting, kelvins=kelvins, aged_to=aged_to)

    @cached_property
    def at(self) -> Setting:
        return replace(self.asked, range=self.row.range)

    @property
    def on_this_range(self) -> list[CertificateValue]:
        return [each for each in self.calibration.as_left(self.at.function) if each.range == self.at.range]

    @property
    def last_known(self) -> list[CertificateValue]:
        return lookup.values_on(self.calibration, self.at.function, self.at.range)

    def shown(self, number: Decimal) -> display.Figure:
        short = (
            display.significant(float(number), 4) if len(number.normalize().as_tuple().digits) > 6 else number
        )
        return display.trimmed(short, self.asked.function.unit)

    def makers_specification(self, checked: list[CertificateValue]) -> Term:
        row, value = lookup.confirmed(self.specification(self.at)), self.at.value
        if not row.has_limit:
            raise NotInRegister(
                f"The row “{row}” states no limit. Use {self.standard.number} at its corrected value."
            )
        if row.least_value and abs(value) < row.least_value:
            raise NotInRegister(f"The row “{row}” holds only from {self.shown(row.least_value)} up.")
        lookup.check_as_left(checked, lambda at: self.specification(at).limit_at(at.value))
        if row.is_typical:
            self.notes.append(f"The row “{row}” is typical: its maker does not guarantee it.")
        added = f" + {self.shown(row.added_at(value))}" if row.added_at(value) else ""
        limit = row.limit_at(value)
        return Term(f"±({row.limit}{added}) = ±{self.shown(limit)}", [row], "rectangular", limit)

    def own_limit(self) -> Term:
        choice = lookup.basis_choice(self.standard, self.at.function)
        assert choice, "Only a choice makes this the basis."
        age = (self.day - self.calibration.calibrated_on).days
        limit, decisive = own_specification.limit_at(choice, self.at, age)
        lookup.check_as_left(
            self.last_known, lambda at: own_specification.limit_at(choice, at)[0], "the own specification"
        )
        own_specification.check_borne_out(self.standard, choice, self.at, self.day)
        how = (
            f"Largest deviation {self.shown(decisive.deviation)} + largest drift {self.shown(decisive.drift)}"
        )
        if decisive.setting != self.at:
            how += f" at {decisive.setting}"
        return Term(f"{how}, giving ±{self.shown(limit)}", [choice], "rectangular", limit)

    def traceability(self) -> Term:
        states_no_u = self.calibration.origin == Origin.FACTORY and not self.calibration.current_values
        if states_no_u and self.row.factory_adder:
            limit = self.row.factory_adder * abs(self.at.value)
            how = f"The maker's traceability, ±{self.shown(limit)}, as the factory's certificate states no U"
            return Term(how, [self.row, self.calibration], "rectangular", limit)
        found = lookup.traceability(self.calibration, self.at, self.row.range)
        value = found.decisive
        how = f"U = {self.shown(value.expanded)}, k = {value.k}"
        if value.setting != self.at:
            how += f" at {value.setting}, the largest among the neighbouring certified points"
        if found.expanded != value.expanded:
            how += f", scaled up to {self.shown(found.expanded)}"
        return Term(how, [value], "normal", found.expanded, value.k)

    def drift_at(self, value: CertificateValue) -> tuple[Decimal, Decimal, str]:
        """The predicted change of a certified value, its limit, and where that comes from."""
        if fit := drift.fit(drift.history(self.standard, value.place, self.day)):
            change, u = fit.drift_until(self.day)
            rate = display.rounded(fit.rate, value.unit, 3)
            return (
                _computed(change),
                _computed(u * math.sqrt(3)),
                f"{rate} a year, fitted to {fit.count} calibrations",
            )
        if not self.row.stability:
            raise NotInRegister(
                f"The drift of {self.standard.number} at {value.setting} is unknown: it has too few "
                f"calibrations for a fit, and the row “{self.row}” states no stability."
            )
        yearly = self.row.stability * abs(value.nominal or value.range)
        years, interval = self.calibration.span
        return Decimal(0), _computed(yearly * years), f"±{self.shown(yearly)} a year × {interval}"

    def drift_of(self, weights: interpolation.Weights) -> Term:
        # The points of one range drift together, so their limits add up in full.
        parts = [(weight, *self.drift_at(value)) for value, weight in weights]
        change = _computed(sum(weight * change for weight, change, _, _ in parts))
        limit = _computed(sum(abs(weight) * limit for weight, _, limit, _ in parts))
        how = "; ".join(dict.fromkeys(how for *_, how in parts))
        records: list[models.Model] = [self.standard] if "fitted" in how else [self.row]
        return Term(
            f"{how}: {self.shown(change)} ± {self.shown(limit)}", records, "rectangular", limit, value=change
        )

    def between_points(self, weights: interpolation.Weights) -> Term:
        if [value.setting for value, _ in weights] == [self.at]:
            return Term("None, at a certified point.")
        return self.linearity(f"{self.at} lies between the certified points of {self.standard.number}")

    def linearity(self, because: str) -> Term:
        model, row = self.standard.model, self.row
        share = model.interpolation_ac if self.at.function.is_ac else model.interpolation_dc
        linearity = row.linearity or (share and Limit(share, Decimal(0), Decimal(0), row.range, row.unit))
        if not linearity:
            raise NotInRegister(
                f"{because}, but neither the row “{row}” states a linearity, nor the model an "
                "interpolation limit."
            )
        limit = linearity.at(self.at.value)
        return Term(
            f"±({linearity}) = ±{self.shown(limit)}", [row if row.linearity else model], "rectangular", limit
        )

    def corrected(self, weights: interpolation.Weights, uncorrected: Shape | None) -> dict[str, Term]:
        values: list[models.Model] = [value for value, _ in weights]
        deviation = sum((weight * value.error for value, weight in weights), Decimal(0))
        deviation = deviation if len(deviation.as_tuple().digits) <= 15 else _computed(deviation)
        traceable, drifted = self.traceability(), self.drift_of(weights)
        if uncorrected:
            limit = abs(deviation + drifted.value)
            left = Term(
                f"The known deviation, left uncorrected: ±{self.shown(limit)}", values, uncorrected, limit
            )
            terms = {
                "specification": left,
                "certificate": traceable,
                "drift": replace(drifted, value=Decimal(0)),
            }
        else:
            how = f"Deviation {self.shown(deviation)}; {traceable.how}"
            records = list(dict.fromkeys([*values, *traceable.records]))
            terms = {
                "specification": Term("Not used, since the value is corrected."),
                "certificate": replace(traceable, how=how, records=records, value=deviation),
                "drift": drifted,
            }
        return terms | {"interpolation": self.between_points(weights)}

    def ac_verification(self) -> list[CertificateValue]:
        recent = self.standard.calibrations_until(self.day)
        for each in reversed([each for each in recent if self.day <= each.calibrated_on + AC_VERIFICATION]):
            values = lookup.values_on(each, self.at.function, self.at.range)
            if values and not each.is_by_artefacts and not self.standard.repair_since(each, self.day):
                return values
        raise NotInRegister(
            f"After an artefact adjustment, {self.standard.number} serves {self.at.function.label} only "
            "with a verification of this range against AC standards in the last 2 years. It has none."
        )

    def artefacts(self, verified: list[CertificateValue]) -> Term:
        """Each artefact's relative uncertainty on the day of the adjustment, carried over to the value."""
        units = {"V": ["V"], "Ω": ["Ω"], "A": ["V", "Ω"]}.get(self.at.function.unit, [])
        used = [
            artefact_worth(each.instrument, self.calibration.calibrated_on)
            for each in lookup.rested_on(self.calibration)
        ]
        used = [each for each in used if each.setting.function.unit in units]
        if {each.setting.function.unit for each in used} != set(units) or not units:
            raise NotInRegister(f"{self.calibration} names no artefact for {self.at.function.label}.")
        shares = [each.u / float(each.setting.value) for each in used]
        parts = [
            f"{each.standard.number} {share * 1e6:.3g} × 10⁻⁶"
            for each, share in zip(used, shares, strict=True)
        ]
        u = _computed(math.hypot(*shares) * float(abs(self.at.value)))
        records = [self.calibration, *(each.calibration for each in used)]
        records += [value.calibration for value in verified[:1]]
        return Term(
            f"Standard uncertainty of the artefacts: {', '.join(parts)}", [*records], "normal", u, Decimal(1)
        )

    def by_basis(self, uncorrected: Shape | None) -> tuple[Basis, dict[str, Term]]:
        basis, number = self.basis, self.standard.number
        included = dict.fromkeys(("drift", "interpolation"), Term("Included in the specification."))
        if self.calibration.is_by_artefacts:
            if basis != Basis.MAKER:
                self.notes.append(
                    f"{number} was adjusted against artefacts, so its maker's specification is used."
                )
            verified = self.ac_verification() if self.at.function.is_ac else []
            limit = self.makers_specification(self.last_known + verified)
            terms = {"specification": limit, "certificate": self.artefacts(verified)}
            return Basis.MAKER, terms | included
        if basis == Basis.CORRECTED:
            if weights := interpolation.weights(self.on_this_range, self.at):
                return basis, self.corrected(weights, uncorrected)
            if not self.at.function.is_ac:
                raise NotInRegister(
                    f"{self.calibration} has no {self.at.function.label} value from which to correct "
                    f"{self.at} on the {self.shown(self.row.range)} range. Values never serve another range "
                    "or polarity, nor beyond the outermost of several."
                )
            basis = Basis.MAKER
            self.notes.append(
                f"{self.at} is neither certified for {number} nor inside a certified grid, so it is not "
                "corrected, and the maker's specification is used."
            )
        limit = self.own_limit() if basis == Basis.OWN else self.makers_specification(self.last_known)
        return basis, {"specification": limit, "certificate": self.traceability()} | included

    def temperature(self) -> Term:
        row, kelvins = self.row, self.kelvins
        if row.per_kelvin:
            limit = row.per_kelvin.at(self.at.value) * kelvins
            return Term(
                f"±({row.per_kelvin})/K × {kelvins} K = ±{self.shown(limit)}", [row], "triangular", limit
            )
        if row.temperature_band is not None and kelvins <= row.temperature_band:
            return Term(
                f"Included in the specification, which holds within ±{row.temperature_band} K.", [row]
            )
        raise NotInRegister(
            f"The row “{row}” has no temperature coefficient, and no temperature band of at least "
            f"±{kelvins} K."
        )

    def resolution(self) -> Term:
        row = self.row
        if row.resolution is not None:
            how = f"Half the last digit of {self.shown(row.resolution)}"
            return Term(how, [row], "rectangular", row.resolution / 2)
        kind = self.standard.model.kind
        is_resistor = kind == Kind.SOURCE and row.unit == "Ω" and self.at.value == row.range == row.full_scale
        if kind == Kind.FIXED or is_resistor:
            return Term("None, as it has one fixed value.")
        raise NotInRegister(f"The row “{row}” states no resolution.")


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
    enquiry = _Enquiry(standard, setting, day, kelvins, by_age, calibration, supposing)
    if standard.model.kind == Kind.FIXED and setting.value != enquiry.row.range:
        raise NotInRegister(f"{standard} has one value only, {enquiry.shown(enquiry.row.range)}.")
    basis, terms = enquiry.by_basis(uncorrected)
    terms |= {"temperature": enquiry.temperature(), "resolution": enquiry.resolution()}
    if with_linearity:
        terms["interpolation"] = enquiry.linearity(f"The method needs the linearity of {standard.number}")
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
