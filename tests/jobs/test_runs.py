"""What a run is told, and how it pauses, resumes and repeats."""

from datetime import timedelta
from decimal import Decimal as D
from uuid import uuid4

import pytest
from django.urls import reverse
from django.utils import timezone

from budgets.models import Procedure
from budgets.procedures.definition import Definition
from core.refusal import Refusal
from instruments.models import Calibration, Instrument, InstrumentModel
from jobs import benches, leases, point_entry, runs
from jobs.models import Reading, Run
from tests import support
from tests.jobs.agent import reading, report, step_of
from tests.support import PUBLISHED, settled, words


@pytest.fixture
def points(lab, job, point):
    point_entry.add_points(job.pk, [support.point("1.5")], by=lab.technician)
    return list(job.points.all())


@pytest.fixture
def midway(lab, job, points, agent):
    """Running, with the first point's ten readings and four of the second's."""
    run = runs.start(job.pk, agent.bench, [each.pk for each in points], by=lab.technician)
    agent.claim()
    second = [reading(run, "1.499871", step=step_of(run, nth=1)) for _ in range(4)]
    agent.tell(run, "records", readings=[*(reading(run, text) for text in PUBLISHED), *second])
    return settled(run)


def end(agent, run, outcome):
    agent.tell(run, "finish", outcome=outcome, standby_confirmed=True)


def to_take(claimed):
    """The applied values, each with its number of readings."""
    steps = claimed.json()["steps"]
    values = [step["value"] for step in steps if step["op"] == "source"]
    return list(zip(values, (step["count"] for step in steps if step["op"] == "read"), strict=True))


def warm_ups(claimed):
    steps = (step for step in claimed.json()["steps"] if step["op"] == "warm_up")
    return {
        step["role"]: (int(step["seconds"]) / 3600, round(int(step["powered_seconds"]) / 3600, 1))
        for step in steps
    }


def start_by_page(as_, job, agent, **answers):
    answers = {
        "bench": agent.bench.pk,
        "points": job.points.values_list("pk", flat=True),
        "prepared": "on",
    } | answers
    return as_("technician").post(reverse("jobs:start-run", args=[job.pk]), answers)


def test_the_bench_is_told_how_long_each_instrument_needs_and_has_been_on(job, agent, as_):
    start_by_page(as_, job, agent, powered_device="90", powered_calibrator="120")
    assert warm_ups(agent.claim()) == {"device": (4, 1.5), "calibrator": (2, 2)}


def test_only_a_meter_with_no_rule_of_its_own_may_warm_up_as_its_maker_asks(lab, job, agent, as_):
    answers = {"powered_device": "maker", "powered_calibrator": "0"}
    assert "Select a valid choice" in words(start_by_page(as_, job, agent, **answers))
    InstrumentModel.objects.filter(pk=lab.meter.pk).update(name="87V")
    start_by_page(as_, job, agent, **answers)
    assert warm_ups(agent.claim()) == {"calibrator": (2, 0)}


def test_an_instrument_that_the_bench_lacks_is_offered_to_be_worked_by_hand(job, agent, as_):
    only_source, warm = (
        [report("STD-1", standby=True)],
        {"powered_device": "240", "powered_calibrator": "120"},
    )
    agent.claim(instruments=only_source)
    form = as_("technician").get(reverse("jobs:start-run", args=[job.pk])).context["form"]
    assert (form["hand_device"].value(), form["hand_calibrator"].value()) == (True, False)
    assert "does not name it" in words(start_by_page(as_, job, agent, **warm))
    start_by_page(as_, job, agent, hand_device="on", **warm)
    assert agent.claim(instruments=only_source).json()["roles"]["device"]["by_hand"] is True


