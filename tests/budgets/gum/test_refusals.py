import pytest

from budgets.gum import BudgetError, evaluate, limits, model_names
from tests.budgets.gum.support import bounded, exact, normal, readings, refusal, request

X = normal("x", "1 V", "1 mV")


@pytest.mark.parametrize(
    ("entry", "field", "words"),
    [
        (X | {"value": "1,500 V"}, "value", "ambiguous"),
        (X | {"value": float("inf")}, "value", "inf"),
        (X | {"value": "1e999 V"}, "value", "1e999"),
        (X | {"value": "1 volt"}, "value", "not a known unit"),
        (X | {"value": True}, "value", "must be a number"),
        (X | {"value": ["1 V"]}, "value", "must be a number"),
        (X | {"value": None}, "value", "needs a value"),
        (X | {"standard": "1 mA"}, "standard", "dimension"),
        (X | {"standard": 0.001}, "standard", "Give its unit"),
        (X | {"standard": "5 ppm"}, "standard", "relative"),
        (X | {"standard": "±-1 mV"}, "standard", "negative"),
        (X | {"standard": None}, "standard", "missing"),
        (X | {"expanded": "2 mV", "k": 2}, "standard", "does not go with"),
        (X | {"standard": None, "expanded": "2 mV"}, "k", "missing"),
        (X | {"standard": None, "expanded": "2 mV", "k": 0}, "k", "positive"),
        (X | {"k": 2}, "k", "does not go with"),
        (X | {"distribution": None}, "distribution", "no distribution"),
        (X | {"distribution": "lognormal"}, "distribution", "lognormal"),
        (X | {"dof": 0}, "dof", "outside"),
        (X | {"dof": float("nan")}, "dof", "not a number"),
        (X | {"halfwidth": "1 V"}, "halfwidth", "Did you mean “half_width”"),
        (X | {"readings": ["1 V", "2 V"]}, "value", "does not go with"),
        (X | {"label": "a" * 501}, "label", "limit"),
        (bounded("x", "1 V", "1 mV", "trapezoidal"), "beta", "missing"),
        (bounded("x", "1 V", "1 mV", "trapezoidal", beta=1.5), "beta", "outside"),
        (bounded("x", "1 V", "1 mV", beta=0.5), "beta", "does not go with"),
        (readings("x"), "readings", "at least two"),
        (readings("x", "1 V", "1 A"), "readings", "Reading 2"),
        (readings("x", "1 V", "1.1"), "readings", "Reading 2"),
        (readings("x", "1 V", "2 V", "OVLD"), "readings", "Reading 3"),
        (readings("x", "1 V", None), "readings", "Entry 2"),
        ({"name": "x", "readings": "1 V, 2 V"}, "readings", "must be a list"),
    ],
)
def test_a_bad_input_is_named(entry, field, words):
    error = refusal(request("y = x", "V", entry))
    assert (error.input, error.field) == ("x", field)
    assert str(error).startswith("Input x: ")
    assert words in str(error)


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"unit": "A"}, "unit", "dimension"),
        ({"unit": ""}, "unit", "empty unit"),
        ({"unit": None}, "unit", "missing"),
        ({"unit": "furlong"}, "unit", "furlong"),
        ({"model": 5}, "model", "text"),
        ({"inputs": {"x": X}}, "inputs", "list"),
        ({"inputs": [X, "z"]}, "inputs", "Input number 2"),
        ({"inputs": [X, X]}, "name", "twice"),
        ({"inputs": [X, normal("z", 0, 1)]}, "name", "Input z: The model does not use it"),
        ({"inputs": [X, exact("2z", 0)]}, "name", "2z"),
        ({"coverage": {"k": 2, "probability": 0.95}}, "coverage.k", "both"),
        ({"coverage": {"probability": 95}}, "coverage.probability", "0.95"),
        ({"coverage": {"probability": 1}}, "coverage.probability", "outside"),
        ({"coverage": {"k": -2}}, "coverage.k", "positive"),
        ({"coverage": {"k": "2 %"}}, "coverage.k", "not a number"),
        ({"coverage": 2}, "coverage", "object"),
        ({"monte_carlo": {"trials": 0}}, "monte_carlo.trials", "outside"),
        ({"monte_carlo": {"trials": 1000.5}}, "monte_carlo.trials", "whole"),
        ({"monte_carlo": {"trials": 200}}, "monte_carlo.trials", "too few"),
        ({"monte_carlo": {"seed": -1}}, "monte_carlo.seed", "outside"),
        ({"cmc": "-1 uV"}, "cmc", "negative"),
        ({"cmc": "1 uA"}, "cmc", "dimension"),
        ({"rounding": "down"}, "rounding", "down"),
        ({"tolerance": {"rule": "simple"}}, "tolerance.upper", "limit"),
        ({"tolerance": {"lower": "2 V", "upper": "1 V"}}, "tolerance.lower", "below"),
        ({"tolerance": {"upper": "2 A"}}, "tolerance.upper", "dimension"),
        ({"tolerance": {"upper": "2 V", "rule": "rss"}}, "tolerance.rule", "both limits"),
        ({"tolerance": {"lower": "2 V", "rule": "method-6"}}, "tolerance.rule", "both limits"),
        ({"tolerance": {"upper": "2 V", "rule": "guard-band", "r": -1}}, "tolerance.r", "negative"),
        ({"tolerance": {"upper": "2 V", "outcomes": 3}}, "tolerance.outcomes", "2 or 4"),
        ({"tolerance": {"uper": "2 V"}}, "tolerance.uper", "“upper”"),
    ],
)
def test_a_bad_setting_is_named(change, field, words):
    error = refusal(request("y = x", "V", X) | change)
    assert error.field == field
    assert words in str(error)


