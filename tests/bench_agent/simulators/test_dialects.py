"""Each simulator on a raw socket, against the instruments' published behaviour, with no driver in between."""

import re
import socket
from contextlib import ExitStack

import pytest

from bench_agent.config import ConfigError, load
from bench_agent.drivers.link import InstrumentError
from bench_agent.simulators import simulated_bench
from bench_agent.simulators.panel import rewire
from tests.bench_agent.drivers.rig import write_bench

EXACT = "noise = 0, offset = 0"


class Client:
    def __init__(self, stack, port):
        self.socket = stack.enter_context(socket.create_connection(("127.0.0.1", port), timeout=60))
        self.lines = stack.enter_context(self.socket.makefile("rb"))

    def say(self, messages, replies=1):
        """Messages are parted by bars."""
        self.socket.sendall(messages.replace("|", "\n").encode() + b"\n")
        return "".join(self.lines.readline().decode() for _ in range(replies))


@pytest.fixture
def serve(tmp_path):
    with ExitStack() as stack:

        def start(*entries, **options):
            config = load(
                write_bench(tmp_path, {f"I{n}": entry for n, entry in enumerate(entries)}, **options)
            )
            simulators = stack.enter_context(simulated_bench(config))
            start.config, start.circuit = config, simulators["I0"].circuit
            if options.get("prologix"):
                return Client(stack, int(config.prologix.values["GPIB0"].split("::")[2]))
            return [Client(stack, int(item.resource.split("::")[2])) for item in config.instruments.values()]

        yield start


