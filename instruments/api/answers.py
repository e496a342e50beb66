"""What the register works out about a standard, as JSON."""

from datetime import date
from decimal import Decimal
from typing import Any

from core.quantities import plain
from core.records import source_of
from instruments.functions import Setting
from instruments.own_specification import OwnLimit
from instruments.trend import Trend
from instruments.worth import Worth


def _text(number: Decimal | None) -> str | None:
    return None if number is None else plain(number)


def _place(at: Setting) -> dict[str, Any]:
    figures = {"range": at.range, "nominal": at.value, "frequency": at.frequency}
    return {
        "function": at.function,
        "unit": at.function.unit,
        **{key: _text(each) for key, each in figures.items()},
    }


def worth(found: Worth) -> dict[str, Any]:
    terms = [
        {
            "name": name,
            "how": term.how,
            "distribution": term.shape,
            "deviation": _text(term.value),
            "u": term.u,
            "sources": [source_of(record) for record in term.records],
        }
        for name, term in found.terms.items()
    ]
    return _place(found.setting) | {
        "value": _text(found.value),
        "u": found.u,
        "basis": found.basis,
        "calibration": found.calibration.pk,
        "terms": terms,
        "notes": found.notes,
    }


def drift(trend: Trend, day: date) -> dict[str, Any]:
    fit, bounds = trend.fit, trend.bounds
    history = [
        {
            "on": visit.day,
            "calibration": visit.calibration.pk,
            "as_found": visit.found and plain(visit.found.error),
            "as_left": visit.left and plain(visit.left.error),
        }
        for visit in trend.visits
    ]
    return _place(trend.setting) | {
        "history": history,
        "checks": [
            {"on": each.on, "error": _text(each.error), "outside": trend.is_outside(each)}
            for each in trend.checks
        ],
        "limit": bounds
        and {"name": bounds.name, "centre": _text(bounds.centre), "half_width": _text(bounds.half_width)},
        "fit": fit and {"rate_per_year": fit.rate, "u_rate": fit.u_rate, "calibrations": fit.count},
        "prediction": dict(zip(("error", "u"), fit.predict(day), strict=True))
        if fit and day >= fit.since
        else None,
    }


def own_limit(limit: OwnLimit) -> dict[str, Any]:
    return limit.as_json() | _place(limit.setting) | {"limit": _text(limit.limit)}
