"""The validation report: what ran, each figure beside its reference, and the outcome."""

import hashlib
import json
import platform
from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from budgets.text_report import table, wrapped
from budgets.validation.checking import RELATIVE, Case, Figure, Outcome

_LIBRARIES = ("GTC", "NumPy", "SciPy", "Pint", "pydantic")
_METHOD = (
    "Each case is a budget whose answer is known. A reference figure was computed unrounded, without "
    f"Etalon. Ours must match it to {RELATIVE:g} relative; a Monte Carlo figure within the stated sampling "
    "noise; a reported figure or a verdict exactly. A published figure is as its source prints it. Ours "
    "must round to it, unless a note explains the difference. Bad input must be refused with its cause. "
    "This report covers the calculation of budgets only."
)


def installation(cases: list[Case], now: datetime) -> dict[str, str]:
    return {
        "Run at": f"{now:%Y-%m-%d %H:%M %Z}",
        "Computer": f"{platform.node()}, {platform.platform()}",
        "Etalon": _version("etalon-lab"),
        "Python": platform.python_version(),
        **{name: _version(name) for name in _LIBRARIES},
        "SHA-256 of the cases": hashlib.sha256(json.dumps(cases, sort_keys=True).encode()).hexdigest(),
    }


def _version(distribution: str) -> str:
    try:
        return version(distribution)
    except PackageNotFoundError:
        return "not installed as a package"


def as_data(facts: dict[str, str], outcomes: list[Outcome]) -> dict[str, Any]:
    return {
        "passed": all(outcome.passed for outcome in outcomes),
        "installation": facts,
        "cases": [{"passed": outcome.passed, **asdict(outcome)} for outcome in outcomes],
    }


def as_text(facts: dict[str, str], outcomes: list[Outcome]) -> str:
    passed = sum(outcome.passed for outcome in outcomes)
    verdict = f"{'PASSED' if passed == len(outcomes) else 'FAILED'}: {passed} of {len(outcomes)} cases agree"
    parts = [
        ["Validation of Etalon's uncertainty calculation"],
        table([*facts.items(), ("Outcome", verdict)]),
        wrapped(_METHOD, ""),
        *(list(_case(number, outcome)) for number, outcome in enumerate(outcomes, 1)),
        [verdict],
    ]
    return "\n\n".join("\n".join(lines) for lines in parts)


def _case(number: int, outcome: Outcome) -> Iterator[str]:
    yield f"{number}. {outcome.title}: {'pass' if outcome.passed else 'MISS'}"
    yield from wrapped(outcome.source, "   Source: ")
    first = outcome.expected[0]
    if first.name == "refusal":
        yield from wrapped(f"Expected {first.reference}, and got: {first.ours}", "   ")
        return
    rows = [
        *_rows("Published", outcome.published, "see note" if outcome.note else "MISS"),
        *_rows(f"Reference ({outcome.unit})" if outcome.unit else "Reference", outcome.expected, "MISS"),
    ]
    yield from (f"   {line}" for line in table(rows))
    yield from wrapped(outcome.note, "   Note: ")


def _rows(heading: str, figures: list[Figure], otherwise: str) -> list[tuple[str, str, str, str]]:
    rows = [
        (f.name.replace("_", " "), f.reference, f.ours, "agrees" if f.agrees else otherwise) for f in figures
    ]
    return [("", heading, "Ours", ""), *rows] if rows else []
