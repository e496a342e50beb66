"""The run's page: time left, the sources, and the plot."""

from datetime import timedelta
from decimal import Decimal as D
from uuid import uuid4

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from core import bulk
from jobs import leases, outputs, pace, point_entry, run_plot, runs
from jobs.models import Adjustment, Point, Reading, Run
from tests import support
from tests.jobs.agent import ask, reading, step_of
from tests.support import PUBLISHED, settled, words

PROMPT = {"op": "prompt", "text": "Connect."}
SOURCE = {"op": "source", "role": "calibrator", "function": "ACV", "value": "2", "frequency": "1000"}
SETTLE = {"op": "settle", "role": "calibrator", "seconds": "120"}
READ = {"op": "read", "role": "device", "count": 10}


@pytest.fixture
def laid_out(run, point):
    def lay_out(*steps):
        served = {"step_points": [point.pk] * len(steps), "step_series": ["readings"] * len(steps)}
        Run.objects.update(steps=steps, **served)
        return Run.objects.get()

    return lay_out


def beat(agent, run, step, after=0, prompt=None):
    """A heartbeat that comes so many seconds after the last."""
    Run.objects.update(lease_until=timezone.now() + leases.LEASE - timedelta(seconds=after))
    assert agent.tell(run, "heartbeat", step=step, prepared=True, prompt=prompt).status_code == 200
    return Run.objects.get()


def left(run):
    return pace.time_left(run, timezone.now())


def test_before_any_pace_is_known_only_the_waits_are_promised(laid_out):
    warm_ups = [
        {"op": "warm_up", "role": role, "seconds": seconds, "powered_seconds": "600"}
        for role, seconds in (("device", "3630"), ("calibrator", "1800"))
    ]
    found = left(laid_out(*warm_ups, PROMPT, SOURCE, SETTLE, READ, SOURCE, SETTLE, READ))
    # Both warm up at once: 3030 s, and twice 120 s.
    assert (str(found), found.stops) == ("At least 54\u00a0min", 1)


def test_the_pace_so_far_gives_the_rest_and_a_persons_time_is_left_out(laid_out, agent):
    run = laid_out(PROMPT, *[SOURCE, SETTLE, READ] * 3)
    beat(agent, run, 0, prompt=ask("Connect.", step=0))
    for step, after in [(1, 55), (2, 4), (2, 50), (2, 50), (3, 30), (4, 50)]:
        run = beat(agent, run, step, after)
    # The first point took 4 s to apply, 130 s to settle and 50 s to read. Two more follow.
    assert left(run).seconds == pytest.approx(2 * 184, abs=5)
    assert str(left(run)) == "About 6\u00a0min"

    beat(agent, run, 4, prompt=ask("Look.", step=4))
    assert left(beat(agent, run, 4, after=55)).seconds == pytest.approx(2 * 184, abs=5)
    beat(agent, run, 5, after=4)
    assert left(beat(agent, run, 5, after=30)).seconds == pytest.approx(2 * 184 - 34, abs=5)


def test_a_series_gives_its_own_pace(run, agent):
    beat(agent, run, step_of(run))
    agent.tell(run, "records", readings=[reading(run), reading(run)])
    assert left(beat(agent, run, step_of(run), after=40)).seconds == pytest.approx(8 * 20, abs=5)


def test_a_simulators_waits_are_not_promised(laid_out):
    Run.objects.update(simulated=True)
    assert str(left(laid_out(SOURCE, SETTLE, READ))) == "Not known yet"


def test_standby_is_claimed_only_at_a_prompt_of_a_bench_that_is_heard_from(laid_out, agent):
    run = laid_out(PROMPT, SOURCE, READ, PROMPT, {"op": "zero", "role": "device"})

    def told(step, is_asked=False, later=0):
        found = beat(agent, run, step, prompt=ask("Do it.", step=step) if is_asked else None)
        return outputs.of(found, timezone.now() + timedelta(seconds=later))

    assert told(0).label == "May be live"
    assert (told(2).label, told(2).detail) == ("Live", "STD-1: 2\u00a0V, 1\u00a0kHz")
    assert told(3, is_asked=True).label == "In standby"
    assert told(3, is_asked=True, later=11).label == "May be live"
    assert told(4, is_asked=True).label == "May be live"
    # The prompt may be the very request to switch it off.
    run.roles["calibrator"]["by_hand"] = True
    Run.objects.update(roles=run.roles)
    assert told(3, is_asked=True).label == "May be live"


def test_the_tab_tells_of_a_prompt(run, agent, as_):
    beat(agent, run, 1, prompt=ask("Connect."))
    assert words(as_("technician").get(run.get_absolute_url())).startswith("● Waiting for you")