def test_the_bench_is_told_ratings_and_a_shunts_resistance(lab):
    model = InstrumentModel.objects.create(maker="Any", name="Shunt", description="Shunt", kind="fixed")
    shunt = Instrument.objects.create(
        number="R-1", model=model, serial="7", rated_current=D(3), is_standard=True, interval="1 year"
    )
    calibration = Calibration.objects.create(
        instrument=shunt, issuer="I", number="1", calibrated_on=lab.today
    )
    ohms = {"range": D("0.1"), "indicated": D("0.1"), "reference": D("0.100002"), "expanded": D("2e-6")}
    support.add_value(lab, calibration=calibration, function="OHMF", frequency=None, **ohms)
    told = runs.role_of(shunt)
    assert (told["rated_current"], told["resistance"], "rated_voltage" in told) == ("3", "0.1", False)


def test_a_paused_run_resumes_with_the_readings_that_are_missing(lab, agent, midway, as_):
    client = as_("technician")
    client.post(reverse("jobs:pause-run", args=[midway.pk]))
    assert agent.tell(midway, "heartbeat", step=3, prepared=True).json()["pause"]
    end(agent, midway, "paused")
    assert agent.claim_anew().status_code == 204
    assert "paused" in words(client.get("/"))

    for _ in range(2):
        answer = client.post(reverse("jobs:resume-run", args=[midway.pk]), follow=True)
    assert "14 of 20" in words(answer)
    claimed = agent.claim()
    assert to_take(claimed) == [("1.5", 6)]
    assert claimed.json()["roles"]["device"]["serial_confirmed"]
    assert Run.objects.count() == 2


@pytest.mark.parametrize(("outcome", "hours"), [("failed", 0), ("aborted", 0), ("paused", 2)])
def test_after_a_failure_or_a_long_pause_the_preparation_is_asked_again(
    agent, midway, points, as_, outcome, hours
):
    end(agent, midway, outcome)
    Run.objects.update(ended_at=timezone.now() - timedelta(hours=hours))
    client = as_("technician")
    page = client.post(reverse("jobs:resume-run", args=[midway.pk]))["Location"]
    assert [point for point, _ in client.get(page).context["form"].point_choices] == points[1:]

    answers = {"powered_device": "0", "powered_calibrator": "120", "prepared": "on"}
    client.post(page, {"bench": agent.bench.pk, "points": points[1].pk, **answers})
    claimed = agent.claim_anew()
    assert (to_take(claimed), warm_ups(claimed)["device"]) == ([("1.5", 6)], (4, 0))
    assert "serial_confirmed" not in claimed.json()["roles"]["device"]


@pytest.mark.parametrize(("late", "left"), [(2, [("1.5", 4)]), (6, None)])
def test_readings_that_come_after_a_resume_are_not_taken_again(lab, job, agent, midway, late, left):
    Run.objects.update(lease_until=timezone.now())
    leases.expire()
    benches.declare_off(agent.bench, ["STD-1"], by=lab.technician)
    resumed = runs.start(job.pk, agent.bench, midway.points, by=lab.technician, continues=midway)
    step = step_of(midway, nth=1)
    agent.tell(midway, "records", readings=[reading(midway, "1.499871", step=step) for _ in range(late)])

    claimed = agent.claim_anew()
    assert (to_take(claimed) if left else settled(resumed).state) == (left or "done")


def test_a_run_that_stopped_for_an_autocalibration_goes_on_by_itself(agent, midway, as_):
    end(agent, midway, "interrupted")
    claimed = agent.claim_anew()
    assert to_take(claimed) == [("1.5", 6)]
    assert "autocalibrate" in [step["op"] for step in claimed.json()["steps"]]
    watched = as_("quality").get(midway.get_absolute_url(), headers={"HX-Request": "true"})
    assert watched["HX-Redirect"] == f"/jobs/runs/{claimed.json()['id']}/"


def test_an_abort_from_the_page_of_the_run_before_stops_the_one_that_continues_it(lab, agent, midway):
    end(agent, midway, "interrupted")
    runs.abort(midway, by=lab.quality)
    assert agent.claim_anew().status_code == 204


def test_runs_that_never_reach_a_reading_do_not_go_on_for_ever(agent, run):
    for _ in range(3):
        end(agent, Run.objects.first(), "interrupted")
        claimed = agent.claim_anew()
    assert (claimed.status_code, Run.objects.count()) == (204, 3)
    assert "3 runs in a row" in Run.objects.first().message


