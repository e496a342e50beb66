"""Time and peak memory of the table reader: `python benchmarks/tables.py [ROWS ...]`."""

import argparse
import io
import random
import time
import tracemalloc
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta

from openpyxl import Workbook

from core.tables import read_table

DAY = (datetime.now(UTC) - timedelta(days=3)).date()
HEADER = ("Time", "Reading (mV)", "Temperature (°C)")


def log(count: int) -> Iterator[tuple[str, str, str]]:
    noise = random.Random(1)
    start = datetime.fromisoformat(f"{DAY} 00:00")
    for second in range(count):
        moment = start + timedelta(seconds=second)
        yield str(moment), f"{noise.gauss(1000, 0.01):.5f}", f"{noise.gauss(23, 0.1):.2f}"


def pasted_column(count: int) -> bytes:
    return "\n".join(reading.replace(".", ",") for _, reading, _ in log(count)).encode()


def csv_log(count: int) -> bytes:
    return "\n".join(",".join(row) for row in (HEADER, *log(count))).encode()


def aligned_log(count: int) -> bytes:
    return "\n".join("".join(cell.ljust(22) for cell in row) for row in (HEADER, *log(count))).encode()


def xlsx_log(count: int) -> bytes:
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(HEADER)
    for moment, reading, temperature in log(count):
        sheet.append([datetime.fromisoformat(moment), float(reading), float(temperature)])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def measure(make: Callable[[int], bytes], count: int) -> str:
    content = make(count)
    start = time.process_time()
    table = read_table(content)
    seconds = time.process_time() - start
    if len(table.lines) != count or any(column.kind == "text" for column in table.columns):
        raise SystemExit(f"{make.__name__} was misread.")
    del table
    # Tracing slows the reader, so memory takes a run of its own.
    tracemalloc.start()
    read_table(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{make.__name__:14} {count:9} rows {seconds:7.2f} s of CPU {peak / 1e6:7.1f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="*", default=[10_000, 100_000])
    counts = parser.parse_args().rows
    for make in (pasted_column, csv_log, aligned_log, xlsx_log):
        for count in counts:
            print(measure(make, count), flush=True)


if __name__ == "__main__":
    main()
