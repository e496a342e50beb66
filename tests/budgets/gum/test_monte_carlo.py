import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from budgets.gum import draws, evaluate
from tests.budgets.gum.support import bounded, exact, near, normal, readings, refusal, request, result

TRIALS = 200_000
TAILS = [0.02275, 0.97725]
SHAPES = [
    (normal("x", 5, 2), stats.norm(5, 2)),
    (normal("x", 5, 2, dof=3), stats.t(3, 5, 2)),
    (readings("x", 4, 6), stats.t(1, 5, 1)),
    (readings("x", 2, 5, 8), stats.t(2, 5, math.sqrt(3))),
    (bounded("x", 5, 2), stats.uniform(3, 4)),
    (bounded("x", 5, 2, dof=2), stats.uniform(3, 4)),
    (bounded("x", 5, 2, "triangular"), stats.triang(0.5, 3, 4)),
    (bounded("x", 5, 2, "u-shaped"), stats.arcsine(3, 4)),
    (bounded("x", 5, 2, "trapezoidal", beta=0.4), stats.trapezoid(0.3, 0.7, 3, 4)),
]


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize(("entry", "distribution"), SHAPES)
def test_each_input_is_drawn_from_its_distribution(entry, distribution, correlated):
    correlations = [["x", "z", 0.7]] if correlated else []
    run = result("y = x + 0*z", "", entry, normal("z", 0, 1), trials=TRIALS, correlations=correlations)
    found, histogram = run["monte_carlo"], run["monte_carlo"]["histogram"]
    assert distribution.cdf(found["interval"]) == pytest.approx(TAILS, abs=0.0015)
    assert found["coverage"] == pytest.approx(1 - 2 * distribution.cdf(5 - run["U"]), abs=0.002)
    edges = np.linspace(histogram["low"], histogram["high"], len(histogram["counts"]) + 1)
    shares = np.array(histogram["counts"]) / TRIALS
    assert shares == pytest.approx(np.diff(distribution.cdf(edges)), abs=0.003)
    assert histogram["low"] < 5 - run["U"] < 5 + run["U"] < histogram["high"]


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("sqrt(x)", np.sqrt),
        ("exp(3*x)", lambda x: np.exp(3 * x)),
        ("log(x)", np.log),
        ("log10(x)", np.log10),
        ("sin(3*x)", lambda x: np.sin(3 * x)),
        ("cos(3*x)", lambda x: np.cos(3 * x)),
        ("tan(x)", np.tan),
        ("atan(9*x - 5)", lambda x: np.arctan(9 * x - 5)),
        ("abs(0.5 - x)", lambda x: np.abs(0.5 - x)),
        ("(x - 1)^3", lambda x: (x - 1) ** 3),
        ("x^x", lambda x: x**x),
        ("3^x", lambda x: 3**x),
        ("x*x/(1 + x) - 2/x", lambda x: x * x / (1 + x) - 2 / x),
    ],
)
def test_non_linear_models_against_a_fine_grid(formula, function):
    grid = function(np.linspace(0.1, 1.5, 100_001))
    found = result(f"y = {formula}", "", bounded("x", 0.8, 0.7), trials=TRIALS)["monte_carlo"]
    assert [np.mean(grid < end) for end in found["interval"]] == pytest.approx(TAILS, abs=0.0015)
    assert (found["mean"], found["u"]) == pytest.approx((grid.mean(), grid.std()), abs=0.02 * grid.std())


def test_the_copula_gives_rectangular_inputs_their_known_correlation():
    inputs = bounded("a", 0, math.sqrt(3)), bounded("b", 0, math.sqrt(3))
    found = result("y = a - b", "", *inputs, correlations=[["a", "b", 0.9]], trials=TRIALS)
    assert found["monte_carlo"]["u"] == near(math.sqrt(2 - 2 * 6 / math.pi * math.asin(0.45)), 0.01)


