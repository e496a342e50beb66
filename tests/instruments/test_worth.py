"""Each expected figure is worked out beside it, in µV, or is that of a published budget."""

import math
from decimal import Decimal as D

import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from core import audit
from core.refusal import Refusal
from instruments import services
from instruments.lookup import NotInRegister
from instruments.models import InstrumentModel, SpecificationRow
from tests.instruments.conftest import certified, day
from tests.support import words

ROOT3 = math.sqrt(3)


def sizes(found):
    return {name: float(term.size * 10**6) for name, term in found.terms.items() if term.shape}


def deviation(found):
    return float(found.deviation * 10**6)


def test_the_makers_specification_is_uncorrected_and_includes_drift(source):
    source.calibrated(0, certified(10, 12))
    found = source.worth(10, 100)
    assert (found.basis, found.value) == ("maker", 10)
    assert sizes(found) == {"specification": 37.5, "certificate": 4, "temperature": 0, "resolution": 0.5}
    assert found.u * 1e6 == pytest.approx(math.hypot(37.5 / ROOT3, 2, 0.5 / ROOT3))
    assert found.terms["drift"].how == "Included in the specification."


def test_it_is_valid_on_the_due_date_itself(source):
    source.calibrated(0, certified(10, 12))
    assert day(365).isoformat() == "2011-01-01"
    assert source.worth(10, 365).value == 10
    with pytest.raises(NotInRegister, match="overdue on 2011-01-02"):
        source.worth(10, 366)


def test_the_limit_counts_as_left_not_as_found(source):
    source.calibrated(0, certified(10, 50, stage="found"), certified(10, "37.5", stage="left"))
    assert source.worth(10, 1).basis == "maker"
    source.calibrated(10, certified(10, 0), certified(1, "6.1"))  # beyond 3.5 + 2.5
    with pytest.raises(NotInRegister, match=r"6.1.µV, beyond the specification of ±6.µV"):
        source.worth(10, 11)


def test_an_own_specification_is_largest_deviation_plus_largest_drift(source):
    source.calibrated(0, certified(10, 3), certified(1, 1))
    with pytest.raises(Refusal, match="two consecutive calibrations"):
        source.on_basis("own")
    source.calibrated(365, certified(10, 9, stage="found"), certified(10, -6, stage="left"), certified(1, 1))
    source.calibrated(730, certified(10, 1), certified(1, 2))
    source.on_basis("own")
    # Deviations 3, 9, −6, 1. Drifts 9 − 3 = 6 and 1 − (−6) = 7, not 1 − 9.
    assert sizes(source.worth(10, 800))["specification"] == 9 + 7
    # At 1 V it is 2 + 1; scaled up to 8 V, that outweighs the 16 at 10 V.
    assert sizes(source.worth(8, 800))["specification"] == 24
    assert source.worth(10, 800).value == 10

    source.calibrated(1095, certified(10, 17), certified(1, 0))
    with pytest.raises(NotInRegister, match=r"beyond the own specification of ±16.µV"):
        source.worth(10, 1100)


def test_an_own_specification_needs_its_approver_and_the_limits_that_were_shown(lab, source, as_):
    source.calibrated(0, certified(10, 3))
    source.calibrated(90, certified(10, 5))
    with pytest.raises(PermissionDenied):
        services.choose_basis(source.record, "DCV", "own", by=lab.technician, reason="x")
    client, url = as_("quality"), reverse("instruments:choose-basis", args=[source.pk, "DCV"])
    typed = {"basis": "own", "reason": "Stable", "shown": client.get(url).context["form"]["shown"].value()}
    source.calibrated(180, certified(10, 4))
    assert "history has changed" in words(client.post(url, typed))
    typed["shown"] = client.get(url).context["form"]["shown"].value()
    assert "±7 µV" in words(client.post(url, typed, follow=True))
    with pytest.raises(NotInRegister, match="drift over 90 days, but the calibration is 200 days old"):
        source.worth(10, 380)


def test_a_corrected_value_with_the_data_sheets_drift(source):
    source.calibrated(0, certified(10, 50))  # outside the maker's limit, which no longer matters
    source.on_basis("corrected")
    found = source.worth(10, 100)
    assert (found.basis, found.value) == ("corrected", D("9.999950"))
    assert sizes(found) == {"certificate": 4, "drift": 20, "temperature": 0, "resolution": 0.5}


