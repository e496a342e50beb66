"""The terms of a corrected value: certified deviation, drift and interpolation."""

import math
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from django.db import models

from core.quantities import display
from instruments import drift, interpolation
from instruments.lookup import NotInRegister
from instruments.models import CertificateValue
from instruments.worth.answer import Shape, Term, computed
from instruments.worth.enquiry import Enquiry
from instruments.worth.terms import linearity, traceability


class _Drift(NamedTuple):
    """The predicted change of one certified value."""

    change: Decimal
    limit: Decimal
    how: str
    record: models.Model


def _drift_at(enquiry: Enquiry, value: CertificateValue) -> _Drift:
    if fit := drift.fit(drift.history(enquiry.standard, value.place, enquiry.day)):
        change, u = fit.drift_until(enquiry.day)
        how = f"{display.rounded(fit.rate, value.unit, 3)} a year, fitted to {fit.count} calibrations"
        return _Drift(computed(change), computed(u * math.sqrt(3)), how, enquiry.standard)
    if not enquiry.row.stability:
        raise NotInRegister(
            f"The drift of {enquiry.standard.number} at {value.setting} is unknown: it has too few "
            f"calibrations for a fit, and the row “{enquiry.row}” states no stability."
        )
    yearly = enquiry.row.stability * abs(value.nominal or value.range)
    years, interval = enquiry.calibration.span
    how = f"±{enquiry.shown(yearly)} a year × {interval}"
    return _Drift(Decimal(0), computed(yearly * years), how, enquiry.row)


def _drift_of(enquiry: Enquiry, weights: interpolation.Weights) -> Term:
    parts = [(weight, _drift_at(enquiry, value)) for value, weight in weights]
    change = computed(sum(weight * part.change for weight, part in parts))
    # The points of one range drift together, so their limits add up in full.
    limit = computed(sum(abs(weight) * part.limit for weight, part in parts))
    ways = "; ".join(dict.fromkeys(part.how for _, part in parts))
    records = list(dict.fromkeys(part.record for _, part in parts))
    how = f"{ways}: {enquiry.shown(change)} ± {enquiry.shown(limit)}"
    return Term(how, records, "rectangular", limit, value=change)


def _between_points(enquiry: Enquiry, weights: interpolation.Weights) -> Term:
    if [value.setting for value, _ in weights] == [enquiry.at]:
        return Term("None, at a certified point.")
    return linearity(enquiry, f"{enquiry.at} lies between the certified points of {enquiry.standard.number}")


def corrected(enquiry: Enquiry, weights: interpolation.Weights, uncorrected: Shape | None) -> dict[str, Term]:
    values: list[models.Model] = [value for value, _ in weights]
    deviation = sum((weight * value.error for value, weight in weights), Decimal(0))
    deviation = deviation if len(deviation.as_tuple().digits) <= 15 else computed(deviation)
    traceable, drifted = traceability(enquiry), _drift_of(enquiry, weights)
    if uncorrected:
        limit = abs(deviation + drifted.value)
        left = Term(
            f"The known deviation, left uncorrected: ±{enquiry.shown(limit)}", values, uncorrected, limit
        )
        terms = {
            "specification": left,
            "certificate": traceable,
            "drift": replace(drifted, value=Decimal(0)),
        }
    else:
        how = f"Deviation {enquiry.shown(deviation)}; {traceable.how}"
        records = list(dict.fromkeys([*values, *traceable.records]))
        terms = {
            "specification": Term("Not used, since the value is corrected."),
            "certificate": replace(traceable, how=how, records=records, value=deviation),
            "drift": drifted,
        }
    return terms | {"interpolation": _between_points(enquiry, weights)}
