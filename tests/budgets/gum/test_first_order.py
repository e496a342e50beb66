import decimal
import math
import statistics

import pytest

from tests.budgets.gum.support import bounded, exact, near, normal, readings, result


@pytest.mark.parametrize(
    ("entry", "u"),
    [
        (normal("x", "1 V", "3 mV"), 3e-3),
        ({"name": "x", "value": "1 V", "distribution": "normal", "expanded": "3 mV", "k": 2.58}, 3e-3 / 2.58),
        (bounded("x", "1 V", "3 mV"), 3e-3 / math.sqrt(3)),
        (bounded("x", "1 V", "3 mV", "triangular"), 3e-3 / math.sqrt(6)),
        (bounded("x", "1 V", "3 mV", "u-shaped"), 3e-3 / math.sqrt(2)),
        (bounded("x", "1 V", "3 mV", "trapezoidal", beta=0.5), 3e-3 * math.sqrt(1.25 / 6)),
        (bounded("x", "1 V", "3 mV", "trapezoidal", beta=0), 3e-3 / math.sqrt(6)),
        (bounded("x", "1 V", "3 mV", "trapezoidal", beta=1), 3e-3 / math.sqrt(3)),
        (bounded(" x ", "1 V", "± 3 mV", " U-shaped"), 3e-3 / math.sqrt(2)),
        (normal("x", "1 V", "+/-3 mV"), 3e-3),
    ],
)
def test_standard_uncertainty(entry, u):
    assert result("y = x", "V", entry)["u"] == near(u)


def test_readings_may_differ_in_prefix():
    found = result("y = x", "mV", readings("x", "1.002 V", "999 mV", "1,004 0 V", "0.000998 kV"))
    numbers = [1002, 999, 1004, 998]
    assert (found["value"], found["dof"]) == (statistics.mean(numbers), 3)
    assert found["u"] == near(statistics.stdev(numbers) / 2)


def test_a_small_difference_of_large_values_keeps_every_digit():
    found = result("y = a - b", "nV", normal("a", "1000.000000000000003 V", "1 fV"), exact("b", "1 kV"))
    assert (found["value"], found["reported"]) == (3e-6, {"value": "0.0000030", "U": "0.0000020"})


@pytest.mark.parametrize(
    ("formula", "x", "value", "slope"),
    [
        ("sqrt(x)", 4, 2, 0.25),
        ("exp(x)", 2, math.exp(2), math.exp(2)),
        ("log(x)", 5, math.log(5), 0.2),
        ("log10(x)", 1000, 3, 1 / 1000 / math.log(10)),
        ("sin(x)", -7, math.sin(-7), math.cos(-7)),
        ("cos(x)", 2, math.cos(2), -math.sin(2)),
        ("tan(x)", 2, math.tan(2), 1 / math.cos(2) ** 2),
        ("atan(x)", -30, math.atan(-30), 1 / 901),
        ("abs(x)", -3, 3, -1),
        ("x^3", -2, -8, 12),
        ("2**x", 3, 8, 8 * math.log(2)),
        ("x^x", 2, 4, 4 * (math.log(2) + 1)),
        ("pi*x²", 2, 4 * math.pi, 4 * math.pi),
        ("-x^2", 3, -9, -6),
        ("x^-1", 4, 0.25, -1 / 16),
        ("x*2^3^2", 1, 512, 512),
        ("8/x/2", 2, 2, -1),
        ("8 − x − 2", 1, 5, -1),
    ],
)
def test_value_and_sensitivity(formula, x, value, slope):
    found = result(f"y = {formula}", "", normal("x", x, 0.001))
    assert (found["value"], found["contributions"][0]["sensitivity"]) == near((value, slope))


@pytest.mark.parametrize(
    ("formula", "x"), [("sin(x)", "90 deg"), ("cos(x)", "180 deg"), ("x*0.3/x", "0.7"), ("x - x", "1")]
)
def test_float_rounding_does_not_pass_for_an_uncertainty(formula, x):
    found = result(f"y = {formula}", "", normal("x", x, "1 mrad"))
    assert found["u"] == 0
    assert any("uncertainty is zero" in warning for warning in found["warnings"])


