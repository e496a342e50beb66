"""A device's results from one certificate to the next."""

from datetime import timedelta
from decimal import Decimal as D

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from certificates.history import History
from certificates.history_page import draw
from instruments.models import Event, Instrument
from jobs.models import Adjustment, Budget, Job
from tests import support
from tests.support import words


@pytest.fixture
def calibrate(lab):
    """A job so many days ago. Each result is a stage, an error and U in µV, and perhaps the point's value."""

    def add(age, *results, state="issued", adjusted=False, simulated=False):
        day = lab.today - timedelta(age)
        job = Job.objects.create(
            number=f"X-{age}", device=lab.device, procedure=lab.procedure, received_on=day, state=state
        )
        for stage, error, expanded, *value in results:
            point = support.point(*value, job=job, stage=stage, tolerance=D("200e-6"), budgeted_revision=1)
            point.save()
            reported = {"value": f"{error * D('1e-6'):f}", "U": f"{expanded * D('1e-6'):f}"}
            basis = {"days": [str(day)], "simulated": simulated}
            point.budget = Budget.objects.create(point=point, basis=basis, result={"reported": reported})
            point.save()
        if adjusted:
            at = job.entered_at - timedelta(age)
            Adjustment.objects.create(
                job=job, description="Gain trimmed", functions=["ACV"], at=at, by=lab.technician
            )

    return add


def changes(lab):
    (track,) = History(Instrument.objects.get(pk=lab.device.pk)).tracks
    return [(visit.change and visit.change * 10**6, visit.is_significant) for visit in track.visits]


def test_the_page_gives_what_was_certified(lab, job, issued, as_):
    address = f"/instruments/{lab.device.pk}/history/"
    page = words(as_("technician").get(address))
    for text in (job.number, issued.number, "−0.17 ± 0.13 mV", "Receive it again"):
        assert text in page
    assert "Receive it again" not in words(as_("quality").get(address))


def test_a_change_runs_from_as_left_to_as_found(lab, calibrate, as_):
    calibrate(300, ("found", 61, 40))  # entered out of order
    calibrate(900, ("found", 250, 30), ("left", 10, 30), adjusted=True)
    calibrate(600, ("found", 10 + 50, 40))  # 50 = √(30² + 40²)
    calibrate(100, ("found", 61 - 51, 30))
    calibrate(5, ("found", 999, 30), state="in_review")
    assert changes(lab) == [(None, False), (50, False), (1, False), (-51, True)]
    page = words(as_("quality").get(f"/instruments/{lab.device.pk}/history/"))
    assert "As found: 1 out of tolerance As left: 1 in tolerance" in page
    assert ("Gain trimmed" in page, "−51 µV beyond U" in page, "999" in page) == (True, True, False)


@pytest.mark.parametrize("cause", ["repair", "not measured again", "cancelled job", "simulation"])
def test_no_change_is_given_across_an_unknown_step(lab, calibrate, cause):
    calibrate(600, ("found", 10, 30), adjusted=cause == "not measured again", simulated=cause == "simulation")
    calibrate(400, state="cancelled", adjusted=cause == "cancelled job")
    if cause == "repair":
        Event.objects.create(
            instrument=lab.device, kind="repair", on=lab.today - timedelta(400), by=lab.technician
        )
    calibrate(300, ("found", 90, 30))
    calibrate(100, ("found", 95, 30))
    assert changes(lab) == [(None, False), (None, False), (5, False)]


def test_the_plot_holds_error_and_u_to_the_scale_of_the_tolerance(lab, calibrate):
    calibrate(600, ("found", 100, 50))
    plot = draw(History(lab.device).tracks[0])
    (mark,) = plot["marks"]
    scale = 200 / (plot["zero"] - mark["limits"][1])
    assert [(plot["zero"] - mark[name]) * scale for name in ("bottom", "y", "top")] == pytest.approx(
        [50, 100, 150], abs=0.5
    )
    assert plot["unit"] == "µV"


def test_more_points_and_jobs_take_no_more_queries(lab, calibrate, as_):
    client, counts = as_("quality"), []
    for age, count in ((600, 1), (300, 9)):
        calibrate(age, *(("found", 10, 30, str(value + 1)) for value in range(count)))
        with CaptureQueriesContext(connection) as queries:
            client.get(f"/instruments/{lab.device.pk}/history/")
        counts.append(len(queries))
    assert counts[1] <= counts[0]
