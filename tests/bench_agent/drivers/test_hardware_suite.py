"""The opt-in hardware tests, run as a lab would run them, but against the simulators."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from bench_agent.config import load
from bench_agent.simulators import simulated_bench
from tests.bench_agent.drivers.rig import write_bench

HARDWARE = Path(__file__).parents[2] / "hardware"
FAMILIES = ("fluke-5730a", "fluke-5520a", "fluke-5790a", "fluke-8508a", "hp-3458a", "scpi-dmm")
FAMILIES += ("keithley-263", "keithley-617", "keithley-6517b")


def run(**variables):
    environment = {
        key: value for key, value in os.environ.items() if not key.startswith(("ETALON", "DJANGO"))
    }
    environment["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"  # a bench PC has no Django
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", str(HARDWARE)]
    return subprocess.run(command, env=environment | variables, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("names", "pair", "passed"),
    [(FAMILIES, "keithley-617,hp-3458a", 21), (FAMILIES[:3], "fluke-5730a,fluke-5790a", 7)],
)
def test_they_pass_with_one_volt_at_most_and_end_in_standby(tmp_path, names, pair, passed):
    path, levels = write_bench(tmp_path, {name: name for name in names}), set()

    class Watched(dict):
        def __setitem__(self, source, signal):
            levels.add((signal.unit, signal.target if signal.unit != "OHM" else None))
            super().__setitem__(source, signal)

    with simulated_bench(load(path)) as simulators:
        circuit = simulators[names[0]].circuit
        circuit.signals = Watched()
        result = run(ETALON_BENCH_TOML=str(path), ETALON_BENCH_PAIR=pair)

    assert f"= {passed} passed in" in result.stdout, result.stdout
    assert {("V", 1)} <= levels <= {("V", 1), ("V", 0), ("OHM", None)}
    assert not circuit.signals


def test_without_a_bench_none_is_collected():
    assert run().returncode == pytest.ExitCode.NO_TESTS_COLLECTED
