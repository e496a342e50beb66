from datetime import timedelta
from decimal import Decimal as D

import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from budgets.models import Procedure
from core import audit
from core.refusal import Refusal
from instruments.models import Instrument
from jobs import point_entry, workflow
from jobs.models import Job
from tests import support
from tests.support import force, measure, settled, words


def test_each_change_of_state_is_in_the_audit_trail(lab, submitted, trust):
    workflow.send_back(submitted.pk, "Check the guard", by=lab.quality)
    assert settled(submitted).status.label == "returned"
    workflow.submit(submitted.pk, by=lab.technician)
    support.issue(lab, submitted)
    moves = [(each.after["state"], each.actor) for each in audit.history(submitted) if "state" in each.after]
    assert moves[::-1] == [
        ("measuring", "Test Technician"),
        ("in review", "Test Technician"),
        ("measuring", "Test Quality Manager"),
        ("in review", "Test Technician"),
        ("approved", "Test Quality Manager"),
        ("issued", "Etalon"),
    ]


def test_a_job_needs_an_approved_procedure_and_a_true_standard(lab):
    def receive(standard):
        job = Job(
            device=lab.device, procedure=Procedure.objects.get(), received_on=lab.today, condition="Good"
        )
        workflow.receive(job, {"calibrator": standard}, by=lab.technician)

    with pytest.raises(Refusal, match="not one of the lab's reference standards"):
        receive(Instrument.objects.create(number="X", model=lab.source, serial="X"))
    force(Procedure.objects, approved_at=None)
    with pytest.raises(Refusal, match="not approved"):
        receive(lab.standard)
    assert not Job.objects.exists()


def test_an_unmeasured_point_blocks_submission_until_it_is_removed(lab, job, measured):
    point_entry.add_points(job.pk, [support.point("1")], by=lab.technician)
    with pytest.raises(Refusal, match="still being calculated"):
        workflow.submit(job.pk, by=lab.technician)
    support.work()
    with pytest.raises(Refusal, match="no readings"):
        workflow.submit(job.pk, by=lab.technician)
    point_entry.remove_point(job.points.last().pk, "Not ordered", by=lab.technician)
    workflow.submit(job.pk, by=lab.technician)
    assert settled(job).state == "in_review"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"temperature_high": D("25.1")}, "left the procedure's 21 to 25 °C"),
        ({"humidity_low": None}, "humidity is not recorded"),
        ({"setup": ""}, "not described"),
    ],
)
def test_conditions_outside_the_procedure_block_submission(lab, job, measured, change, cause):
    workflow.change(job.pk, change, by=lab.technician)
    with pytest.raises(Refusal, match=cause):
        workflow.submit(job.pk, by=lab.technician)


def test_readings_cannot_be_dated_outside_the_job(lab, point):
    for day in (lab.today + timedelta(1), lab.today - timedelta(6)):
        with pytest.raises(Refusal, match="date of measurement"):
            measure(lab, point, day=day)


def test_a_job_in_review_takes_no_changes(lab, submitted, measured):
    with pytest.raises(Refusal, match="is in review"):
        measure(lab, measured)
    with pytest.raises(Refusal, match="is in review"):
        workflow.change(submitted.pk, {"condition": "Bad"}, by=lab.technician)


def test_only_a_technician_measures(lab, point):
    lab.technician = lab.quality
    with pytest.raises(PermissionDenied):
        measure(lab, point)


def test_readings_keep_the_standard_that_they_were_taken_with(lab, job, measured):
    other = Instrument.objects.create(
        number="STD-2", model=lab.source, serial="2", is_standard=True, interval="1 year"
    )
    with pytest.raises(Refusal, match="taken with the present standards"):
        workflow.change(job.pk, {}, {"calibrator": other}, by=lab.technician)


def test_each_value_is_added_at_each_frequency(job, as_):
    typed = {"function": "ACV", "range": "1 V", "values": "100 mV; 0,5 V", "frequencies": "55 Hz; 1 kHz;"}
    as_("technician").post(reverse("jobs:add-points", args=[job.pk]), typed)
    added = {(point.value, point.frequency) for point in job.points.all()[1:]}
    assert added == {(D("0.1"), 55), (D("0.5"), 55), (D("0.1"), 1000), (D("0.5"), 1000)}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"values": "1 V; 2.0 V"}, "in the job twice"),
        ({"values": "1 V; 2 kV"}, "far beyond the range"),
        ({"values": "1 V; 2"}, "needs its unit"),
        ({"values": ";"}, "at least one"),
        ({"frequencies": ""}, "needs a frequency"),
        ({"function": "DCV"}, "has no frequency"),
        ({"range": "", "values": "20 V"}, "Give it"),
    ],
)
def test_bad_points_are_refused_whole(job, as_, change, cause):
    typed = {"function": "ACV", "range": "10 V", "values": "1 V", "frequencies": "1 kHz"} | change
    assert cause in words(as_("technician").post(reverse("jobs:add-points", args=[job.pk]), typed))
    assert job.points.count() == 1
