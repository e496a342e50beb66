import pytest

from tests.budgets.gum.support import bounded, exact, normal, readings, result

K2 = {"coverage": {"k": 2}}


def _warnings(model, *inputs, trials=500_000, **more):
    return " ".join(result(model, "", *inputs, trials=trials, **more)["warnings"])


@pytest.mark.parametrize("coverage", [{"k": 2}, {"k": 3}, {"probability": 0.95}, {"probability": 0.99}])
def test_a_sound_budget_has_none(coverage):
    assert _warnings("y = a * b", normal("a", 1, 1e-5), bounded("b", 1, 1e-5), coverage=coverage) == ""


def test_sampling_noise_about_95_percent_raises_no_alarm():
    for seed in range(30):
        coverage = {"probability": 0.95}
        assert _warnings("y = x", normal("x", 0, 1), trials=10_000, seed=seed, coverage=coverage) == ""


def test_a_dominant_rectangular_term():
    text = _warnings("y = a + res", normal("a", 0, 0.01), bounded("res", 0, 1), **K2)
    assert "10 % too large" in text
    assert "the rectangular term res is dominant" in text
    assert "coverage" not in text


def test_few_readings():
    """With 3 degrees of freedom, ±2u holds 86.07 % of Student's t."""
    text = _warnings("y = x", readings("x", 1, 2, 3, 4), **K2)
    assert "only 86." in text
    assert "x rests on few readings (4)" in text


def test_two_readings_are_named_even_where_their_share_is_small():
    text = _warnings("y = x + b", readings("x", -0.1, 0.1), normal("b", 0, 1), **K2)
    assert "less than 95 %" in text
    assert "x rests on few readings (2)" in text


def test_a_non_linear_model_is_not_blamed_on_its_rectangular_terms():
    text = _warnings("y = c + a*b", bounded("c", 0, 1), normal("a", 0, 1), normal("b", 0, 1), **K2)
    assert "non-linear" in text
    assert "rectangular" not in text


def test_a_small_k_is_its_own_cause():
    text = _warnings("y = x", normal("x", 0, 1), coverage={"k": 1})
    assert "k = 1 gives less than 95 %" in text
    assert "from Monte Carlo" not in text


@pytest.mark.parametrize(("count", "has_variance"), [(2, False), (3, False), (4, True)])
def test_two_or_three_readings_have_no_variance(count, has_variance):
    found = result("y = x", "", readings("x", *range(count)), trials=100_000)
    assert found["monte_carlo"]["has_variance"] is has_variance
    assert any("no variance" in warning for warning in found["warnings"]) is not has_variance


def test_a_divisor_near_zero():
    assert "extreme trials" in _warnings("y = 1 / x", normal("x", 2, 1))


def test_few_trials():
    assert "1000 Monte Carlo trials are few" in _warnings("y = x", normal("x", 0, 1), trials=1000)


@pytest.mark.parametrize(
    ("model", "inputs", "words"),
    [
        ("y = x", [readings("x", 1, 2, 3, 4)], "covers only 86.1 %"),
        ("y = x + a", [readings("x", 1, 1), normal("a", 0, 1)], "readings of x are all the same"),
        ("y = a*x", [normal("a", 0, 1), normal("x", 1, 1)], "sensitivity to x is zero"),
        ("y = x", [normal("x", 1, 1), exact("spare", 1)], "does not use the input spare"),
        ("y = x", [normal("x", 50, "1 %")], "not as a share of the value"),
        ("y = x", [normal("x", "35 ppm", "2")], "not in ppm"),
        ("y = pi", [normal("pi", 3, 1)], "not 3.14159"),
    ],
)
def test_without_monte_carlo(model, inputs, words):
    assert words in _warnings(model, *inputs, trials=None, **K2)
