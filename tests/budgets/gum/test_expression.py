from decimal import Decimal as D

import pytest

from budgets.gum import BudgetError, expression
from budgets.gum.expression import Value

KNOWN = {"value": Value(D(2), "A"), "frequency": Value(D(5000), "Hz"), "shunt": Value(D("0.1"), "Ω")}


def unit_of(name):
    return KNOWN[name].unit


@pytest.mark.parametrize(
    ("formula", "number", "unit"),
    [
        ("11e-6 * (frequency / [1 kHz])^2 * value", "550e-6", "A"),
        ("value^2 * shunt", "0.4", "W"),
        ("sqrt(value² * shunt²) + [50 mV]", "0.25", "V"),
        ("-2^2", "-4", ""),
        ("[5 ppm] * value", "10e-6", "A"),
        ("1 / frequency", "0.0002", "s"),
        ("100 nV", "1e-7", "V"),
        ("10 min", "600", "s"),
        ("10 %", "0.1", ""),
        ("1e3", "1000", ""),
        ("0.1 + 0.2", "0.3", ""),
    ],
)
def test_a_formula_has_its_exact_value_in_a_coherent_unit(formula, number, unit):
    assert expression.value_of(formula, KNOWN.__getitem__) == (D(number), unit)
    assert expression.unit_of(formula, unit_of) == unit


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("value + [1 V]", r"“value” is in A, but “\[1 V\]” is in V"),
        ("log(value)", "must have no dimension"),
        ("value * [1 furlong]", "furlong"),
        ("2 V * value", "2 V"),
        ("value * [1,500 V]", "ambiguous"),
        ("value / (shunt - [100 mΩ])", "divides by zero"),
        ("_0 + [1 V]", "underscore"),
        ("value * 1_7", "operator"),
        ("", "ends where"),
    ],
)
def test_a_bad_formula_is_refused_in_its_own_terms(formula, said):
    with pytest.raises(BudgetError, match=said) as refusal:
        expression.value_of(formula, KNOWN.__getitem__)
    assert "model" not in str(refusal.value)


@pytest.mark.parametrize(
    ("test", "is_so"),
    [
        ("value <= 2000 mA", True),
        ("value < [2 A]", False),
        ("value ≥ 0 and frequency != [5 kHz]", False),
        ("value * shunt == [200 mV] and frequency > 0", True),
    ],
)
def test_a_comparison_is_exact(test, is_so):
    expression.check_test(test, unit_of)
    assert expression.holds(test, KNOWN.__getitem__) is is_so


def test_a_later_comparison_is_not_looked_at_once_one_fails():
    assert not expression.holds("value < 0 and unknown > 0", KNOWN.__getitem__)
    assert expression.names_in_test("pi * value < [1 A] and unknown > 0") == ["value", "unknown"]


@pytest.mark.parametrize(
    "test", ["value", "0 < value < 1", "value > 0 or value < 0", "value = 0", "value > 1"]
)
def test_a_bad_comparison_is_refused(test):
    with pytest.raises(BudgetError):
        expression.check_test(test, unit_of)
