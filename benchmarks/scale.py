"""A large lab on PostgreSQL, beside one of a tenth its size: `python -m benchmarks.scale FOLDER [PART ...]`.

DATABASE_URL names any database of a server on which it may create others, and CELERY_BROKER_URL a Redis.
The labs are filled once, and kept in FOLDER and the databases etalon_large and etalon_tenth.
The parts are pages, crowd and workers. It exits 1 if one misses its target.
"""

import json
import os
import random
import statistics
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from uuid import uuid4

import django
import httpx
import psycopg

from bench_agent.server import Server
from benchmarks import large_lab
from benchmarks.bench_lab import free_port

SLOWEST, GROWTH, SPEED_UP = 0.150, 1.5, 1.6
TURNS = int(os.environ.get("TURNS", 40))
PEOPLE, AGENTS, THINKING, BATCH = 20, 10, 2.0, 300
# Each page, and who asks. A word in braces is drawn anew for each request.
PAGES = {
    "/jobs/": "technician",
    "/jobs/?state=open": "technician",
    "/jobs/?page=20": "technician",
    "/jobs/?q={serial}": "technician",
    "/certificates/": "technician",
    "/certificates/?q={serial}": "technician",
    "/instruments/": "technician",
    "/instruments/?q={serial}": "technician",
    "/customers/": "technician",
    "/models/": "technician",
    "/audit/": "quality",
    "/search/?q={job_number}": "technician",
    "/search/?q={serial}": "technician",
    "/search/?q={word}": "technician",
    "/jobs/{job}/": "technician",
    "/jobs/{open_job}/": "technician",
    "/jobs/points/{point}/": "technician",
    "/jobs/{in_review}/review/": "quality",
    "/instruments/1/": "technician",
    "/instruments/1/drift/": "technician",
    "/instruments/{device}/": "technician",
    "/customers/{customer}/": "technician",
    "/?technician": "technician",
    "/?quality": "quality",
    "/due/": "technician",
}
DRAWN = {
    "serial": "SELECT substr(serial, 4, 6) FROM instruments_instrument WHERE number LIKE 'D-%'",
    "device": "SELECT id FROM instruments_instrument WHERE number LIKE 'D-%'",
    "customer": "SELECT id FROM instruments_customer",
    "word": "SELECT split_part(name, ' ', 1) FROM instruments_customer",
    "job_number": "SELECT number FROM jobs_job",
    "job": "SELECT id FROM jobs_job WHERE state = 'issued'",
    "open_job": "SELECT id FROM jobs_job WHERE state = 'measuring'",
    "in_review": "SELECT id FROM jobs_job WHERE state = 'in_review'",
    "point": "SELECT id FROM jobs_point",
}