DIALECTS = {
    "hp-3458a": [
        ("ID?", "HP3458A\r\n"),
        ("*IDN?|ERR?", "8\r\n"),
        ("OHMF 1200;RANGE?", " 1.00000000E+03\r\n"),
        ("OHM 10;TARM SGL", " 1.000000000E+38\r\n"),
        ("DCV 10;NRDGS 2,AUTO;MEM FIFO;TARM SGL;RMEM 1,2;MEM?", " 0.000000000E+00, 0.000000000E+00\r\n0\r\n"),
        ("MATH STAT;MEM FIFO;TARM SGL,3;RMATH NSAMP", " 3.00000000E+00\r\n"),
        ("NPLC 10;TIMER 0.1;NRDGS 5,TIMER;TARM SGL;ERR?", "4\r\n"),
        ("DCI 1;TRIG LEVEL;TARM SGL;ERR?", "2048\r\n"),
        ("RMEM 1,1;ERR?", "128\r\n"),
    ],
    "fluke-5720a": [
        ("STBY|FAULT?", "2213\r\n"),
        ("REMOTE|OUT 100 OHM, 0 HZ|FAULT?", "812\r\n"),
        ("REMOTE|OUT 50 OHM|FAULT?", "820\r\n"),
        ("REMOTE|OUT 15 MA|OUT?", "1.500000E-02,A,0.000000E+00\r\n"),
        ("REMOTE|OUT 10.0000123 V|OUT?", "1.0000012E+01,V,0.000000E+00\r\n"),
        ("REMOTE|ZCOMP WIRE4|ERR?|FAULT?|FAULT?", "2200\r\n2200\r\n"),
    ],
    "fluke-5500a": [
        ("REMOTE|OUT -15.2 V|OUT?", "-1.520000E+01,V,0E+00,0,0.00E+00\r\n"),
        ("ERR?", '0,"No Error"\r\n'),
        ("REMOTE|ZCOMP WIRE4|FAULT?", "539\r\n"),
        ("REMOTE|OUT 110 KOHM|ZCOMP WIRE2|FAULT?", "539\r\n"),
        ("REMOTE|EXTSENSE ON|ERR?", '1301,"Unknown command"\r\n'),
        ("REMOTE|OUT 331 MOHM|ERR?", '506,"Magnitude too large"\r\n'),
    ],
    "fluke-5790a": [
        ("REMOTE|RANGE 0.5|RANGE?", "7.0000E-01,1.8900E-01,1.0E-06,0\r\n"),
        ("REMOTE|RANGE 7|MEAS?", "0.0000000E+00,0.0000E+00,5\r\n"),
        ("REF?", "0.0000000E+00,0.0000E+00,0,NONE\r\n"),
        ("REMOTE|DFILT SLOW|ERR?", '2201,"Bad parameter"\r\n'),
    ],
    "fluke-8508a": [
        ("DCV 2,RESL8|X?", "+0.0000000E+00\n"),
        ("DCV 1.9,RESL8|X?", "+0.00000000E+00\n"),
        ("OHMS 1000|X?", "+200.000000E+33\n"),
        ("*ESR?|*ESR?", "128\n0\n"),
        ("*CLS|DCI 1,RESL8|TRU_OHMS 1|SYST:ERR?|*ESR?", "32\n"),
        ("TRUE_OHMS 100000|EXQ?|EXQ?", "1013\n0\n"),
    ],
    "scpi-dmm": [
        ("*IDN?", "HEWLETT-PACKARD,34401A,0,SIMULATED\n"),
        ("CONFigure:VOLTage:DC 5|sense:volt:dc:range?", "+1.00000000E+01\n"),
        ("INP:IMP:AUTO ON|CONF:VOLT:DC 10|INP:IMP:AUTO?", "0\n"),
        ("VOLT:DC:RANG 1;NPLC 5|VOLT:NPLC?", "+1.00000000E+01\n"),
        ("VOLT:DC:RANG 1;VOLT:DC:NPLC 1|SYST:ERR?|SYST:ERR?", '-113,"Undefined header"\n+0,"No error"\n'),
        ("CONF:RES 100|READ?", "+9.90000000E+37\n"),
        ("CONF:VOLT:DC 2000|SYST:ERR?", '-222,"Data out of range"\n'),
    ],
    "keithley-6517a": [
        (":FORM:ELEM READ,STAT,UNIT|:READ?", "+9.910000E+37ZVDC\n"),
        (":SENS:FUNC 'CURR';CURR:RANG 2E-10;:SYST:ZCH 0;:FORM:ELEM READ|:READ?", "+0.000E-12\n"),
        (":SYST:ZCH OFF|:SYST:ZCOR:ACQ|:SYST:ERR?", '-221,"Settings conflict"\n'),
        (":SENS:FUNC CURR|:SYST:ERR?", '-104,"Data type error"\n'),
        (":SENS:CURR:NPLC 11|:SOUR:VOLT 101|:SYST:ERR?|:SYST:ERR?", '-222,"Data out of range"\n' * 2),
        (":SOUR:VOLT 10.002|:SOUR:VOLT?", "+1.000000E+01\n"),
    ],
    "keithley-617": [
        ("U0X", "617000100600007000=: SIMULATED\r\n"),
        ("F1R4X|X", "NDCA+0.00000E-09\r\n"),
        ("R2G1X|X", "+0.00000E+00\r\n"),
        ("R2C0V10O1X|X", "ODCV+2.00000E+00\r\n"),
        ("V10.02X|B4X", "VSRC+1.0000E+01\r\n"),
        ("F1E1X|U1X|U0X", "617100000000\r\n617000100600007000=: SIMULATED\r\n"),
        ("F9X|V200X|U1X|U1X", "617010001000\r\n617000000000\r\n"),
        ("F1|R3|X|U0X", "617103100600007000=: SIMULATED\r\n"),
    ],
    "keithley-263": [
        ("F1R0V1.9E-9X|X", "DCA+1.90000E-09\r\n"),
        ("F2R2V1.90252X|X", "DCV+1.90250E+00\r\n"),
        ("F1R1V2E-12X|U1X", "263000100000\r\n"),
        ("F0X|V1000X|U1X", "263000100000\r\n"),
        ("*IDN?X|U1X", "263100000000\r\n"),
    ],
}


@pytest.mark.parametrize(
    ("driver", "messages", "reply"), [(name, *row) for name, rows in DIALECTS.items() for row in rows]
)
def test_dialect(serve, driver, messages, reply):
    is_source = driver.startswith(("fluke-5", "keithley-2"))
    [client] = serve((driver, "noise = 0" if is_source else EXACT))

    assert client.say(messages, reply.count("\n")) == reply


def test_a_6517_gives_time_and_count_with_its_reading(serve):
    [client] = serve("keithley-6517b")
    reply = client.say(":SENS:FUNC 'CURR'|:SYST:ZCH OFF|:READ?")

    assert re.fullmatch(r"[+-]\d+\.\d+E-12NADC,\+\d{7}\.\d{6}secs,\+00001RDNG#\n", reply)


