"""A rate limit, a fault of the server or a limit on size delays records, and sets none aside."""

import time
from types import SimpleNamespace

import pytest

from bench_agent import server as calls
from bench_agent.server import ServerError
from tests.bench_agent.support import point, store

THROTTLED = (429, {"detail": "Request was throttled."})
AWAY = (503, {"detail": "The database is away."})
LATER = [THROTTLED, (429, "<html>Slow down</html>"), AWAY, (500, {"detail": "Oops."}), (502, "Bad Gateway")]


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0, time=time.time, monotonic=lambda: clock.now)
    monkeypatch.setattr(calls, "time", clock)
    return clock


@pytest.mark.parametrize("reply", [THROTTLED, AWAY], ids=["429", "503"])
def test_a_run_is_done_though_every_route_first_says_later(lab, server, reply):
    server.instead = lambda call: server.calls.count(call) <= 2 and reply
    server.offer(point("1", count=3))

    assert lab.run_once() == 0

    assert all(server.calls.count(call) > 2 for call in ("root", "claim", "heartbeat", "records", "finish"))
    assert (server.finish["outcome"], server.finish["readings_by_then"]) == ("done", 3)


@pytest.mark.parametrize("call", ["records", "finish"])
def test_nothing_is_set_aside(courier, server, call):
    store(courier.outbox, 3, "first", 1)
    store(courier.outbox, 1, "second", 2)
    for reply in LATER:
        server.fail(call, reply=reply)
        assert not courier.deliver()
        assert (courier.outbox.refused(), len(courier.outbox.runs())) == ([], 2)
    assert server.calls.count(call) == len(LATER)

    server.fail()
    assert courier.deliver()
    assert [finish["readings_by_then"] for finish in server.finishes] == [3, 4]


@pytest.mark.parametrize(("reply", "asked", "pause"), [(THROTTLED, "7", 7), (AWAY, "86400", 60)])
def test_only_heartbeats_go_out_until_retry_after_is_over(courier, server, clock, reply, asked, pause):
    store(courier.outbox, 3)
    server.leases["lease"], server.retry_after, server.abort = {}, asked, True
    server.fail("records", reply=reply)
    assert not courier.deliver()
    server.fail()

    clock.now = pause - 0.1
    assert not courier.deliver()
    with pytest.raises(ServerError, match="busy"):
        courier.server.claim({"lease": "next"})
    assert courier.server.heartbeat(1, {"lease": "lease", "step": 0, "prompt": None})["abort"]
    assert server.calls == ["records", "heartbeat"]

    clock.now = pause
    assert courier.deliver()
    assert server.values == [0, 1, 2]


def test_a_retry_after_that_is_no_count_of_seconds_brings_no_pause(courier, server, clock):
    store(courier.outbox, 1)
    server.fail("records", reply=THROTTLED)
    for server.retry_after in ("Wed, 21 Oct 2099 07:28:00 GMT", "nan", "-1"):
        assert not courier.deliver()
    assert server.calls == ["records"] * 3


def test_a_batch_that_is_too_large_gets_through_even_at_one_call_a_time(courier, server):
    store(courier.outbox, 9)
    server.most_records = 2
    server.instead = lambda call: len(server.calls) % 2 == 0 and THROTTLED

    assert any(courier.deliver() for _ in range(10))
    assert server.values == list(range(9))


def test_a_single_record_that_is_too_large_waits(courier, server):
    store(courier.outbox, 3)
    server.fail("records", reply=(413, {"detail": "The body is too large."}))
    assert not courier.deliver()
    assert (len(courier.outbox.waiting("lease")), server.finishes) == (3, [])

    server.fail()
    assert courier.deliver()
    assert server.values == [0, 1, 2]
