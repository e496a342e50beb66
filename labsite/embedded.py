"""The worker and its clock as threads of the server, for a lab on one machine."""

import threading
import time

from core.work import send
from labsite.celery import PERIODIC, app

_threads: list[threading.Thread] = []


def _work() -> None:
    worker = app.WorkController(
        pool_cls="solo", concurrency=1, without_heartbeat=True, without_mingle=True, without_gossip=True
    )
    worker.start()


def _keep_time() -> None:
    due = dict.fromkeys(PERIODIC, time.monotonic())
    while True:
        for task, seconds in PERIODIC.items():
            if due[task] <= time.monotonic():
                due[task] = time.monotonic() + seconds
                send(task)
        time.sleep(1)


def start(*, worker: bool = True) -> None:
    """The threads end with the process. Work that they leave half done is still owed in the database."""
    for target in [_work, _keep_time] if worker else [_keep_time]:
        thread = threading.Thread(target=target, name=target.__name__.strip("_"), daemon=True)
        thread.start()
        _threads.append(thread)


def is_working() -> bool:
    return bool(_threads) and all(thread.is_alive() for thread in _threads)
