"""`check`, and what each command says to a wrong bench.toml or a wrong server."""

from decimal import Decimal
from pathlib import Path

import pytest

from bench_agent import cli
from bench_agent.config import load
from bench_agent.server import Server
from tests.bench_agent.fake_server import TOKEN
from tests.bench_agent.support import bench_toml, point

EXAMPLE = Path(__file__).parents[2] / "examples" / "bench.toml"


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


@pytest.fixture
def path(tmp_path, server):
    path = tmp_path / "bench.toml"
    path.write_text(bench_toml(server.address))
    return path


def test_the_example_is_valid():
    config = load(EXAMPLE)

    assert config.limits == {"V": 250, "A": 1}
    assert config.state == EXAMPLE.parent / "state"
    assert [item.driver for item in config.instruments.values()] == ["fluke-5730a", "hp-3458a"]


@pytest.mark.parametrize(("text", "amperes"), [("2.5 mA", "0.0025"), ("100µA", "0.0001"), ("0 A", "0")])
def test_a_limit_may_have_a_prefix(path, text, amperes):
    edit(path, "1 A", text)

    assert load(path).limits["A"] == Decimal(amperes)


@pytest.mark.parametrize(
    ("old", "new", "why"),
    [
        ('voltage = "250 V"', "", "limits.voltage is missing"),
        ('"250 V"', "250", "limits.voltage must be a value with its unit"),
        ("250 V", "250 A", "limits.voltage must be a value with its unit"),
        ("250 V", "1,100 V", "limits.voltage must be a value with its unit"),
        ("1 A", "1 MA", "limits.current must be a value with its unit"),
        ("voltage", "volts", "limits.volts is not a known key"),
        ("http://", "", "server must be an address"),
        (TOKEN, "two words", "token must be the bench's token"),
        ("hp-3458a", "hp-3457a", 'instruments."C-0001".driver must be one of'),
        ("TCPIP::127.0.0.1::", "somewhere", 'instruments."STD-001".resource must be a VISA resource'),
        ("timeout = 60", "timeout = nan", 'instruments."STD-001".timeout must be a number'),
        ("scripted_operator = true", 'scripted_operator = "no"', "must be true or false"),
        ("[limits]", "[limits", "is not valid TOML"),
        ("gain_error", "gain", 'instruments."C-0001".simulator.gain is not a known key'),
        ("gain_error = -85e-6", 'faults = [{ do = "trip", on = "" }]', "faults[0].do must be one of"),
    ],
)
def test_a_wrong_key_is_named(path, capsys, old, new, why):
    edit(path, old, new)

    assert cli.main(["simulate", "--config", str(path)]) == 2
    assert why in capsys.readouterr().err


@pytest.mark.parametrize("command", ["run", "check", "simulate"])
def test_a_missing_file_is_named(tmp_path, capsys, command):
    assert cli.main([command, "--config", str(tmp_path / "none.toml")]) == 2
    assert "none.toml: cannot be read" in capsys.readouterr().err


def test_two_instruments_cannot_share_an_address(path, capsys):
    first, second = (item.resource for item in load(path).instruments.values())
    edit(path, second, first.replace("TCPIP", "TCPIP0"))

    assert cli.main(["check", "--config", str(path)]) == 2
    assert "is also the resource of STD-001" in capsys.readouterr().err


def test_only_a_loopback_socket_is_simulated(path, capsys):
    edit(path, load(path).instruments["C-0001"].resource, "GPIB0::22::INSTR")

    assert cli.main(["simulate", "--config", str(path)]) == 2
    assert "must be on loopback" in capsys.readouterr().err


def test_a_port_in_use_is_named(lab, capsys):
    assert lab.command("simulate") == 2
    assert 'instruments."STD-001".resource cannot be served' in capsys.readouterr().err


def test_check_passes_and_claims_nothing(lab, server, capsys):
    server.offer(point("1"))

    assert lab.command("check") == 0

    said = capsys.readouterr().out
    assert "STD-001 is FLUKE,5730A,DEMO-5730,SIMULATED, in standby." in said
    assert "knows this bench as Bench 1" in said
    assert "marked as simulated" in said
    assert server.calls == ["root"]


def test_check_names_all_that_does_not_answer(lab, server, capsys):
    spare = bench_toml(server.address)  # with other ports, on which nothing listens
    lab.path.write_text(spare)
    server.fail("root", reply=(None, None))

    assert lab.command("check") == 1

    said = capsys.readouterr()
    for name in ("STD-001", "C-0001", f"The server at {server.address}"):
        assert f"FAILED {name} cannot be reached" in said.out
    assert "STANDBY NOT CONFIRMED" in said.err


def test_check_finds_another_model_at_an_address(lab, capsys):
    lab.calibrator.model = "5720A"

    assert lab.command("check") == 1
    assert "STD-001 should be a 5730A" in capsys.readouterr().out


def test_an_unknown_token_is_bad_input(lab, capsys):
    edit(lab.path, TOKEN, "revoked")

    assert lab.run_once() == 2
    assert "token is not accepted" in capsys.readouterr().err


def test_another_protocol_is_refused(lab, server, capsys):
    server.protocol = 2

    assert lab.run_once() == 1
    assert "speaks protocol 2" in capsys.readouterr().err
    assert not server.claims


def test_an_unforeseen_failure_leaves_its_traceback_in_the_log_only(lab, monkeypatch, capsys):
    monkeypatch.setattr(Server, "hello", lambda self: 1 / 0)

    assert lab.run_once() == 1

    said = capsys.readouterr().err
    assert "The agent itself failed: ZeroDivisionError" in said
    assert "Traceback" not in said
