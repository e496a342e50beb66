"""Runs that are refused on paper, before any instrument is touched."""

import re

import pytest

from bench_agent import safety
from bench_agent.config import load
from bench_agent.drivers.base import Identity
from bench_agent.steps import Refused, Role, parse_run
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
        run = parse_run({"roles": roles, "steps": steps})
        safety.check_run(run, load(path))
        return run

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
        ([source("1", "OHM")], "function must be one of"),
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
        ([source("1"), STANDBY, autocalibrate()], "changed from voltage to autocalibration"),
        ([autocalibrate(), source("1")], "changed from autocalibration to voltage"),
        ([configure(), source("0.001"), ZERO], "nulled on a source's output"),
        ([configure("ACV", "1", "50"), ZERO], "an rms reading cannot be nulled"),
        ([settle()], "in standby, so it cannot settle"),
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
    run = rehearse(
        [
            *(source("33"), source("-33")),
            *(prompt("Second wiring."), source("1"), source("-250"), source("100")),
            *(prompt("Third wiring."), source("1", "DCI")),
            *(prompt("Fourth wiring."), source("33.001", "ACV", "50")),
        ]
    )

    found = {index: str(output) for index, output in safety.hazards(run).items()}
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
