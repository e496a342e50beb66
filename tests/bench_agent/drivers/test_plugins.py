"""A lab's own drivers, found as installed packages are."""

import sys

import pytest

from bench_agent.clock import Clock
from bench_agent.config import ConfigError, load
from bench_agent.simulators import simulated_bench
from tests.bench_agent.drivers.rig import HEAD

MODULE = """
from bench_agent.drivers.base import Meter
from bench_agent.drivers.scpi_dmm import ScpiMultimeter

class Scanner(ScpiMultimeter):
    model = "S100"
    keys = ("channel",)

    @classmethod
    def options(cls, table):
        return {"channel": table.count("channel", 1, 1, 8)}

    def __init__(self, link, *, channel):
        super().__init__(link)
        self.channel = channel

class Half(Meter):
    model = "H"

class Clumsy(Scanner):
    def __init__(self):
        pass
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    def install(*entries, driver="acme", keys=""):
        (tmp_path / "acme_drivers.py").write_text(MODULE)
        (tmp_path / "acme_broken.py").write_text("import acme_missing")
        for number, entry in enumerate(entries):
            folder = tmp_path / f"acme{number}-1.0.dist-info"
            folder.mkdir()
            (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: acme{number}\nVersion: 1.0\n")
            (folder / "entry_points.txt").write_text(f"[etalon.drivers]\n{entry}\n")
        monkeypatch.syspath_prepend(tmp_path)
        path = tmp_path / "bench.toml"
        path.write_text(f'{HEAD}[instruments.X]\ndriver = "{driver}"\nresource = "GPIB0::9::INSTR"\n{keys}')
        return path

    yield install
    sys.modules.pop("acme_drivers", None)


def test_a_plug_in_gets_its_own_keys_and_a_broken_neighbour_does_no_harm(installed):
    config = load(installed("acme = acme_drivers:Scanner", "other = acme_broken:X", keys="channel = 3"))
    driver = config.drivers(Clock())["X"]

    assert (driver.model, driver.channel) == ("S100", 3)
    with pytest.raises(ConfigError, match="no simulator"), simulated_bench(config):
        pass


@pytest.mark.parametrize(
    ("entries", "why"),
    [
        (["acme = acme_broken:X"], "acme_broken:X, which cannot be loaded: ModuleNotFoundError"),
        (["acme = acme_drivers:Nothing"], "cannot be loaded: AttributeError"),
        (["acme = acme_drivers"], "neither a Source nor a Meter"),
        (["acme = acme_drivers:Half"], "lacks check_input, check_setup"),
        (["acme = acme_drivers:Clumsy"], "cannot start: TypeError"),
        (
            ["acme = acme_drivers:Scanner", "acme = acme_drivers:Half"],
            "acme_drivers:Half and acme_drivers:Scanner",
        ),
        (["acne = acme_drivers:Scanner"], "must be one of acne, fluke-5500a"),
    ],
)
def test_a_broken_plug_in_is_named(installed, entries, why):
    with pytest.raises(ConfigError, match=r'instruments\."X"\.driver') as caught:
        load(installed(*entries)).drivers(Clock())

    assert why in str(caught.value)


def test_a_plug_in_cannot_replace_a_built_in_driver(installed):
    with pytest.raises(ConfigError, match="a built-in driver and acme_drivers:Scanner"):
        load(installed("hp-3458a = acme_drivers:Scanner", driver="hp-3458a"))
