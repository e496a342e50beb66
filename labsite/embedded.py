"""The worker and its clock as threads of the server, for a lab on one machine."""

import threading
import time

from django.db import connections

from core.work import wake
from labsite.celery import SWEEP_SECONDS, app

_threads: list[threading.Thread] = []


def _work() -> None:
    worker = app.WorkController(
        pool_cls="solo", concurrency=1, without_heartbeat=True, without_mingle=True, without_gossip=True
    )
    worker.start()


def _keep_time() -> None:
    while True:
        wake("labsite.sweep")
        connections.close_all()
        time.sleep(SWEEP_SECONDS)


def start(*, worker: bool = True) -> None:
    """The threads end with the process. Work that they leave half done is still owed in the database."""
    for target in [_work, _keep_time] if worker else [_keep_time]:
        thread = threading.Thread(target=target, name=target.__name__.strip("_"), daemon=True)
        thread.start()
        _threads.append(thread)


def is_working() -> bool:
    return bool(_threads) and all(thread.is_alive() for thread in _threads)
