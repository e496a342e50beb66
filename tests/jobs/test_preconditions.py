from datetime import datetime, time, timedelta
from decimal import Decimal as D
from math import sqrt
from uuid import uuid4

import pytest
from django.utils import timezone

from budgets.procedures import services as procedures
from core.models import Lab
from core.refusal import Refusal
from instruments.models import Instrument
from jobs import deviations, entry, point_entry, preconditions, runs, workflow
from jobs.models import Job, JobStandard
from tests import support
from tests.jobs.agent import reading
from tests.support import PUBLISHED, measure, pdf_text, settled, words

CAGE = "The set-up stands in the Faraday cage, with the guard connected to LO."
WARM = "M-1 had been on for 4 h."


def obstacles(job):
    return " ".join(workflow.obstacles(settled(job)))


def deviate(lab, job, statement="It is of no weight."):
    (breach,) = (each for each in preconditions.breaches(settled(job)) if not each.deviation)
    deviations.record(job.pk, breach.key, statement, by=lab.technician)


def enter(lab, point):
    pairs = [(D(text), text) for text in PUBLISHED]
    entry.add_readings(point.pk, pairs, measured_on=lab.today, entry=uuid4(), by=lab.technician)


def exclude_all(lab, point):
    ids = list(point.readings.values_list("pk", flat=True))
    entry.exclude_readings(point.pk, ids, "Measured again", by=lab.technician)


def test_a_warm_lab_blocks_widens_the_budget_and_is_stated_as_a_deviation(lab, job, measured, trust, as_):
    workflow.change(job.pk, {"temperature_high": D(26)}, by=lab.technician)
    breach = "The ambient temperature, 22.5 to 26 °C, left the procedure's 21 to 25 °C."
    with pytest.raises(Refusal, match=f"{breach} Measure again, or record it as a deviation"):
        workflow.submit(settled(job).pk, by=lab.technician)
    lines = {each["name"]: each["u"] for each in settled(measured).budget.result["contributions"]}
    assert lines["dS_temp"] == pytest.approx((2e-6 * 2 + 1e-6) * 3 / sqrt(6))

    client, (found,) = as_("technician"), preconditions.breaches(settled(job))
    client.post(f"/jobs/{job.pk}/deviations/{found.key}/", {"statement": "U allows for <b>3 K</b>."})
    workflow.submit(job.pk, by=lab.technician)
    review = words(as_("quality").get(f"/jobs/{job.pk}/review/"))
    assert all(text in review for text in (breach, "U allows for <b>3 K</b>.", "Deviations from the method"))
    assert f"{breach} U allows for <b>3 K</b>." in pdf_text(support.issue(lab, job).path.read_bytes())


def test_a_deviation_does_not_cover_a_worse_breach_and_lapses_with_its_own(lab, job, measured):
    workflow.change(job.pk, {"humidity_high": D(81)}, by=lab.technician)
    (first,) = preconditions.breaches(settled(job))
    deviate(lab, job)
    assert not obstacles(job)
    workflow.change(job.pk, {"humidity_high": D(95)}, by=lab.technician)
    assert "40 to 95 %" in obstacles(job)
    with pytest.raises(Refusal, match="has changed since"):
        deviations.record(job.pk, first.key, "The same", by=lab.technician)
    workflow.change(job.pk, {"humidity_high": D(80)}, by=lab.technician)
    assert preconditions.breaches(settled(job)) == []


@pytest.mark.parametrize(("minutes", "is_breach"), [(24 * 60 - 1, True), (24 * 60 + 1, False)])
def test_the_device_has_a_day_in_the_lab_first(lab, job, measured, minutes, is_breach):
    workflow.change(job.pk, {"in_lab_since": timezone.now() - timedelta(minutes=minutes)}, by=lab.technician)
    assert ("after less than 24 h in the lab" in obstacles(job)) == is_breach


def test_a_deviation_for_an_hour_too_few_covers_no_shorter_stay(lab, job, measured):
    workflow.change(job.pk, {"in_lab_since": timezone.now() - timedelta(hours=23.5)}, by=lab.technician)
    assert "namely 23 h." in obstacles(job)
    deviate(lab, job)
    workflow.change(job.pk, {"in_lab_since": timezone.now() - timedelta(minutes=5.9)}, by=lab.technician)
    assert "namely 5 min." in obstacles(job)


def test_with_only_a_date_of_receipt_it_came_at_the_end_of_that_day(lab, job, point):
    noon = datetime.combine(job.received_on + timedelta(1), time(12), Lab.current().zone)
    measure(lab, point, day=noon)
    assert "less than 24 h" in obstacles(job)
    exclude_all(lab, point)
    measure(lab, point, day=noon + timedelta(hours=12))
    assert not obstacles(job)


def test_the_labs_own_device_needs_no_acclimatisation(lab, job):
    own = Instrument.objects.create(number="OWN", model=lab.meter, serial="2")
    job = Job(device=own, procedure=lab.procedure, received_on=lab.today, condition="Good")
    workflow.receive(job, {"calibrator": lab.standard}, by=lab.technician)
    point_entry.add_points(job.pk, [support.point()], by=lab.technician)
    measure(lab, job.points.get())
    assert preconditions.breaches(job) == []


