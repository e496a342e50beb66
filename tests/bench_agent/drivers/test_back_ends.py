"""What bench.toml says about reaching instruments: VISA back ends, serial lines and Prologix adapters."""

import socket
import threading
from decimal import Decimal

import pytest
import pyvisa
from pyvisa.constants import ControlFlow, Parity, StopBits

from bench_agent.clock import Clock, Stopped
from bench_agent.config import ConfigError, load
from bench_agent.drivers.base import OutOfRating
from bench_agent.drivers.link import InstrumentError
from bench_agent.simulators import simulated_bench
from tests.bench_agent.drivers.rig import HEAD
from tests.bench_agent.drivers.transcript import CLEAR, output, playing, setup
from tests.bench_agent.support import free_ports


@pytest.fixture
def config(tmp_path):
    def read(driver, resource, keys="", top=""):
        path = tmp_path / "bench.toml"
        table = f'[instruments.X]\ndriver = "{driver}"\nresource = "{resource}"\ntimeout = 60\n{keys}'
        path.write_text(f"{HEAD}{top}\n{table}", encoding="utf-8")
        return load(path)

    return read


def test_a_vendors_back_end_is_the_one_opened(config):
    meter = config("scpi-dmm", "GPIB0::22::INSTR", top='visa = "@ivi"').drivers(Clock())["X"]
    with playing(CLEAR, ("*IDN?", "HEWLETT-PACKARD,34401A,0,11-5-2")):
        meter.identify()

        pyvisa.ResourceManager.assert_called_once_with("@ivi")


def test_a_fluke_on_a_serial_line(config):
    source = config("fluke-5700a", "ASRL1::INSTR").drivers(Clock())["X"]
    with playing(
        "\x03", "REMOTE", ("SP_SET COMP", "5700A> "), ("*IDN?", "FLUKE,5700A,5248000,1.0+B+*")
    ) as line:
        assert source.identify().serial == "5248000"

    assert (line.baud_rate, line.data_bits, line.parity, line.stop_bits) == (
        9600,
        8,
        Parity.none,
        StopBits.one,
    )
    assert line.flow_control == ControlFlow.xon_xoff


def test_a_34401a_on_a_serial_line_with_settings_of_its_own(config):
    meter = config("scpi-dmm", "ASRL1::INSTR", 'rs232 = { data_bits = 7, parity = "even" }').drivers(Clock())[
        "X"
    ]
    with playing("\x03", "SYST:REM", ("*IDN?", "HEWLETT-PACKARD,34401A,0,11-5-2")) as line:
        meter.identify()

    assert (line.baud_rate, line.data_bits, line.parity, line.stop_bits) == (
        9600,
        7,
        Parity.even,
        StopBits.two,
    )
    assert line.flow_control == ControlFlow.dtr_dsr


def test_bench_toml_states_the_ratings_of_a_scpi_multimeter(config):
    meter = config("scpi-dmm", "ASRL1::INSTR", 'ratings = { dcv = "1 kV" }').drivers(Clock())["X"]
    meter.check_input(output("DCV", -1000))
    meter.check_input(output("OHM", "1E9"))

    with pytest.raises(OutOfRating, match="at most 20 V in ACV"):
        meter.check_input(output("ACV", 100, 50))


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        (("hp-3458a", "GPIB0::31::INSTR"), 'instruments."X".resource must be a VISA resource'),
        (("hp-3458a", "GPIB0::1::INSTR", "rs232.baud_rate = 9600"), "rs232 is for a serial resource only"),
        (("scpi-dmm", "ASRL1::INSTR", 'rs232.parity = "mark"'), "parity must be one of"),
        (("scpi-dmm", "ASRL1::INSTR", 'ratings.dcv = "1 A"'), "ratings.dcv must be a value with its unit"),
        (("hp-3458a", "GPIB0::1::INSTR", 'ratings.dcv = "2 kV"'), "ratings is not a known key"),
        (
            ("hp-3458a", "GPIB0::1::INSTR", "", 'prologix.bus = "ASRL1::INSTR"'),
            "prologix.bus must be the board",
        ),
        (("hp-3458a", "GPIB0::1::INSTR", "", 'prologix.GPIB0 = "GPIB1::2::INSTR"'), "must be such as"),
        (("scpi-dmm", "ASRL1::INSTR", "", 'prologix.GPIB0 = "ASRL1::INSTR"'), "of the adapter for GPIB0"),
    ],
)
def test_a_wrong_key_is_named(config, arguments, why):
    with pytest.raises(ConfigError) as caught:
        config(*arguments)

    assert why in str(caught.value)