class Lab:
    def __init__(self, folder: Path, name: str, share: float, stack: ExitStack) -> None:
        self.folder, self.stack = folder / name, stack
        url = urlsplit(os.environ["DATABASE_URL"])._replace(path=f"/etalon_{name}").geturl()
        self.env = {
            "DATABASE_URL": url,
            "ETALON_DATA": str(self.folder),
            "ETALON_QUEUE": f"etalon-{uuid4().hex}",
        }
        if not self.folder.exists():
            with psycopg.connect(os.environ["DATABASE_URL"], autocommit=True) as server:
                server.execute(f"CREATE DATABASE etalon_{name}")
            subprocess.run(
                [sys.executable, "-m", "benchmarks.large_lab", str(share)],
                env=os.environ | self.env,
                check=True,
            )
        with psycopg.connect(url) as database:
            self.drawn = {key: [row[0] for row in database.execute(query)] for key, query in DRAWN.items()}
        self.address = f"http://127.0.0.1:{(port := free_port())}"
        stack.enter_context(self.process("serve", "--port", str(port)))
        self.people = {name: self.logged_in(name) for name in ("technician", "quality")}

    @contextmanager
    def process(self, *arguments: str) -> Iterator[None]:
        with (self.folder / f"{arguments[0]}.log").open("a") as log:
            command = [sys.executable, "-m", "labsite", *arguments]
            process = subprocess.Popen(command, env=os.environ | self.env, stdout=log, stderr=log)
        try:
            yield
        finally:
            process.terminate()
            process.wait()

    def logged_in(self, name: str) -> httpx.Client:
        browser = self.stack.enter_context(httpx.Client(base_url=self.address, trust_env=False, timeout=120))
        while not browser.cookies:
            with suppress(httpx.TransportError):
                browser.get("/accounts/login/")
            time.sleep(0.1)
        password = json.loads((self.folder / "demo" / "passwords.json").read_bytes())[name]
        typed = {"username": name, "password": password, "csrfmiddlewaretoken": browser.cookies["csrftoken"]}
        assert browser.post("/accounts/login/", data=typed).status_code == 302
        return browser

    def visit(self, page: str, browser: httpx.Client | None = None) -> tuple[float, int]:
        """A search that leads to a record is timed with that record's page."""
        address = page.format(**{key: random.choice(values) for key, values in self.drawn.items()})
        began = time.perf_counter()
        answer = (browser or self.people[PAGES[page]]).get(address, follow_redirects=True)
        return time.perf_counter() - began, answer.status_code


def p95(times: list[float]) -> float:
    return statistics.quantiles(times, n=20, method="inclusive")[-1]


def pages(large: Lab, tenth: Lab) -> bool:
    """The two labs take turns, one request at a time."""
    print("Page | median, ms | 95 %, ms | of a tenth | ratio")
    misses = 0
    for page in (each for each in PAGES if os.environ.get("ONLY", "") in each):
        visits = [[lab.visit(page) for lab in (large, tenth)] for _ in range(TURNS + 6)][6:]
        assert {status for pair in visits for _, status in pair} == {200}, page
        own, other = ([pair[side][0] for pair in visits] for side in (0, 1))
        misses += (is_miss := p95(own) > min(SLOWEST, GROWTH * p95(other)))
        figures = [f"{1000 * each:.0f}" for each in (statistics.median(own), p95(own), p95(other))]
        print(page, *figures, f"{p95(own) / p95(other):.2f}{' MISS' * is_miss}", sep=" | ", flush=True)
    return not misses


def _await_budgets() -> None:
    from jobs import budgeting

    while budgeting.owed().exists():
        time.sleep(0.1)


def _agent(address: str, token: str) -> int:
    """A whole run, at a reading each quarter of a second, which is as often as the real agent posts."""
    with closing(Server(address, token)) as server:
        lease, instruments = str(uuid4()), [{"register": "STD-001"}, {"register": "M-0001"}]
        run: Any = server.claim({"lease": lease, "simulated": True, "instruments": instruments})
        for count, reading in enumerate(readings := large_lab.readings_for(run["steps"])):
            if count % 4 == 0:
                server.heartbeat(run["id"], {"lease": lease, "step": reading["step"]})
            server.records(run["id"], lease, [reading], [])
            time.sleep(0.25)
        server.finish(
            run["id"], {"lease": lease, "outcome": "done", "message": "", "standby_confirmed": True}
        )
    return len(readings)


