"""What the review page puts first, and what opens under its rows."""

from datetime import timedelta
from decimal import Decimal as D

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from budgets import gum
from certificates.review.attention import Kind, kind_of
from core.models import User
from instruments import services as register
from instruments.models import Event
from jobs import adjusting, comments, deviations, entry, point_entry, preconditions, workflow
from jobs.models import Job
from tests import support
from tests.certificates.reviewing import Reviewer
from tests.support import PUBLISHED, add_value, issue, measure, words, work


def shifted(microvolts):
    return [str(D(each) + D(microvolts) / 10**6) for each in PUBLISHED]


def add(lab, job, on, readings=PUBLISHED, tolerance=None, day=None):
    """2 V, 1 kHz on another range. The published readings give −170 µV ± 130 µV."""
    point = support.point(on=str(on), resolution=D("1e-6"), tolerance=tolerance and D(tolerance))
    point_entry.add_points(job.pk, [point], by=lab.technician)
    return measure(lab, job.points.last(), readings, day=day)


def review(lab, job, as_):
    work()
    workflow.submit(job.pk, by=lab.technician)
    return Reviewer(lab, job, as_)


def test_a_sound_job_has_nothing_that_stands_out(lab, submitted, as_):
    assert "Nothing stands out" in Reviewer(lab, submitted, as_).text


def test_the_gravest_comes_first_each_with_its_reason(lab, job, measured, as_):
    point_entry.change_point(measured.pk, {"tolerance": D("0.001")}, by=lab.technician)
    add(lab, job, 20, tolerance="0.00028")
    add(lab, job, 30, shifted(-700), "0.0006")
    add(lab, job, 40, shifted(-2000), "0.0006")
    few = add(lab, job, 50, PUBLISHED[:6], "0.001")
    entry.exclude_readings(few.pk, [few.readings.first().pk], "A door slammed", by=lab.technician)
    point_entry.remove_point(add(lab, job, 60).pk, "Not ordered", by=lab.technician)
    agreed = {"decision_rule": "conditional", "specification": "Data sheet", "humidity_high": D(85)}
    workflow.change(job.pk, agreed, by=lab.technician)
    (breach,) = preconditions.breaches(Job.objects.get(pk=job.pk))
    deviations.record(job.pk, breach.key, "It has no effect.", by=lab.technician)
    comments.add(measured.pk, "Which leads?", by=lab.quality)
    reviewer = review(lab, job, as_)
    groups = reviewer.groups
    assert list(groups) == [
        "FAILED",
        "QUESTION",
        "CONDITIONAL",
        "EXCLUDED",
        "DEVIATION",
        "FEW",
        "REMOVED",
        "POOR_TUR",
    ]
    assert [numbers for _, numbers in groups["FAILED"]] == [[4], [3]]
    # 280 µV less U leaves 150 µV, and by the unrounded U the TUR is 280/127.
    told = "Conditional pass: the error is −0.17 mV ± 0.13 mV, the tolerance ±0.28 mV, "
    told += "the acceptance limit ±0.150 mV."
    assert groups["CONDITIONAL"] == [(told, [2])]
    assert groups["POOR_TUR"] == [("The TUR is 2.2.", [2])]
    assert groups["EXCLUDED"] == [("Test Technician excluded 1.999837: A door slammed", [5])]
    assert "It has no effect." in groups["DEVIATION"][0][0]
    assert (
        "Errors outside the tolerance: 2 of 5. The largest takes up 362 % of it, at point 4" in reviewer.text
    )
    assert "guard band, with conditional pass and fail" in reviewer.text


def test_a_slip_is_named_once(lab, job, point, as_):
    measure(lab, point, [*PUBLISHED[:9], "0.199983"])
    ((text, _),) = review(lab, job, as_).groups["SLIP"]
    assert "199" in text


def test_a_doubt_about_the_standard_is_grave(lab, job, point, as_):
    measure(lab, point, day=lab.today - timedelta(2))
    register.log_event(
        Event(instrument=lab.standard, kind="repair", on=lab.today, text="New fuse"), by=lab.technician
    )
    assert list(review(lab, job, as_).groups) == ["STANDARD"]