def test_contributions_are_in_coherent_units_and_none_is_dropped():
    found = result(
        "I = U / R",
        "mA",
        normal("U", "500 mV", "2 mV", label="Meter", dof=9),
        bounded("R", "0.1 kohm", "3 nohm"),
    )
    volts, ohms = found["contributions"]
    assert volts == {
        "name": "U", "label": "Meter", "type": "B", "distribution": "normal", "value": 0.5, "u": 0.002,
        "unit": "V", "dof": 9, "sensitivity": near(10), "contribution": near(0.02), "share": near(1),
    }  # fmt: skip
    assert (ohms["unit"], ohms["sensitivity"]) == ("Ω", near(-0.05))
    assert ohms["contribution"] == near(0.05 * math.sqrt(3) * 1e-9)


@pytest.mark.parametrize(("r", "u"), [(0, 5), (1, 1), (-1, 7), (0.5, math.sqrt(13))])
def test_correlated_difference(r, u):
    found = result("y = a - b", "", normal("a", 1, 3), normal("b", 1, 4), correlations=[["b", "a", r]])
    assert found["u"] == near(u)
    assert [row["share"] for row in found["contributions"]] == near([0.36, 0.64])


def test_ten_resistors_calibrated_against_one_standard():
    """GUM 5.2.2, note 1: 1 Ω, where ignoring the correlation would give 0.32 Ω."""
    names = [f"R{n}" for n in range(10)]
    found = result(
        "R = " + " + ".join(names),
        "ohm",
        *(normal(name, "1 kohm", "100 mohm") for name in names),
        correlations=[[a, b, 1] for a in names for b in names if a < b],
    )
    assert found["u"] == near(1)


def test_only_correlated_inputs_with_finite_dof_spoil_welch_satterthwaite():
    def found(*pair):
        inputs = normal("a", 0, 1), normal("b", 0, 1), normal("c", 0, 1, dof=4)
        return result("y = a + b + c", "", *inputs, correlations=[[*pair, 0.5]])

    assert (found("a", "b")["dof"], found("a", "b")["warnings"]) == (near(4 * 4**2), [])
    assert (found("a", "c")["dof"], found("a", "c")["dof_known"]) == (None, False)
    assert "Welch-Satterthwaite" in found("a", "c")["warnings"][0]


@pytest.mark.parametrize(
    ("dof", "probability", "k"),
    [(1, 0.9545, 13.97), (2.9, 0.95, 4.30), (9, 0.99, 3.25), (20, 0.6827, 1.03), (None, "99,73 %", 3.00)],
)
def test_coverage_factors_of_gum_table_g2(dof, probability, k):
    found = result("y = x", "", normal("x", 0, 0.3, dof=dof), coverage={"probability": probability})
    assert round(found["k"], 2) == k


@pytest.mark.parametrize(
    ("model", "unit", "inputs", "value"),
    [
        ("P = U^2 / R", "mW", {"U": "2 V", "R": "1 kohm"}, 4),
        ("f = 1 / (2*pi*sqrt(L*C))", "kHz", {"L": "1 mH", "C": "100 nF"}, 100 / (2 * math.pi)),
        ("Q = I * t", "mAh", {"I": "2 A", "t": "30 min"}, 1000),
        ("a = V^(1/3)", "cm", {"V": "8 L"}, 20),
        ("G = 1 / R", "uS", {"R": "4 Mohm"}, 0.25),
        ("e = a / b - 1", "%", {"a": "1.01 V", "b": "1000 mV"}, 1),
        ("phi = atan(X / R)", "deg", {"X": "1 kohm", "R": "1000 ohm"}, 45),
    ],
)
def test_units_are_carried_through_the_model(model, unit, inputs, value):
    assert result(model, unit, *(exact(*item) for item in inputs.items()))["value"] == near(value)


def test_the_callers_decimal_context_has_no_effect():
    with decimal.localcontext(prec=3, traps=[decimal.Inexact]):
        assert result("y = x / 3", "", normal("x", 1, 0.3))["value"] == 1 / 3
