"""The commands as real processes, with real signals."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import bench_agent
from tests.bench_agent.support import HOLD, STANDBY, bench_toml, point, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs POSIX signals, and /proc")

ROOT = Path(bench_agent.__file__).parent.parent
LIVE = [*point("10", count=3), HOLD]


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)  # it would hide a missing flush
    processes = []

    def start(*words):
        command = [sys.executable, "-m", "bench_agent", *words, "--config", tmp_path / "bench.toml"]
        pipe = subprocess.PIPE
        processes.append(subprocess.Popen(command, cwd=ROOT, stdout=pipe, stderr=pipe, encoding="utf-8"))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.terminate()


def ending(process):
    _, errors = process.communicate(timeout=60)
    assert "Traceback" not in errors
    return process.returncode


def test_simulate_and_run_as_two_processes(tmp_path, server, start):
    (tmp_path / "bench.toml").write_text(bench_toml(server.address))
    server.offer(point("2", "ACV", "10", "1000"))
    simulators = start("simulate")

    assert simulators.stdout.readline() == "ready\n"
    assert ending(start("run", "--once")) == 0
    assert len(server.readings) == 10

    simulators.terminate()
    assert ending(simulators) == 0


@pytest.mark.parametrize(("name", "said"), [("SIGINT", "Ctrl-C"), ("SIGTERM", "SIGTERM")])
def test_a_signal_ends_in_standby(lab, server, start, name, said):
    server.offer(LIVE)
    agent = start("run")
    wait_until(lambda: len(server.readings) == 3)
    assert lab.calibrator.operating

    # An impatient second signal must not break into the standby.
    lab.when("STBY", lambda: agent.send_signal(getattr(signal, name)))
    agent.send_signal(getattr(signal, name))

    assert ending(agent) == 0
    assert not lab.calibrator.operating
    assert (server.finish["outcome"], server.finish["standby_confirmed"]) == ("aborted", True)
    assert said in server.finish["message"]


def test_the_guard_of_a_killed_agent_switches_off(lab, server, start):
    server.offer(LIVE)
    agent = start("run")
    wait_until(lambda: len(server.readings) == 3)
    assert lab.calibrator.operating

    agent.kill()

    assert "Its guard has put all sources in standby" in agent.communicate(timeout=60)[1]
    assert not lab.calibrator.operating


def test_the_guard_switches_off_though_it_cannot_write_its_log(lab, server, start):
    server.offer(LIVE)
    agent = start("run")
    wait_until(lambda: len(server.readings) == 3)
    (lab.config.state / "wire.log").unlink()
    (lab.config.state / "wire.log").mkdir()

    agent.kill()
    agent.communicate(timeout=60)

    assert not lab.calibrator.operating


def test_after_a_power_cut_in_an_outage_the_next_start_switches_off_and_delivers(lab, server, start):
    server.fail("records")
    server.offer(LIVE)
    first = start("run")
    wait_until(lambda: server.step == len(LIVE) - 1)
    (guard,) = Path(f"/proc/{first.pid}/task/{first.pid}/children").read_text().split()
    os.kill(int(guard), signal.SIGKILL)
    first.kill()
    first.wait()
    assert lab.calibrator.operating
    assert not server.readings

    server.fail("root", "claim", "records", "finish")
    second = start("run")
    wait_until(lambda: not lab.calibrator.operating)  # with no help from the server
    server.fail()
    wait_until(lambda: server.finishes)
    second.terminate()

    assert ending(second) == 0
    assert [reading["step"] for reading in server.readings.values()] == [3, 3, 3]
    assert (server.finish["outcome"], server.finish["standby_confirmed"]) == ("failed", True)
    assert server.finish["readings_by_then"] == 3


def test_a_second_agent_is_refused_and_does_not_touch_the_run(lab, server, start, capsys):
    server.offer(LIVE)
    start("run")
    wait_until(lambda: len(server.readings) == 3)

    assert lab.command("check") == 2
    assert "Another agent is using the state folder" in capsys.readouterr().err
    assert lab.calibrator.operating


def test_one_run_after_another_with_the_console_gone(lab, server, start):
    server.offer([*point("1", count=2), STANDBY])
    server.offer([*point("2", count=2), STANDBY])
    agent = start("run")
    agent.stdout.close()
    wait_until(lambda: len(server.finishes) == 2)
    agent.terminate()

    assert "Traceback" not in agent.stderr.read()
    assert agent.wait(60) == 0
    assert [finish["outcome"] for finish in server.finishes] == ["done", "done"]
    assert [round(value) for value in server.values] == [1, 1, 2, 2]
