import re
from datetime import datetime, timedelta
from decimal import Decimal as D
from uuid import uuid4

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from core import audit
from core.refusal import Refusal
from instruments import services as register
from jobs import benches, entry, leases, runs
from jobs.models import Bench, Reading, Run
from tests.jobs.agent import Agent, ask, reading, report
from tests.support import PUBLISHED, settled, words


def test_a_run_from_claim_to_budget(agent, waiting, point):
    claimed = agent.claim().json()
    assert claimed["roles"]["calibrator"] == {"register": "STD-1", "model": "5730A", "serial": "S1"}
    assert agent.claim().json() == claimed  # after a lost reply
    assert agent.claim(lease=str(uuid4())).status_code == 204

    readings = [reading(waiting, text) for text in PUBLISHED]
    assert agent.tell(waiting, "records", readings=readings[:4]).json() == {"stored": 4, "known": 0}
    assert settled(point).budget is None
    assert agent.tell(waiting, "records", readings=readings).json() == {"stored": 6, "known": 4}
    assert agent.tell(waiting, "finish", outcome="done", standby_confirmed=True).json() == {"state": "done"}
    budget = settled(point).budget
    assert (round(budget.result["U"] * 1e6, 1), budget.basis["simulated"]) == (126.5, False)


def test_a_simulated_bench_cannot_post_true_readings(agent, waiting, point):
    agent.claim(simulated=True)
    agent.tell(waiting, "records", readings=[reading(waiting, text) for text in PUBLISHED])
    assert settled(point).budget.basis["simulated"]


def test_a_token_opens_its_own_runs_and_no_page(lab, agent, run, as_):
    assert agent.token not in str(list(Bench.objects.values()))
    assert Agent(lab, "Other").tell(run, "records", readings=[reading(run)]).status_code == 404
    assert Client().get("/jobs/", headers={"Authorization": f"Bearer {agent.token}"}).status_code == 302
    assert as_("admin").get("/api/v1/bench/").status_code == 401
    benches.revoke_token(agent.bench, by=lab.admin)
    assert agent.claim().status_code == 401


def test_an_overload_is_kept_and_named_and_makes_no_budget(lab, agent, run, point):
    overload = reading(run, None, raw=" 1.000000000E+38")
    agent.tell(run, "records", readings=[*(reading(run, text) for text in PUBLISHED[:9]), overload])
    agent.tell(run, "finish", outcome="failed", standby_confirmed=True)
    point = settled(point)
    assert (point.budget, point.readings.count()) == (None, 10)
    assert "overload (1.000000000E+38)" in point.problem
    entry.exclude_readings(
        point.pk, [Reading.objects.get(uid=overload["id"]).pk], "Loose lead", by=lab.technician
    )
    assert settled(point).budget


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"value": 1.999837}, "decimal string"),
        ({"value": "NaN"}, "plain decimal"),
        ({"value": "1,5"}, "plain decimal"),
        ({"value": "1E+38"}, "1e15"),
        ({"overload": True}, "overload has no value"),
        ({"step": 0}, "not a read step"),
        ({"step": 999}, "not a read step"),
        ({"raw": "1\0"}, "raw"),
        ({"raw": "\ud800"}, "raw"),
        ({"value": "Infinity"}, "plain decimal"),
        ({"step": True}, "step"),
        ({"id": "1"}, "id"),
        ({"taken_at": "0001-01-01T00:00:00+14:00"}, "Set the bench's clock"),
        ({"taken_at": "2020-01-01T00:00:00Z"}, "Set the bench's clock"),
        ({"taken_at": "2020-01-01T00:00:00"}, "offset"),
    ],
)
def test_a_bad_batch_is_refused_whole(agent, run, change, cause):
    response = agent.tell(run, "records", readings=[reading(run), reading(run) | change])
    assert response.status_code == 400
    assert cause in response.json()["detail"]
    assert not Reading.objects.exists()


def test_an_id_cannot_come_again_with_another_value(agent, run):
    first = reading(run)
    agent.tell(run, "records", readings=[first])
    assert agent.tell(run, "records", readings=[first | {"value": "2"}]).status_code == 400
    assert Reading.objects.get().value == D("1.999837")


def test_a_step_takes_no_more_readings_than_it_asked_for(agent, run):
    agent.tell(run, "records", readings=[reading(run) for _ in range(10)])
    assert "takes 10 readings" in agent.tell(run, "records", readings=[reading(run)]).json()["detail"]
    assert Reading.objects.count() == 10


def test_records_of_another_run_with_the_same_number_are_refused(agent, run):
    assert agent.tell(run, "records", lease=str(uuid4()), readings=[reading(run)]).status_code == 409
    assert not Reading.objects.exists()


def test_a_lease_that_has_ended_claims_nothing(lab, agent, run, point):
    agent.tell(run, "finish", outcome="failed", standby_confirmed=True)
    runs.start(run.job_id, agent.bench, [point.pk], by=lab.technician)
    assert agent.claim().status_code == 409


def test_the_benchs_page_shows_what_its_agent_reported(agent, waiting, as_):
    instruments = [
        report("STD-1", standby=True),
        report("M-1"),
        report("X<1>", identity="", problem="No answer."),
    ]
    agent.claim(instruments=instruments, limits={"voltage": "1100", "current": "0.2"})
    said = words(as_("quality").get(agent.bench.get_absolute_url()))
    for part in (
        "online",
        f"Current run {waiting} of",
        "1.1 kV and 200 mA",
        "X<1> not in the register",
        "No answer.",
    ):
        assert part in said
    assert f"STD-1, M-1, X<1> {waiting} of {waiting.job}, running" in words(as_("quality").get("/benches/"))


