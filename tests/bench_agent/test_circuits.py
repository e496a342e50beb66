"""Whole runs on each kind of circuit. Expected values follow from Ohm's law and the errors given here."""

import statistics
from itertools import groupby

import pytest

from bench_agent import cli
from bench_agent.config import load
from bench_agent.simulators import panel, simulated_bench
from tests.bench_agent.fake_server import TOKEN
from tests.bench_agent.support import ZERO, configure, free_ports, prompt, read, settle, source

BOTH = ("calibrator", "device")


@pytest.fixture
def run_on(tmp_path, server, quick_agent):
    def run_on(steps, parts=None, simulation="", **drivers):
        """Each driver comes with its simulator's keys; each part with those and its role's."""
        panel_port, *ports = free_ports(1 + len(drivers))
        text = (
            f'server = "{server.address}"\ntoken = "{TOKEN}"\n[limits]\nvoltage = "1 kV"\ncurrent = "20 A"\n'
        )
        text += f"[simulation]\nspeed = 2000\nscripted_operator = true\npanel = {panel_port}\n{simulation}\n"
        roles = {}
        for (name, (driver, keys)), port in zip(drivers.items(), ports, strict=True):
            text += (
                f'[instruments.{name}]\ndriver = "{driver}"\nresource = "TCPIP::127.0.0.1::{port}::SOCKET"\n'
            )
            text += f'timeout = 60\nsimulator = {{ serial = "7", {keys} }}\n'
            model = "34401A" if driver == "scpi-dmm" else driver.partition("-")[2]
            roles[name] = {"register": name, "model": model, "serial": "7"}
        text += "[simulation.parts]\n"
        for name, (keys, figures) in (parts or {}).items():
            text += f"{name} = {{ {keys} }}\n"
            roles[name] = {"register": name, "model": "Part", "serial": "8", **figures}
        path = tmp_path / "bench.toml"
        path.write_text(text)
        server.offer(steps, roles=roles)
        with simulated_bench(load(path)):
            cli.main(["run", "--once", "--config", str(path)])
        assert (server.finish["outcome"], server.finish["standby_confirmed"]) == ("done", True), server.finish
        by_step = {}
        for each in server.readings.values():
            by_step.setdefault(each["step"], []).append(float(each["value"]))
        return by_step

    return run_on


EXACT = "noise = 0, offset = 0"
METER = ("hp-3458a", EXACT)


def test_two_shunts_in_turn_with_more_current_than_the_meter_could_carry(run_on):
    shunts = {
        "low": ("resistance = 0.10002", {"resistance": "0.1", "rated_current": "10"}),
        "high": ("resistance = 99.99", {"resistance": "100", "rated_current": "0.3"}),
    }
    steps = [configure(range="1")]
    for shunt, amperes in (("low", "10"), ("high", "0.01")):
        steps += [prompt("Connect.", *BOTH, shunt), source(amperes, "DCI"), settle(), read(1)]

    found = run_on(steps, shunts, calibrator=("fluke-5522a", "gain_error = 1e-4"), device=METER)

    assert found == {4: [pytest.approx(1.0002 * 1.0001)], 8: [pytest.approx(0.9999 * 1.0001)]}


@pytest.mark.parametrize(
    ("meter", "on_range"), [("hp-3458a", "10000"), ("fluke-8508a", "20000"), ("scpi-dmm", "10000")]
)
def test_a_calibrators_resistor_is_stored_at_the_value_that_it_reports(run_on, meter, on_range):
    steps = [
        configure("OHMF", on_range),
        source("10000", "OHMF"),
        settle(),
        {"op": "report", "role": "calibrator"},
    ]

    found = run_on([*steps, read(1)], calibrator=("fluke-5730a", "noise = 0"), device=(meter, EXACT))

    assert found[3] != [10000]
    assert found[4] == pytest.approx(found[3], rel=1e-6)


def test_an_ac_current_as_a_ratio_to_that_at_40_hertz(run_on):
    shunt = {"shunt": ("resistance = 9, ac_error = -20e-6", {"resistance": "9"})}
    steps = []
    for hertz, last in (("40", {"op": "reference", "role": "device"}), ("5000", read(2) | {"op": "ratio"})):
        steps += [configure("ACV", "0.7", hertz), source("0.05", "ACI", hertz), settle(), last]

    found = run_on(steps, shunt, calibrator=("fluke-5730a", "noise = 0"), device=("fluke-5790a", "noise = 0"))

    assert found == {7: [pytest.approx(1 - 4.96 * 20e-6, abs=1e-6)] * 2}


