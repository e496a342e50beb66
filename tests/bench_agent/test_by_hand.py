"""Mixed benches: a person reads the meter, or sets the source."""

from decimal import Decimal

from bench_agent import person
from bench_agent.simulators.base import Fault
from tests.bench_agent.fake_server import ROLES
from tests.bench_agent.support import HOLD, STANDBY, configure, point, prompt, read, source

HANDHELD = ROLES | {"device": {"register": "HAND-1", "model": "87V", "serial": "S87", "by_hand": True}}
DIALLED = ROLES | {"calibrator": {"register": "DIAL-1", "model": "343A", "serial": "S3", "by_hand": True}}


def first_words(server):
    return [" ".join(text.split()[:4]) for text in server.prompts.values()]


def test_the_agent_sets_the_calibrator_and_a_person_types_the_readings(lab, server):
    outputs = {}
    server.confirm = lambda prompt: outputs.setdefault(prompt["id"], lab.calibrator.operating) is not None
    server.to_type = ["5.001", "5.000", None, "50.02"]
    server.offer([*point("5", range="6", count=2), *point("50", range="60", count=2)], roles=HANDHELD)

    assert lab.run_once() == 0

    assert [(each["step"], each["value"], each["overload"]) for each in server.readings.values()] == [
        (3, "5.001", False),
        (3, "5.000", False),
        (7, None, True),
        (7, "50.02", False),
    ]
    assert list(zip(first_words(server), outputs.values(), strict=True)) == [
        ("Check that the 87V", False),
        ("Set HAND-1 to DCV,", False),
        ("Hazardous voltage: up to", False),
        ("Type each reading of", True),
        ("Set HAND-1 to DCV,", False),
        ("Type each reading of", True),
    ]
    assert "scripted" not in server.note_text


def test_a_reading_typed_after_the_source_tripped_does_not_count(lab, server, monkeypatch):
    monkeypatch.setattr(person, "LOOK_EVERY", 3600)

    def trip_then_type(prompt):
        if prompt["kind"] == "readings" and not server.typed.get(prompt["id"]):
            lab.calibrator.faults.append(Fault("trip", "ISR?"))
            server.to_type = ["5.001"]
        return True

    server.confirm = trip_then_type
    server.offer(point("5", count=2), roles=HANDHELD)

    assert lab.run_once() == 1
    assert not server.readings
    assert "HAND-1 read 5.001. Not counted" in server.note_text


def test_a_source_is_not_left_on_for_a_person_who_has_gone(lab, server, monkeypatch):
    monkeypatch.setattr(person, "PATIENCE", 0)
    server.offer(point("5"), roles=HANDHELD)

    assert lab.run_once() == 1

    assert (server.finish["outcome"], server.finish["standby_confirmed"]) == ("paused", True)
    assert "Nobody answered" in server.finish["message"]
    assert not lab.calibrator.operating


def test_a_person_sets_the_source_and_switches_it_off_before_any_rewiring(make_lab, server):
    lab = make_lab(meter_simulator="offset = 1e-3\nnoise = 0")
    steps = [STANDBY, configure(), source("1"), read(1), prompt("Swap the leads now."), source("2"), read(1)]
    server.offer(steps, roles=DIALLED)

    assert lab.run_once() == 0

    assert first_words(server) == [
        "See that the output",
        "Check that the 343A",
        "Set DIAL-1 to 1",
        "Switch the output of",
        "Swap the leads now.",
        "Set DIAL-1 to 2",
        "Switch the output of",
    ]
    assert server.finish["standby_confirmed"]
    assert server.values == [Decimal("0.01")] * 2  # the simulated meter sees only its offset


def test_an_abort_with_a_source_on_by_hand_raises_the_alarm(lab, server, capsys):
    server.afterwards = lambda call: setattr(server, "abort", server.step == 1)
    server.offer([source("10"), HOLD], roles=DIALLED)

    assert lab.run_once() == 1

    assert (server.finish["outcome"], server.finish["standby_confirmed"]) == ("aborted", False)
    assert "DIAL-1 is worked by hand and MAY STILL BE LIVE" in server.finish["message"]
    assert "!!!!" in capsys.readouterr().err


def test_a_pause_has_the_person_switch_off(lab, server):
    server.afterwards = lambda call: setattr(server, "pause", server.step == 1)
    server.offer([source("10"), HOLD], roles=DIALLED)

    assert lab.run_once() == 1

    assert (server.finish["outcome"], server.finish["standby_confirmed"]) == ("paused", True)
    assert first_words(server)[-1] == "Switch the output of"
