"""A demo lab in a folder of its own, served as in use, for the benchmarks of a bench."""

import os
import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

import django
import httpx

READINGS = 1000  # of a point: the most that a procedure may ask for


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return int(taken.getsockname()[1])


def _answers(address: str) -> bool:
    with suppress(httpx.TransportError):
        return httpx.get(f"{address}/healthz", trust_env=False).is_success
    return False


@contextmanager
def served_lab() -> Iterator[tuple[Any, Any]]:
    """Yields the demo and its stage. DATABASE_URL and CELERY_BROKER_URL hold as for any lab."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        os.environ |= {"ETALON_DATA": folder, "DJANGO_SETTINGS_MODULE": "labsite.settings"}
        django.setup()
        from budgets.procedures import services as procedures
        from labsite.demo import lab
        from labsite.demo.stage import Stage

        demo, port = lab.open_demo(), free_port()
        text = procedures.built_in()["meter-direct"]
        # 0.5 NPLC with autozero is 20 ms on 50 Hz mains. No rest, as the simulators keep real time.
        for old, new in {
            '"meter-direct"': '"benchmark"',
            "readings = 10": f"readings = {READINGS}",
            'nplc = "200"': 'nplc = "0.5"',
            'valid_seconds = 86400, when = { models = ["3458A"] }': "when = { models = [] }",
        }.items():
            text = text.replace(old, new)
        procedures.load(text, by=demo.quality)
        procedures.approve(_procedure().pk, by=demo.quality)
        stage = Stage(f"http://127.0.0.1:{port}", Path(folder), stack)
        stage.spawn("server", "labsite", "serve", "--port", str(port))
        if os.environ.get("CELERY_BROKER_URL"):
            stage.spawn("worker", "labsite", "worker", "--concurrency=1")
        stage.wait_for("the server", lambda: _answers(stage.address))
        yield demo, stage


def _procedure() -> Any:
    from budgets.models import Procedure

    return Procedure.objects.get(slug="benchmark")


def start_run(demo: Any, bench: Any, points: int) -> Any:
    """Of a new job, with that many points just under 10 V DC."""
    from datetime import timedelta

    from core.models import Lab
    from instruments.models import Instrument
    from jobs import point_entry, runs, workflow
    from jobs.models import Job, Point
    from labsite.demo.register import BENCH_METER, CALIBRATOR

    by, named = demo.technician, Instrument.objects.get
    job = Job(device=named(number=BENCH_METER), procedure=_procedure(), received_on=Lab.current().today())
    job.condition = "Invented"
    workflow.receive(job, {"calibrator": named(number=CALIBRATOR)}, by=by)
    wanted = [Point(function="DCV", range=Decimal(10), value=10 - Decimal(n) / 100) for n in range(points)]
    point_entry.add_points(job.pk, wanted, by=by)
    warm = dict.fromkeys(job.instruments, timedelta(days=1))
    return runs.start(job.pk, bench, [point.pk for point in wanted], by=by, powered=warm)
