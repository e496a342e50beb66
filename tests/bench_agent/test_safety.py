"""Runs that are refused on paper, before any instrument is touched."""

import re

import pytest

from bench_agent import safety
from bench_agent.clock import Clock
from bench_agent.config import load
from bench_agent.drivers.base import Identity
from bench_agent.parsing import parse_run
from bench_agent.steps import Refused, Role
from tests.bench_agent.fake_server import ROLES
from tests.bench_agent.support import (
    STANDBY,
    ZERO,
    autocalibrate,
    bench_toml,
    configure,
    prompt,
    read,
    settle,
    source,
)


@pytest.fixture
def rehearse(tmp_path):
    def rehearse(steps, *, voltage="250 V", current="1 A", roles=ROLES):
        path = tmp_path / "bench.toml"
        path.write_text(bench_toml("http://127.0.0.1").replace("250 V", voltage).replace("1 A", current))
        run, config = parse_run({"roles": roles, "steps": steps}), load(path)
        hazards = safety.check_run(run, config.drivers(Clock()), config.limits)
        return {index: str(output) for index, output in hazards.items()}

    return rehearse


@pytest.mark.parametrize(
    ("steps", "why"),
    [
        ([], "it has no steps"),
        (["OPER"], "it is not an object"),
        ([{"op": "write", "text": "OPER"}], "knows no step 'write'"),
        ([configure(aperture="1")], "knows no setting 'aperture'"),
        ([source(10.0)], "value must be a string"),
        ([source("NaN")], "value must be a decimal number"),
        ([source("1_0")], "value must be a decimal number"),
        ([source("1 V;OPER")], "value must be a decimal number"),
        ([source("1.0000000000000001")], "more than 15 significant digits"),
        ([source("1", "FREQ")], "function must be one of"),
        ([source("-1", "OHM")], "a resistance cannot be negative"),
        ([source("1") | {"ramp": "1"}], "knows no key 'ramp'"),
        ([source("1", "DCV", "50")], "DCV takes no frequency"),
        ([source("1", "ACV")], "frequency must be a string"),
        ([source("1", "ACV", "0")], "frequency must be above zero"),
        ([source("-1", "ACV", "50")], "an AC value must be above zero"),
        ([configure(), read(0)], "step 1: count must be from 1"),
        ([configure(), read(True)], "count must be an integer"),
        ([source("1"), settle("-1")], "seconds must be from 0"),
    ],
)
def test_a_step_that_is_not_understood(rehearse, steps, why):
    with pytest.raises(Refused, match=re.escape(why)):
        rehearse(steps)


@pytest.mark.parametrize(
    ("steps", "why"),
    [
        ([source("250.0000001")], "over the limit of 250 V"),
        ([source("-251")], "over the limit of 250 V"),
        ([source("2.51e2", "ACV", "1000")], "over the limit of 250 V"),
        ([source("-1.1", "DCI")], "over the limit of 1 A"),
        ([read()], "has not been configured"),
        ([configure(), autocalibrate(), read()], "has not been configured"),
        ([configure(), source("1"), prompt("Look."), read()], "with every source in standby"),
        ([configure(), source("1", "ACV", "50"), read()], "set for DCV, but the source gives 1 V at 50 Hz"),
        ([configure("ACV", "1", "60"), source("1", "ACV", "50"), read()], "set for ACV at 60 Hz"),
        ([source("1"), configure("DCI", "1")], "between voltage and current with a source on"),
        ([source("1", "DCI"), STANDBY, source("10")], "changed from current to voltage"),
        ([autocalibrate(), configure(), read()], "changed from autocalibration to measuring"),
        ([configure("OHMF"), source("10")], "is set for OHMF, but the source gives 10 V DC"),
        ([prompt("Short.", "device"), source("1")], "the calibrator is not in the circuit"),
        ([prompt("Connect.", "shunt")], "no role 'shunt'"),
        ([configure(), read() | {"op": "ratio"}], "C-0001 has no ratio mode"),
        ([autocalibrate(), source("1")], "changed from autocalibration to voltage"),
        ([configure(), source("0.001"), ZERO], "nulled on a source's output"),
        ([configure("ACV", "1", "50"), ZERO], "an rms reading cannot be nulled"),
        ([source("1"), STANDBY, settle()], "in standby, so it cannot settle"),
        ([read() | {"role": "calibrator"}], "STD-001 is not a meter"),
        ([source("1") | {"role": "device"}], "C-0001 is not a source"),
        ([read() | {"role": "shunt"}], "no role 'shunt'"),
    ],
)
def test_a_step_that_is_unsafe_or_would_give_a_wrong_figure(rehearse, steps, why):
    with pytest.raises(Refused, match=re.escape(why)):
        rehearse(steps)


