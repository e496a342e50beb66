"""Plans 200 mixed points on the demo's register, with all its methods. Exits 1 if that takes 5 s or more."""

import os
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from typing import Any

import django

LIMIT = 5  # s
TURNS = 3
# Function, frequency, the kinds of device in turn, and the values from which ten points each step down.
SPOTS = [
    ("DCV", None, ["meter", "source"], ["0.1", "1", "10", "100"]),
    ("ACV", "1000", ["meter", "source"], ["0.2", "2", "10"]),
    ("DCI", None, ["source", "meter"], ["1e-3", "0.1", "1"]),
    ("DCI", None, ["source"], ["1e-11", "1e-9", "10"]),
    ("ACI", "1000", ["source", "meter"], ["0.05"]),
    ("OHMF", None, ["meter", "fixed"], ["100", "10000"]),
    ("OHM", None, ["fixed"], ["1e9", "1e12"]),
    ("SQV", "1000", ["source"], ["1", "10"]),
]


def questions() -> list[Any]:
    """No two have the same value, so that no point is answered from another's budget."""
    from budgets.planner.prediction import Question
    from instruments.functions import Function, Setting
    from instruments.models import Kind

    points = [
        (Function(function), Decimal(value) * (100 - step) / 100, hertz, Kind(kinds[step % len(kinds)]))
        for step in range(10)
        for function, hertz, kinds, values in SPOTS
        for value in values
    ]
    assert len({point[:2] for point in points}) == 200
    return [
        Question(
            setting=Setting(function, value, Decimal(hertz) if hertz else None),
            device_kind=kind,
            tolerance=value / 5000,
            typed={"stability": "2 ppm"},
        )
        for function, value, hertz, kind in points
    ]


def turn(asked: list[Any], *, with_advice: bool = False) -> tuple[float, Counter[str]]:
    """With a new planner, which reads the register anew. Returns the CPU time, and the options by method."""
    from django.db import connection
    from django.test.utils import CaptureQueriesContext

    from budgets.planner import Planner
    from budgets.planner.advice import advice_for
    from core.models import Lab

    with CaptureQueriesContext(connection) as queries:
        wall, cpu = time.perf_counter(), time.process_time()
        planner = Planner(Lab.current().today())
        rankings = [planner.answer(each) for each in asked]
        served = [each.best for each in rankings if each.best]
        advice = sum(len(advice_for(best, planner.register)) for best in served) if with_advice else 0
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    methods = Counter(option.procedure.slug for each in rankings for option in each.options)
    print(
        f"  {cpu:.2f} s CPU, {wall:.2f} s wall: {len(served)} points served, {methods.total()} options, "
        f"{sum(len(each.refused) for each in rankings)} refusals, {advice} pieces of advice, "
        f"{len(queries)} queries"
    )
    return cpu, methods


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"ETALON_DATA": folder, "DJANGO_SETTINGS_MODULE": "labsite.settings"}
        django.setup()
        from budgets.models import Procedure
        from instruments.models import Instrument
        from labsite.demo import lab

        lab.open_demo()
        asked, standards = questions(), Instrument.objects.filter(is_standard=True).count()
        print(f"{len(Procedure.current())} methods and {standards} standards.")
        print("One point, which also loads the engine's libraries, as a server does once:")
        turn(asked[:1])
        print("Ranking:")
        turns = [turn(asked) for _ in range(TURNS)]
        print("  " + ", ".join(f"{slug} {count}" for slug, count in turns[0][1].most_common()))
        print("With advice for each point's best option:")
        for _ in range(TURNS):
            turn(asked, with_advice=True)
        print("Ranking for every kind of device at once:")
        for _ in range(TURNS):
            turn([replace(each, device_kind=None) for each in asked])
    return int(max(cpu for cpu, _ in turns) >= LIMIT)


if __name__ == "__main__":
    sys.exit(main())
