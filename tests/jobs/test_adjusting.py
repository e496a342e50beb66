"""As found, adjustment, as left; and the verdicts that a customer agreed to."""

from datetime import timedelta
from decimal import Decimal as D
from uuid import uuid4

import pytest
from django.urls import reverse
from django.utils import timezone

from core.refusal import Refusal
from instruments import lookup
from instruments.models import Instrument
from jobs import adjusting, entry, point_entry, test_plans, workflow
from jobs.models import Job
from tests import support
from tests.support import issue, measure, settled, words

BETTER = ["2.000009", "2.000011", "2.000010", "2.000010"]


def adjust(lab, job, **more):
    adjusting.record(job.pk, "Gain trimmed", ["ACV"], by=lab.technician, **more)
    support.work()
    return job.counted_points().get(stage="left")


def at_time(lab, point, at):
    pairs = [(D(text), text) for text in BETTER]
    entry.add_readings(point.pk, pairs, measured_on=at, entry=uuid4(), by=lab.technician)
    return settled(point)


def agree(lab, job, point, tolerance, rule, factor=None):
    point_entry.change_point(point.pk, {"tolerance": tolerance and D(tolerance)}, by=lab.technician)
    agreed = {"decision_rule": rule, "guard_factor": factor and D(factor), "specification": "1 year"}
    workflow.change(job.pk, agreed, by=lab.technician)
    return settled(point)


# The published readings report an error of −170 µV with U = 130 µV.
@pytest.mark.parametrize(
    ("tolerance", "rule", "factor", "verdict"),
    [
        ("170e-6", "simple", None, "pass"),
        ("169e-6", "simple", None, "fail"),
        ("300e-6", "guard-band", None, "pass"),
        ("299e-6", "guard-band", None, "fail"),
        ("277.9e-6", "guard-band", "0.83", "pass"),  # 170 + 0.83 × 130
        ("277.8e-6", "guard-band", "0.83", "fail"),
        ("299e-6", "conditional", None, "conditional pass"),
        ("169e-6", "conditional", None, "conditional fail"),
        ("215e-6", "rss", None, "pass"),  # √(170² + 130²) = 214.01
        ("214e-6", "rss", None, "fail"),
        ("220e-6", "method-6", None, "pass"),  # M = 0.328, w = 42.7
        ("210e-6", "method-6", None, "fail"),  # M = 0.341, w = 44.3
        ("170e-6", "", None, "in tolerance"),
        ("169e-6", "", None, "out of tolerance"),
    ],
)
def test_the_verdict_follows_the_agreed_rule(lab, job, measured, tolerance, rule, factor, verdict):
    point = agree(lab, job, measured, tolerance, rule, factor)
    assert point.verdict.label == verdict
    assert ("conformity" in point.budget.result and bool(point.budget.result["conformity"])) == bool(rule)


def test_a_changed_rule_alone_renews_the_verdict(lab, job, measured):
    assert agree(lab, job, measured, "200e-6", "simple").verdict.label == "pass"
    workflow.change(job.pk, {"decision_rule": "guard-band"}, by=lab.technician)
    assert job.points.get().verdict is None
    assert settled(measured).verdict.label == "fail"


def test_conformity_needs_a_tolerance_at_every_point(lab, job, measured):
    agree(lab, job, measured, None, "simple")
    with pytest.raises(Refusal, match="has no tolerance"):
        workflow.submit(job.pk, by=lab.technician)


def test_both_results_stand_side_by_side(lab, job, measured, as_):
    agree(lab, job, measured, "150e-6", "simple")
    left = adjust(lab, job)
    with pytest.raises(Refusal, match="as left: it has no readings"):
        workflow.submit(job.pk, by=lab.technician)
    left, found = measure(lab, left, BETTER), settled(measured)
    assert (found.budget.result["reported"]["value"], found.verdict.label) == ("-0.00017", "fail")
    assert (left.budget.result["reported"]["value"], left.verdict.label) == ("0.00001", "pass")
    page = words(as_("technician").get(job.get_absolute_url()))
    assert page.index("As found") < page.index("Gain trimmed") < page.index("As left")


def test_a_reading_on_the_wrong_side_gets_no_budget(lab, job, measured):
    before = timezone.now()
    left = adjust(lab, job)
    for point, at, said in ((left, before, "not as left"), (measured, timezone.now(), "not as found")):
        try:
            problem = at_time(lab, point, at).problem
        except Refusal as refusal:
            problem = str(refusal)
        assert said in problem