@pytest.mark.parametrize("shape", ["rectangular", "u-shaped"])
def test_a_known_deviation_may_be_left_in_as_a_limit(source, shape):
    source.calibrated(0, certified(10, -12))
    source.on_basis("corrected")
    found = source.worth(10, 100, uncorrected=shape)
    assert (found.value, found.terms["specification"].shape, sizes(found)["specification"]) == (10, shape, 12)


@pytest.mark.parametrize(("value", "error", "expanded"), [("5", 6, 4), ("-5", -10, 6), ("10.5", 12.6, 4.2)])
def test_one_point_corrects_in_proportion_through_zero(source, value, error, expanded):
    source.calibrated(0, certified(10, 12), certified(-10, -20, 6))
    source.on_basis("corrected")
    found, size = source.worth(value, 1), abs(float(value))
    assert deviation(found) == pytest.approx(error)
    assert sizes(found) == pytest.approx(
        {
            "certificate": expanded,
            "drift": 2 * size,
            "interpolation": size,
            "temperature": 0,
            "resolution": 0.5,
        }
    )


@pytest.mark.parametrize(("value", "error"), [("1", 2), ("2", 3), ("3", 4.5), ("8", 4.5), ("0", 1)])
def test_several_points_correct_on_a_line_between_the_nearest(source, value, error):
    source.calibrated(0, certified(0, 1), certified(2, 3), certified(6, 9), certified(10, 0))
    source.on_basis("corrected")
    found = source.worth(value, 1)
    assert deviation(found) == pytest.approx(error)
    assert ("interpolation" in sizes(found)) == (value not in "02")


def test_a_drift_that_is_partly_fitted_cites_history_and_row(source):
    source.calibrated(0, certified(10, 0))
    source.calibrated(365, certified(10, 0))
    source.calibrated(730, certified(10, 0), certified(2, 0))
    source.on_basis("corrected")
    found = source.worth(6, 730)
    # Half of 2 µV/V × 2 V, and half of a fit that adds nothing on its own day.
    assert sizes(found)["drift"] == 2
    row = source.record.model.rows.get(range=D(11))
    assert found.terms["drift"].records == [row, source.record]


def test_a_correction_never_crosses_range_or_polarity(source):
    source.calibrated(0, certified(0, 1), certified(10, 12))
    source.on_basis("corrected")
    for value in (-5, 15):
        with pytest.raises(NotInRegister, match="never serve another range or polarity"):
            source.worth(value, 1)


def test_interpolation_without_a_figure_is_refused(source):
    InstrumentModel.objects.update(interpolation_dc=None)
    source.calibrated(0, certified(10, 12))
    source.on_basis("corrected")
    with pytest.raises(NotInRegister, match="linearity"):
        source.worth(5, 1)


def ac(nominal, frequency, error):
    return certified(nominal, error, 40, on="2.2", function="ACV", frequency=frequency)


@pytest.mark.parametrize(
    ("value", "frequency", "basis", "error"),
    [
        ("1", 1000, "corrected", 4),
        ("1.5", 1000, "corrected", 6),
        ("2", 2000, "corrected", 12),
        ("1.25", 4000, "corrected", 0.75 * (4 + 0.75 * 8) + 0.25 * (8 + 0.75 * 16)),
        ("1.5", 10000, "maker", 0),  # the corner 2 V, 20 kHz is missing
        ("0.5", 1000, "maker", 0),  # never in proportion
    ],
)
def test_ac_is_corrected_only_inside_a_certified_grid(source, value, frequency, basis, error):
    source.calibrated(0, ac(1, 1000, 4), ac(2, 1000, 8), ac(1, 5000, 12), ac(2, 5000, 24), ac(1, 20000, 30))
    source.on_basis("corrected", "ACV")
    found = source.worth(value, 1, "ACV", frequency)
    assert (found.basis, deviation(found)) == (basis, pytest.approx(error))
    assert ("not corrected" in " ".join(found.notes)) == (basis == "maker")


def test_the_published_resistor(fixed):
    resistor = fixed("OHMF", 1, stability="2e-6", coefficient="15e-6", interval="3 years")
    resistor.calibrated(0, certified(1, -7, 25, on=1, function="OHMF"))
    found = resistor.worth(1, 900, "OHMF")
    assert found.value == D("1.000007")
    assert sizes(found) == {"certificate": 25, "drift": 6, "temperature": 30}
    with pytest.raises(NotInRegister, match="one value only"):
        resistor.worth("0.5", 900, "OHMF")


