"""Recalls of standards that enter a model otherwise than as the value that a meter is given."""

from decimal import Decimal as D

import pytest

from certificates.recall import services
from certificates.recall.models import Cause
from certificates.recall.outcomes import Outcome
from instruments import services as register
from instruments.models import Calibration, CertificateValue, Instrument
from jobs import adjusting, workflow
from tests import support
from tests.methods.work import enter, point_of

pytestmark = pytest.mark.usefixtures("trust")
RATIOS = {"ratio": "0.999981 0.999979 0.999980", "closing": "1.000001 1.000000 1.000001"}


def certify(demo, point, **series):
    point = enter(demo, point, **series)
    workflow.submit(point.job_id, by=demo.technician)
    return support.issue(demo, point.job)


def found(demo, number, setting, reference, indicated=None):
    """A recall for one value as found today. `setting` is function, range, value and any frequency."""
    function, on, value, *hertz = (each if each.isalpha() else D(each) for each in setting.split())
    standard = Instrument.objects.get(number=number)
    back = Calibration(instrument=standard, issuer="Institute", number="K-new", calibrated_on=demo.today)
    register.save_calibration(back, by=demo.technician)
    figures = {"nominal": value, "indicated": D(indicated or value), "reference": D(reference), "k": D(2)}
    place = {"function": function, "range": on, "frequency": hertz[0] if hertz else None}
    value = CertificateValue(calibration=back, stage="found", expanded=value / 10**6, **place, **figures)
    register.add_figures(value, by=demo.technician)
    return support.settled(services.start(Cause.FOUND, back, "Why", by=demo.quality))


def outcome(recall, certificate):
    (stored,) = recall.cases.get(certificate=certificate).outcomes
    return Outcome(stored)


def test_a_shunt_that_was_larger_than_thought_carried_less_current(demo):
    certificate = certify(demo, point_of(demo, "current-shunt", "DCI 2.2 1"), meter="1.00001001 1.00000999")
    recall = found(demo, "STD-015", "OHMF 1 1", "1.000200")
    assert outcome(recall, certificate).after["exact"] == pytest.approx(1 - 1.00001 / 1.0002, rel=1e-6)


def test_a_known_current_that_was_taken_from_its_certificate(demo):
    certificate = certify(demo, point_of(demo, "ac-current-transfer", "ACI 0.33 0.05 1000"), **RATIOS)
    recall = found(demo, "STD-001", "ACI 0.22 0.05 40", "0.050020")
    assert outcome(recall, certificate).after["exact"] == pytest.approx(0.05 - 0.050020 * 0.99998, rel=1e-6)


def test_a_calibrators_resistor_counts_by_its_reference_value_whatever_it_showed(demo):
    point = point_of(demo, "meter-direct", "OHMF 10000 10000")
    certificate = certify(demo, point, shown="9999.900", device="9999.851 9999.853")
    recall = found(demo, "STD-001", "OHMF 10000 10000", "9999.400")
    assert outcome(recall, certificate).after["exact"] == pytest.approx(9999.852 - 9999.400, rel=1e-6)


def test_an_artefacts_error_reaches_what_was_adjusted_against_it_as_an_estimate(demo):
    point = point_of(demo, "source-direct", "DCV 3.3 1", meter="STD-004")
    certificate = certify(demo, point, meter="1.00000001 0.99999999")
    recall = found(demo, "STD-010", "DCV 10 10", "9.999800")

    # Taken for 23 µV low, it was 200 µV low. So the meter read 17.7 µV/V high, and the source gave less.
    result = outcome(recall, certificate)
    assert (result.kind, result.move) == ("estimated", pytest.approx(17.7e-6, abs=0.1e-6))
    assert recall.cases.get().through == "STD-004"


def at_40_hertz(demo):
    return certify(demo, point_of(demo, "ac-current-transfer", "ACI 0.33 0.05 40"), **RATIOS)


def test_a_devices_own_result_that_served_as_its_reference(demo):
    at_40_hertz(demo)
    second = certify(
        demo, point_of(demo, "ac-current-transfer", "ACI 0.33 0.05 1000", reference="S-0001"), **RATIOS
    )
    recall = found(demo, "STD-001", "ACI 0.22 0.05 40", "0.050020")

    # Through the first certificate's error, as that would be printed.
    assert outcome(recall, second).after["exact"] == pytest.approx(0.05 - 0.050020 * 0.99998**2, abs=0.06e-6)
    assert recall.cases.get(certificate=second).through == "S-0001"


def test_a_result_from_before_an_adjustment_is_no_reference(demo):
    at_40_hertz(demo)
    other = enter(demo, point_of(demo, "source-direct", "ACI 0.33 0.01 1000"), meter="0.01000001 0.00999999")
    adjusting.record(other.job_id, "AC gain", ["ACI"], by=demo.technician)
    asking = point_of(demo, "ac-current-transfer", "ACI 0.33 0.05 1000", reference="S-0001")
    assert "first needs a certificate" in asking.problem
