"""What the reviewer is told, and whom the certificate names."""

from datetime import timedelta
from decimal import Decimal as D

import pytest
from django.urls import reverse

from certificates import services
from core.models import User
from core.refusal import Refusal
from instruments import services as register
from instruments.models import Calibration, Event, IntermediateCheck, SpecificationRow
from jobs import point_entry, workflow
from tests.support import add_value, issue, measure, pdf_text, seen, settled, words


@pytest.fixture
def earlier(lab, job, point):
    """Measured two days ago, and now in review."""
    point = measure(lab, point, day=lab.today - timedelta(2))
    workflow.submit(job.pk, by=lab.technician)
    return point


def checked(lab, reference):
    figures = {"range": D("2.2"), "frequency": D(1000), "indicated": D(2), "reference": D(reference)}
    check = IntermediateCheck(
        instrument=lab.standard, function="ACV", on=lab.today - timedelta(3), against="A meter", **figures
    )
    register.add_figures(check, by=lab.technician)


@pytest.mark.parametrize("kind", ["withdrawn", "repair"])
def test_what_befell_the_standard_after_the_measurement_reaches_the_reviewer(lab, job, earlier, as_, kind):
    shown = seen(job)
    event = Event(instrument=lab.standard, kind=kind, on=lab.today, text="Out by 5 mV")
    register.log_event(event, by=lab.technician)
    settled(earlier)
    with pytest.raises(Refusal, match="changed since you opened the review"):
        services.approve(job.pk, shown, by=lab.quality)
    page = words(as_("quality").get(reverse("certificates:review", args=[job.pk])))
    assert "after it served: Out by 5 mV" in page


# The limit is 42 µV/V × 2 V + 8 µV = 92 µV.
@pytest.mark.parametrize(("reference", "count"), [("2.000092", 0), ("2.000093", 1)])
def test_so_does_a_finding_outside_its_limit(lab, earlier, reference, count):
    checked(lab, reference)
    assert len(settled(earlier).budget.basis["warnings"]) == count
    following = Calibration(
        instrument=lab.standard, issuer="Institute", number="K-2", calibrated_on=lab.today
    )
    register.save_calibration(following, by=lab.technician)
    add_value(lab, calibration=following, reference=D(reference), stage="found")
    add_value(lab, calibration=following, stage="left")
    warnings = settled(earlier).budget.basis["warnings"]
    assert ["was found −93\u00a0µV off" in text for text in warnings] == [True, True] * count


# In µV, 2·√(34² + 20²/3 + 10²/6 + 0.5²/3) = 72.3 about the certified error of 200.
@pytest.mark.parametrize(("reference", "count"), [("1.999728", 0), ("1.999727", 1), ("2", 1)])
def test_a_corrected_standard_is_held_to_its_corrected_value(lab, earlier, reference, count):
    SpecificationRow.objects.update(stability=D("10e-6"))
    add_value(lab, replacing=lab.value, reference=D("1.999800"))
    register.choose_basis(lab.standard, "ACV", "corrected", by=lab.quality, reason="Better")
    checked(lab, reference)
    assert len(settled(earlier).budget.basis["warnings"]) == count


@pytest.mark.parametrize("count", [2, 10])
def test_readings_with_fewer_digits_than_the_row_need_a_stated_resolution(lab, point, count):
    point = measure(lab, point, ["2.000"] * count)
    assert not point.budget
    assert "recorded to 1\u00a0mV" in point.problem
    point_entry.change_point(point.pk, {"resolution": D("0.001")}, by=lab.technician)
    # In µV: 1000²/12 + 92²/3 + 10²/6 + 0.5²/3 + 34² = 295.5².
    assert round(settled(point).budget.result["u"] * 1e6, 1) == 295.5


def test_the_certificate_names_who_measured_not_who_submitted(lab, job, measured, trust):
    other = User.objects.create(username="other", name="Second Technician", is_technician=True)
    workflow.submit(job.pk, by=other)
    text = pdf_text(services.stored_pdf(issue(lab, job)))
    assert "Test Technician" in text
    assert "Second Technician" not in text


def test_an_adjustment_on_the_day_of_the_readings_is_pointed_out(lab, earlier):
    on = lab.today - timedelta(2)
    adjusted = Calibration(
        instrument=lab.standard, issuer="Maker", number="K-2", calibrated_on=on, was_adjusted=True
    )
    add_value(lab, calibration=register.save_calibration(adjusted, by=lab.technician))
    (warning,) = settled(earlier).budget.basis["warnings"]
    assert "only to readings taken after that" in warning