def test_the_library_gives_the_published_3458a_budgets(from_library):
    meter = from_library("3458A-002")
    meter.calibrated(0, certified(1, 0, 65, on=1, function="DCI"), certified(1, 0, "0.5", on=1))
    current = meter.worth(1, 1, "DCI")
    assert sizes(current) == {"specification": 120, "certificate": 65, "temperature": 8, "resolution": 0.05}
    assert round(current.u * 1e6, 2) == 76.60
    assert sizes(meter.worth(1, 1)) == {
        "specification": 4.3,
        "certificate": 0.5,
        "temperature": 0.5,
        "resolution": 0.005,
    }


def test_the_librarys_conditions_take_part(from_library):
    meter = from_library("3458A")
    meter.calibrated(
        0,
        certified(1000, 0, on=1000),
        certified(10, 0, on=10),
        certified("1e-7", 0, on="1e-7", function="DCI"),
    )
    assert sizes(meter.worth(1000, 1))["specification"] == 10_000 + 100 + 12_000
    assert meter.worth(12, 1).setting.range == 10
    assert "typical" in meter.worth("1e-7", 1, "DCI").notes[0]
    with pytest.raises(NotInRegister, match="outside every"):
        meter.worth(1051, 1)


@pytest.mark.parametrize(
    ("on", "options", "limit"),
    [
        (0, {}, 80.5),
        (0, {"by_age": True}, 41.5),  # the 24-hour row asks for ±1 K
        (0, {"by_age": True, "kelvins": D(1)}, 5.5),
        (1, {"by_age": True, "kelvins": D(1)}, 41.5),
        (90, {"by_age": True}, 41.5),
        (91, {"by_age": True}, 80.5),
    ],
)
def test_a_shorter_row_serves_by_age_while_its_conditions_hold(from_library, on, options, limit):
    meter = from_library("3458A")
    meter.calibrated(0, certified(10, 0, on=10))
    assert sizes(meter.worth(10, on, **options))["specification"] == limit


def test_the_factorys_adder_stands_in_only_for_its_own_certificate(from_library):
    meter = from_library("3458A")
    meter.calibrated(0, origin="factory")
    assert sizes(meter.worth(10, 1))["certificate"] == 20
    meter.calibrated(5)
    with pytest.raises(NotInRegister, match="has no DC voltage value"):
        meter.worth(10, 6)


@pytest.fixture
def adjusted(lab, from_library, fixed):
    """A 3458A, calibrated on day 0 and adjusted on day 700."""
    meter, zener, resistor = from_library("3458A"), fixed("DCV", 10), fixed("OHMF", 10000)
    meter.calibrated(0, certified(10, 100, 300, on=10, function="ACV", frequency=1000))
    zener.calibrated(600, certified(10, 20, 2, on=10))
    resistor.calibrated(600, certified(10000, 0, 4000, on=10000, function="OHMF"))
    with pytest.raises(Refusal, match=r"exactly these artefacts: 10.V, 10.kΩ"):
        services.adjust_against_artefacts(meter.record, day(700), [zener.record], by=lab.technician)
    with pytest.raises(Refusal, match="overdue"):
        services.adjust_against_artefacts(
            meter.record, day(999), [zener.record, resistor.record], by=lab.technician
        )
    services.adjust_against_artefacts(
        meter.record, day(700), [zener.record, resistor.record], by=lab.technician
    )
    return meter


# In parts per million: U/2, and a year's stability of 0.5.
ZENER, RESISTOR = math.hypot(0.1, 0.5 / ROOT3), math.hypot(0.2, 0.5 / ROOT3)


def test_an_artefact_adjustment_restarts_the_clock_and_adds_the_artefacts(adjusted):
    with pytest.raises(NotInRegister, match="overdue"):
        adjusted.worth(10, 699)
    volts = adjusted.worth(5, 1065)
    assert (sizes(volts)["specification"], volts.terms["certificate"].u * 1e6) == (
        40.5,
        pytest.approx(5 * ZENER),
    )
    assert sizes(adjusted.worth(5, 790, by_age=True))["specification"] == 21
    assert adjusted.worth(1000, 701, "OHMF").terms["certificate"].u * 1e6 == pytest.approx(1000 * RESISTOR)
    assert adjusted.worth(1, 701, "DCI").terms["certificate"].u * 1e6 == pytest.approx(
        math.hypot(ZENER, RESISTOR)
    )
    with pytest.raises(NotInRegister, match="overdue"):
        adjusted.worth(5, 1067)


