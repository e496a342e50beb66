"""Whole runs that go well: the agent, PyVISA, the simulators and a fake server."""

import statistics
from decimal import Decimal

import pytest

from tests.bench_agent.support import AC_SETTINGS, STANDBY, autocalibrate, point, prompt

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
    steps = [STANDBY, prompt("Disconnect the inputs."), autocalibrate(), prompt("Connect the calibrator.")]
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
    assert server.claims[0]["instruments"] == ["STD-001", "C-0001"]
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
        "has autocalibrated",
        "rested for 1800 s",
        "scripted operator of the simulated bench confirmed: Connect the calibrator.",
        "up to 100 V at 1000 Hz",
        "SETACV SYNC",
        "36.9 °C inside after the run",
    ):
        assert words in server.note_text
    assert "STD-001 > OUT 100 V, 50000 HZ" in (lab.config.state / "wire.log").read_text(encoding="utf-8")
