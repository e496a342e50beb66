"""Whatever fails in mid-run, each recorded reading is stored once, at its point, and no source stays on."""

from collections import Counter
from decimal import Decimal

import pytest

from tests.faults.rig import VOLTS, Rig
from tests.installation import Installation, wait_for


@pytest.fixture(scope="module")
def lab_rig(tmp_path_factory, labs):
    with Installation(tmp_path_factory.mktemp("lab")) as installation:
        yield Rig(installation, labs)


@pytest.fixture
def rig(lab_rig):
    yield lab_rig
    lab_rig.clear_bench()


def begin(rig, folder, **bench):
    rig.set_up_bench(folder, **bench)
    rig.measure(f"{rig.receive()}runs/start/")


def assert_in_order(rig, *, unannounced=0):
    """`unannounced` is how many readings a kill may have caught between the outbox and the log."""
    assert not rig.is_live()
    stored = rig.stored()
    values = Counter("OVERLOAD" if value is None else f"{Decimal(value):f}" for _, value, _ in stored)
    recorded = Counter(rig.recorded())
    assert recorded <= values
    assert (values - recorded).total() <= unannounced
    assert Counter(raw for *_, raw in stored) <= rig.sent_by_meter()
    for applied, value, _ in stored:
        assert value is None or abs(Decimal(value) / Decimal(applied) - 1) < Decimal("1e-4")


def assert_resumes_to_the_end(rig, **allowed):
    run, state, _ = rig.await_end()
    assert_in_order(rig, **allowed)
    if state != "done":
        assert 0 < len(rig.stored()) < 30
        rig.measure(f"/jobs/runs/{run}/restart/")
        assert rig.await_end()[1:] == ("done", "")
        assert_in_order(rig, **allowed)
    assert Counter(applied for applied, *_ in rig.stored()) == dict.fromkeys(VOLTS, 10)


def await_readings(rig, count):
    wait_for(lambda: len(rig.recorded()) >= count, f"{count} readings")


@pytest.mark.parametrize(
    ("at", "do", "why"),
    [
        ("meter", "timeout", "did not answer TARM SGL"),
        ("meter", "late", "did not answer TARM SGL"),
        ("meter", "drop", "M-0001"),
        ("meter", "error", "M-0001 reported error"),
        ("source", "timeout", "did not answer OUT?"),
        ("source", "late", "did not answer OUT?"),
        ("source", "drop", "STD-001"),
        ("source", "error", "STD-001 reported fault"),
        ("source", "trip", "STD-001"),
    ],
)
def test_an_instrument_fails_at_100_volts(rig, tmp_path, at, do, why):
    on, after = ("TARM SGL", 23) if at == "meter" else ("OUT?", 29)
    begin(rig, tmp_path, **{at: f'{{ do = "{do}", on = "{on}", after = {after} }}'})

    _, state, message = rig.await_end()

    assert (state, why in message) == ("failed", True), message
    assert len(rig.stored()) > 20
    assert_resumes_to_the_end(rig)


def test_an_overload_is_stored_as_one_and_makes_no_budget(rig, tmp_path):
    begin(rig, tmp_path, meter='{ do = "overload", on = "TARM SGL", after = 13 }')

    assert_resumes_to_the_end(rig)

    assert [applied for applied, value, _ in rig.stored() if value is None] == ["5"]
    point = f"SELECT problem, budget_id FROM jobs_point WHERE job_id = {rig.job} AND value = '5'"
    wait_for(lambda: "overload" in rig.sql(point)[0][0], "the refusal of its budget")
    assert rig.sql(point)[0][1] is None


def test_a_meter_that_warms_is_autocalibrated_again_and_the_run_goes_on(rig, tmp_path):
    begin(rig, tmp_path, meter='{ do = "warm", on = "TARM SGL", after = 13 }')

    assert_resumes_to_the_end(rig)

    assert [state for _, state, _ in rig.runs()] == ["interrupted", "done"]
    assert rig.wire().count("> ACAL ALL") == 2


def test_the_agent_is_killed(rig, tmp_path):
    begin(rig, tmp_path, speed=300)
    await_readings(rig, 12)
    assert rig.is_live()

    rig.installation.kill(rig.agent)
    wait_for(lambda: not rig.is_live(), "its guard")
    rig.start_agent()

    assert "cut off" in rig.await_end()[2]
    assert_resumes_to_the_end(rig, unannounced=1)


@pytest.mark.parametrize("outlasts_lease", [False, True])
def test_the_server_is_killed(rig, tmp_path, outlasts_lease):
    begin(rig, tmp_path, speed=300)
    await_readings(rig, 3)

    rig.installation.kill(rig.server)
    before = len(rig.stored())
    await_readings(rig, before + 8)
    if outlasts_lease:
        rig.sql(f"UPDATE jobs_run SET lease_until = claimed_at WHERE job_id = {rig.job}")
    rig.start_server()

    wait_for(lambda: rig.runs()[-1][1] in ("done", "failed"), "the bench's word on the run")
    assert_resumes_to_the_end(rig)