def test_readings_as_found_from_paper_are_shown_to_the_reviewer(lab, job, measured):
    adjust(lab, job)
    point = measure(lab, measured, ["1.999830"], day=lab.today - timedelta(1))
    assert (
        "1 of the readings as found were entered after the adjustment was recorded." in point.budget.warnings
    )


def test_an_adjustment_cannot_be_dated_before_a_reading_as_found(lab, job, point):
    at_time(lab, point, timezone.now() - timedelta(minutes=5))
    with pytest.raises(Refusal, match="would not be as found"):
        adjust(lab, job, at=timezone.now() - timedelta(minutes=6))
    assert not job.adjustments.exists()


def test_a_broken_device_may_have_results_as_left_only(lab, job, point):
    with pytest.raises(Refusal, match="no readings as found"):
        adjust(lab, job)
    assert adjust(lab, job, without_found=True) == point == job.points.get()


def test_a_second_adjustment_sets_aside_the_readings_as_left(lab, job, measured):
    left = measure(lab, adjust(lab, job), BETTER)
    assert adjust(lab, job) == left
    assert settled(left).budget is None
    assert left.readings.exclude(exclusion=None).count() == len(BETTER)
    assert settled(measured).budget


def test_a_later_point_is_as_left_and_a_tolerance_holds_for_both(lab, job, measured):
    left = adjust(lab, job)
    point_entry.add_points(job.pk, [support.point("1")], by=lab.technician)
    point_entry.change_point(left.pk, {"tolerance": D("0.001")}, by=lab.technician)
    assert [(each.stage, each.tolerance) for each in job.points.all()] == [
        ("found", D("0.001")),
        ("left", D("0.001")),
        ("left", None),
    ]
    assert test_plans.keep(job, by=lab.technician).points.count() == 2


def test_an_adjusted_device_needs_a_result_as_left(lab, job, measured):
    point_entry.remove_point(adjust(lab, job).pk, "No time", by=lab.technician)
    with pytest.raises(Refusal, match="no point as left for AC voltage"):
        workflow.submit(job.pk, by=lab.technician)


def test_a_mistaken_adjustment_is_withdrawn(lab, job, measured, as_):
    left = measure(lab, adjust(lab, job), BETTER)
    url, client = reverse("jobs:withdraw-adjustment", args=[job.adjustments.get().pk]), as_("technician")
    assert "Exclude those as left first" in words(client.post(url, {"reason": "Wrong job"}))
    entry.exclude_readings(left.pk, [each.pk for each in left.readings.all()], "Wrong job", by=lab.technician)
    client.post(url, {"reason": "Wrong job"})
    support.work()
    assert (list(job.counted_points()), job.adjustments.count()) == ([measured], 0)
    assert workflow.obstacles(Job.objects.get(pk=job.pk)) == []


def test_the_page_records_it(lab, job, measured, as_):
    url, client = reverse("jobs:adjust", args=[job.pk]), as_("technician")
    assert "Say which of the job's functions" in words(client.post(url, {"description": "Gain"}))
    client.post(url, {"description": "Gain", "ACV": "on"})
    assert job.adjustments.get().functions == ["ACV"]
    assert as_("quality").get(url).status_code == 403


def test_an_adjusted_standard_rests_until_its_certificate_gives_both_values(lab, job, point, trust):
    Instrument.objects.filter(pk=lab.device.pk).update(owner=None, is_standard=True, interval="1 year")
    old = lab.calibration
    old.pk, old.instrument_id = None, lab.device.pk
    old.save()
    measure(lab, point, day=lab.today - timedelta(2))
    left = adjust(lab, job)
    with pytest.raises(Refusal, match="repaired or adjusted"):
        lookup.valid_calibration(Instrument.objects.get(pk=lab.device.pk), lab.today)
    measure(lab, left, BETTER)
    workflow.submit(job.pk, by=lab.technician)
    issue(lab, job)
    new = lookup.valid_calibration(Instrument.objects.get(pk=lab.device.pk), lab.today)
    assert (new.calibrated_on, new.was_adjusted) == (lab.today, True)
    assert {each.stage: each.error for each in new.values.all()} == {
        "found": D("-170e-6"),
        "left": D("10e-6"),
    }