def crowd(large: Lab, demo: Any) -> bool:
    from jobs import benches
    from jobs.models import Bench, Budget, Reading
    from labsite.demo import jobs

    tokens, made, is_over = [], [], threading.Event()
    for _ in range(AGENTS):
        tokens.append(benches.add_bench(bench := Bench(name=f"Bench {uuid4().hex[:8]}"), by=demo.admin))
        made.append(large_lab.received(demo))
        jobs.start_run(made[-1], bench, demo.technician)

    def work(role: str, browser: httpx.Client) -> list[tuple[float, int]]:
        """Every fifth act stores something."""
        seen = []
        while not is_over.wait(random.expovariate(1 / THINKING)):
            seen.append(
                large.visit(random.choice([page for page, who in PAGES.items() if who == role]), browser)
            )
            if len(seen) % 5 == 0:
                typed = {
                    "name": f"Invented {uuid4()}",
                    "address": "Here",
                    "csrfmiddlewaretoken": browser.cookies["csrftoken"],
                }
                answer = browser.post("/customers/add/", data=typed)
                seen.append(
                    (
                        answer.elapsed.total_seconds(),
                        200 if answer.status_code == 302 else -answer.status_code,
                    )
                )
        return seen

    roles = ["quality"] * 4 + ["technician"] * (PEOPLE - 4)
    browsers = list(map(large.logged_in, roles))
    with large.process("worker"), large.process("beat"), ThreadPoolExecutor(PEOPLE + AGENTS) as threads:
        _await_budgets()
        people, began = threads.map(work, roles, browsers), time.perf_counter()
        try:
            posted = sum(threads.map(_agent, [large.address] * AGENTS, tokens))
        finally:
            is_over.set()
        took, seen = time.perf_counter() - began, [each for some in people for each in some]
        _await_budgets()
    stored, budgets = (kind.objects.filter(point__job__in=made).count() for kind in (Reading, Budget))
    times, statuses = [each for each, _ in seen], Counter(status for _, status in seen)
    print(f"{PEOPLE} people and {AGENTS} agents for {took:.0f} s. Pages, by status: {dict(statuses)}.")
    print(f"Median {1000 * statistics.median(times):.0f} ms, 95 % within {1000 * p95(times):.0f} ms.")
    print(f"Readings posted: {posted}, stored: {stored}. Budgets: {budgets}.")
    return set(statuses) == {200} and posted == stored and budgets == AGENTS * large_lab.POINTS


def workers(large: Lab, demo: Any) -> bool:
    """The same batch, in turns by one worker process and by two, after a batch that warms them."""
    from django.db import transaction

    from jobs import budgeting
    from jobs.models import Point

    made = [large_lab.measured(demo, 30) for _ in range(BATCH // 30)]
    points, warmer = Point.objects.filter(job__in=made), iter(range(1, 100))

    def batch(jobs: list[Any]) -> float:
        began = time.perf_counter()
        with transaction.atomic():
            # A wider excursion changes every budget, so each is evaluated anew.
            high = 26 + Decimal(next(warmer)) / 100
            type(jobs[0]).objects.filter(pk__in=[job.pk for job in jobs]).update(temperature_high=high)
            budgeting.owe_budgets(points.filter(job__in=jobs))
        _await_budgets()
        return time.perf_counter() - began

    times: dict[int, list[float]] = {1: [], 2: []}
    for count in (1, 2, 1, 2):
        with large.process("worker", f"--concurrency={count}", "--loglevel=WARNING"):
            batch(made[:1])
            times[count].append(batch(made))
        assert not points.exclude(problem="").exists()
    ratio = sum(times[1]) / sum(times[2])
    for count, took in times.items():
        print(f"{BATCH} budgets by {count}: {', '.join(f'{each:.1f} s' for each in took)}")
    print(f"Two workers are {ratio:.2f} times as fast as one.")
    return ratio >= SPEED_UP


def main(folder: str = "", *parts: str) -> int:
    if not (folder and os.environ.get("DATABASE_URL") and os.environ.get("CELERY_BROKER_URL")):
        sys.exit(__doc__)
    parts, outcomes = parts or ("pages", "crowd", "workers"), []
    with ExitStack() as stack:
        large = Lab(Path(folder), "large", 1, stack)
        if "pages" in parts:
            outcomes.append(pages(large, Lab(Path(folder), "tenth", 0.1, stack)))
        os.environ |= large.env | {"DJANGO_SETTINGS_MODULE": "labsite.settings"}
        django.setup()
        from labsite.demo import lab

        outcomes += [part(large, lab.open_demo()) for part in (crowd, workers) if part.__name__ in parts]
    return int(not all(outcomes))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