@pytest.mark.parametrize(
    ("model", "unit", "inputs", "u"),
    [
        ("y = a / b", "A", [normal("a", "1 kV", "3 pV"), normal("b", "1 kohm", "4 pohm")], 5e-15),
        ("y = a * b", "C", [normal("a", "1 aA", "3e-24 A"), normal("b", "1 as", "4e-24 s")], 5e-42),
        ("y = a * b * b * b", "", [normal("a", 1e15, 4e9), normal("b", 1e15, 1e9)], 5e54),
        ("y = a / (a + b)", "", [normal("a", 1, 1e-3), exact("b", 1e-7)], 1e-10),
    ],
)
def test_extreme_scales_lose_no_precision(model, unit, inputs, u):
    assert result(model, unit, *inputs, trials=TRIALS)["monte_carlo"]["u"] == near(u, 0.01)


def test_u_from_monte_carlo():
    coverage = {"probability": 0.95, "from": "monte_carlo"}
    found = result("y = x", "mV", bounded("x", "1 V", "10 mV"), coverage=coverage)
    assert (found["U"], found["k"]) == near((9.5, 0.95 * math.sqrt(3)), 0.001)
    assert (found["reported"]["U"], found["monte_carlo"]["trials"], found["warnings"]) == ("9.5", 10**6, [])


@pytest.mark.parametrize(
    ("model", "entry"), [("y = x*x", normal("x", 0, 1)), ("y = 2/x", bounded("x", 2, 1e20))]
)
def test_u_from_monte_carlo_is_refused_where_it_has_no_coverage_factor(model, entry):
    given = request(model, "", entry, trials=5000, coverage={"from": "monte_carlo"})
    assert refusal(given).field == "coverage.from"


def test_single_precision_does_not_hide_trials_without_a_value():
    inputs = normal("b", "1.000000001", 1e-30), bounded("a", 1e-18, 1e20, "triangular")
    given = request("y = log((cos(b)^log(b))^(a/3))", "", *inputs, trials=5000)
    assert "no finite value" in str(refusal(given))


def test_a_budget_without_uncertainty_still_has_a_histogram():
    found = result("y = x", "V", exact("x", "2 V"), trials=1000)["monte_carlo"]
    assert (found["u"], found["interval"], found["coverage"]) == (0, [2, 2], 1)
    assert sum(found["histogram"]["counts"]) == 1000


def test_trials_outside_the_models_domain_are_refused():
    error = refusal(request("y = 1 + sqrt(x)", "", normal("x", 2, 1), trials=TRIALS))
    assert float(str(error).split()[1]) == pytest.approx(100 * TAILS[0], abs=0.2)
    assert "“sqrt(x)”" in str(error)


def test_a_stray_trial_outside_the_domain_is_dropped_with_a_warning():
    found = result("y = sqrt(x)", "", normal("x", 4, 1), trials=TRIALS)
    assert any("were dropped" in warning for warning in found["warnings"])
    assert found["monte_carlo"]["interval"] == near([math.sqrt(2), math.sqrt(6)], 0.01)


def _shunt(volts, seed=1):
    inputs = readings("U", f"{volts} V", f"{volts}.00001 V", f"{volts}.00003 V"), bounded("R", "1 Ω", "9 µΩ")
    return request("I = U / R", "A", *inputs, trials=50_000, seed=seed)


def test_a_result_depends_on_its_seed_and_not_on_what_ran_before():
    draws.block.cache_clear()
    alone = evaluate(_shunt(1))
    draws.block.cache_clear()
    evaluate({**_shunt(2), "monte_carlo": {"trials": 1000}})
    other_seed = evaluate(_shunt(1, seed=2))
    assert evaluate(_shunt(1)) == alone
    assert other_seed["monte_carlo"]["interval"] != alone["monte_carlo"]["interval"]


def test_threads_get_the_results_of_a_single_one():
    requests = [_shunt(volts, seed=volts % 3) for volts in range(1, 41)]
    draws.block.cache_clear()
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(evaluate, requests))
    assert together == [evaluate(given) for given in requests]


def test_the_cache_of_samples_is_bounded():
    samples = draws.block(draws.Stream(1, "x", "normal"), 0)
    assert draws.block.cache_info().maxsize * samples.nbytes < 210e6