@pytest.mark.parametrize(("volts", "operating"), [(32, 1), (33, 0)])
def test_a_5520a_drops_to_standby_at_33_volts(serve, volts, operating):
    [client] = serve("fluke-5520a")

    assert int(client.say(f"REMOTE|OUT 10 V|OPER|OUT {volts} V|ISR?")) & 1 == operating


def test_a_5790_takes_a_reference_once_and_averages_it_once(serve):
    source, meter = serve("fluke-5730a", ("fluke-5790a", "noise = 0"))
    source.say("REMOTE|OUT 1 V, 1 KHZ|OPER|*OPC?")
    meter.say("REMOTE|MEAS?")

    codes = [
        meter.say(f"{command}|ERR?")[0] for command in ("REFAVG", "REFSET", "REFSET", "REFAVG", "REFAVG")
    ]
    assert [code == "0" for code in codes] == [False, True, False, True, False]
    assert meter.say("REF?") == "1.0000000E+00,1.0000E+03,2,INPUT2\r\n"


def test_the_faults_as_bench_toml_names_them(serve):
    faults = ", ".join(
        f'{{ do = "{do}", on = "{on}" }}'
        for do, on in [("timeout", "ID?"), ("late", "TERM?"), ("warm", "TEMP?"), ("drop", "REV?")]
    )
    [client] = serve(("hp-3458a", f"faults = [{faults}]"))

    assert client.say("ID?|TERM?|TEMP?", 2) == "1\r\n38.4\r\n"
    assert client.say("REV?") == ""


def test_the_adapter_gives_up_on_a_slow_reading_which_stays_in_the_meter(serve):
    adapter = serve(("hp-3458a", EXACT), "fluke-5730a", prologix=True)
    serve.circuit.now = lambda: 0
    start = "++auto 0|++read_tmo_ms 3000|++addr 1|NPLC 200;TARM SGL"

    assert adapter.say(f"{start}|++read eoi|++spoll") == "0\r\n"
    assert adapter.say("++addr 2|OUT 1E\x1b+1 V|OUT?|++read eoi") == "1.000000E+01,V,0.000000E+00\r\n"
    serve.circuit.now = lambda: 9
    assert adapter.say("++addr 1|++spoll|++read eoi", 2) == "144\r\n 0.000000000E+00\r\n"


def test_on_a_bus_an_unread_reply_is_an_error_and_a_617_talks_when_addressed(serve):
    adapter = serve("scpi-dmm", ("keithley-617", EXACT), prologix=True)

    assert adapter.say("++auto 0|++addr 1|*IDN?|SYST:ERR?|++read eoi") == '-410,"Query INTERRUPTED"\n'
    assert adapter.say("++addr 2|F1R1X|++read eoi") == "NDCA+0.00000E-12\r\n"
    assert adapter.say("++clr|++read eoi") == "NDCV+0.00000E-01\r\n"


def test_the_panel_refuses_nonsense_and_stays_as_it_was(serve):
    serve("hp-3458a")
    rewire(serve.config, ["I0"])
    nonsense = 'I0|[1]|{"a": 1}|{"speed": 0}|{"generator": "G", "volts": NaN, "hertz": 1}'
    with ExitStack() as stack:
        replies = Client(stack, serve.config.simulation.panel).say(nonsense, 5)

    assert replies.count("expected a JSON list") == 5
    assert serve.circuit.connected == {"I0"}


def test_a_panel_that_is_not_there(tmp_path):
    path = write_bench(tmp_path, {"M": "hp-3458a"})
    with pytest.raises(InstrumentError, match="cannot be reached"):
        rewire(load(path), None)

    path.write_text(re.sub(r"panel = \d+", "", path.read_text()))
    assert rewire(load(path), ["M"]) is None


@pytest.mark.parametrize(
    ("parts", "why"),
    [
        ({"R": "capacitance = 1e-12"}, 'simulation.parts."R".resistance is missing'),
        ({"R": "resistance = -1"}, "resistance must be a number"),
        ({"R": 'kind = "coil"'}, "kind must be one of"),
        ({"R": 'kind = "ulca", resistance = 1'}, "resistance is not a known key"),
        ({"R": 'kind = "square-wave", top = 0'}, "top must be above the base"),
        ({"I0": "resistance = 1"}, "also the register number of an instrument"),
    ],
)
def test_a_wrong_part_is_named(serve, parts, why):
    with pytest.raises(ConfigError) as caught:
        serve("hp-3458a", parts=parts)

    assert why in str(caught.value)