def test_the_hygrometer_is_a_standard_in_date_and_is_printed(lab, job, measured, trust):
    good = job.hygrometer
    JobStandard.objects.filter(role="hygrometer").delete()
    assert "No calibrated thermo-hygrometer" in obstacles(job)
    workflow.change(job.pk, {"hygrometer": support.add_hygrometer(lab, "TH-2", age=400)}, by=lab.technician)
    assert f"TH-2 had no valid calibration on {lab.today}" in obstacles(job)
    workflow.change(
        job.pk, {"hygrometer": support.add_hygrometer(lab, "T-3", with_humidity=False)}, by=lab.technician
    )
    assert "T-3 has no certified relative humidity" in obstacles(job)
    with pytest.raises(Refusal, match="no thermo-hygrometer"):
        workflow.change(job.pk, {"hygrometer": lab.standard}, by=lab.technician)
    workflow.change(job.pk, {"hygrometer": good}, by=lab.technician)
    workflow.submit(job.pk, by=lab.technician)
    assert "Test TH (TH-1)" in pdf_text(support.issue(lab, job).path.read_bytes())


def test_readings_by_hand_need_their_preparation_confirmed(lab, job, point, as_):
    enter(lab, point)
    assert "Confirm the preparation" in obstacles(job)
    client, address = as_("technician"), f"/jobs/{job.pk}/preparation/"
    page = client.get(address)
    assert all(text in words(page) for text in (CAGE, WARM, "STD-1 had been on for 2 h.", "autocalibrated"))
    said = {"points": [point.pk], "newest": page.context["form"]["newest"].value()}
    assert "Confirm the preparation first" in words(client.post(address, said))
    enter(lab, point)
    assert "More readings have been entered" in words(client.post(address, said | {"prepared": "on"}))
    client.post(address, said | {"prepared": "on", "newest": deviations.newest_reading(job.pk)})
    assert not obstacles(job)
    enter(lab, point)
    assert "Confirm the preparation" in obstacles(job)


@pytest.mark.parametrize("item", [CAGE, WARM])
def test_what_was_not_so_blocks_until_those_readings_are_gone(lab, job, point, item):
    measure(lab, point, unmet=[item])
    assert f"Precondition not met: “{item}”" in obstacles(job)
    measure(lab, point)
    assert item in obstacles(job)
    exclude_all(lab, point)
    measure(lab, point)
    assert not obstacles(job)


def test_a_deviation_names_its_points_and_covers_no_others(lab, job, point, trust):
    point_entry.add_points(job.pk, [support.point("1.9999"), support.point("1.9998")], by=lab.technician)
    _, second, third = job.points.all()
    measure(lab, point, unmet=[CAGE])
    measure(lab, third)
    deviate(lab, job)
    measure(lab, second, unmet=[CAGE])
    assert CAGE in obstacles(job)
    deviate(lab, job, "No pick-up was seen.")
    workflow.submit(job.pk, by=lab.technician)
    assert support.issue(lab, job).snapshot["deviations"] == [
        f"Points 2, 3: Precondition not met: “{CAGE}” No pick-up was seen."
    ]


def test_what_is_not_so_at_the_start_of_a_run_follows_its_readings_through_a_pause(
    lab, job, point, agent, as_
):
    start = {"bench": agent.bench.pk, "points": [point.pk], "prepared": "on", "unmet": [CAGE]}
    powered = {"powered_device": "240", "powered_calibrator": "120"}
    as_("technician").post(f"/jobs/{job.pk}/runs/start/", start | powered)
    runs.pause(job.runs.get(), by=lab.technician)
    run = runs.resume(job.runs.get(), by=lab.technician)
    agent.claim()
    agent.tell(run, "records", readings=[reading(run, text) for text in PUBLISHED])
    agent.tell(run, "finish", outcome="done", message="", standby_confirmed=True)
    assert workflow.obstacles(settled(job)) == [
        f"Precondition not met: “{CAGE}” Measure again, or record it as a deviation."
    ]


def test_a_breach_is_foreseen_before_the_bench_starts(lab, job, point, agent, as_):
    workflow.change(job.pk, {"in_lab_since": timezone.now()}, by=lab.technician)
    assert "is acclimatising until" in words(as_("technician").get(f"/jobs/{job.pk}/runs/start/"))


def test_no_deviation_makes_up_for_an_item_that_voids(lab, job):
    text = lab.procedure.text.replace(f'"{CAGE}"', f'{{ text = "{CAGE}", voids = true }}', 1)
    strict = procedures.load(text, by="test")
    procedures.approve(strict.pk, by=lab.quality)
    Job.objects.update(procedure=strict)
    measure(lab, settled(job).points.get(), unmet=[CAGE])
    assert "That voids the readings" in obstacles(job)
    with pytest.raises(Refusal, match="No deviation"):
        deviate(lab, job)


@pytest.mark.parametrize(("statement", "cause"), [(" ", "Say what it means"), ("\U0001f9ff", "font|print")])
def test_a_statement_must_be_fit_to_print(lab, job, point, statement, cause):
    measure(lab, point, unmet=[CAGE])
    with pytest.raises(Refusal, match=cause):
        deviate(lab, job, statement)