@pytest.mark.parametrize(
    ("model", "term", "kind"),
    [
        # ±2u is 1.155 half-widths of a rectangle, of which 0.9545 would do.
        ("y = x", {"value": "0", "distribution": "rectangular", "half_width": "1"}, Kind.U_AMPLE),
        # First order sees little of a square near its vertex.
        ("y = x**2", {"value": "0.1", "distribution": "normal", "standard": "1"}, Kind.U_TOO_SMALL),
    ],
)
def test_monte_carlo_is_grave_only_where_u_is_too_small(model, term, kind):
    request = {
        "model": model,
        "unit": "",
        "inputs": [{"name": "x", **term}],
        "monte_carlo": {"trials": 100_000, "seed": 1},
    }
    assert [kind_of(each) for each in gum.evaluate(request)["warnings"]] == [kind]


def test_a_warning_that_is_not_known_is_never_taken_as_mild():
    assert kind_of("Something new.").tone == "waiting"


def adjust(lab, job, readings):
    adjusting.record(job.pk, "Gain", ["ACV"], by=lab.technician)
    return measure(lab, job.points.get(stage="left"), readings)


# The combined U is √2 × 130 µV = 184 µV, and the earlier error as left was 30 µV.
@pytest.mark.parametrize(("shift", "has_moved"), [(20, False), (10, True)])
def test_the_previous_result_is_the_last_certificates_as_left(lab, job, point, trust, as_, shift, has_moved):
    point_entry.change_point(point.pk, {"tolerance": D("0.00015")}, by=lab.technician)
    measure(lab, point, day=lab.today - timedelta(1))
    adjust(lab, job, shifted(200))
    first = review(lab, job, as_)
    assert ("FOUND_OUT" in first.groups, "FAILED" in first.groups) == (True, False)
    assert "as found as left" in first.text
    certificate = issue(lab, job)

    again = Job(device=lab.device, procedure=lab.procedure, received_on=job.received_on, condition="Good")
    workflow.receive(again, {"calibrator": lab.standard}, by=lab.technician)
    workflow.change(again.pk, support.CONDITIONS, by=lab.technician)
    add(lab, again, 10, shifted(shift))
    add(lab, again, 100)
    reviewer = review(lab, again, as_)
    assert [row.previous and row.previous.error for row in reviewer.response.context["rows"]] == [
        D("30e-6"),
        None,
    ]
    assert ("MOVED" in reviewer.groups) == has_moved
    assert (f"changed by −0.19 mV since {certificate}" in reviewer.text) == has_moved
    assert ("combined U of 0.184 mV" in reviewer.text) == has_moved


def test_a_row_opens_down_to_raw_readings_and_source_records(lab, job, measured, as_, trust):
    register.attach(lab.calibration, "K-1.pdf", b"%PDF", by=lab.technician)
    entry.exclude_readings(measured.pk, [measured.readings.first().pk], "A door slammed", by=lab.technician)
    reviewer = review(lab, job, as_)
    budget = reviewer.response.context["rows"][0].budget
    url = reverse("certificates:review-point", args=[measured.pk], query={"budget": budget.pk})
    assert url in reviewer.response.content.decode()
    opened = words(reviewer.client.get(url))
    for text in (
        "1.999837",
        "A door slammed",
        "±(42 µV/V + 8 µV)",
        "From Data sheet",
        "U = 68 µV, k = 2",
        "File: K-1.pdf",
    ):
        assert text in opened
    add_value(lab, replacing=lab.value, expanded=D("30e-6"))
    work()
    opened = words(reviewer.client.get(url))
    assert "The records have changed since" in opened
    assert "U = 68 µV" in opened
    assert as_("technician").get(url).status_code == 403


def test_more_points_take_no_more_queries(lab, job, measured, as_):
    counts = []
    for ranges in ([20], range(30, 36)):
        for on in ranges:
            comments.add(add(lab, job, on, tolerance="0.0001").pk, "Why?", by=lab.quality)
        reviewer = review(lab, job, as_)
        reviewer.send_back(reason="More")
        reviewer = review(lab, job, as_)
        with CaptureQueriesContext(connection) as queries:
            reviewer.open()
        counts.append(len(queries))
        reviewer.send_back(reason="More")
    assert counts[1] == counts[0]


def test_who_worked_on_it_can_return_but_not_approve(lab, submitted, as_):
    User.objects.filter(pk=lab.technician.pk).update(is_quality_manager=True)
    lab.quality = User.objects.get(pk=lab.technician.pk)
    reviewer = Reviewer(lab, submitted, as_)
    assert ("Approve and issue" in reviewer.text, "Return the job" in reviewer.text) == (False, True)
    assert "Not approved. You " in reviewer.approve()
    assert not submitted.certificates.exists()