@pytest.mark.parametrize(
    ("correlations", "words"),
    [
        ([["a", "q", 0.5]], "“q”"),
        ([["a", "a", 0.5]], "itself"),
        ([["a", "c", 0.5]], "Input c: It is exact"),
        ([["a", "b", 1.01]], "1.01"),
        ([["a", "b"]], "two names and a coefficient"),
        (["a", "b", 0.5], "two names and a coefficient"),
        ([["a", "b", 0.5], ["b", "a", 0.4]], "twice"),
    ],
)
def test_a_bad_correlation(correlations, words):
    inputs = normal("a", 0, 1), normal("b", 0, 1), exact("c", 1)
    error = refusal(request("y = a + b + c", "", *inputs, correlations=correlations))
    assert error.field == "correlations"
    assert words in str(error)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("x", "equation"),
        ("y = ", "ends"),
        ("y = x = x", "operator"),
        ("y = 2x", "operator"),
        ("y = (x", "closing bracket"),
        ("y = x * 1,5", "decimal point"),
        ("y = __import__('os')", "not a function allowed"),
        ("y = x[0]", "not allowed"),
        ("y = x if x else x", "operator"),
        ("y = x // 2", "needs a name"),
        ("y = x; x", "not allowed"),
        ("y = ln(x)", "natural logarithm"),
        ("y = x + 1", "dimensions"),
        ("y = log(x)", "no dimension"),
        ("y = 2^x", "no dimension"),
        ("y = x^pi", "simple fraction"),
        ("y = x * 1e999", "1e999"),
        ("y = x * exp(1000)", "too large"),
        ("y = x * 10^10^10", "too large"),
        ("y = x * 1e-100 * 1e-100", "too small"),
        ("y = x / (1/3*3 - 1)", "divides by zero"),
        ("y = x * tan(pi/2)", "divides by zero"),
        ("y = x * log(0)", "undefined"),
        ("y = x * (-8)^0.5", "undefined"),
        ("y = abs(x - x)", "no finite slope"),
        ("y = " + "(" * 4000 + "x" + ")" * 4000, "nested"),
        ("y = " + "-" * 9000 + "x", "nested"),
        ("y = x" + "^1" * 4000, "nested"),
        ("y = x" + "+x" * 4000, "limit of 2000"),
        ("y = x" + " " * 10_000, "limit of 10000"),
        ("y = " + "x" * 65, "longer than 64"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_model(model, words):
    error = refusal(request(model, "V", X))
    assert error.field == "model"
    assert words in str(error)


@pytest.mark.parametrize("given", [None, [], "y = x", 3])
def test_a_request_must_be_an_object(given):
    assert "must be an object" in str(refusal(given))


def _sum_of(count, **more):
    names = [f"x{n}" for n in range(count)]
    return request("y = " + " + ".join(names), "", *(normal(name, 1, 1) for name in names), **more)


def test_the_most_inputs_and_readings_are_answered():
    assert evaluate(_sum_of(limits.MAX_INPUTS, trials=1000))["u"] == pytest.approx(200**0.5)
    found = evaluate(request("y = x", "", readings("x", *["0", "2"] * (limits.MAX_READINGS // 2))))
    assert (found["value"], found["u"]) == pytest.approx((1, 99_999**-0.5))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (_sum_of(201), "limit of 200"),
        (_sum_of(1, trials=10**7 + 1), "10000000"),
        (_sum_of(200, trials=10**7), "limit is 2500000 Monte Carlo trials"),
        (request("y = a + b", "", *(readings(name, *["1"] * 50_001) for name in "ab")), "limit of 100000"),
    ],
)
def test_more_than_the_limits_is_refused(given, words):
    assert words in str(refusal(given))


def test_model_names():
    assert model_names("I = (δU + lambda) / sqrt(R*pi) - δU*exp") == ("I", ["δU", "lambda", "R", "exp"])
    with pytest.raises(BudgetError, match="ends"):
        model_names("I = U /")
