"""Serial numbers, warm-up, autocalibration and settling."""

import re
import time
from types import SimpleNamespace

import pytest

from bench_agent import care, clock
from bench_agent.simulators.base import Fault
from tests.bench_agent.fake_server import ROLES
from tests.bench_agent.support import (
    STANDBY,
    ZERO,
    autocalibrate,
    configure,
    point,
    prompt,
    read,
    settle,
    source,
    wait_until,
)

WEEK = "604800"


def tended(valid=WEEK, count=1):
    return [autocalibrate("60", valid), prompt("Connect."), *point("1", count=count)]


@pytest.fixture
def calendar(monkeypatch):
    """The time by which an autocalibration ages. It stands still, in seconds of a bench at speed 5000."""
    now = SimpleNamespace(seconds=0)
    monkeypatch.setattr(
        care, "time", SimpleNamespace(time=lambda: now.seconds / 5000, monotonic=time.monotonic)
    )
    return now


@pytest.fixture
def waits(monkeypatch):
    """Of a minute or more, in the bench's seconds."""
    found, sleep = [], clock.Clock.sleep

    def spy(self, seconds):
        found.extend([round(seconds)] if seconds >= 60 else [])
        sleep(self, min(seconds, 60))

    monkeypatch.setattr(clock.Clock, "sleep", spy)
    return found


def test_a_person_confirms_a_serial_number_that_the_bench_cannot_read(make_lab, server):
    lab = make_lab(scripted=False)
    server.confirm = lambda prompt: setattr(server, "abort", True)
    server.offer(point("1"), roles=ROLES | {"device": ROLES["device"] | {"serial_confirmed": False}})

    assert lab.run_once() == 1

    (asked,) = server.prompts.values()
    assert re.match(r"Check that the 3458A at TCPIP\S+ is C-0001, with serial number 2823A00000", asked)
    assert "OPER" not in lab.heard


@pytest.mark.parametrize(("powered", "expected"), [("0", [14400]), ("5400", [9000]), ("14400", [])])
def test_a_warm_up_waits_for_what_is_left_of_it(lab, server, calendar, waits, powered, expected):
    server.offer([{"op": "warm_up", "role": "device", "seconds": "14400", "powered_seconds": powered}])

    assert lab.run_once() == 0
    assert waits == expected
    assert "C-0001 is warm: it needs 4 h" in server.note_text


@pytest.mark.parametrize(
    ("later", "warmer", "said"),
    [
        (86_000, 1.0, "needs no autocalibration: the last was 23.9 h ago at 36.9 °C inside"),
        (86_500, 0, "due for autocalibration: the last was 24 h ago"),
        (600, -1.1, "due for autocalibration: it is at 35.8 °C inside, and was at 36.9 °C"),
        (-600, 0, "due for autocalibration"),  # the clock was set back
    ],
)
def test_an_autocalibration_holds_for_its_time_and_within_a_kelvin(
    lab, server, calendar, later, warmer, said
):
    for _ in range(2):
        server.notes.clear()
        server.offer(tended("86400"))
        assert lab.run_once() == 0
        calendar.seconds, lab.meter.temperature = later, 36.9 + warmer

    is_due = "due" in said
    assert said in server.note_text
    assert lab.heard.count("ACAL ALL") == 1 + is_due
    assert ("Disconnect all leads from C-0001" in server.note_text) == is_due


def test_the_rest_after_an_autocalibration_outlasts_its_run(lab, server, calendar, waits):
    for seconds in (0, 600):
        calendar.seconds = seconds
        server.offer([autocalibrate("1800", WEEK)])
        assert lab.run_once() == 0

    assert (lab.heard.count("ACAL ALL"), waits) == (1, [1800, 1200])


def test_an_autocalibration_that_was_cut_off_is_waited_for_and_done_again(lab, server, calendar, waits):
    def stay_busy():
        server.abort = True
        wait_until(lambda: server.finishes)

    lab.when("ACAL", stay_busy)
    server.offer(tended())
    assert lab.run_once() == 1

    server.abort, calendar.seconds = False, 300
    server.offer(tended())
    assert lab.run_once() == 0
    assert (lab.heard.count("ACAL ALL"), waits[0]) == (2, 900)


def test_a_meter_that_drifts_in_mid_series_ends_the_run_for_a_new_autocalibration(lab, server, monkeypatch):
    monkeypatch.setattr(care, "LOOK_EVERY", -1)
    lab.meter.faults.append(Fault("warm", "TARM SGL", after=2))
    server.offer(tended(count=10))

    assert lab.run_once() == 1

    assert (server.finish["outcome"], server.finish["standby_confirmed"]) == ("interrupted", True)
    assert "moved more than 1 K from 36.9 °C" in server.finish["message"]
    assert len(server.readings) == 3


