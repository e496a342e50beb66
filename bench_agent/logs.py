"""Progress on the console, and the same with all wire traffic in the state folder."""

import logging
import queue
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler, QueueListener, RotatingFileHandler
from pathlib import Path

from bench_agent.outbox import StateError


@contextmanager
def logging_to(folder: Path) -> Iterator[None]:
    try:
        file = RotatingFileHandler(folder / "wire.log", maxBytes=10_000_000, backupCount=5, encoding="utf-8")
    except OSError as error:
        raise StateError(f"The state folder {folder} cannot be used: {error}.") from error
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s"))

    progress, trouble = logging.StreamHandler(sys.stdout), logging.StreamHandler(sys.stderr)
    progress.addFilter(lambda record: record.levelno < logging.WARNING)
    trouble.setLevel(logging.WARNING)
    for handler in (progress, trouble):
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
    # A console can block (text selected on Windows, a full pipe), and must not freeze a live bench.
    lines: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    console = QueueHandler(lines)
    console.setLevel(logging.INFO)
    printer = QueueListener(lines, progress, trouble, respect_handler_level=True)

    logger = logging.getLogger("bench_agent")
    logger.setLevel(logging.DEBUG)
    logger.addHandler(file)
    logger.addHandler(console)
    printer.start()
    try:
        yield
    finally:
        logger.removeHandler(file)
        logger.removeHandler(console)
        file.close()
        printer.stop()
