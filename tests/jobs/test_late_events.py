"""What comes late: readings, the end of a run, a claim, or a click on a page that has been overtaken."""

from datetime import timedelta

import pytest
from django.utils import timezone

from budgets import gum
from certificates import revising
from instruments.models import Instrument
from jobs import benches, leases, runs, workflow
from jobs.models import Bench, Job, Run
from tests import support
from tests.jobs.agent import reading
from tests.support import PUBLISHED, settled, words


def end(agent, run, outcome):
    agent.tell(run, "finish", outcome=outcome, standby_confirmed=True)


def lose(lab, agent):
    Run.objects.update(lease_until=timezone.now())
    leases.expire()
    benches.declare_off(agent.bench, ["STD-1"], by=lab.technician)


def deliver(agent, run, texts):
    assert agent.tell(run, "records", readings=[reading(run, text) for text in texts]).status_code == 200


def reasons(point):
    return [hasattr(each, "exclusion") and each.exclusion.reason for each in point.readings.all()]


@pytest.mark.parametrize("asked", ["before the loss", "after the loss", "of the next run"])
def test_a_repeat_also_excludes_the_readings_that_were_still_in_the_outbox(
    lab, job, agent, run, point, asked
):
    def resume():
        return runs.start(job.pk, agent.bench, [point.pk], by=lab.technician, continues=run)

    deliver(agent, run, PUBLISHED[:3])
    if asked != "before the loss":
        lose(lab, agent)
    runs.repeat(resume() if asked == "of the next run" else run, point.pk, "Wrong leads", by=lab.technician)
    if asked == "before the loss":
        lose(lab, agent)
    deliver(agent, run, PUBLISHED[3:6])
    end(agent, run, "failed")
    deliver(agent, run, PUBLISHED[6:])

    assert reasons(point) == ["Wrong leads"] * 10
    assert settled(point).budget is None

    following = job.active_run or resume()
    agent.claim_anew()
    following = settled(following)
    end(agent, following, "done")
    deliver(agent, following, PUBLISHED)
    assert reasons(point).count(False) == 10


def test_late_readings_are_not_credited_to_a_standard_that_was_chosen_since(lab, job, agent, run, point):
    lose(lab, agent)
    other = Instrument.objects.create(
        number="STD-2", model=lab.source, serial="2", is_standard=True, interval="1 year"
    )
    workflow.change(job.pk, {}, {"calibrator": other}, by=lab.technician)
    deliver(agent, run, PUBLISHED)

    assert reasons(point) == ["Taken before the job's standards were changed."] * 10


@pytest.mark.parametrize("outcome", ["interrupted", "done"])
def test_an_end_that_is_told_hours_late_is_no_short_pause(agent, run, outcome):
    Run.objects.update(lease_until=timezone.now() - timedelta(hours=2))  # the server was down
    end(agent, run, outcome)

    assert not settled(run).is_fresh
    assert agent.claim_anew().status_code == 204


@pytest.mark.parametrize("meanwhile", ["hours pass", "another job is measured"])
def test_serial_numbers_are_checked_again_if_a_resumed_run_had_to_wait(lab, job, agent, run, meanwhile):
    agent.tell(run, "heartbeat", step=3, prepared=True)
    end(agent, run, "paused")
    if meanwhile == "hours pass":
        runs.resume(run, by=lab.technician)
        Run.objects.filter(pk=run.pk).update(ended_at=timezone.now() - timedelta(hours=2))
    else:
        job.pk, job._state.adding = None, True
        other = workflow.receive(job, {"calibrator": lab.standard}, by=lab.technician)
        point = support.point(job=other)
        point.save()
        between = runs.start(other.pk, agent.bench, [point.pk], by=lab.technician)
        runs.resume(run, by=lab.technician)
        agent.claim_anew()
        end(agent, between, "aborted")

    assert "serial_confirmed" not in agent.claim_anew().json()["roles"]["device"]


def test_a_pause_from_the_page_of_the_run_before_pauses_the_one_that_continues_it(lab, agent, run):
    end(agent, run, "interrupted")
    runs.pause(run, by=lab.technician)
    assert agent.claim_anew().status_code == 204


def test_an_ended_run_says_that_the_sources_are_in_standby_only_while_they_are(lab, job, agent, run, as_):
    def page():
        return as_("quality").get(run.get_absolute_url())

    end(agent, run, "aborted")
    assert "The sources are in standby" in words(page())
    assert b"hx-trigger" in page().content  # or a page left open would say so for ever

    following = runs.start(job.pk, agent.bench, run.points, by=lab.technician)
    agent.claim_anew()
    assert "in standby" not in words(page())
    assert f"{following} is on this bench now, and its sources may be on" in words(page())

    agent.tell(following, "finish", outcome="failed", standby_confirmed=False)
    assert "in standby" not in words(page())


def test_readings_that_come_after_the_approval_enter_no_later_calculation(lab, job, agent, run, point):
    deliver(agent, run, PUBLISHED[:5])
    lose(lab, agent)
    support.work()
    Job.objects.update(state="approved")
    deliver(agent, run, ["1.999900"] * 5)

    assert reasons(point) == [False] * 5 + ["Bench delivered it when the job was approved already."] * 5
    again = revising.rebuilt(settled(point), list(point.readings.filter(exclusion=None)))
    # The first five end in 37, 19, 36, 26 and 32, whose mean is 30.
    assert gum.evaluate(again["request"] | {"monte_carlo": None})["value"] == pytest.approx(-170e-6)


def test_an_end_that_is_told_late_leaves_the_alarm_of_a_later_run(lab, job, agent, run):
    first_lease = agent.lease
    lose(lab, agent)
    following = runs.start(job.pk, agent.bench, run.points, by=lab.technician)
    agent.claim_anew()
    agent.tell(following, "finish", outcome="failed", standby_confirmed=False)
    agent.tell(run, "finish", lease=first_lease, outcome="failed", standby_confirmed=True)

    assert (settled(run).state, Bench.objects.get().maybe_live) == ("failed", ["STD-1"])