def test_drift_is_only_noted_where_the_run_does_not_autocalibrate(lab, server):
    lab.meter.faults.append(Fault("warm", "TARM SGL"))
    server.offer(point("1", count=3))

    assert lab.run_once() == 0
    assert "moved more than 1 K from 36.9 °C" in server.note_text


def by_slope(limit, longest=WEEK):
    slope = {"role": "device", "limit": limit, "window_seconds": "60", "longest_seconds": longest}
    return [configure(nplc="1"), source("1"), settle("0") | {"slope": slope}, read(2)]


def creep(lab, step, times):
    """Each of the next readings is `step` of the value higher."""
    for after in range(times):
        lab.when(
            "TARM SGL", lambda: setattr(lab.meter, "gain_error", lab.meter.gain_error + step), after=after
        )


def steps_of(server):
    return [reading["step"] for reading in server.readings.values()]


def test_readings_count_only_once_their_slope_is_flat(make_lab, server):
    lab = make_lab(meter_simulator="offset = 0\nnoise = 0")
    server.confirm = lambda prompt: False
    creep(lab, 0.01, 12)
    server.offer(by_slope("1e-9"))

    assert lab.run_once() == 0

    assert steps_of(server).count(2) >= 12 + 4  # the last step up must leave the five that are fitted
    assert steps_of(server).count(3) == 2
    assert float(server.values[-1]) == pytest.approx(1 - 85e-6 + 0.12, abs=2e-6)
    assert "C-0001 has settled after" in server.note_text


def test_a_circuit_that_never_settles_is_not_left_live(lab, server):
    server.confirm = lambda prompt: False
    creep(lab, 0.001, 100)
    server.offer(by_slope("1e-9", longest="60"))

    assert lab.run_once() == 1

    assert (server.finish["outcome"], lab.calibrator.operating) == ("paused", False)
    assert "has not settled in 60 s" in server.finish["message"]
    assert set(steps_of(server)) == {2}


def test_a_person_may_accept_a_slope(make_lab, server):
    lab = make_lab(meter_simulator="noise = 1000")
    server.offer(by_slope("1e-18"))

    assert lab.run_once() == 0
    assert "accepted as settled by a person" in server.note_text


def answer_after(server, calendar, word, hours):
    """The prompt with this word stands for so many real hours."""

    def confirm(prompt):
        if word in prompt["text"]:
            calendar.seconds = hours * 3600 * 5000
        return True

    server.confirm = confirm


def test_an_autocalibration_that_lapses_at_a_prompt_is_not_measured_with(make_lab, server, calendar):
    lab = make_lab(scripted=False)
    answer_after(server, calendar, "Connect", 25)
    server.offer(tended("86400"))

    assert lab.run_once() == 1

    assert (server.finish["outcome"], server.readings) == ("interrupted", {})
    assert "autocalibration of C-0001 is more than 24 h old" in server.finish["message"]
    assert "OPER" not in lab.heard


def test_an_autocalibration_that_lapses_in_mid_series_ends_the_run(lab, server, calendar, monkeypatch):
    monkeypatch.setattr(care, "LOOK_EVERY", -1)
    lab.when("TARM SGL", lambda: setattr(calendar, "seconds", 25 * 3600 * 5000), after=1)
    server.offer(tended("86400", count=10))

    assert lab.run_once() == 1
    assert (server.finish["outcome"], len(server.readings)) == ("interrupted", 2)


@pytest.mark.parametrize(
    ("word", "hours", "outcome", "count"),
    [
        ("Connect", 0.9, "done", 2),
        ("Connect", 1.1, "interrupted", 0),
        ("Hazardous", 12, "interrupted", 0),
        ("Short again", 12, "done", 2),
    ],
)
def test_a_null_does_not_outlast_a_long_wait_for_a_person(
    make_lab, server, calendar, word, hours, outcome, count
):
    def nulled(short, volts):
        wiring = [prompt(short, "device"), ZERO, prompt("Connect.")]
        return [STANDBY, configure(range=volts), *wiring, source(volts), settle(), read(1)]

    lab = make_lab(scripted=False)
    answer_after(server, calendar, word, hours)
    server.offer([*nulled("Short.", "100"), *nulled("Short again.", "10")])
    lab.run_once()

    assert (server.finish["outcome"], len(server.readings)) == (outcome, count)
