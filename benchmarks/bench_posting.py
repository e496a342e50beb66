"""How many readings a second the server stores from ten agents: `python -m benchmarks.bench_posting`.

DATABASE_URL names an empty PostgreSQL database, and CELERY_BROKER_URL a Redis. Exits 1 under 5000 a second.
"""

import os
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any
from uuid import uuid4

from bench_agent.courier import BATCH
from bench_agent.journal import now
from bench_agent.server import Server
from benchmarks.bench_lab import READINGS, served_lab, start_run

AGENTS, POINTS = 10, 15


class Agent:
    """Speaks through the agent's own client, with a backlog in hand."""

    def __init__(self, address: str, token: str) -> None:
        self.server, self.lease = Server(address, token), str(uuid4())
        instruments = [{"register": "STD-001"}, {"register": "M-0001"}]
        run = self.server.claim({"lease": self.lease, "simulated": True, "instruments": instruments})
        if not run:
            sys.exit("The server gave no run.")
        self.run, self.readings, applied = run["id"], list[dict[str, Any]](), 0.0
        for index, step in enumerate(run["steps"]):
            applied = float(step.get("value", applied))
            for _ in range(step.get("count", 0)):
                value = f"{random.gauss(applied, 1e-6):.7f}"
                taken = {
                    "value": value,
                    "overload": False,
                    "raw": value,
                    "taken_at": now(),
                    "simulated": True,
                }
                self.readings.append({"id": str(uuid4()), "step": index, **taken})

    def post(self) -> None:
        beaten = 0.0
        with closing(self.server):
            for start in range(0, len(self.readings), BATCH):
                if time.monotonic() - beaten > 1:
                    self.server.heartbeat(self.run, {"lease": self.lease, "step": 0})
                    beaten = time.monotonic()
                self.server.records(self.run, self.lease, self.readings[start : start + BATCH], [])


def main() -> int:
    if not (os.environ.get("DATABASE_URL") and os.environ.get("CELERY_BROKER_URL")):
        sys.exit(__doc__)
    with served_lab() as (demo, stage):
        from jobs import benches, budgeting
        from jobs.models import Bench, Budget, Reading

        tokens = []
        for number in range(AGENTS):
            tokens.append(benches.add_bench(bench := Bench(name=f"Bench {number}"), by=demo.admin))
            start_run(demo, bench, POINTS)
        stage.wait_for("an idle worker", lambda: not budgeting.owed().exists())
        agents = [Agent(stage.address, token) for token in tokens]
        began = time.perf_counter()
        with ThreadPoolExecutor(AGENTS) as threads:
            list(threads.map(Agent.post, agents))
        took, stored = time.perf_counter() - began, Reading.objects.count()
        print(f"{stored} readings from {AGENTS} agents in {took:.1f} s: {stored / took:.0f} a second")
        print(f"{Budget.objects.count()} of {AGENTS * POINTS} budgets were calculated meanwhile")
    return 0 if stored == AGENTS * POINTS * READINGS and stored / took >= 5000 else 1


if __name__ == "__main__":
    sys.exit(main())
