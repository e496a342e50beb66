"""Whole runs: the agent, PyVISA, the simulators and a fake server."""

import statistics
from decimal import Decimal

import pytest

from bench_agent.simulators.base import Fault
from tests.bench_agent.fake_server import ROLES
from tests.bench_agent.support import (
    AC_SETTINGS,
    STANDBY,
    ZERO,
    autocalibrate,
    configure,
    point,
    prompt,
    read,
    settle,
    source,
)

AC_POINTS = [
    ("0.1", "0.1", "1000"),
    ("1", "1", "1000"),
    ("2", "10", "1000"),
    ("10", "10", "40"),
    ("10", "10", "50000"),
    ("20", "100", "1000"),
    ("100", "100", "1000"),
    ("100", "100", "50000"),
]


def test_an_ac_calibration_from_claim_to_finish(lab, server):
    steps = [STANDBY, autocalibrate(), prompt("Connect the calibrator.")]
    expected, last_range = {}, None
    for value, range_, hertz in AC_POINTS:
        steps += [STANDBY] if range_ != last_range else []
        steps += point(value, "ACV", range_, hertz, **AC_SETTINGS)
        expected[len(steps) - 1], last_range = Decimal(value), range_
    server.offer([*steps, STANDBY])

    assert lab.run_once() == 0

    assert (server.finish["outcome"], server.finish["standby_confirmed"]) == ("done", True)
    assert server.finish["readings_by_then"] == 80
    assert not lab.calibrator.operating
    assert server.claims[0]["simulated"] is True
    assert [(each["register"], each["standby"]) for each in server.claims[0]["instruments"]] == [
        ("STD-001", True),
        ("C-0001", None),
    ]
    for step, nominal in expected.items():
        readings = [reading for reading in server.readings.values() if reading["step"] == step]
        errors = [float(Decimal(reading["value"]) / nominal - 1) for reading in readings]
        assert len(readings) == 10
        assert statistics.mean(errors) == pytest.approx(-85e-6, abs=5e-6)
        assert 1e-6 < statistics.stdev(errors) < 8e-6
        assert all(r["simulated"] and Decimal(r["raw"]) == Decimal(r["value"]) for r in readings)
    for words in (
        "STD-001 is FLUKE,5730A,DEMO-5730,SIMULATED",
        "C-0001 is HP3458A",
        "36.9 °C inside before the run",
        "confirmed: Disconnect all leads from C-0001",
        "has autocalibrated",
        "rested for 30 min",
        "scripted operator of the simulated bench confirmed: Connect the calibrator.",
        "up to 100 V at 1000 Hz",
        "SETACV SYNC",
        "36.9 °C inside after the run",
    ):
        assert words in server.note_text
    assert "STD-001 > OUT 100 V, 50000 HZ" in (lab.config.state / "wire.log").read_text(encoding="utf-8")


@pytest.mark.parametrize(("function", "range_", "value"), [("DCV", "10", "10"), ("DCI", "0.001", "0.001")])
def test_a_dc_null_takes_out_the_offset_for_every_point_on_its_range(
    make_lab, server, function, range_, value
):
    lab = make_lab(meter_simulator="offset = 20e-6\nnoise = 0")
    steps = [STANDBY, configure(function, range_, nplc="200", digits=8), prompt("Short."), ZERO]
    steps += [prompt("Connect."), source(value, function), settle(), read(1)]
    server.offer([*steps, source(f"-{value}", function), settle(), read(1), STANDBY])

    assert lab.run_once() == 0

    expected = Decimal(value) * Decimal("0.999915")  # 85 parts in a million low, and no offset
    assert server.values == [expected, -expected]
    assert [reading["step"] for reading in server.readings.values()] == [7, 10]


def test_a_null_ends_at_the_next_configure(make_lab, server):
    lab = make_lab(meter_simulator="offset = 20e-6\nnoise = 0")
    server.offer([configure(), ZERO, *point("0", count=1)])

    assert lab.run_once() == 0
    assert server.values == [Decimal("0.0002")]


def test_an_input_that_was_not_shorted_is_not_nulled(make_lab, server):
    lab = make_lab(meter_simulator="offset = 0.03\nnoise = 0")
    server.offer([configure(), ZERO, source("1"), read()])

    assert lab.run_once() == 1
    assert "reads 300 mV, which is too much to be nulled" in server.finish["message"]
    assert "OPER" not in lab.heard


def test_ac_current(make_lab, server):
    lab = make_lab(meter_simulator="noise = 0")
    server.offer(point("0.1", "ACI", "0.1", "1000", count=1, nplc="200"))

    assert lab.run_once() == 0
    assert server.values == [Decimal("0.0999915")]


def test_a_step_up_through_22_volts_is_switched_on_again(make_lab, server):
    lab = make_lab(meter_simulator="offset = 0\nnoise = 0")
    server.offer([*point("20", range="100", count=1), source("30"), settle(), read(1)])

    assert lab.run_once() == 0
    assert server.values == [Decimal("19.9983"), Decimal("29.99745")]


