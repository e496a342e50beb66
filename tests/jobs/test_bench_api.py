from datetime import timedelta
from decimal import Decimal as D
from uuid import uuid4

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from core.refusal import Refusal
from instruments import services as register
from jobs import benches, entry, runs
from jobs.models import Bench, Reading, Run
from tests.support import PUBLISHED, settled, words


class Agent:
    def __init__(self, lab, name="Bench"):
        self.bench = Bench(name=name)
        self.token = benches.add_bench(self.bench, by=lab.admin)
        self.lease = str(uuid4())

    def post(self, path, **body):
        headers = {"Authorization": f"Bearer {self.token}"}
        return Client().post(f"/api/v1/bench/{path}/", body, content_type="application/json", headers=headers)

    def claim(self, **changes):
        return self.post(
            "claim", **{"lease": self.lease, "simulated": False, "instruments": ["STD-1", "M-1"]} | changes
        )

    def tell(self, run, call, **body):
        return self.post(f"runs/{run.pk}/{call}", **{"lease": self.lease} | body)


@pytest.fixture
def agent(lab):
    return Agent(lab)


@pytest.fixture
def waiting(lab, job, point, agent):
    return runs.start(job.pk, agent.bench, [point.pk], by=lab.technician)


@pytest.fixture
def run(waiting, agent):
    agent.claim()
    return settled(waiting)


def reading(run, value="1.999837", **changes):
    step = [step["op"] for step in run.steps].index("read")
    taken = {"raw": str(value), "taken_at": timezone.now().isoformat(), "simulated": False}
    return {"id": str(uuid4()), "step": step, "value": value, "overload": value is None, **taken} | changes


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
    agent.tell(run, "records", readings=[*(reading(run, text) for text in PUBLISHED), overload])
    agent.tell(run, "finish", outcome="failed", standby_confirmed=True)
    point = settled(point)
    assert (point.budget, point.readings.count()) == (None, 11)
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


def test_a_lost_run_warns_of_a_live_source_and_still_takes_its_readings(agent, run, point, as_):
    Run.objects.update(lease_until=timezone.now() - timedelta(seconds=1))
    assert agent.tell(run, "heartbeat", step=1).status_code == 409
    runs.expire_leases()
    client = as_("technician")
    for page in ("/", run.get_absolute_url(), run.job.get_absolute_url()):
        assert "may still be live" in words(client.get(page))
    agent.tell(run, "records", readings=[reading(run, text) for text in PUBLISHED[:5]])
    assert len(settled(point).budget.basis["readings"]) == 5
    agent.tell(run, "finish", outcome="failed", standby_confirmed=True)
    assert "may still be live" not in words(client.get("/"))


def test_a_prompt_waits_for_the_answer_to_itself(agent, run, as_):
    client, prompt = as_("technician"), {"id": str(uuid4()), "text": "Connect <b>it</b>"}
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
    assert agent.claim(instruments=["M-1"]).status_code == 204
    assert "does not name STD-1" in settled(waiting).message


def test_no_run_starts_for_a_point_that_would_get_no_budget(lab, job, point, agent):
    register.retire_figures(lab.value, by=lab.quality, reason="Wrong standard")
    with pytest.raises(Refusal, match="would get no budget"):
        runs.start(job.pk, agent.bench, [point.pk], by=lab.technician)
