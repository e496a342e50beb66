"""However a run ends, the source is off or the alarm is raised, and no doubtful number is a reading."""

import time
from types import SimpleNamespace

import pytest

from bench_agent import care, lease, series
from bench_agent.drivers.hp3458a import HP3458A
from bench_agent.outbox import Outbox, StateError
from bench_agent.series import Series
from bench_agent.simulators.base import Fault
from tests.bench_agent.support import HOLD, ZERO, autocalibrate, configure, point, read, source, wait_until

LIVE = [*point("10", count=2), HOLD]


def once_holding(server, action):
    server.afterwards = lambda call: action() if server.step == len(LIVE) - 1 else None


def abort_while_busy(lab, server, command):
    def stay_busy():
        server.abort = True
        wait_until(lambda: server.finishes)

    lab.when(command, stay_busy)


def assert_safe_end(lab, server, outcome, why):
    assert not lab.calibrator.operating
    assert (server.finish["outcome"], server.finish["standby_confirmed"]) == (outcome, True)
    assert why in server.finish["message"]


def test_done_without_a_standby_step(lab, server):
    server.offer(point("10", count=1))

    assert lab.run_once() == 0
    assert_safe_end(lab, server, "done", "")
    assert "ISR?" in lab.heard[-lab.heard[::-1].index("STBY") :]


def test_abort(lab, server):
    once_holding(server, lambda: setattr(server, "abort", True))
    server.offer(LIVE)

    assert lab.run_once() == 1
    assert_safe_end(lab, server, "aborted", "Aborted from the server")
    assert len(server.readings) == 2


def test_pause(lab, server):
    once_holding(server, lambda: setattr(server, "pause", True))
    server.offer(LIVE)

    assert lab.run_once() == 1
    assert_safe_end(lab, server, "paused", "")
    assert len(server.readings) == 2


def test_abort_before_the_first_heartbeat_switches_nothing_on(lab, server):
    server.abort = True
    server.instead = lambda call: call == "heartbeat" and server.calls.count(call) < 5 and (503, "Busy")
    server.offer(LIVE)

    assert lab.run_once() == 1
    assert_safe_end(lab, server, "aborted", "Aborted from the server")
    assert "OPER" not in lab.heard


def test_abort_in_the_middle_of_a_slow_reading(lab, server):
    abort_while_busy(lab, server, "TARM SGL")
    server.offer([configure(nplc="1000"), source("10"), read()])

    assert lab.run_once() == 1
    assert_safe_end(lab, server, "aborted", "Aborted from the server")
    assert not server.readings


def test_abort_leaves_an_autocalibration_to_finish(lab, server):
    abort_while_busy(lab, server, "ACAL")
    server.offer([autocalibrate()])

    assert lab.run_once() == 1
    assert "C-0001 was left autocalibrating" in server.note_text
    assert "RESET" not in lab.heard[lab.heard.index("ACAL ALL") :]


@pytest.mark.parametrize("status", [401, 404, 409])
def test_the_server_takes_the_lease_away(lab, server, status):
    once_holding(server, lambda: server.fail("heartbeat", reply=(status, {"detail": "Not yours."})))
    server.offer(LIVE)

    assert lab.run_once() == 1
    assert_safe_end(lab, server, "failed", "The lease is lost")
    assert len(server.readings) == 2


def test_the_server_falls_silent_for_as_long_as_the_lease(lab, server, monkeypatch):
    clock = SimpleNamespace(monotonic=time.monotonic)
    monkeypatch.setattr(lease, "time", clock)

    def fall_silent():
        server.fail("heartbeat", reply=(None, None))
        clock.monotonic = lambda: time.monotonic() + 61

    once_holding(server, fall_silent)
    server.offer(LIVE, lease_seconds=60)

    assert lab.run_once() == 1
    assert_safe_end(lab, server, "failed", "No heartbeat has been answered for 60 s")


@pytest.mark.parametrize(
    ("fault", "why"),
    [
        ("timeout", "did not answer TARM SGL"),
        ("late", "did not answer TARM SGL"),
        ("drop", "C-0001"),
        ("error", "C-0001 reported error 100 (HARDWARE)"),
    ],
)
def test_the_meter_fails_at_its_third_reading(lab, server, fault, why):
    lab.meter.faults.append(Fault(fault, "TARM SGL", after=2))
    server.offer(point("10"))

    assert lab.run_once() == 1
    assert_safe_end(lab, server, "failed", why)
    assert len(server.readings) == 2


@pytest.mark.parametrize(
    ("fault", "why"),
    [
        ("trip", "STD-001 has dropped to standby; fault 1301"),
        ("error", "fault 1819"),
        ("timeout", "did not answer ISR?"),
        ("late", "did not answer ISR?"),
        ("drop", "STD-001"),
    ],
)
def test_the_calibrator_fails_during_the_third_reading(lab, server, monkeypatch, fault, why):
    keep, kept = Series.keep, []

    def fail_at_the_third(self, *arguments):
        kept.append(arguments)
        lab.calibrator.faults += [Fault(fault, "ISR?")] if len(kept) == 3 else []
        keep(self, *arguments)

    monkeypatch.setattr(Series, "keep", fail_at_the_third)
    server.offer(point("10"))

    assert lab.run_once() == 1
    assert_safe_end(lab, server, "failed", why)
    assert len(server.readings) == 2
    assert "C-0001 read 9.999" in server.note_text
    assert "Not counted" in server.note_text


