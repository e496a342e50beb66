import pytest

from tests.budgets.gum.support import near, normal, readings, result


def _result(value, expanded, **more):
    entry = {
        "name": "x",
        "value": f"{value} V",
        "distribution": "normal",
        "expanded": f"{expanded} V",
        "k": 3,
    }
    return result("y = x", "V", entry, coverage={"k": 3}, **more)


@pytest.mark.parametrize(
    ("value", "expanded", "rounding", "shown"),
    [
        ("1.2345", "0.0125", "nearest", ("1.234", "0.013")),
        ("1.2355", "0.0145", "nearest", ("1.236", "0.015")),
        ("-1.2345", "0.01249999", "nearest", ("-1.234", "0.012")),
        ("1.23450000000000000001", "0.012", "nearest", ("1.235", "0.012")),
        ("1.2345", "0.01200001", "up", ("1.234", "0.013")),
        ("1.2345", "0.0991", "up", ("1.23", "0.10")),
        ("1.2345", "0.07", "up", ("1.234", "0.070")),
        ("12345", "995", "nearest", ("12300", "1000")),
        ("-4", "130", "nearest", ("0", "130")),
        ("1e-18", "2.5e-20", "nearest", ("0.000000000000000001000", "0.000000000000000000025")),
        ("1e15", "0.2", "nearest", ("1000000000000000.00", "0.20")),
    ],
)
def test_two_digits(value, expanded, rounding, shown):
    assert tuple(_result(value, expanded, rounding=rounding)["reported"].values()) == shown


def test_a_mean_that_is_a_tie_rounds_to_even():
    inputs = readings("x", "1.0024", "1.0026"), normal("b", 0, 0.01)
    assert result("y = x + b", "", *inputs)["reported"] == {"value": "1.002", "U": "0.020"}


@pytest.mark.parametrize(
    ("expanded", "cmc", "shown", "applied"),
    [
        ("0.0011", "1.24 mV", "0.0013", True),
        ("0.0011", "1.2 mV", "0.0012", True),
        ("0.00124", "1.23 mV", "0.0013", True),
        ("0.00124", "1.2 mV", "0.0012", False),
        ("0.0012", "1.2 mV", "0.0012", False),
        ("0", "99.1 mV", "0.10", True),
    ],
)
def test_the_cmc_floor(expanded, cmc, shown, applied):
    found = _result("1", expanded, cmc=cmc)
    assert (found["reported"]["U"], found["cmc_applied"]) == (shown, applied)
    assert found["U"] == near(float(expanded))


def test_relative_u():
    found = _result("-2", "0.0001046")
    assert (found["relative_U"], found["reported_relative_U"]) == (near(52.3e-6), "0.000052")
    assert _result("-2", "0.0001046", cmc="121 uV")["reported_relative_U"] == "0.000061"
    assert (_result("0", "1")["relative_U"], _result("0.001", "1")["reported_relative_U"]) == (None, None)