@pytest.mark.parametrize(
    ("step", "why"),
    [
        (source("1001"), "a 3458A takes at most 1000 V"),
        (source("710", "ACV", "1000"), "a 3458A takes at most 700 V"),  # 1004 V peak
        (source("1.5", "DCI"), "a 3458A takes at most 1 A"),
        (source("1101"), "a 5730A gives DCV from 0 to 1100 V"),
        (source("100", "ACV", "300000"), "from 10 Hz to 220000 Hz"),  # 2.2e7 V Hz
        (source("300", "ACV", "40"), "from 50 Hz to 1000 Hz"),
        (configure(range="2"), "a 3458A has no 2 V range"),
        (configure(nplc="25"), "in steps of"),
        (configure(digits=9), "3 to 8 digits"),
        (configure("ACI", "1", "50", ac_method="synchronous"), "for ACV only"),
    ],
)
def test_ratings_hold_however_high_the_limits(rehearse, step, why):
    with pytest.raises(Refused, match=re.escape(why)):
        rehearse([step], voltage="2 kV", current="10 A")


@pytest.mark.parametrize(
    ("register", "why"), [("C-0002", "not in this bench's bench.toml"), ("STD-001", "more than one role")]
)
def test_a_role_with_the_wrong_instrument(rehearse, register, why):
    with pytest.raises(Refused, match=why):
        rehearse([configure()], roles=ROLES | {"device": ROLES["device"] | {"register": register}})


def test_each_wiring_over_33_volts_is_announced_once_with_its_highest_voltage(rehearse):
    found = rehearse(
        [
            *(source("33"), source("-33")),
            *(prompt("Second wiring."), source("1"), source("-250"), source("100")),
            *(prompt("Third wiring."), source("1", "DCI")),
            *(prompt("Fourth wiring."), source("33.001", "ACV", "50")),
        ]
    )

    assert found == {3: "-250 V DC", 9: "33.001 V at 50 Hz"}


@pytest.mark.parametrize(
    ("model", "serial", "same"),
    [
        ("Fluke 5730A", "5248000", True),
        ("5730A/03", "05248000", True),
        ("5730A", "524800", False),
        ("15730A", "5248000", False),
    ],
)
def test_the_register_may_spell_an_identity_its_own_way(model, serial, same):
    try:
        safety.check_identity(Role("STD-001", model, serial), Identity("5730A", "5248000", ""))
    except Refused:
        assert not same
    else:
        assert same


def with_parts(**parts):
    """Each is its resistance and ratings."""
    return ROLES | {
        name: {"register": name.upper(), "model": "R", "serial": "1"} | figures
        for name, figures in parts.items()
    }


SHUNTS = with_parts(
    low={"resistance": "0.1", "rated_current": "10"},
    high={"resistance": "1000", "rated_current": "0.03", "rated_voltage": "25"},
)


def through(shunt, amperes):
    return [
        prompt("Connect.", "calibrator", "device", shunt),
        configure(range="100"),
        source(amperes, "DCI"),
        read(),
    ]