@pytest.mark.parametrize(("fault", "stored"), [(None, 10), ("error", 5), ("timeout", 5)])
def test_quick_readings_count_by_the_group(lab, server, monkeypatch, fault, stored):
    monkeypatch.setattr(series, "GROUP_SECONDS", 1e9)
    monkeypatch.setattr(series, "LARGEST_GROUP", 4)
    monkeypatch.setattr(care, "LOOK_EVERY", 1e9)
    # The first is checked alone, to learn how quick they are. The seventh is second in its group.
    lab.meter.faults += [Fault(fault, "TARM SGL", after=6)] if fault else []
    server.offer(point("10"))

    assert lab.run_once() == bool(fault)

    assert len(server.readings) == stored
    assert ("Not counted: the meter was not seen" in server.note_text) == bool(fault)
    heard = [command for command in lab.heard if command in ("TARM SGL", "ERRSTR?")]
    assert heard[heard.index("TARM SGL") :][:7] == ["TARM SGL", "ERRSTR?", *["TARM SGL"] * 4, "ERRSTR?"]


def test_a_late_reading_is_not_taken_for_one_of_the_next_run(make_lab, server):
    lab = make_lab(meter_simulator='offset = 0\nnoise = 0\nfaults = [{ do = "late", on = "TARM SGL" }]')
    server.offer(point("10", count=1))
    assert lab.run_once() == 1

    server.offer(point("2", count=1))
    assert lab.run_once() == 0
    assert [reading["value"] for reading in server.readings.values()] == ["1.999830000"]


def test_a_calibrator_put_in_local_is_still_switched_off(lab, server):
    lab.when("OUT 5", lambda: setattr(lab.calibrator, "remote", False))
    server.offer([*point("10", count=1), source("5"), read(1)])

    assert lab.run_once() == 1
    assert_safe_end(lab, server, "failed", "fault 2213")
    assert len(server.readings) == 1


def test_a_meter_that_was_reset_after_its_null_gives_no_reading(lab, server):
    lab.when("OPER", lambda: lab.meter.faults.append(Fault("reset", "")))
    server.offer([configure(), ZERO, source("10"), read()])

    assert lab.run_once() == 1
    assert_safe_end(lab, server, "failed", "C-0001 has lost its settings")
    assert not server.readings


def test_a_fault_in_the_agent_itself(lab, server, monkeypatch, capsys):
    monkeypatch.setattr(HP3458A, "fetch", lambda self: 1 / 0)
    server.offer(point("10"))

    assert lab.run_once() == 1
    assert_safe_end(lab, server, "failed", "the agent itself failed: ZeroDivisionError")
    assert "Traceback" not in capsys.readouterr().err
    assert "Traceback" in (lab.config.state / "wire.log").read_text(encoding="utf-8")


def test_a_full_disk_stops_the_run_and_shows_the_reading(lab, server, monkeypatch, capsys):
    def full(self, *arguments, **options):
        raise StateError("The disk is full.")

    def fill():
        monkeypatch.setattr(Outbox, "add", full)
        monkeypatch.setattr(Outbox, "finish", full)

    lab.when("TARM SGL", fill)
    server.offer(point("10"))

    assert lab.run_once() == 2
    assert not lab.calibrator.operating
    assert "C-0001 read 9.999" in capsys.readouterr().err


@pytest.mark.parametrize(
    "fault",
    [Fault("timeout", "STBY", times=1000), Fault("drop", "", times=1000)],
    ids=["ignores STBY", "link stays down"],
)
def test_standby_that_is_not_confirmed_is_said_loudly(lab, server, capsys, fault):
    lab.when("TARM SGL", lambda: lab.calibrator.faults.append(fault))
    server.offer(point("10", count=1))

    assert lab.run_once() == 1

    assert lab.calibrator.operating
    assert (server.finish["outcome"], server.finish["standby_confirmed"]) == ("failed", False)
    assert server.finish["message"].startswith("STANDBY NOT CONFIRMED: STD-001 MAY STILL BE LIVE")
    assert "STD-001 MAY STILL BE LIVE" in capsys.readouterr().err.splitlines()[-2]


def test_nobody_is_asked_to_touch_the_leads_of_a_source_that_stays_on(make_lab, server):
    lab = make_lab(scripted=False)
    lab.when("OPER", lambda: lab.calibrator.faults.append(Fault("timeout", "STBY", times=1000)))
    server.offer([source("10"), {"op": "prompt", "text": "Swap the leads."}])

    assert lab.run_once() == 1
    assert not server.prompts
    assert server.finish["standby_confirmed"] is False


def test_a_start_that_cannot_write_its_log_still_switches_off(lab, capsys):
    (lab.config.state / "wire.log").mkdir(parents=True)
    for command in ("REMOTE", "OUT 10 V, 0 HZ", "OPER"):
        lab.calibrator.handle(command)

    assert lab.run_once() == 2

    assert "cannot be used" in capsys.readouterr().err
    assert not lab.calibrator.operating