def test_top_and_base_of_a_square_wave(run_on):
    wave = {"generator": ('kind = "square-wave", top = 5.002, base = 0.001', {})}
    burst = {"op": "digitise", "role": "device", "trigger": "external", "interval": "0.001"}
    means = burst | {"keep": "means", "count": 2, "samples": 250, "delay": "0.0001"}
    samples = burst | {"keep": "samples", "count": 5, "delay": "0.0006"}

    found = run_on([configure(nplc="0.015", fixed_impedance=True), means, samples], wave, device=METER)

    assert found == {1: [pytest.approx(5.002, abs=1e-4)] * 2, 2: [pytest.approx(0.001, abs=1e-4)] * 5}


def test_a_generator_is_worked_by_the_scripted_operator_and_sags_under_its_load(run_on, server):
    parts = {
        "calibrator": ('kind = "generator", gain_error = 1e-3, polarity = "symmetric"', {"by_hand": True}),
        "load": ("resistance = 150", {"resistance": "150"}),
    }
    burst = {
        "op": "digitise",
        "role": "device",
        "trigger": "external",
        "interval": "0.0001",
        "keep": "samples",
    }
    lines = [burst | {"count": 1, "delay": delay} for delay in ("0.00001", "0.00006")]
    steps = [configure(nplc="0.0018"), prompt("Connect."), source("8", "SQV", "10000"), *lines]

    found = run_on(steps, parts, "mains = 60", device=METER)

    assert found == {3: [pytest.approx(3.003)], 4: [pytest.approx(-3.003)]}
    assert "confirmed: Switch the output of calibrator off" in server.note_text


def test_a_slope_is_watched_on_a_slower_clock(run_on, server, monkeypatch):
    speeds = []
    monkeypatch.setattr(
        panel, "set_speed", lambda *given, tell=panel.set_speed: speeds.append(given[1]) or tell(*given)
    )
    slope = {"role": "device", "limit": "0.001", "window_seconds": "10", "longest_seconds": "600000"}
    steps = [configure(), source("5"), settle() | {"slope": slope}, read(1)]

    found = run_on(steps, None, "settling_speed = 300", calibrator=("fluke-5730a", "noise = 0"), device=METER)

    assert [speed for speed, _ in groupby(speeds)] == [2000, 300, 2000]
    assert found[3] == [pytest.approx(5)]


def test_two_picoamperes_through_a_ulca(run_on):
    ulca = {
        "ulca": ('kind = "ulca", transresistance = 1.00003e9', {"resistance": "1e9", "rated_current": "5e-9"})
    }
    steps = [configure(range="0.1"), source("2e-12", "DCI"), settle("60"), read(1)]

    found = run_on(steps, ulca, calibrator=("keithley-263", "noise = 0"), device=METER)

    assert found == {3: [pytest.approx(2.00006e-3, abs=2e-8)]}


@pytest.mark.parametrize(("electrometer", "volts"), [("keithley-6517a", 1000), ("keithley-617", 100)])
def test_a_teraohm_on_an_electrometers_own_source_is_read_once_it_has_settled(
    run_on, server, electrometer, volts
):
    resistor = {"resistor": ("resistance = 1e12, capacitance = 10e-12", {"resistance": "1e12"})}
    amperes, own = volts / 1e12, {"role": "device"}
    slope = own | {"limit": f"{amperes / 1e4:.3g}", "window_seconds": "120", "longest_seconds": "600000"}
    server.confirm = lambda prompt: False
    steps = [
        configure("DCI", f"{2 * amperes:.3g}"),
        ZERO,
        source(str(volts)) | own,
        settle("0") | own | {"slope": slope},
    ]

    found = run_on([*steps, read(3)], resistor, device=(electrometer, EXACT))

    # Absorption adds 2 % at first, and falls by e in 5 minutes: at this slope 0.05 % is left.
    assert statistics.mean(found[4]) == pytest.approx(amperes, rel=7e-4)
    assert f"up to {volts} V DC" in server.note_text
    assert f"the limit {volts // 10} fA a minute" in server.note_text