@pytest.mark.parametrize(("which", "left"), [(0, [("2", 10), ("1.5", 5)]), (1, [("1.5", 10)])])
def test_a_repeat_excludes_all_that_the_run_read_at_the_point(agent, midway, points, as_, which, left):
    page = reverse("jobs:repeat-point", args=[midway.pk, points[which].pk])
    as_("technician").post(page, {"reason": "Door opened"})
    assert agent.tell(midway, "heartbeat", step=3).json()["pause"]
    agent.tell(midway, "records", readings=[reading(midway, "1.499871", step=step_of(midway, nth=1))])
    end(agent, midway, "paused")

    assert to_take(agent.claim_anew()) == left
    assert {each.exclusion.reason for each in points[which].readings.all()} == {"Door opened"}
    assert Reading.objects.count() == 15
    assert settled(points[which]).budget is None


def test_a_point_of_a_finished_run_is_repeated_too(lab, agent, run, point):
    agent.tell(run, "records", readings=[reading(run, text) for text in PUBLISHED])
    end(agent, run, "done")
    following = runs.repeat(run, point.pk, "Too noisy", by=lab.technician)
    assert to_take(agent.claim_anew()) == [("2", 10)]
    with pytest.raises(Refusal, match=f"{following} has been started since"):
        runs.repeat(run, point.pk, "Again", by=lab.technician)


def test_an_abort_overrides_a_repeat(lab, agent, midway, points):
    runs.repeat(midway, points[1].pk, "Door opened", by=lab.technician)
    runs.abort(midway, by=lab.admin)
    end(agent, midway, "paused")
    assert agent.claim_anew().status_code == 204


def test_what_the_bench_did_stands_with_the_readings_that_it_served(agent, midway, points, as_):
    at = timezone.now().isoformat()
    done = {
        "Autocalibrated": step_of(midway, "autocalibrate"),
        "Range set": step_of(midway, "configure"),
        "First settled": step_of(midway, "settle"),
        "Second settled": step_of(midway, "settle", 1),
    }
    agent.tell(
        midway,
        "records",
        notes=[{"id": str(uuid4()), "step": step, "text": text, "at": at} for text, step in done.items()],
    )
    pages = [words(as_("quality").get(point.get_absolute_url())) for point in points]
    assert [[text for text in done if text in page] for page in pages] == [
        ["Autocalibrated", "Range set", "First settled"],
        ["Autocalibrated", "Range set", "Second settled"],
    ]


def test_trial_readings_are_kept_and_enter_no_budget(lab, job, point, agent, as_, monkeypatch):
    data = lab.procedure.definition.model_dump()
    settle = next(step for step in data["steps"] if step["op"] == "settle")
    settle["slope"] = {"limit": "5 ppm", "window_seconds": 60, "longest_seconds": 1800}
    monkeypatch.setattr(Procedure, "definition", Definition.model_validate(data))
    run = runs.start(job.pk, agent.bench, [point.pk], by=lab.technician)
    step = step_of(run, "settle")
    assert D(agent.claim().json()["steps"][step]["slope"]["limit"]) == D("10e-6")

    trial = reading(run, "1.9", step=step)
    for stored in (1, 0):
        assert agent.tell(run, "records", readings=[trial]).json()["stored"] == stored
    agent.tell(run, "heartbeat", step=step)
    assert "Trial reading 1.9 V" in words(as_("quality").get(run.get_absolute_url()))
    assert not Reading.objects.exists()


def test_no_standby_is_claimed_of_a_source_that_no_step_switches(lab, run, agent, as_):
    Run.objects.update(steps=[{"op": "prompt", "text": "Switch it on."}], step_points=[None])
    agent.tell(run, "finish", outcome="aborted", message="", standby_confirmed=True)
    page = words(as_("quality").get(run.get_absolute_url()))
    assert "No bench switches STD-1. Its output may still be on" in page
    assert "The sources are in standby" not in page
