"""Every shipped case, held to its expected figures without the product's own comparison."""

import json
from importlib.resources import files

import pytest

from budgets.gum import BudgetError, differences, evaluate


def _cases():
    for file in sorted((files("budgets") / "validation" / "cases").iterdir(), key=lambda file: file.name):
        content = json.loads(file.read_text(encoding="utf-8"))
        for case in content if isinstance(content, list) else [content]:
            yield pytest.param(case, id=f"{file.name}: {case['title']}")


CASES = list(_cases())
ANSWERED = [case for case in CASES if "expect" in case.values[0]]
REFUSED = [case for case in CASES if "refused" in case.values[0]]


def _near(expected):
    return pytest.approx(expected, rel=1e-6, abs=0) if isinstance(expected, int | float) else expected


def test_no_case_is_lost():
    assert (len(ANSWERED), len(REFUSED)) == (49, 12)


@pytest.mark.parametrize("case", ANSWERED)
def test_known_answer(case):
    result = evaluate(case["request"])
    for key, expected in case["expect"].items():
        if key == "monte_carlo":
            for figure, tolerance in expected["tolerance"].items():
                assert result[key][figure] == pytest.approx(expected[figure], rel=0, abs=tolerance), figure
        elif isinstance(expected, dict):
            for name, figure in expected.items():
                assert result[key][name] == _near(figure), name
        else:
            assert result[key] == _near(expected), key


@pytest.mark.parametrize("case", ANSWERED)
def test_a_result_stored_as_json_verifies(case):
    stored = json.loads(json.dumps(evaluate(case["request"]), allow_nan=False))
    assert differences(case["request"], stored) == []


@pytest.mark.parametrize("case", REFUSED)
def test_refusal_names_its_cause(case):
    with pytest.raises(BudgetError) as refusal:
        evaluate(case["request"])
    assert any(word in str(refusal.value) for word in case["refused"])