def test_a_meter_across_a_shunt_is_rated_for_the_voltage_and_not_for_the_current(rehearse):
    assert rehearse([*through("low", "2"), *through("high", "0.025")], current="2 A", roles=SHUNTS) == {}


@pytest.mark.parametrize(
    ("steps", "why"),
    [
        (through("high", "0.031"), "HIGH is rated 0.03 A, and would get 0.031 A DC"),
        (through("high", "-0.026"), "HIGH is rated 25 V, and would get -26 V DC"),
        (through("high", "0.3"), "300 V DC, in HIGH at 0.3 A DC, is over the limit of 250 V"),
        (
            [prompt("Connect.", "calibrator", "low"), source("1")],
            "10 A DC, in LOW at 1 V DC, is over the limit of 2 A",
        ),
        ([configure(), source("0.001", "DCI")], "not exactly one resistor"),
        # In series with the shunt, the meter carries the current itself.
        (
            [prompt("Connect.", "calibrator", "device", "low"), configure("DCI", "1"), source("2", "DCI")],
            "at most 1 A",
        ),
    ],
)
def test_each_part_of_the_circuit_is_kept_within_its_rating(rehearse, steps, why):
    with pytest.raises(Refused, match=re.escape(why)):
        rehearse(steps, current="2 A", roles=SHUNTS)


def test_a_current_that_drops_a_hazardous_voltage_is_announced(rehearse):
    assert rehearse(through("part", "0.0001"), roles=with_parts(part={"resistance": "500000"})) == {
        2: "50 V DC"
    }


@pytest.mark.parametrize("role", ["device", "calibrator"])
def test_the_registers_ratings_hold_for_the_function_in_use(rehearse, role):
    roles = ROLES | {role: ROLES[role] | {"rated_voltage": "30", "rated_current": "0.2"}}

    assert rehearse([source("30"), prompt("Rewire."), source("0.2", "DCI")], roles=roles) == {}
    for step, why in ((source("30.1"), "rated 30 V"), (source("0.21", "ACI", "50"), "rated 0.2 A")):
        with pytest.raises(Refused, match=why):
            rehearse([step], roles=roles)


def test_limits_and_ratings_hold_for_what_is_worked_by_hand(rehearse):
    roles = {
        "device": {"register": "HAND-1", "model": "87", "by_hand": True, "rated_voltage": "100"},
        "calibrator": {"register": "HAND-2", "model": "343A", "by_hand": True},
    }

    assert rehearse([configure(range="60"), source("50"), read()], roles=roles) == {1: "50 V DC"}
    for value, why in (("101", "HAND-1 is rated 100 V"), ("251", "over the limit of 250 V")):
        with pytest.raises(Refused, match=why):
            rehearse([source(value)], roles=roles)
    with pytest.raises(Refused, match="STD-001 is a source in"):
        rehearse([source("1")], roles=ROLES | {"calibrator": ROLES["calibrator"] | {"by_hand": True}})


GENERATOR = ROLES | {"calibrator": {"register": "GEN-1", "model": "PG506", "serial": "1", "by_hand": True}}


def test_a_square_wave_is_held_to_the_limits_and_its_hazard_is_asked(rehearse):
    steps = [configure(range="100"), source("100", "SQV", "1000"), read(1)]

    assert rehearse(steps, roles=GENERATOR) == {1: "100 V peak to peak at 1000 Hz"}
    with pytest.raises(Refused, match="over the limit of 50 V"):
        rehearse(steps, roles=GENERATOR, voltage="50 V")
    with pytest.raises(Refused, match="no driver gives a square wave"):
        rehearse(steps)
    with pytest.raises(Refused, match="set for ACV"):
        rehearse([configure("ACV", "100", "1000"), *steps[1:]], roles=GENERATOR)
    with pytest.raises(Refused, match="samples a square wave as DCV"):
        rehearse([configure("SQV", "100", "1000")], roles=GENERATOR)