def test_readings_are_plotted_as_deviations_from_their_mean(run, agent, as_):
    start = timezone.now()
    timed = [
        reading(run, text, taken_at=(start + timedelta(seconds=2 * index)).isoformat())
        for index, text in enumerate([*PUBLISHED[:9], None])
    ]
    agent.tell(run, "records", readings=timed)
    page = as_("quality").get(run.get_absolute_url())
    assert "9 readings within 30 µV. 1 overload, not drawn." in words(page)
    assert "Reading minus the mean, 1.999830 V, in µV" in words(page)
    (plot,) = page.context["plots"]
    heights, times = {label: y for y, label in plot["levels"]}, {label: x for x, label in plot["times"]}
    per_microvolt = (heights["10"] - heights["0"]) / 10
    drawn = [(y - heights["0"]) / per_microvolt for _, y, _ in plot["marks"]]
    assert drawn == pytest.approx([each - 273 / 9 for each in (37, 19, 36, 26, 32, 26, 25, 23, 49)], abs=0.1)
    assert plot["marks"][5][0] == times["10"]


@pytest.mark.parametrize("texts", [["2"], ["2.0", "2.0"], ["0", "0"], ["1e-18", "2e-18"], ["-1e15", "1e15"]])
def test_any_readings_can_be_plotted(run, agent, as_, texts):
    agent.tell(run, "records", readings=[reading(run, text) for text in texts])
    (plot,) = as_("quality").get(run.get_absolute_url()).context["plots"]
    assert len(plot["marks"]) == len(texts)


def test_a_plot_of_very_many_readings_is_bounded_and_keeps_the_outlier(lab, run, point):
    now, (series,) = timezone.now(), point.scales
    rows = [
        (uuid4(), D("2.001" if index == 7777 else "2.000"), now + timedelta(seconds=index))
        for index in range(20_000)
    ]
    alike = Reading(point=point, run=run, series=series, raw="", taken_by=lab.technician)
    bulk.insert(alike, ("uid", "value", "taken_at"), rows)
    (plot,) = run_plot.plots(point, runs.counted_readings(run))
    assert (plot["count"], str(plot["spread"])) == (20_000, "1.0\u00a0mV")
    assert len(plot["marks"]) <= 401
    assert sum(low != high for _, low, high in plot["marks"]) == 1


def test_a_long_run_shows_the_page_of_the_point_in_hand_at_a_constant_cost(lab, job, agent, as_):
    point_entry.add_points(job.pk, [support.point(f"1.{n}") for n in range(10, 54)], by=lab.technician)
    ids, client, costs = list(job.points.values_list("pk", flat=True)), as_("technician"), []
    for count in (2, 45):
        run = runs.start(job.pk, agent.bench, ids[-count:], by=lab.technician)
        agent.claim_anew()
        run = settled(run)
        first = reading(run, "1.5")
        agent.tell(run, "records", readings=[first, reading(run, "1.53", step=step_of(run, nth=-1))])
        agent.tell(run, "heartbeat", step=step_of(run, nth=-1), prepared=True)
        with CaptureQueriesContext(connection) as queries:
            page = client.get(run.get_absolute_url())
        costs.append(len(queries))
        agent.tell(run, "finish", outcome="aborted", standby_confirmed=True)
    assert costs[0] == costs[1]
    assert "Points 41 to 45 of 45" in words(page)
    earlier = client.get(run.get_absolute_url(), {"point": ids[0]})
    assert (earlier.context["plotted"].pk, "Points 1 to 20 of 45" in words(earlier)) == (ids[0], True)


def test_after_an_adjustment_only_points_as_left_are_offered_and_none_as_found_is_repeated(
    lab, job, point, run, agent, as_
):
    agent.tell(run, "records", readings=[reading(run, text) for text in PUBLISHED])
    agent.tell(run, "finish", outcome="done", standby_confirmed=True)
    client, start = as_("technician"), reverse("jobs:start-run", args=[job.pk])
    assert "AC voltage, as found: 0 of 1 chosen" in words(client.get(start))
    Adjustment.objects.create(job=job, functions=["ACV"], at=timezone.now(), by=lab.technician)
    Point.objects.create(job=job, stage="left", **point.figures())
    offered = words(client.get(start))
    assert ("AC voltage, as left: 1 of 1 chosen" in offered, "as found" in offered) == (True, False)
    repeated = client.post(reverse("jobs:repeat-point", args=[run.pk, point.pk]), {"reason": "Noisy"})
    assert "is not as found" in words(repeated)
    assert runs.counted_readings(run).count() == 10
