"""An invented certificate on the lab's own letterhead, to show its settings. Nothing of it is stored."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from budgets import gum
from certificates import conformity, printed, snapshot
from certificates.languages import Language
from certificates.models import Wording
from certificates.style import passages
from core.models import Lab
from core.quantities import plain, shift
from instruments.functions import Function
from jobs.agreement import Rule
from jobs.models import Job, Stage

_AGREED = {"decision_rule": Rule.GUARD_BAND, "specification": "Example DMM-1, 1 year"}


class Spot(NamedTuple):
    function: Function
    range: Decimal
    value: Decimal


def spots(count: int) -> Iterator[Spot]:
    """No two alike, on three ranges of each of two functions."""
    ranges = [(Function.DCV, power) for power in (-1, 0, 1)] + [(Function.OHMF, power) for power in (2, 3, 4)]
    for index, (function, power) in enumerate(ranges):
        own = len(range(index, count, len(ranges)))
        for step in range(own):
            share = 1 - Decimal((own - 1 - step) * (100 // own)) / 100
            yield Spot(function, shift(Decimal(1), power), shift(share, power))


def _point(number: int, spot: Spot, day: str, words: Language) -> dict[str, Any]:
    unit, digit = spot.function.unit, shift(spot.range, -7)
    readings = [spot.value + digit * (number * 37 % 150 - 70 + step) for step in (0, 3, 1, -2, 2)]

    def term(name: str, label: str, digits: int) -> dict[str, str]:
        size = {"distribution": "rectangular", "half_width": f"{plain(digits * digit)} {unit}"}
        return {"name": name, "label": label, "value": f"0 {unit}", **size}

    request = {
        "model": "E = X + dX_res - (S + dS_spec)",
        "unit": unit,
        "inputs": [
            {
                "name": "X",
                "label": "Mean of the readings",
                "readings": [f"{each:f} {unit}" for each in readings],
            },
            term("dX_res", "Resolution of the meter", 1),
            {"name": "S", "label": "Calibrator's setting", "value": f"{plain(spot.value)} {unit}"},
            term("dS_spec", "Calibrator's specification", 30),
        ],
        "tolerance": Job(**_AGREED).tolerance_request(200 * digit, unit),
    }
    standard = {
        "number": "STD-1",
        "model": "Example CAL-1",
        "description": "Multifunction calibrator",
        "serial": "0001",
        "issuer": "Example Institute",
        "certificate": "EX-1",
        "calibrated_on": day,
        "source": {"record": "", "id": 0},
    }
    point = {
        "method": "meter-direct",
        "function": spot.function.value,
        "quantity": words.word(str(spot.function.label)),
        "stage": Stage.FOUND.value,
        "unit": unit,
        "range": plain(spot.range),
        "has_range": True,
        "applied": plain(spot.value),
        "request": request,
        "result": gum.evaluate(request),
        "indication": "X",
        "origins": {
            "X": {"source": "readings", "role": "device", "series": "device"},
            "S": {"source": "setting"},
            **{name: {"source": "formula"} for name in ("dX_res", "dS_spec")},
        },
        "readings": [{"series": "device", "value": plain(each), "excluded": None} for each in readings],
        "standards": [standard],
        "days": [day],
        **dict.fromkeys(("twin", "frequency", "scope")),
        **{key: [] for key in ("settings", "stated", "left_out")},
    }
    return point | {"printed": printed.figures(point, words)}


def certificate(
    lab: Lab, wording: Wording, number: str, at: Sequence[Spot], *, annex: bool
) -> dict[str, Any]:
    words, day = Language(wording.language), str(lab.today())
    points = [_point(index, spot, day, words) for index, spot in enumerate(at)]
    return {
        "format": snapshot.FORMAT,
        "language": words.code,
        "sample": True,
        "certificate": number,
        "lab": snapshot.letterhead(lab),
        "wording": passages.printed(wording),
        "customer": {"name": "Example Customer", "address": "1 Example Street"},
        "job": "J-0000-0000",
        "device": {
            "description": words.word("8½-digit multimeter"),
            "kind": "meter",
            "maker": "Example",
            "type": "DMM-1",
            "serial": "0002",
            "number": "M-1",
            "condition": "…",
        },
        "received_on": day,
        "procedure": {
            "method": "meter-direct",
            "version": 1,
            "title": words.word("A meter against a calibrator"),
            "coverage_probability": 0.9545,
        },
        "conditions": {
            "temperature": ["22.6", "23.4"],
            "humidity": ["41", "47"],
            "setup": "…",
            "hygrometers": [],
        },
        "adjustments": [],
        "conformity": conformity.agreed(Job(**_AGREED)),
        "due": conformity.due("1 year", points, words),
        "annex": annex,
        "measured_by": "…",
        "points": points,
    }