def test_only_an_adapter_on_loopback_is_simulated(config):
    bench = config("hp-3458a", "GPIB0::22::INSTR", top='prologix.GPIB0 = "ASRL1::INSTR"')

    with pytest.raises(ConfigError, match="must be on loopback"), simulated_bench(bench):
        pass


def test_readings_far_slower_than_the_adapter_waits(rig):
    bench = rig(S="fluke-5730a", M=("hp-3458a", "noise = 0, offset = 0"), prologix=True, speed=1000)
    bench["M"].configure(setup("DCV", 10, nplc=1000))  # 40 s, and the adapter gives up after 3 s
    values = []
    for volts in (1, 2):
        bench.apply("S", output("DCV", volts))
        bench["M"].trigger()
        bench["S"].confirm_output(output("DCV", volts))
        values.append(bench["M"].fetch().value)

    assert values == [1, 2]


def test_a_source_goes_to_standby_in_the_middle_of_a_slow_reading(rig):
    bench = rig(S="fluke-5730a", M="hp-3458a", prologix=True)
    bench["M"].configure(setup("DCV", 10, nplc=1000))
    bench.apply("S", output("DCV", 10))
    now = bench.circuit.now()
    bench.circuit.now = lambda: now  # so the reading never ends

    def stop():
        raise Stopped("Aborted.", outcome="aborted")

    with bench["M"].link.clock.watching(stop), pytest.raises(Stopped):
        bench["M"].read()
    bench["S"].standby()

    assert not bench.simulators["S"].operating


def test_what_an_adapter_still_had_to_send_is_given_to_nobody(config):
    heard = []

    def play(listener):
        with listener.accept()[0] as peer, peer.makefile() as lines:
            peer.sendall(b"41.2\r\n")
            for line in map(str.strip, lines):
                heard.append(line)
                if line == "++read_tmo_ms":
                    peer.sendall(f"{heard[-2].split()[1]}\r\n".encode())
                if line.startswith("++read "):
                    peer.sendall(b"36.9\r\n")
                    return

    with socket.create_server(("127.0.0.1", 0)) as listener:
        where = f'prologix.GPIB0 = "TCPIP::127.0.0.1::{listener.getsockname()[1]}::SOCKET"'
        link = config("hp-3458a", "GPIB0::22::INSTR", top=where).drivers(Clock())["X"].link
        adapter = threading.Thread(target=play, args=(listener,), daemon=True)
        adapter.start()
        link.open()
        link.write("DELAY +1")

        assert Decimal(link.query("TEMP?")) == Decimal("36.9")
        adapter.join()
        link.close()
    assert heard[:3] == ["++savecfg 0", "++mode 1", "++auto 0"]
    assert heard[-5:] == ["++addr 22", "++clr", "DELAY \x1b+1", "TEMP?", "++read 10"]


def test_an_adapter_that_is_not_there(config):
    where = f'prologix.GPIB0 = "TCPIP::127.0.0.1::{free_ports(1)[0]}::SOCKET"'
    meter = config("hp-3458a", "GPIB0::22::INSTR", top=where).drivers(Clock())["X"]

    with pytest.raises(InstrumentError, match="X cannot be reached"):
        meter.identify()
