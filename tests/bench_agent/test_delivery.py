"""The outbox and its way to the server: nothing lost, nothing doubled."""

import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from bench_agent.outbox import StateError, open_outbox
from tests.bench_agent.support import HOLD, configure, point, store

# As the first release writes it. Every later one must still deliver this.
FORMAT_1 = """
CREATE TABLE runs (lease TEXT PRIMARY KEY, run INTEGER NOT NULL, sources TEXT NOT NULL, finish TEXT,
                   refusal TEXT);
CREATE TABLE records (number INTEGER PRIMARY KEY AUTOINCREMENT, lease TEXT NOT NULL, run INTEGER NOT NULL,
                      kind TEXT NOT NULL, body TEXT NOT NULL, refusal TEXT);
CREATE TABLE memory (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO runs VALUES ('old', 7, '["STD-009"]', NULL, NULL);
INSERT INTO records VALUES (1, 'old', 7, 'reading',
    '{"id": "kept", "value": "1.999837000", "taken_at": "2026-03-14T09:30:00+00:00"}', NULL);
PRAGMA user_version = 1;
"""


@pytest.mark.parametrize(
    "reply",
    [(None, None), (500, {"detail": "Oops."}), (200, "<html>Log in</html>"), (200, {}), (400, "Bad Request")],
    ids=["hangs up", "server error", "a proxy's page", "no receipt", "a proxy's refusal"],
)
def test_records_wait_until_the_server_gives_a_receipt(courier, server, reply):
    store(courier.outbox, 3)
    server.fail("records", reply=reply)

    assert not courier.deliver()
    assert not server.finishes

    server.fail()
    assert courier.deliver()
    assert server.values == [0, 1, 2]
    assert server.finish["readings_by_then"] == 3
    assert courier.outbox.runs() == courier.outbox.waiting("lease") == []


def test_a_backlog_goes_in_batches_that_the_server_takes(courier, server):
    courier.outbox._database.execute("PRAGMA synchronous = OFF")
    store(courier.outbox, 1001)

    assert courier.deliver()
    assert server.values == list(range(1001))


def test_a_refused_reading_is_kept_aside_and_the_rest_are_delivered(courier, server):
    store(courier.outbox, 5)
    server.refuse = lambda record: record["value"] == "3"

    assert courier.deliver()

    assert server.values == [0, 1, 2, 4]
    (kept,) = courier.outbox.refused()
    assert (kept.body["value"], kept.refusal) == ("3", "The server refused (400): Bad record.")
    assert "refused 1 of the run's records" in server.finish["message"]


@pytest.mark.parametrize("status", [404, 409])
def test_records_of_a_run_that_is_not_this_benchs_are_set_aside_and_can_be_resent(courier, server, status):
    store(courier.outbox, 3, "first", 1)
    store(courier.outbox, 1, "second", 2)
    server.instead = lambda call: len(server.calls) == 1 and (status, {"detail": "Not yours."})

    assert courier.deliver()
    assert list(server.readings) == ["2-0"]
    assert len(courier.outbox.refused("first")) == 3

    assert courier.outbox.requeue() == 3
    assert courier.deliver()
    assert list(server.readings) == ["2-0", "1-0", "1-1", "1-2"]
    assert len(server.finishes) == 2
    assert courier.outbox.runs() == courier.outbox.refused() == []


def test_a_refused_reading_is_named_and_the_run_goes_on(lab, server, capsys):
    server.refuse = lambda record: record["step"] == 3 and "raw" in record
    server.offer([*point("1", count=1), *point("2", count=2)])
    assert lab.run_once() == 1
    assert (server.finish["outcome"], len(server.readings)) == ("done", 2)
    assert "Set aside in the outbox, from run 1: A reading" in capsys.readouterr().err

    server.refuse = lambda record: False
    server.offer([configure()])
    assert lab.command("run", "--once", "--resend") == 0
    assert [round(value) for value in server.values] == [2, 2, 1]


def test_no_run_is_claimed_while_readings_wait(lab, server):
    lab.config.state.mkdir()
    with open_outbox(lab.config.state) as outbox:
        store(outbox, 1)
    server.instead = lambda call: call == "records" and server.calls.count(call) < 3 and (503, "Busy")
    server.offer([configure()])

    assert lab.run_once() == 0
    assert server.calls[:4] == ["records", "records", "records", "finish"]


@pytest.mark.parametrize("lost", ["claim", "heartbeat", "records", "finish"])
def test_a_lost_reply_loses_and_doubles_nothing(lab, server, lost):
    server.afterwards = lambda call: call == lost and server.calls.count(call) == 1 and (None, None)
    server.offer(point("1", count=3))

    assert lab.run_once() == 0

    assert server.calls.count(lost) > 1
    assert len(server.readings) == server.finish["readings_by_then"] == 3
    assert len({claim["lease"] for claim in server.claims}) == 1


def test_a_run_goes_on_through_an_outage_and_is_delivered_after_it(lab, server):
    lab.when("OPER", lambda: server.fail("heartbeat", "records", "finish"))
    lab.when("TARM SGL", lambda: lab.when("STBY", server.fail), after=4)
    server.offer(point("1", count=5))

    assert lab.run_once() == 0
    assert server.finish["readings_by_then"] == 5


def test_an_outbox_in_format_1_is_delivered(lab, server):
    lab.config.state.mkdir()
    with closing(sqlite3.connect(lab.config.state / "outbox.sqlite3")) as database:
        database.executescript(FORMAT_1)
    server.offer(point("1", count=1))

    assert lab.run_once() == 0

    assert server.readings["kept"]["value"] == "1.999837000"
    interrupted = server.finishes[0]
    assert (interrupted["outcome"], interrupted["standby_confirmed"]) == ("failed", False)
    assert "STD-009 MAY STILL BE LIVE" in interrupted["message"]


def test_an_outbox_from_a_newer_agent_is_left_alone(tmp_path):
    path = tmp_path / "outbox.sqlite3"
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    before = path.read_bytes()

    with pytest.raises(StateError, match="has format 2"), open_outbox(tmp_path):
        pass
    assert path.read_bytes() == before


def test_a_damaged_outbox_is_kept_and_the_source_is_still_switched_off(lab, capsys):
    lab.config.state.mkdir()
    path = lab.config.state / "outbox.sqlite3"
    path.write_text("not a database " * 100)
    for command in ("REMOTE", "OUT 10 V, 0 HZ", "OPER"):
        lab.calibrator.handle(command)

    assert lab.run_once() == 2

    assert "Keep the file" in capsys.readouterr().err
    assert path.read_text() == "not a database " * 100
    assert not lab.calibrator.operating


@pytest.mark.parametrize(("minutes", "said"), [(10, "10 min behind"), (-180, "3 h ahead of")])
def test_no_run_is_done_on_a_clock_for_which_its_readings_would_be_refused(
    lab, server, capsys, minutes, said
):
    server.ahead = timedelta(minutes=minutes)
    server.offer(point("1"))

    assert (lab.command("check"), lab.run_once()) == (1, 1)

    assert f"FAILED The clock of this bench is {said} the server's" in capsys.readouterr().out
    assert said in server.finish["message"]
    assert "OPER" not in lab.heard


def test_a_run_stops_when_the_clock_jumps(lab, server):
    lab.when("OPER", lambda: setattr(server, "ahead", timedelta(hours=1)))
    server.offer([*point("1", count=1), HOLD])

    assert lab.run_once() == 1
    assert ("The clock" in server.finish["message"], lab.calibrator.operating) == (True, False)
