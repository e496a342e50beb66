import io
import json

import numpy as np
import pytest
from django.core.management import CommandError, call_command

from budgets.management.commands import validate
from budgets.validation.checking import shipped_cases


def _case(title):
    return next(case for case in shipped_cases() if case["title"].startswith(title))


def test_the_shipped_cases_pass_and_the_report_shows_published_figures_beside_ours(tmp_path):
    stdout = io.StringIO()
    call_command("validate", "--output", tmp_path / "report.txt", stdout=stdout)
    lines = [" ".join(line.split()) for line in stdout.getvalue().splitlines()]
    assert lines[-1] == "PASSED: 61 of 61 cases agree"
    assert f"NumPy {np.__version__}" in lines
    assert "u 8.33 mohm 8.3280 mohm agrees" in lines
    assert "u 26.1 uA/A 26.141 uA/A agrees" in lines
    assert "u 17.98 uA 18.0159 uA see note" in lines
    assert (tmp_path / "report.txt").read_text(encoding="utf-8") == stdout.getvalue()


@pytest.mark.parametrize(
    ("title", "change"),
    [
        ("10 kOhm", {"expect": {"u": 0.008328004052588 * 1.000002}}),
        ("10 kOhm", {"expect": {"dof": None}}),
        ("10 kOhm", {"expect": {"reported": {"U": "0.0170"}}}),
        ("10 kOhm", {"published": {"u": "8.32 mohm"}}),
        ("10 kOhm", {"request": {}}),
        ("10 kOhm", {"refused": ["unit"]}),
        (
            "Sum of four",
            {"expect": {"monte_carlo": {"interval": [-17, 17.2], "tolerance": {"interval": 0.05}}}},
        ),
        ("Exactly on", {"expect": {"conformity": {"verdict": "fail"}}}),
        ("Ambiguous comma", {"refused": ["another cause"]}),
    ],
)
def test_a_miss_exits_1_after_the_report(monkeypatch, title, change):
    cases = [_case("10 kg"), _case(title) | change]
    monkeypatch.setattr(validate, "shipped_cases", lambda: cases)
    stdout = io.StringIO()
    with pytest.raises(CommandError, match=f"1 of 2 cases missed: {title}") as error:
        call_command("validate", stdout=stdout)
    assert error.value.returncode == 1
    assert stdout.getvalue().endswith("FAILED: 1 of 2 cases agree\n")


def test_an_installation_without_cases_does_not_pass(monkeypatch):
    monkeypatch.setattr(validate, "shipped_cases", list)
    with pytest.raises(CommandError, match="no known-answer cases"):
        call_command("validate")


def test_json(monkeypatch):
    monkeypatch.setattr(validate, "shipped_cases", lambda: [_case("10 kOhm")])
    stdout = io.StringIO()
    call_command("validate", "--json", stdout=stdout)
    report = json.loads(stdout.getvalue())
    assert report["passed"] is True
    assert [figure["reference"] for figure in report["cases"][0]["published"]][1:] == ["8.33 mohm", "17 mohm"]


def test_a_report_that_cannot_be_saved_exits_2(monkeypatch, tmp_path):
    monkeypatch.setattr(validate, "shipped_cases", lambda: [_case("10 kOhm")])
    with pytest.raises(CommandError, match="Cannot write") as error:
        call_command("validate", "--output", tmp_path / "no" / "report.txt")
    assert error.value.returncode == 2
