"""Time and peak memory of `etalon import readings`: `python -m benchmarks.imports [ROWS ...]`.

Each import is a process of its own on a new SQLite lab, timed from its start to its end.
"""

import argparse
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from benchmarks.tables import DAY, HEADER, csv_log, log, xlsx_log

NEW_LAB = f"""
from decimal import Decimal
from labsite import opening
opening.open_lab()
from budgets.models import Procedure
from core.models import User
from instruments.models import Instrument, InstrumentModel
from jobs.models import Job, Point
User.objects.create(username="technician", name="Technician", is_technician=True)
model = InstrumentModel.objects.create(maker="HP", name="3458A", description="Multimeter", kind="meter")
device = Instrument.objects.create(number="M-1", model=model, serial="1")
procedure = Procedure.objects.get(slug="meter-direct")
job = Job.objects.create(number="J-1", device=device, procedure=procedure, received_on="{DAY}")
Point.objects.create(job=job, function="DCV", range=Decimal(1), value=Decimal(1))
"""


def column(count: int) -> bytes:
    return "\n".join([HEADER[1], *(reading.replace(".", ",") for _, reading, _ in log(count))]).encode()


def etalon(data: Path, *arguments: str) -> str:
    env = os.environ | {"ETALON_DATA": str(data), "DATABASE_URL": "", "CELERY_BROKER_URL": ""}
    # An installation keeps its compiled modules, whatever this shell says.
    env |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(data.with_name("compiled"))}
    start = time.perf_counter()
    command = [sys.executable, "-m", "labsite", *arguments]
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        printed = process.stdout.read().decode() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(printed)
    seconds, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    return f"{seconds:5.1f} s ({cpu:4.1f} s of CPU) {usage.ru_maxrss / 1e3:4.0f} MB"


def measure(empty: Path, make: Callable[[int], bytes], count: int) -> str:
    data = shutil.copytree(empty, empty.with_name(f"{make.__name__}-{count}"))
    (data / "table").write_bytes(make(count))
    command = ["import", "readings", str(data / "table"), "--for", "J-1"]
    command += ["--date", str(DAY)] if make is column else []
    first, again = etalon(data, *command), etalon(data, *command)
    with closing(sqlite3.connect(data / "etalon.sqlite3")) as database:
        if database.execute("SELECT COUNT(*) FROM jobs_reading").fetchone() != (count,):
            raise SystemExit(f"{make.__name__} was not stored once.")
    return f"{make.__name__:8} {count:7} rows {first}; repeated {again}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="*", default=[10, 10_000, 100_000])
    counts = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        empty = Path(folder) / "empty"
        etalon(empty, "shell", "--command", NEW_LAB)
        measure(empty, xlsx_log, 2)  # compiles the modules
        for make in (column, csv_log, xlsx_log):
            for count in counts:
                print(measure(empty, make, count), flush=True)


if __name__ == "__main__":
    main()
