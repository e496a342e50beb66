"""Short ways to write requests."""

import pytest

from budgets.gum import BudgetError, evaluate


def exact(name, value):
    return {"name": name, "value": value}


def normal(name, value, standard, **more):
    return {"name": name, "value": value, "distribution": "normal", "standard": standard, **more}


def bounded(name, value, half_width, shape="rectangular", **more):
    return {"name": name, "value": value, "distribution": shape, "half_width": half_width, **more}


def readings(name, *texts):
    return {"name": name, "readings": list(texts)}


def request(model, unit, *inputs, trials=None, seed=1, **more):
    monte_carlo = {"monte_carlo": {"trials": trials, "seed": seed}} if trials else {}
    return {"model": model, "unit": unit, "inputs": list(inputs), **monte_carlo, **more}


def result(*args, **more):
    return evaluate(request(*args, **more))


def refusal(given):
    with pytest.raises(BudgetError) as caught:
        evaluate(given)
    # A cause would mean that the engine's last guard caught something unforeseen.
    assert caught.value.__cause__ is None
    return caught.value


def near(expected, rel=1e-9):
    """pytest's own absolute tolerance would pass any figure of a few picoamperes."""
    return pytest.approx(expected, rel=rel, abs=0)
