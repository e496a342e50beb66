"""The 3458A and 5730A simulators on a clock that the test moves, with no driver in between."""

import pytest

from bench_agent.simulators.base import Traits
from bench_agent.simulators.circuit import Circuit
from bench_agent.simulators.fluke57xx import Calibrator
from bench_agent.simulators.hp3458a import Multimeter


class StoppedCircuit(Circuit):
    time = 0.0

    def now(self):
        return self.time


@pytest.fixture
def circuit():
    return StoppedCircuit()


@pytest.fixture
def calibrator(circuit):
    simulator = Calibrator(circuit, Traits("STD-001", "5730A", serial="5248000"))
    simulator.handle("REMOTE")
    return simulator


@pytest.fixture
def meter(circuit):
    return Multimeter(circuit, Traits("C-0001", "3458A"))


def say(simulator, commands):
    return "".join(simulator.handle(command).text for command in commands.split(";"))


def status(calibrator, bit):
    return bool(int(say(calibrator, "ISR?")) >> bit & 1)


@pytest.mark.parametrize(
    ("commands", "reply"),
    [
        ("ID?", "HP3458A"),
        ("REV?", "9,1 SIMULATED"),
        ("TARM HOLD;TARM?", "4"),
        ("NPLC 100;NPLC?", " 100.000000E+00"),
        ("PRESET NORM;NPLC?", " 1.00000000E+00"),
        ("DCV 1.2;RANGE?", " 1.00000000E+00"),
        ("DCV 1.3;RANGE?", " 10.0000000E+00"),
        ("*IDN?;ERR?", "8"),
        ("SETACV FAST;ERR?", "32"),
        ("NPLC 1001;NDIG 9;ERR?", "64"),
        ("*RST;ERRSTR?;ERRSTR?", '103,"SYNTAX"\r\n0,"NO ERROR"'),
    ],
)
def test_the_meter_speaks_its_own_dialect(meter, commands, reply):
    assert say(meter, commands) == f"{reply}\r\n"


@pytest.mark.parametrize(
    ("output", "function", "reply"),
    [
        ("1.5 V, 0 HZ", "DCV 10", " 1.500000000E+00"),
        ("-15 MA, 0 HZ", "DCI 0.1", "-1.500000000E-02"),
        ("2 V, 1 KHZ", "ACV 10", " 2.000000000E+00"),
        ("2 V, 1 KHZ", "DCV 10", " 0.000000000E+00"),
        ("1.3 V, 0 HZ", "DCV 1", " 1.000000000E+38"),
    ],
)
def test_the_meter_reads_the_calibrator_only_while_it_operates(
    circuit, calibrator, meter, output, function, reply
):
    say(calibrator, f"OUT {output}")
    assert float(say(meter, f"{function};TARM SGL")) == 0

    say(calibrator, "OPER")
    circuit.time += 60
    assert say(meter, "TARM SGL") == f"{reply}\r\n"


def test_the_meter_takes_its_time(meter):
    say(meter, "NPLC 200")

    assert meter.handle("TARM SGL").takes == pytest.approx(8.04)
    assert meter.handle("ACAL DCV").takes == 165


def test_a_reading_before_the_output_has_settled_is_off(circuit, calibrator, meter):
    say(calibrator, "OUT 10 V, 0 HZ;OPER")
    circuit.time = 1

    assert not status(calibrator, 12)
    assert float(say(meter, "DCV 10;TARM SGL")) < 9.999
    circuit.time = 4
    assert status(calibrator, 12)


def test_the_settled_bit_is_stale_for_a_moment(circuit, calibrator):
    say(calibrator, "OUT 1 V, 0 HZ;OPER")
    circuit.time = 10
    say(calibrator, "OUT 2 V")

    assert status(calibrator, 12)
    circuit.time = 10.07
    assert not status(calibrator, 12)


@pytest.mark.parametrize(
    ("commands", "reply"),
    [
        ("*IDN?", "FLUKE,5730A,5248000,SIMULATED"),
        ("OUT -15.2 V;OUT?", "-1.520000E+01,V,0.000000E+00"),
        ("OUT 1 V, 1000 HZ;OUT 2 V;OUT?", "2.000000E+00,V,1.000000E+03"),
        ("OUT 1200 V;FAULT?;FAULT?", "816\r\n0"),
        ("OUT 1000 V, 100 KHZ;FAULT?", "820"),
        ("ID?;FAULT?", "2200"),
    ],
)
def test_the_calibrator_speaks_its_own_dialect(calibrator, commands, reply):
    assert say(calibrator, commands) == f"{reply}\r\n"


@pytest.mark.parametrize(
    ("commands", "operating"),
    [
        ("NONSENSE;OUT 21 V;OPER", True),
        ("NONSENSE;OUT 22 V;OPER", False),
        ("OUT 10 V;OPER;OUT 30 V", False),
        ("OUT 30 V;OPER;OUT 100 V", True),
        ("OUT 10 V;OPER;LOCAL;STBY", True),
        ("OUT 10 V;OPER;STBY", False),
    ],
)
def test_when_the_calibrator_operates(calibrator, commands, operating):
    say(calibrator, commands)

    assert status(calibrator, 0) is operating


def test_from_1000_volts_the_status_takes_over_a_second_to_show_standby(circuit, calibrator):
    say(calibrator, "OUT 1000 V;OPER;STBY")
    circuit.time = 1

    assert status(calibrator, 0)
    circuit.time = 2
    assert not status(calibrator, 0)
