"""Progress on the console, and the same with all wire traffic in the state folder."""

import logging
import queue
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging.handlers import QueueHandler, QueueListener, RotatingFileHandler
from pathlib import Path
from typing import TextIO

from bench_agent.outbox import StateError


class _WireLog(RotatingFileHandler):
    def shouldRollover(self, record: logging.LogRecord) -> bool:
        # Lines are written between a reply and the next command, and the usual test takes longer than that.
        return self.stream is not None and self.stream.tell() > self.maxBytes


@contextmanager
def logging_to(folder: Path) -> Iterator[None]:
    try:
        file = _WireLog(folder / "wire.log", maxBytes=10_000_000, backupCount=5, encoding="utf-8")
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
    # A closed pipe or a full disk would otherwise print a traceback for each line.
    raising, logging.raiseExceptions = logging.raiseExceptions, False
    printer.start()
    try:
        yield
    finally:
        logger.removeHandler(file)
        logger.removeHandler(console)
        with suppress(OSError):
            file.close()
        printer.stop()
        logging.raiseExceptions = raising
        _give_up_if_broken(progress)
        _give_up_if_broken(trouble)


def _give_up_if_broken(handler: "logging.StreamHandler[TextIO]") -> None:
    # Python would try the stream again as it exits, and change the exit status to 120.
    try:
        handler.flush()
    except OSError:
        with suppress(OSError):
            handler.stream.close()
