import copy
import json
import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from budgets.gum import BudgetError, differences, evaluate, model_names
from budgets.text_report import budget_text
from tests.budgets.gum.support import bounded, exact, near, normal, readings, request, result

QUICK = settings(max_examples=60)
PREFIXES = {"p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6}
prefixes = st.sampled_from(list(PREFIXES))
sizes = st.builds(
    lambda digits, power: Decimal(digits).scaleb(power), st.integers(1, 9999), st.integers(-9, 0)
)
shapes = st.sampled_from(["rectangular", "triangular", "u-shaped"])


def _typed(number, prefix, unit):
    return f"{number.scaleb(-PREFIXES[prefix])} {prefix}{unit}"


@QUICK
@given(st.lists(sizes, min_size=4, max_size=4), shapes, st.lists(prefixes, min_size=7, max_size=7), st.data())
def test_neither_prefixes_nor_the_order_of_inputs_change_anything(numbers, shape, chosen, data):
    volts, scatter, limit, ohms = numbers

    def inputs(p):
        return [
            readings("U", *(_typed(volts + n * scatter, p[n], "V") for n in range(3))),
            bounded("d", _typed(Decimal(0), p[3], "V"), _typed(limit, p[4], "V"), shape),
            normal("R", _typed(ohms, p[5], "ohm"), _typed(ohms / 1000, p[6], "ohm")),
        ]

    def found(entries, pair, unit="A"):
        answer = result("I = (U + d) / R", unit, *entries, correlations=[[*pair, 0.3]], trials=2000)
        return answer | {"contributions": sorted(answer["contributions"], key=lambda row: row["name"])}

    plain = found(inputs([""] * 7), "dR")
    assert found(data.draw(st.permutations(inputs(chosen))), "Rd") == plain

    scaled, power = found(inputs([""] * 7), "dR", chosen[0] + "A"), PREFIXES[chosen[0]]
    for key in ("value", "U"):
        assert scaled[key] * 10.0**power == near(plain[key])
        assert Decimal(scaled["reported"][key]).scaleb(power) == Decimal(plain["reported"][key])
    assert scaled["monte_carlo"]["u"] * 10.0**power == near(plain["monte_carlo"]["u"], 1e-5)


def _call(name, function, part):
    return name.format(part[0]), lambda x: function(part[1](x))


def _join(sign, function, left, right):
    return sign.format(left[0], right[0]), lambda x: function(left[1](x), right[1](x))


FUNCTIONS = {
    "sin({})": math.sin, "cos({})": math.cos, "atan({})": math.atan, "-({})": lambda a: -a,
    "exp(sin({}))": lambda a: math.exp(math.sin(a)), "tan(cos({}))": lambda a: math.tan(math.cos(a)),
    "sqrt(1 + ({})^2)": lambda a: math.hypot(1, a), "log(2 + sin({}))": lambda a: math.log(2 + math.sin(a)),
    "log10(abs(cos({}) - 2))": lambda a: math.log10(2 - math.cos(a)),
}  # fmt: skip
OPERATORS = {
    "({} + {})": lambda a, b: a + b, "({} - {})": lambda a, b: a - b, "({} * {})": lambda a, b: a * b,
    "({} / (2 + cos({})))": lambda a, b: a / (2 + math.cos(b)),
    "(2 + sin({}))**cos({})": lambda a, b: (2 + math.sin(a)) ** math.cos(b),
}  # fmt: skip
# Each is a formula's text, with a Python function that computes the same.
formulas = st.recursive(
    st.sampled_from([(name, lambda x, name=name: x[name]) for name in "abc"]),
    lambda parts: (
        st.builds(lambda item, part: _call(*item, part), st.sampled_from(list(FUNCTIONS.items())), parts)
        | st.builds(
            lambda item, a, b: _join(*item, a, b), st.sampled_from(list(OPERATORS.items())), parts, parts
        )
    ),
    max_leaves=6,
)


@given(formulas, st.fixed_dictionaries(dict.fromkeys("abc", st.integers(-200, 200).map(lambda n: n / 100))))
def test_sensitivities_match_finite_differences(formula, values):
    text, function = formula
    found = result(f"y = {text} + a + b + c", "", *(normal(name, x, 0.01) for name, x in values.items()))
    assert found["value"] == pytest.approx(function(values) + sum(values.values()), abs=1e-11)
    for row in found["contributions"]:
        above, below = (function(values | {row["name"]: values[row["name"]] + h}) for h in (1e-6, -1e-6))
        assert row["sensitivity"] == pytest.approx(1 + (above - below) / 2e-6, rel=1e-6, abs=1e-7)


@QUICK
@given(st.lists(st.tuples(st.integers(-9, 9), sizes), min_size=2, max_size=5), st.integers(-9, 9))
def test_monte_carlo_matches_first_order_on_linear_normal_models(terms, tenths):
    parts = np.array([factor * float(u) for factor, u in terms])
    assume(parts.any())
    u = math.sqrt(parts @ parts + 2 * tenths / 10 * parts[0] * parts[1])
    found = result(
        "y = " + " + ".join(f"{factor}*x{n}" for n, (factor, _) in enumerate(terms)),
        "",
        *(normal(f"x{n}", 1, str(size)) for n, (_, size) in enumerate(terms)),
        correlations=[["x0", "x1", tenths / 10]],
        trials=100_000,
    )
    value, run = sum(factor for factor, _ in terms), found["monte_carlo"]
    assert (found["u"], run["u"]) == (near(u), near(u, 0.012))
    assert run["mean"] == pytest.approx(value, abs=0.016 * u)
    assert run["interval"] == pytest.approx([value - 2 * u, value + 2 * u], abs=0.045 * u)
    assert run["coverage"] == pytest.approx(0.9545, abs=0.0033)


@given(sizes, sizes, st.integers(500, 2000), prefixes, st.sampled_from(["nearest", "up"]))
def test_reported_u_is_never_under_the_cmc(value, u, thousandths, prefix, rounding):
    cmc = 2 * u * thousandths / 1000
    entry = normal("x", f"{value} V", f"{u} V")
    found = result("y = x", prefix + "V", entry, coverage={"k": 2}, cmc=f"{cmc} V", rounding=rounding)
    shown, expanded = (Decimal(text).scaleb(PREFIXES[prefix]) for text in found["reported"].values())
    last_digit = Decimal(1).scaleb(expanded.adjusted() - 1)
    assert cmc <= expanded <= max(cmc, 2 * u) + last_digit
    assert expanded >= 2 * u - (last_digit / 2 if rounding == "nearest" else 0)
    assert expanded % last_digit == shown % last_digit == 0
    assert abs(shown - value) <= last_digit / 2


def _is_answered_or_refused(given):
    try:
        found = evaluate(given)
    except BudgetError as error:
        # A cause would mean that the engine's last guard caught something unforeseen.
        return error.__cause__ is None and 0 < len(str(error).encode()) < 1500
    stored = json.loads(json.dumps(found, allow_nan=False))
    return differences(given, stored) == [] and found["measurand"] in budget_text(given, found)


words = st.sampled_from(
    [*"ab+-*/^() 0129.²", "**", "pi", "1e99", "1e-99", "sqrt(", "exp(", "log(", "tan(", "abs("]
)
extremes = st.sampled_from(["0", "1", "-1", "2", "0.5", "1e-100", "1e100", "-1e30", "1e-18", "700", "90 deg"])
wild_formulas = st.recursive(
    st.sampled_from(["a", "b", "0", "2", "0.5", "pi", "1e99"]),
    lambda parts: (
        st.builds("({}{}{})".format, parts, st.sampled_from("+-*/^"), parts)
        | st.builds(
            "{}({})".format, st.sampled_from(["sqrt", "exp", "log", "sin", "tan", "atan", "abs", "-"]), parts
        )
    ),
    max_leaves=5,
)


@given(st.text() | st.lists(words).map("".join))
def test_any_text_as_a_model(text):
    assert _is_answered_or_refused(request(f"y = {text}", "", exact("a", 2), exact("b", -1)))
    try:
        names = model_names(f"y = {text}")[1]
    except BudgetError:
        names = []
    assert all(name in text for name in names)


@given(wild_formulas, st.lists(extremes, min_size=4, max_size=4), st.sampled_from([None, 1000]))
def test_any_model_at_extreme_values(formula, numbers, trials):
    a, u, b, half_width = numbers
    inputs = normal("a", a, u.lstrip("-")), bounded("b", b, half_width.lstrip("-"))
    tolerance = {"lower": -1, "upper": 1, "rule": "method-6", "in_tolerance_probability": 0.9}
    given = request(f"y = {formula} + 0*a*b", "", *inputs, trials=trials, tolerance=tolerance)
    assert _is_answered_or_refused(given)


FULL = request(
    "I = (U + d) / R",
    "A",
    readings("U", "1 V", "1.1 V", "0.9 V"),
    bounded("d", "0 V", "4 mV", "trapezoidal", beta=0.5, label="Meter"),
    {"name": "R", "value": "1 ohm", "distribution": "normal", "expanded": "1 mohm", "k": 2, "dof": 9},
    correlations=[["d", "R", 0.1]],
    coverage={"probability": 0.95, "from": "monte_carlo"},
    trials=1000,
    cmc="1 mA",
    rounding="up",
    tolerance={"lower": "0 A", "upper": "2 A", "rule": "guard-band", "r": 1, "outcomes": 4},
)
junk = st.recursive(
    st.none() | st.booleans() | st.integers(-999, 9999) | st.floats() | st.text()
    | st.builds("{} {}".format, extremes, st.sampled_from(["V", "A", "ohm", "QV", "qA", "°C", "%"])),
    lambda parts: st.lists(parts, max_size=3) | st.dictionaries(st.text(max_size=4), parts, max_size=2),
    max_leaves=3,
)  # fmt: skip


def _paths(part):
    for key, entry in part.items() if isinstance(part, dict) else enumerate(part):
        yield [key]
        if isinstance(entry, dict | list):
            yield from ([key, *path] for path in _paths(entry))


def _replaced(whole, path, entry):
    whole = part = copy.deepcopy(whole)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = entry
    return whole


@settings(max_examples=300)
@given(st.sampled_from(list(_paths(FULL))), junk)
def test_anything_in_any_field(path, entry):
    assert _is_answered_or_refused(_replaced(FULL, path, entry))


@given(st.data(), junk)
def test_anything_in_a_stored_result_is_compared_without_an_error(data, entry):
    stored = evaluate(FULL)
    found = differences(FULL, _replaced(stored, data.draw(st.sampled_from(list(_paths(stored)))), entry))
    assert all(isinstance(line, str) and line.endswith(".") for line in found)
