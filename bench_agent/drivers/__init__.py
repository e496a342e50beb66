"""The built-in drivers, by the names that bench.toml uses."""

from bench_agent.drivers.base import Driver
from bench_agent.drivers.fluke55xx import Fluke5500A, Fluke5520A, Fluke5522A
from bench_agent.drivers.fluke57xx import Fluke5700A, Fluke5720A, Fluke5730A
from bench_agent.drivers.fluke5790 import Fluke5790A, Fluke5790B
from bench_agent.drivers.fluke8508a import Fluke8508A
from bench_agent.drivers.hp3458a import HP3458A
from bench_agent.drivers.keithley263 import Keithley263
from bench_agent.drivers.keithley617 import Keithley617
from bench_agent.drivers.keithley6517 import Keithley6517A, Keithley6517B
from bench_agent.drivers.scpi_dmm import ScpiMultimeter

DRIVERS: dict[str, type[Driver]] = {
    "fluke-5500a": Fluke5500A,
    "fluke-5520a": Fluke5520A,
    "fluke-5522a": Fluke5522A,
    "fluke-5700a": Fluke5700A,
    "fluke-5720a": Fluke5720A,
    "fluke-5730a": Fluke5730A,
    "fluke-5790a": Fluke5790A,
    "fluke-5790b": Fluke5790B,
    "fluke-8508a": Fluke8508A,
    "hp-3458a": HP3458A,
    "keithley-263": Keithley263,
    "keithley-617": Keithley617,
    "keithley-6517a": Keithley6517A,
    "keithley-6517b": Keithley6517B,
    "scpi-dmm": ScpiMultimeter,
}