def test_in_ac_an_artefact_adjustment_holds_only_with_a_verification_of_two_years(adjusted):
    assert day(730).isoformat() == "2012-01-01"
    found = adjusted.worth(10, 730, "ACV", 500)
    assert (sizes(found)["specification"], found.terms["certificate"].u * 1e6) == (
        900,
        pytest.approx(10 * ZENER),
    )
    for value, on in ((10, 731), (1, 730)):
        with pytest.raises(NotInRegister, match="verification of this range against AC standards"):
            adjusted.worth(value, on, "ACV", 500)


def test_an_ac_verification_does_not_hide_that_the_adjustment_falls_due(adjusted):
    told = audit.history(adjusted.record).get(action="adjusted against artefacts")
    assert told.reason == "Certificate K600 of DCV 10; Certificate K600 of OHMF 10000."
    adjusted.calibrated(900, certified(10, 100, 300, on=10, function="ACV", frequency=1000))
    # The adjustment's year holds 29 February 2012.
    assert adjusted.record.due_on == day(700 + 366)
    assert adjusted.record.status_on(day(1067)).label == "partly overdue"


def test_no_old_correction_survives_an_artefact_adjustment(adjusted):
    adjusted.on_basis("corrected", "ACV")
    found = adjusted.worth(10, 701, "ACV", 1000)
    assert (found.basis, found.value, len(found.notes)) == ("maker", 10, 1)


def test_a_calibration_of_one_function_neither_ends_nor_extends_another(source):
    source.calibrated(0, certified(10, 12))
    source.calibrated(300, ac(1, 1000, 4))
    assert source.worth(10, 365).calibration.number == "K0"
    with pytest.raises(NotInRegister, match="overdue"):
        source.worth(10, 366)
    source.calibrated(310, ac(1, 1000, 4), was_adjusted=True)
    with pytest.raises(NotInRegister, match="K310 of SRC has no DC voltage value"):
        source.worth(10, 320)


def test_a_standard_serves_not_while_away_withdrawn_or_repaired(lab, source):
    source.calibrated(0, certified(10, 12))
    for on, kind in ((10, "away"), (20, "back"), (30, "withdrawn"), (45, "maintenance"), (50, "repair")):
        last = source.logged(on, kind)
    with pytest.raises(PermissionDenied):
        source.logged(40, "reinstated")
    source.logged(40, "reinstated", by=lab.quality)
    for on, cause in (
        (11, "sent away"),
        (19, "sent away"),
        (30, "withdrawn since"),
        (39, "withdrawn"),
        (50, "repaired"),
    ):
        with pytest.raises(NotInRegister, match=cause):
            source.worth(10, on)
    assert [source.worth(10, on).value for on in (10, 20, 29, 40, 49)] == [10] * 5
    statuses = [source.record.status_on(day(on)).label for on in (5, 15, 35, 55)]
    assert statuses == ["in service", "away", "withdrawn", "not calibrated"]
    services.void(last, by=lab.quality, reason="Another instrument's")
    assert [source.record.status_on(day(on)).label for on in (334, 335, 365, 366)] == [
        "in service",
        "due soon",
        "due soon",
        "overdue",
    ]


def test_a_void_calibration_counts_no_more(lab, source):
    source.calibrated(0, certified(10, 12))
    services.void(source.calibrated(300, certified(10, 1)), by=lab.quality, reason="Another instrument's")
    assert source.record.due_on == day(365)
    source.calibrated(300, certified(10, 2))


def test_a_person_can_ask(source, as_):
    calibration = source.calibrated(0, certified(10, 12))
    source.on_basis("corrected")
    client, url = as_("admin"), reverse("instruments:worth", args=[source.pk])
    answer = client.get(url, {"function": "DCV", "value": "5 V", "day": day(1)})
    assert "was truly 4.99999400 V" in words(answer)
    assert calibration.values.get().get_absolute_url() in answer.text
    assert "overdue" in words(client.get(url, {"function": "DCV", "value": "5 V", "day": day(400)}))
    assert "needs its unit" in words(client.get(url, {"function": "DCV", "value": "5", "day": day(1)}))


def test_off_the_makers_specification_its_temperature_band_covers_nothing(source):
    SpecificationRow.objects.update(tc_of_value=None)
    source.calibrated(0, certified(10, 4))
    assert source.worth("10", 100).terms["temperature"].how.startswith("Included in the specification")
    source.on_basis("corrected")
    with pytest.raises(NotInRegister, match=r"no temperature coefficient.*corrected"):
        source.worth("10", 100)
