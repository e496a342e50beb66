import pytest

from tests.budgets.gum.support import exact, near, normal, refusal, request, result


def _inputs(values):
    (name, value), *others = values.items()
    return [normal(name, value, "0.1 °C"), *(exact(*other) for other in others)]


@pytest.mark.parametrize(
    ("model", "unit", "values", "value", "u"),
    [
        ("y = t", "°C", {"t": "23 °C"}, 23, 0.1),
        ("y = t", "K", {"t": "23 °C"}, 296.15, 0.1),
        ("y = t", "K", {"t": "0 °C"}, 273.15, 0.1),
        ("y = T", "°C", {"T": "300 K"}, 26.85, 0.1),
        ("y = t + d", "°C", {"t": "23 °C", "d": "50 mK"}, 23.05, 0.1),
        ("y = t + d", "K", {"t": "23 °C", "d": "50 mK"}, 296.2, 0.1),
        ("y = a - b", "mK", {"a": "24 °C", "b": "23 °C"}, 1000, 100),
        ("y = a - b", "K", {"a": "24 °C", "b": "0 °C"}, 24, 0.1),
        ("y = a - b", "K", {"a": "24 °C", "b": "296.15 K"}, 1, 0.1),
        ("y = (a + b)/2", "K", {"a": "20 °C", "b": "22 °C"}, 294.15, 0.05),
        ("y = c*(a - b)", "ppm", {"a": "25 °C", "b": "23 °C", "c": "3e-6 1/K"}, 6, 0.3),
        ("y = c*(a + d - b)", "ppm", {"a": "25 °C", "d": "0 °C", "b": "23 °C", "c": "3 ppm/K"}, 6, 0.3),
        ("y = c*(a - b)^2", "ppm", {"a": "25 °C", "b": "23 °C", "c": "3 ppm/K^2"}, 12, 1.2),
        ("y = c*d", "ppm", {"d": "0 °C", "c": "3 ppm/°C"}, 0, 0.3),
    ],
)
def test_temperatures_and_differences(model, unit, values, value, u):
    found = result(model, unit, *_inputs(values), trials=20_000)
    assert (found["value"], found["u"]) == near((value, u))
    assert found["monte_carlo"]["mean"] == pytest.approx(value, abs=u / 10)


@pytest.mark.parametrize(
    ("model", "unit", "values"),
    [
        ("y = k*t", "J", {"t": "23 °C", "k": "1.38e-23 J/K"}),
        ("y = a / b", "", {"a": "23 °C", "b": "20 °C"}),
        ("y = a + b", "K", {"a": "23 °C", "b": "1 °C"}),
    ],
)
def test_a_celsius_value_that_could_be_either_is_refused(model, unit, values):
    error = refusal(request(model, unit, *_inputs(values)))
    assert "ambiguous" in str(error)
    assert error.input == next(iter(values))


def test_a_limit_in_kelvin_on_a_celsius_temperature_is_refused():
    given = request("y = t", "°C", normal("t", "23 °C", "0.1 K"), tolerance={"upper": "300 K"})
    assert refusal(given).field == "tolerance.upper"


def test_only_a_difference_has_a_relative_uncertainty():
    t = normal("t", "25 °C", "0.1 K")
    temperature = result("y = t", "°C", t)
    assert (temperature["relative_U"], temperature["reported_relative_U"]) == (None, None)
    assert result("y = t - s", "°C", t, exact("s", "23 °C"), coverage={"k": 2})["relative_U"] == near(0.1)
