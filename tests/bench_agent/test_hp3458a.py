"""The 3458A's dialect on the wire. Reply forms are those published from real meters."""

from decimal import Decimal

import pytest

from bench_agent.drivers.base import Identity
from bench_agent.drivers.hp3458a import HP3458A
from bench_agent.drivers.link import InstrumentError
from bench_agent.measurement import AcMethod, Function, Reading, Setup
from tests.bench_agent.transcript import CLEAR, POLL, transcript

NO_ERROR = ("ERRSTR?", '0,"NO ERROR"')
READY, DATA = (POLL, 16), (POLL, 128)
TEN_VOLTS = Setup(Function.DCV, Decimal(10), nplc=Decimal(200), digits=8)


@pytest.mark.parametrize("name", ["HP3458A", "HP 3458A", "Keysight 3458A"])
def test_identity(name):
    with transcript(CLEAR, "END ALWAYS", ("ID?", name), ("REV?", "9,1")) as link:
        identity = HP3458A(link).identify()

    assert identity == Identity("3458A", None, f"{name}, revision 9,1")
    assert not identity.simulated


def test_another_meter_is_refused():
    with (
        transcript(CLEAR, "END ALWAYS", ("ID?", "HP3457A")) as link,
        pytest.raises(InstrumentError, match=r"should be a 3458A.*HP3457A"),
    ):
        HP3458A(link).identify()


def test_reset_reports_every_queued_error():
    start = ("RESET", "PRESET NORM", "INBUF ON", "END ALWAYS", "TARM HOLD;TRIG AUTO;NRDGS 1,AUTO")
    errors = (("ERRSTR?", '100,"HARDWARE"'), ("ERRSTR?", '103,"SYNTAX"'), NO_ERROR)
    with (
        transcript(*start, *errors) as link,
        pytest.raises(InstrumentError, match=r"error 100 \(HARDWARE\); error 103 \(SYNTAX\)"),
    ):
        HP3458A(link).reset()


@pytest.mark.parametrize(
    ("setup", "sent", "function"),
    [
        (TEN_VOLTS, "MATH OFF;DCV 10;AZERO ON;NDIG 8;NPLC 200", "1, 10.0000000E+00"),
        (
            Setup(Function.DCI, Decimal("1E-7")),
            "MATH OFF;DCI 0.0000001;AZERO ON;NDIG 7;NPLC 10",
            "6, 100.000000E-09",
        ),
        (
            Setup(
                Function.ACV,
                Decimal(1),
                Decimal(10),
                None,
                None,
                AcMethod.SYNCHRONOUS,
                Decimal("0.002"),
                True,
            ),
            "MATH OFF;ACV 1;SETACV SYNC;LFILTER ON;ACBAND 10,2000000;AZERO ON;NDIG 7;NPLC 10;RES 0.002",
            "2, 1.00000000E+00",
        ),
        (
            Setup(Function.ACI, Decimal("0.1"), Decimal(1000)),
            "MATH OFF;ACI 0.1;ACBAND 20,2000000;AZERO ON;NDIG 7;NPLC 10",
            "7, .1",
        ),
    ],
)
def test_configure(setup, sent, function):
    with transcript(sent, NO_ERROR, ("TARM?", "4"), ("FUNC?", function), ("TERM?", "2")) as link:
        record = HP3458A(link).configure(setup)

    assert record == f"{sent.replace(';', '; ')}; rear terminals"


@pytest.mark.parametrize("reply", ["1, 100.000000E+00", "2, 10.0000000E+00"])
def test_another_range_or_function_than_was_set_is_refused(reply):
    with (
        transcript(("TARM?", "4"), ("FUNC?", reply)) as link,
        pytest.raises(InstrumentError, match="was set to DCV, 10 V range"),
    ):
        HP3458A(link).confirm_setup(TEN_VOLTS)


@pytest.mark.parametrize(
    ("raw", "value"),
    [
        (" 1.472982775E-06", "0.000001472982775"),
        ("-1.472982775E-06", "-0.000001472982775"),
        ("+1.00000000E+01", "10.0000000"),
    ],
)
def test_a_reading_keeps_its_digits_and_its_raw_text(raw, value):
    with transcript(("TARM SGL", raw), (POLL, 0), READY, DATA, NO_ERROR) as link:
        reading = HP3458A(link).read()

    assert (f"{reading.value:f}", reading.raw) == (value, raw)


@pytest.mark.parametrize("raw", [" 1.000000000E+38", "-1.000000000E+38", "+1.00000000E+38"])
def test_an_overload_is_not_a_value(raw):
    with transcript(("TARM SGL", raw), DATA, NO_ERROR) as link:
        assert HP3458A(link).read() == Reading(None, raw)


@pytest.mark.parametrize("raw", ["", "36.9", " 1.4729", "472982775E-06", " 1.472982775E-0", "NAN", "1,2"])
def test_a_cut_or_stray_reply_is_not_a_reading_and_ends_the_link(raw):
    with transcript(("TARM SGL", raw), DATA) as link, pytest.raises(InstrumentError, match="makes no sense"):
        HP3458A(link).read()

    assert not link.is_open


def test_the_reading_that_sets_a_null_is_used_up():
    with transcript(
        "MATH OFF;MATH NULL",
        NO_ERROR,
        *(("TARM SGL", " 0.000000000E+00"), DATA, NO_ERROR),
        *(("RMATH OFFSET", "-420.000000E-09"), NO_ERROR),
    ) as link:
        assert HP3458A(link).zero() == Decimal("-0.00000042")


def test_an_overload_cannot_be_nulled():
    with (
        transcript("MATH OFF;MATH NULL", NO_ERROR, ("TARM SGL", " 1.000000000E+38"), DATA, NO_ERROR) as link,
        pytest.raises(InstrumentError, match="overloaded"),
    ):
        HP3458A(link).zero()


def test_autocalibration_polls_until_ready_and_then_reads_the_errors():
    errors = (("ERRSTR?", '101,"CALIBRATION"'), DATA, NO_ERROR, DATA)
    with (
        transcript("ACAL ALL", (POLL, 0), (POLL, 0), READY, *errors) as link,
        pytest.raises(InstrumentError, match=r"error 101 .* while autocalibrating"),
    ):
        HP3458A(link).autocalibrate()


def test_temperature():
    with transcript(("TEMP?", "36.9"), NO_ERROR) as link:
        assert HP3458A(link).temperature() == Decimal("36.9")
