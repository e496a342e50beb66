"""The drivers, by the names that bench.toml uses."""

from bench_agent.drivers.base import Driver
from bench_agent.drivers.fluke57xx import Fluke5700A, Fluke5720A, Fluke5730A
from bench_agent.drivers.hp3458a import HP3458A

DRIVERS: dict[str, type[Driver]] = {
    "fluke-5700a": Fluke5700A,
    "fluke-5720a": Fluke5720A,
    "fluke-5730a": Fluke5730A,
    "hp-3458a": HP3458A,
}
