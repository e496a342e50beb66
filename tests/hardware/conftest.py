"""Tests that a lab runs on its own instruments. See "Hardware tests" in docs/instruments.md."""

import logging
import os
from pathlib import Path

import pytest

from bench_agent.clock import Clock
from bench_agent.config import ConfigError, load
from bench_agent.drivers.base import Meter, Source
from bench_agent.outbox import StateError, lock_state

BENCH, PAIR = os.environ.get("ETALON_BENCH_TOML"), os.environ.get("ETALON_BENCH_PAIR")
# Not skipped but left out, as a skip counts as a failure in CI.
collect_ignore = [*([] if BENCH else ["test_instruments.py"]), *([] if BENCH and PAIR else ["test_pair.py"])]


def _load():
    try:
        return load(Path(BENCH))
    except ConfigError as error:
        pytest.exit(f"{BENCH}: {error}", returncode=2)


def pytest_generate_tests(metafunc):
    for name, kind in (("instrument", object), ("meter", Meter), ("source", Source)):
        if name in metafunc.fixturenames:
            registers = [key for key, item in _load().instruments.items() if issubclass(item.kind, kind)]
            metafunc.parametrize(name, registers, indirect=True)


def _standby(drivers):
    """Tries every source, whatever becomes of the others."""
    problems = []
    for driver in drivers.values():
        if isinstance(driver, Source):
            try:
                driver.link.close()  # a fresh link, as a test may have left this one in mid-reply
                driver.standby()
            except Exception as error:
                problems.append(f"{driver.name} MAY STILL BE LIVE: {error}")
    if problems:
        pytest.exit(f"STANDBY NOT CONFIRMED. {' '.join(problems)}", returncode=1)


@pytest.fixture(scope="session")
def config():
    config = _load()
    try:
        with lock_state(config.state):  # so that no agent is in the middle of a run
            yield config
    except StateError as error:
        pytest.exit(str(error), returncode=2)


@pytest.fixture
def drivers(config, caplog):
    """Identified and reset, with every source in standby before and after."""
    caplog.set_level(logging.DEBUG, "bench_agent.wire")  # a failure shows the traffic
    clock = Clock()
    drivers = config.drivers(clock)
    try:
        _standby(drivers)
        identities = [driver.identify() for driver in drivers.values()]
        if all(identity.simulated for identity in identities):
            clock.speed = config.simulation.speed
        for driver in drivers.values():
            driver.errors()  # from before
            driver.reset()
        yield drivers
    finally:
        try:
            _standby(drivers)
        finally:
            for driver in drivers.values():
                driver.link.close()


@pytest.fixture
def instrument(request, drivers):
    return drivers[request.param]


@pytest.fixture
def meter(request, drivers):
    return drivers[request.param]


@pytest.fixture
def source(request, drivers):
    return drivers[request.param]


@pytest.fixture
def pair(drivers):
    """The source and the meter that the lab has connected."""
    found = [drivers.get(register.strip()) for register in PAIR.split(",")]
    if len(found) != 2 or not (isinstance(found[0], Source) and isinstance(found[1], Meter)):
        pytest.fail("ETALON_BENCH_PAIR must name a source and a meter of bench.toml, such as STD-001,C-0001.")
    return found
