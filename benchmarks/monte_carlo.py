"""Monte Carlo for a whole job, side by side: python -m benchmarks.monte_carlo

Exits 1 if a target is missed or a contender's figures are wrong. docs/performance.md has the method.
"""

import math
import os
import platform
import resource
import sys
import time
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib.metadata import version
from multiprocessing import get_context

from benchmarks.contenders import CONTENDERS
from benchmarks.shunt_job import Point, points

POINTS_IN_A_TURN = 10
TIMES_FASTER_THAN = {"Suncal": 10, "Tuned NumPy, drawing afresh": 3}
MOST_MEGABYTES = 500


@dataclass
class Tally:
    seconds: float = 0
    megabytes: float = 0
    figures: list[tuple[float, float]] = field(default_factory=list)


def take_turn(name: str, turn: list[Point], trials: int) -> Tally:
    tally = Tally()
    for point in turn:
        run = CONTENDERS[name](point, trials)
        start = time.process_time()
        tally.figures.append(run())
        tally.seconds += time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    tally.megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    return tally


def race(job: list[Point], trials: int) -> dict[str, Tally]:
    """Each in its own process, and in turns, so that other load on the machine falls on all alike."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    tallies = {name: Tally() for name in CONTENDERS}
    with ExitStack() as stack:
        workers = {
            name: stack.enter_context(ProcessPoolExecutor(1, get_context("spawn"))) for name in CONTENDERS
        }
        for name, worker in workers.items():
            # Loads the libraries. Etalon keeps no more from it than the first thirtieth of its samples.
            worker.submit(take_turn, name, job[:1], 1000).result()
        for start in range(0, len(job), POINTS_IN_A_TURN):
            for name, worker in workers.items():
                turn = worker.submit(take_turn, name, job[start : start + POINTS_IN_A_TURN], trials).result()
                tallies[name].seconds += turn.seconds
                tallies[name].megabytes = turn.megabytes
                tallies[name].figures += turn.figures
    return tallies


def faults(job: list[Point], trials: int, tallies: dict[str, Tally]) -> list[str]:
    ours, noise = tallies["Etalon"], 8 / math.sqrt(trials)
    found = [
        f"{name} disagrees by more than sampling noise."
        for name, tally in tallies.items()
        if not all(
            math.isclose(u, point.u, rel_tol=noise) and math.isclose(width, our_width, rel_tol=noise)
            for point, (u, width), (_, our_width) in zip(job, tally.figures, ours.figures, strict=True)
        )
    ]
    for name, times in TIMES_FASTER_THAN.items():
        if tallies[name].seconds < times * ours.seconds:
            found.append(f"Etalon is not {times} times as fast as {name}.")
    if ours.megabytes >= MOST_MEGABYTES:
        found.append(f"Etalon takes {MOST_MEGABYTES} MB or more.")
    return found


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=200)
    parser.add_argument("--trials", type=int, default=1_000_000)
    options = parser.parse_args()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "Suncal", "MetroloPy"))
    print(f"{options.points} points, {options.trials} trials each")
    print(f"Python {platform.python_version()} on {platform.machine()}; {libraries}\n")
    job = points(options.points)
    tallies = race(job, options.trials)
    print(f"{'':34}{'CPU ms a point':>16}{'× Etalon':>10}{'peak MB':>9}")
    for name, tally in tallies.items():
        each, ratio = 1000 * tally.seconds / len(job), tally.seconds / tallies["Etalon"].seconds
        print(f"{name:34}{each:16.1f}{ratio:10.1f}{tally.megabytes:9.0f}")
    found = faults(job, options.trials, tallies)
    print("", *found or ["All agree within sampling noise, and the targets are met."], sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