def test_a_change_of_the_benchs_limits_is_in_the_audit_trail(agent):
    for volts in ("250", "250", "1100"):
        agent.claim(limits={"voltage": volts, "current": "0.2"})
    noted = audit.history(agent.bench).filter(action="limits reported")
    assert [(each.before.get("voltage"), each.after["voltage"]) for each in noted] == [
        ("250", "1100"),
        (None, "250"),
    ]


def test_a_source_that_an_idle_agent_cannot_switch_off_is_on_every_page(lab, agent, waiting, as_):
    client, stuck = as_("quality"), [report("STD-1", standby=False), report("M-1")]
    assert agent.claim(instruments=stuck).status_code == 204
    assert "STD-1 on Bench may still be live" in words(client.get("/customers/"))

    agent.claim()
    assert "may still be live" not in words(client.get("/customers/"))
    assert settled(waiting).state == "running"


def test_a_source_that_was_worked_by_hand_needs_a_persons_word(lab, job, point, agent, as_):
    run = runs.start(job.pk, agent.bench, [point.pk], by=lab.technician, by_hand=["calibrator"])
    agent.claim(instruments=[report("M-1")])
    agent.tell(run, "finish", outcome="aborted", standby_confirmed=False)
    agent.claim_anew(instruments=[report("M-1")])
    with pytest.raises(Refusal, match="STD-1 on Bench may still be live"):
        runs.start(job.pk, agent.bench, [point.pk], by=lab.technician)

    client = as_("admin")
    client.post(reverse("jobs:declare-off", args=[agent.bench.pk]), {"source": "STD-1"})
    assert "may still be live" not in words(client.get("/"))
    assert "seen to be off" in words(client.get(agent.bench.get_absolute_url())).lower()


def test_a_lost_run_warns_of_a_live_source_and_still_takes_its_readings(agent, run, point, as_):
    Run.objects.update(lease_until=timezone.now() - timedelta(seconds=1))
    assert agent.tell(run, "heartbeat", step=1).status_code == 409
    leases.expire()
    client = as_("technician")
    for page in ("/", run.get_absolute_url(), run.job.get_absolute_url()):
        assert "may still be live" in words(client.get(page))
    agent.tell(run, "records", readings=[reading(run, text) for text in PUBLISHED[:5]])
    assert len(settled(point).budget.basis["readings"]) == 5
    agent.tell(run, "finish", outcome="failed", standby_confirmed=True)
    assert "may still be live" not in words(client.get("/"))


def test_a_prompt_waits_for_the_answer_to_itself(agent, run, as_):
    client, prompt = as_("technician"), ask("Connect <b>it</b>")
    agent.tell(run, "heartbeat", step=1, prompt=prompt)
    assert "Connect &lt;b&gt;it" in client.get(run.get_absolute_url()).text
    client.post(reverse("jobs:confirm-prompt", args=[run.pk]), {"prompt": uuid4()})
    assert agent.tell(run, "heartbeat", step=1, prompt=prompt).json()["confirmed_prompt"] is None
    client.post(reverse("jobs:confirm-prompt", args=[run.pk]), {"prompt": prompt["id"]})
    assert agent.tell(run, "heartbeat", step=1, prompt=prompt).json()["confirmed_prompt"] == prompt["id"]


def test_anyone_in_the_lab_may_abort(agent, run, as_):
    assert not agent.tell(run, "heartbeat", step=1).json()["abort"]
    as_("admin").post(reverse("jobs:abort-run", args=[run.pk]))
    assert agent.tell(run, "heartbeat", step=1).json()["abort"]


def test_a_bench_that_lacks_an_instrument_fails_the_run(agent, waiting):
    assert agent.claim(instruments=[report("M-1")]).status_code == 204
    assert "does not name STD-1" in settled(waiting).message


def test_no_run_starts_for_a_point_that_would_get_no_budget(lab, job, point, agent):
    register.retire_figures(lab.value, by=lab.quality, reason="Wrong standard")
    with pytest.raises(Refusal, match="would get no budget"):
        runs.start(job.pk, agent.bench, [point.pk], by=lab.technician)


def test_a_bench_is_told_the_servers_time(agent, run):
    before = timezone.now()
    hello = Client().get("/api/v1/bench/", headers={"Authorization": f"Bearer {agent.token}"})
    for reply in (hello, agent.tell(run, "heartbeat", step=1)):
        assert before <= datetime.fromisoformat(reply.json()["time"]) <= timezone.now()


def test_a_simulator_does_not_end_the_alarm_about_a_real_source(agent, run):
    agent.tell(run, "finish", outcome="failed", standby_confirmed=False)
    for simulated, live in ((True, ["STD-1"]), (False, [])):
        agent.claim_anew(simulated=simulated)
        assert Bench.objects.get().maybe_live == live


def test_a_runs_page_warns_while_a_wiring_carries_a_hazardous_voltage(agent, run, as_):
    def applied(value, function="DCV"):
        return {"op": "source", "role": "calibrator", "function": function, "value": value}

    def warning(step, prompt=None):
        agent.tell(run, "heartbeat", step=step, prepared=True, prompt=prompt)
        return re.findall(r"up to (\S+ V) may be on", words(as_("quality").get(run.get_absolute_url())))

    rewire = {"op": "prompt", "text": "Connect."}
    steps = [
        rewire,
        applied("1"),
        applied("-1000"),
        applied("100"),
        rewire,
        applied("33"),
        applied("50", "OHM"),
    ]
    Run.objects.update(steps=steps, step_points=[None] * len(steps))

    assert [warning(step) for step in range(len(steps))] == [[], *[["1000 V"]] * 3, [], [], []]
    assert not warning(1, ask("Hazardous voltage", kind="hazard"))
