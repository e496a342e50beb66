"""CPU time of the engine at and beyond its limits: python -m benchmarks.limits"""

import time
from collections.abc import Iterator
from typing import Any

from budgets.gum import BudgetError, evaluate


def _request(count: int, sign: str = "+", **more: Any) -> dict[str, Any]:
    inputs = [{"name": f"x{n}", "value": 1, "distribution": "normal", "standard": 0.01} for n in range(count)]
    return {"model": "y = " + sign.join(f"x{n}" for n in range(count)), "unit": "", "inputs": inputs, **more}


def _readings(count: int) -> dict[str, Any]:
    readings = [f"1.{n:06d} V" for n in range(count)]
    return {"model": "y = x", "unit": "V", "inputs": [{"name": "x", "readings": readings}]}


def requests() -> Iterator[tuple[str, dict[str, Any]]]:
    yield "The first request, which loads the libraries", _request(10)
    yield "10 inputs, first order", _request(10)
    yield "100 000 readings", _readings(100_000)
    yield "10 inputs, 1e7 trials", _request(10, monte_carlo={"trials": 10**7})
    yield "A product of 200 inputs, 1e6 trials", _request(200, "*", monte_carlo={"trials": 10**6})
    yield "201 inputs", _request(201)
    yield "1 000 000 readings", _readings(1_000_000)
    yield "1e8 trials", _request(10, monte_carlo={"trials": 10**8})
    yield "200 inputs, 1e7 trials", _request(200, monte_carlo={"trials": 10**7})
    yield "4000 nested brackets", _request(1, model="y = " + "(" * 4000 + "x0" + ")" * 4000)
    yield "A tower of powers", _request(1, model="y = x0 * 9**9**9**9")


def main() -> None:
    for title, request in requests():
        start, outcome = time.process_time(), "answered"
        try:
            evaluate(request)
        except BudgetError:
            outcome = "refused"
        print(f"{title:46}{outcome:10}{1000 * (time.process_time() - start):8.1f} ms")


if __name__ == "__main__":
    main()