def test_an_overload_is_posted_as_one_and_has_no_value(lab, server):
    server.offer(point("-2", range="1", count=1))

    assert lab.run_once() == 0

    (reading,) = server.readings.values()
    assert (reading["value"], reading["overload"], reading["raw"]) == (None, True, "-1.000000000E+38")


def test_errors_from_before_the_run_are_noted_and_do_not_block_it(lab, server):
    lab.calibrator.queue.append(2200)
    server.offer(point("30", range="100", count=1))

    assert lab.run_once() == 0
    assert "STD-001 held from before the run: fault 2200" in server.note_text


def test_a_person_is_asked_only_with_the_source_off(make_lab, server):
    lab, live = make_lab(scripted=False), []
    server.confirm = lambda prompt: live.append(lab.calibrator.operating) or True
    server.offer([*point("1", count=1), prompt("Swap the leads."), *point("100", range="100", count=1)])

    assert lab.run_once() == 0

    rewiring, hazard = server.prompts.values()
    assert rewiring == "Swap the leads."
    assert hazard.startswith("Hazardous voltage: up to 100 V DC")
    assert live[0] is False
    assert "A person confirmed: Swap the leads." in server.note_text


def test_a_hazardous_voltage_waits_for_the_answer_to_its_own_prompt(make_lab, server):
    lab, asked = make_lab(scripted=False), []

    def give_up_at_last(prompt):
        asked.append(prompt)
        server.abort = len(asked) >= 4

    server.confirm = give_up_at_last
    server.afterwards = lambda call: (
        call == "heartbeat"
        and (
            200,
            {"abort": server.abort, "confirmed_prompt": "00000000-0000-4000-8000-000000000000"},
        )
    )
    server.offer(point("34", range="100"))

    assert lab.run_once() == 1
    assert server.finish["outcome"] == "aborted"
    assert not any(command.startswith(("OUT ", "OPER")) for command in lab.heard)


def test_an_output_switched_on_by_hand_during_a_prompt_is_switched_off(make_lab, server):
    lab, live = make_lab(scripted=False), []

    def press_operate(prompt):
        if not live:
            live.append("pressed")
            for key in ("OUT 5 V, 0 HZ", "OPER", "LOCAL"):
                lab.calibrator.handle(key)
        return True

    server.confirm = press_operate
    lab.when("MATH NULL", lambda: live.append(lab.calibrator.operating))
    server.offer([configure(), prompt("Short."), ZERO])

    assert lab.run_once() == 0
    assert live == ["pressed", False]


def test_one_real_instrument_ends_the_scripted_operator_but_not_the_marking(lab, server):
    lab.pass_for_real(lab.calibrator)
    server.offer([prompt("Connect."), configure(), read(1)])

    assert lab.run_once() == 0

    assert list(server.prompts.values()) == ["Connect."]
    assert "clock runs at" not in server.note_text
    assert [reading["simulated"] for reading in server.readings.values()] == [True]


@pytest.mark.parametrize(("key", "marked"), [("", False), ("simulated = true", True)])
def test_real_instruments_are_marked_as_simulated_only_if_declared_so(make_lab, server, key, marked):
    lab = make_lab(meter=key)
    lab.pass_for_real(lab.calibrator)
    lab.pass_for_real(lab.meter)
    server.offer([prompt("Connect."), configure(), read(1)])

    assert lab.run_once() == 0

    assert server.claims[0]["simulated"] is marked
    assert [reading["simulated"] for reading in server.readings.values()] == [marked]
    assert list(server.prompts.values()) == ["Connect."]


def test_a_simulator_that_turns_up_after_the_claim_cannot_pass_for_real(lab, server):
    lab.pass_for_real(lab.calibrator)
    lab.meter.faults.append(Fault("timeout", "ID?"))
    server.offer(point("1"))

    assert lab.run_once() == 1
    assert "C-0001 is a simulator" in server.finish["message"]
    assert not server.readings


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"serial": "7654321"}, "serial number 7654321, but the instrument at its address reports DEMO-5730"),
        ({"serial": ""}, "serial number (none)"),
        ({"model": "5720A"}, "as a 5720A, but it is a 5730A"),
    ],
)
def test_the_wrong_calibrator_is_never_switched_on(lab, server, change, why):
    server.offer(point("1"), roles=ROLES | {"calibrator": ROLES["calibrator"] | change})

    assert lab.run_once() == 1
    assert why in server.finish["message"]
    assert "OPER" not in lab.heard


def test_a_last_point_over_the_limit_refuses_the_whole_run(lab, server):
    server.offer([*point("1"), *point("251", range="1000")])
    server.queue[0]["limits"] = {"voltage": "1000 V"}

    assert lab.run_once() == 1

    assert (server.finish["outcome"], server.finish["standby_confirmed"]) == ("failed", True)
    assert "step 5: 251 V DC is over the limit of 250 V in bench.toml" in server.finish["message"]
    assert "OPER" not in lab.heard
