import copy

import pytest

from budgets.gum import differences, evaluate
from tests.budgets.gum.support import bounded, normal, readings, request

TRIALS = 50_000
TOLERANCE = {"lower": "0.9 A", "upper": "1.1 A", "rule": "guard-band", "in_tolerance_probability": 0.95}
INPUTS = normal("U", "1 V", "10 mV", dof=20), bounded("R", "1 ohm", "30 mohm")
SHUNT = request("I = U / R", "A", *INPUTS, trials=TRIALS, tolerance=TOLERANCE)
FROM_MONTE_CARLO = SHUNT | {"coverage": {"from": "monte_carlo"}}


def _changed(result, path, change):
    result = part = copy.deepcopy(result)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = change(part[path[-1]])
    return result


@pytest.mark.parametrize(
    "given",
    [
        SHUNT,
        FROM_MONTE_CARLO,
        *(request("y = x", "", readings("x", *range(count)), trials=TRIALS) for count in (2, 3, 4, 6)),
        request("y = x", "", bounded("x", 0, 1, "u-shaped"), trials=TRIALS),
        request("y = x", "", bounded("x", 1e7, 1e-7), trials=TRIALS),
        request("y = x*x", "", normal("x", 0, 1), trials=TRIALS),
        request("y = 1/x", "", normal("x", 3, 1), trials=TRIALS),
    ],
)
def test_other_random_numbers_are_no_difference(given):
    """Another seed stands in for another version of NumPy."""
    for seed in range(2, 8):
        stored = evaluate(given | {"monte_carlo": {"trials": TRIALS, "seed": seed}})
        stored["monte_carlo"]["seed"] = 1
        assert differences(given, stored) == []


@pytest.mark.parametrize(
    "path",
    [
        ["value"], ["u"], ["U"], ["k"], ["dof"], ["contributions", 1, "sensitivity"],
        ["contributions", 0, "u"], ["conformity", "pfa"], ["conformity", "specific_risk"],
    ],
)  # fmt: skip
def test_first_order_is_held_to_a_billionth(path):
    stored = evaluate(SHUNT)
    assert differences(SHUNT, _changed(stored, path, lambda figure: figure * (1 + 1e-10))) == []
    (found,) = differences(SHUNT, _changed(stored, path, lambda figure: figure * (1 + 1e-8)))
    assert path[-1] in found


@pytest.mark.parametrize(
    ("path", "change", "words"),
    [
        (["reported", "U"], lambda text: text + "0", "reported.U"),
        (["conformity", "verdict"], lambda _: "fail", "verdict"),
        (["unit"], lambda _: "mA", "unit"),
        (["contributions"], lambda rows: rows[:1], "R is missing"),
        (["contributions"], lambda rows: rows * 2, "twice"),
        (["value"], lambda _: float("nan"), "value"),
        (["value"], lambda _: 10**400, "value"),
        (["monte_carlo"], lambda _: None, "monte_carlo"),
        (["monte_carlo", "trials"], lambda _: 10**6, "trials"),
        (["monte_carlo", "mean"], lambda mean: mean + 0.002, "mean"),
        (["monte_carlo", "u"], lambda u: u * 1.05, "monte_carlo.u"),
        (["monte_carlo", "coverage"], lambda share: share - 0.02, "coverage"),
        (["monte_carlo", "interval", 0], lambda end: end + 0.004, "interval"),
        (["monte_carlo", "shortest", 1], lambda end: end - 0.006, "shortest"),
        (["monte_carlo", "shortest", 1], lambda end: end + 0.02, "shortest"),
        (["monte_carlo", "histogram", "counts"], sorted, "histogram"),
        (["monte_carlo", "interval"], lambda _: "wide", "malformed"),
    ],
)
def test_a_changed_result_is_found(path, change, words):
    assert words in " ".join(differences(SHUNT, _changed(evaluate(SHUNT), path, change)))


def test_u_from_monte_carlo_must_match_its_interval():
    stored = evaluate(FROM_MONTE_CARLO)
    stored |= {"U": stored["U"] * 0.9999, "k": stored["k"] * 0.9999}
    assert "half the stored Monte Carlo interval" in " ".join(differences(FROM_MONTE_CARLO, stored))


def test_what_cannot_be_recomputed_is_a_difference():
    assert "cannot be recomputed" in differences({"model": "y = x"}, evaluate(SHUNT))[0]
    assert "not an object" in differences(SHUNT, None)[0]
