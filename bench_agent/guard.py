"""A second process that puts the sources in standby if the agent is killed."""

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from bench_agent.bench import Bench
from bench_agent.config import load
from bench_agent.logs import logging_to
from bench_agent.outbox import StateError, lock_state
from bench_agent.signals import catch_signals

log = logging.getLogger("bench_agent.guard")

LOCK = "guard.lock"
LONGEST_STANDBY = 600  # seconds: several tries at several sources that do not answer
READY, DISMISSED = b"ready\n", b"dismissed\n"


def await_earlier(state: Path) -> None:
    """The guard of a killed agent may still be talking to the sources."""
    with lock_state(state, LOCK, wait=LONGEST_STANDBY):
        pass


@contextmanager
def guarded(config: Path) -> Iterator[None]:
    # The folder above this package, so that the guard is this very code.
    path = os.pathsep.join(filter(None, [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]))
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "bench_agent.guard", str(config.absolute())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": path},
        start_new_session=True,  # out of reach of a signal to the agent's whole group
    ) as guard:
        if not guard.stdout or guard.stdout.readline().rstrip() != READY.rstrip():
            raise StateError(
                "The guard, which switches the sources off if the agent is killed, did not start."
            )
        try:
            yield
        finally:
            with suppress(OSError):
                guard.communicate(DISMISSED)


def main(path: Path) -> None:
    config = load(path)
    with catch_signals(), lock_state(config.state, LOCK):
        sys.stdout.buffer.write(READY)
        sys.stdout.flush()
        # The pipe closes however the agent ends.
        if sys.stdin.buffer.read() == DISMISSED:
            return
        with ExitStack() as stack, closing(Bench(config)) as bench:
            with suppress(StateError):  # a broken disk may be what killed the agent
                stack.enter_context(logging_to(config.state))
            if bench.standby():
                log.warning("The agent was cut off. Its guard has put all sources in standby.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
