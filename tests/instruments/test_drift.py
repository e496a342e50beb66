"""Fits are held against GTC's and NumPy's, and against sums small enough to do by hand."""

import math
from decimal import Decimal as D

import numpy as np
import pytest
from django.urls import reverse
from GTC import type_a

from instruments import services
from instruments.lookup import NotInRegister
from instruments.models import IntermediateCheck, SpecificationRow
from instruments.suggestion import suggest
from instruments.trend import trends
from tests.instruments.conftest import certified, day
from tests.support import words

FOUR = 1461  # days in four years


def trend(standard):
    return trends(standard.record)[0]


def test_the_fit_is_weighted_by_the_certificates(source):
    days, errors, expanded = [0, 350, 800, 1100, 1500], [1, 2.5, 3, 5.5, 6], [2, 4, 2, 6, 3]
    for on, error, size in zip(days, errors, expanded, strict=True):
        source.calibrated(on, certified(10, error, size))
    line = type_a.line_fit_wls([on / 365.25 for on in days], errors, [size / 2 for size in expanded])
    fit = trend(source).fit
    assert (fit.rate * 1e6, fit.u_rate * 1e6, fit.wander) == pytest.approx((line.a_b.b.x, line.a_b.b.u, 0))


def test_scatter_beyond_the_certificates_widens_the_prediction(source):
    days, errors = [0, 365, 730, 1095, 1461], [0, 9, 2, 14, 8]
    for on, error in zip(days, errors, strict=True):
        source.calibrated(on, certified(10, error, 2))
    (rate, _), covariance = np.polyfit([on / 365.25 for on in days], errors, 1, cov=True)
    residuals = np.polyfit(days, errors, 1, full=True)[1][0]
    fit = trend(source).fit
    assert (fit.rate * 1e6, fit.u_rate * 1e6) == pytest.approx((rate, math.sqrt(covariance[0, 0])))
    assert fit.predict(day(1461)) == pytest.approx((8e-6, math.sqrt(residuals / 3) * 1e-6))


def test_drift_across_an_adjustment_is_as_found_minus_the_previous_as_left(source):
    source.calibrated(0, certified(10, 2))
    source.calibrated(FOUR, certified(10, 10, stage="found"), certified(10, -5, stage="left"))
    source.calibrated(2 * FOUR, certified(10, 3))
    source.on_basis("corrected")
    fit = trend(source).fit
    assert fit.rate == pytest.approx(2e-6)
    # After four more years the prediction is y3 + (y3 − y1)/2, with u = 2 µV each: 2 × √(1.5² + 0.5²).
    assert fit.predict(day(3 * FOUR)) == pytest.approx((11e-6, 2e-6 * math.sqrt(2.5)))

    age = 300 / 365.25
    found, share = source.worth(10, 2 * FOUR + 300), age / 8
    assert float(found.deviation) == pytest.approx((3 + 2 * age) * 1e-6)
    assert math.hypot(found.terms["certificate"].u, found.terms["drift"].u) == pytest.approx(
        2e-6 * math.hypot(1 + share, share)
    )
    # Asked of an earlier day, it knows nothing of the later calibration.
    assert source.worth(10, FOUR + 300).deviation == D("-5e-6")


@pytest.mark.parametrize("how", ["as left only", "flagged", "repair", "other points"])
def test_an_adjustment_of_unknown_size_is_never_taken_for_drift(source, how):
    source.calibrated(0, certified(10, 2))
    source.calibrated(FOUR, certified(10, 10))
    if how == "repair":
        source.logged(FOUR + 5, "repair")
    if how == "other points":
        source.calibrated(FOUR + 5, certified(20, 0, on=22), was_adjusted=True)
    stage = "left" if how == "as left only" else "both"
    source.calibrated(2 * FOUR, certified(10, -30, stage=stage), was_adjusted=how == "flagged")
    assert trend(source).fit is None
    source.calibrated(3 * FOUR, certified(10, -22))
    assert trend(source).fit.rate == pytest.approx(2e-6)


def test_unknown_drift_is_never_taken_as_zero(source):
    SpecificationRow.objects.update(stability=None)
    source.calibrated(0, certified(10, 2))
    source.on_basis("corrected")
    with pytest.raises(NotInRegister, match=r"drift of SRC at 10.V DC is unknown"):
        source.worth(10, 1)


def test_a_meters_point_stays_one_point_though_its_readings_differ(from_library):
    meter = from_library("3458A")
    for on, indicated, reference in (
        (0, "10.000012", "10"),
        (365, "10.000031", "10.000011"),
        (730, "10", "9.999971"),
    ):
        meter.calibrated(
            on,
            certified(10, 0, on=10) | {"nominal": None, "indicated": D(indicated), "reference": D(reference)},
        )
    assert [visit.left.error * 10**6 for visit in trend(meter).visits] == [12, 20, 29]


def test_the_chart_shows_values_checks_prediction_and_limits(lab, source, as_):
    source.calibrated(0, certified(10, 2))
    source.calibrated(365, certified(10, 30, stage="found"), certified(10, -5, stage="left"))
    source.calibrated(730, certified(10, 22))
    for on, reference in ((500, "9.999990"), (800, "9.999962")):
        figures = {"function": "DCV", "range": D(11), "indicated": D(10), "reference": D(reference)}
        services.add_figures(
            IntermediateCheck(instrument=source.record, on=day(on), against="Zener", **figures),
            by=lab.technician,
        )
    response = as_("technician").get(reverse("instruments:drift", args=[source.pk]))
    plot = response.context["plot"]
    assert [mark["kind"] for mark in plot["markers"]] == ["both", "found", "left", "both", "check", "outside"]
    first, found, left, *_, outside = plot["markers"]
    assert outside["y"] <= min(plot["limits"]) < found["y"] < first["y"] < left["y"] < max(plot["limits"])
    assert "2011-01-01, as found: 30 µV ± 4 µV" in words(response)
    assert "Drift a year (27.5 ± 2.8) µV" in words(response)


@pytest.mark.parametrize(
    ("errors", "interval", "reason"),
    [
        ([0, 30], "18 months", "80 % of its limit. That is within"),
        ([0, 31], "9 months", "beyond 80 %"),
        # 20 + 10·t + 4·√((1 + t/2)² + (t/2)²) reaches 37.5 at t = 1.0936 years.
        ([0, 10, 20], "1 year", "limit 400 days after"),
        ([5], None, "needs two calibrations"),
    ],
)
def test_the_suggested_interval(source, errors, interval, reason):
    for year, error in enumerate(errors):
        source.calibrated(round(365.25 * year), certified(10, error))
    source.on_basis("corrected")
    suggestion = suggest(source.record)
    assert suggestion.interval == interval
    assert reason in " ".join(suggestion.reasons)


def test_no_interval_is_suggested_that_the_specification_does_not_last(source):
    source.calibrated(0, certified(10, 0))
    source.calibrated(365, certified(10, 1))
    assert suggest(source.record).interval == "1 year"


def test_a_quality_manager_accepts_an_interval_with_a_reason(source, as_):
    source.calibrated(0, certified(10, 0))
    url, typed = (
        reverse("instruments:interval", args=[source.pk]),
        {"interval": "9 months", "reason": "It drifts"},
    )
    assert as_("technician").post(url, typed).status_code == 403
    assert "required" in words(as_("quality").post(url, typed | {"reason": ""}))
    assert "1 year → 9 months It drifts" in words(as_("quality").post(url, typed, follow=True))
    assert source.record.due_on.isoformat() == "2010-10-01"
