"""The 3458A's dialect on the wire. Reply forms are those published from real meters."""

from decimal import Decimal

import pytest

from bench_agent.drivers.base import Identity
from bench_agent.drivers.hp3458a import HP3458A
from bench_agent.drivers.link import InstrumentError
from bench_agent.measurement import AcMethod, Filter, Function, Reading, Sampling, Setup, Statistics, Trigger
from tests.bench_agent.drivers.transcript import CLEAR, POLL, failure, output, refusal, setup, transcript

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
        (TEN_VOLTS, "MATH OFF;DCV 10;LFILTER OFF;FIXEDZ OFF;AZERO ON;NDIG 8;NPLC 200", "1, 10.0000000E+00"),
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
        (
            setup("OHMF", "1E4", nplc=100, offset_compensation=True),
            "MATH OFF;OHMF 10000;OCOMP ON;AZERO ON;NDIG 7;NPLC 100",
            "5, 10.0000000E+03",
        ),
        (
            setup("OHM", "1E9"),
            "MATH OFF;OHM 1000000000;OCOMP OFF;AZERO ON;NDIG 7;NPLC 10",
            "4, 1.00000000E+09",
        ),
        (
            setup("DCV", 1, nplc="0.0015", fixed_impedance=True, autozero=False),
            "MATH OFF;DCV 1;LFILTER OFF;FIXEDZ ON;AZERO OFF;NDIG 7;NPLC 0.0015",
            "1, 1.00000000E+00",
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
    with transcript(("TARM SGL", raw), NO_ERROR) as link:
        reading = HP3458A(link).read()

    assert (f"{reading.value:f}", reading.raw) == (value, raw)


@pytest.mark.parametrize("raw", [" 1.000000000E+38", "-1.000000000E+38", "+1.00000000E+38"])
def test_an_overload_is_not_a_value(raw):
    with transcript(("TARM SGL", raw), NO_ERROR) as link:
        assert HP3458A(link).read() == Reading(None, raw)


@pytest.mark.parametrize("raw", ["", "36.9", " 1.4729", "472982775E-06", " 1.472982775E-0", "NAN", "1,2"])
def test_a_cut_or_stray_reply_is_not_a_reading_and_ends_the_link(raw):
    with transcript(("TARM SGL", raw)) as link, pytest.raises(InstrumentError, match="makes no sense"):
        HP3458A(link).read()

    assert not link.is_open


def test_the_reading_that_sets_a_null_is_used_up():
    with transcript(
        "MATH OFF;MATH NULL",
        NO_ERROR,
        *(("TARM SGL", " 0.000000000E+00"), NO_ERROR),
        *(("RMATH OFFSET", "-420.000000E-09"), NO_ERROR),
    ) as link:
        assert HP3458A(link).zero() == Decimal("-0.00000042")


def test_an_overload_cannot_be_nulled():
    with (
        transcript("MATH OFF;MATH NULL", NO_ERROR, ("TARM SGL", " 1.000000000E+38"), NO_ERROR) as link,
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


def configured(settings, span="10"):
    sent = f"MATH OFF;DCV {span};LFILTER OFF;{settings}"
    return [sent, NO_ERROR, *STILL_SET, ("TERM?", "1")]


STILL_SET = [("TARM?", "4"), ("FUNC?", "1, 10.0000000E+00")]
FAST = setup("DCV", 10, nplc="0.015", fixed_impedance=True)
SET_FAST = configured("FIXEDZ ON;AZERO ON;NDIG 7;NPLC 0.015")
BURST_ENDS = [(POLL, 0), READY, NO_ERROR, DATA, "MEM OFF;TRIG AUTO;NRDGS 1,AUTO;DELAY -1;AZERO ON", NO_ERROR]
TOP = Sampling(250, Trigger.LEVEL, Decimal("0.001"), Decimal("0.0001"), Decimal(5))


def test_a_slow_reading_is_polled_for_and_leaves_the_bus_free():
    lines = configured("FIXEDZ OFF;AZERO ON;NDIG 8;NPLC 200")
    with transcript(*lines, ("TARM SGL", " 9.999150000E+00"), (POLL, 0), READY, DATA, NO_ERROR) as link:
        meter = HP3458A(link)
        meter.configure(TEN_VOLTS)

        assert meter.read().value == Decimal("9.99915")


def test_timed_samples_come_oldest_first():
    with transcript(
        *SET_FAST,
        *STILL_SET,
        "AZERO OFF;TRIG AUTO;TIMER 0.5;NRDGS 3,TIMER;DELAY 0;MFORMAT DREAL;MEM FIFO",
        NO_ERROR,
        "TARM SGL,1;MEM OFF",
        *BURST_ENDS,
        ("MCOUNT?", "3"),
        ("RMEM 1,3", " 3.000000000E+00, 1.000000000E+38,-1.000000000E+00"),
        NO_ERROR,
    ) as link:
        meter = HP3458A(link)
        meter.configure(FAST)
        samples = meter.samples(Sampling(3, Trigger.TIMER, Decimal("0.5")))

    assert [sample.value for sample in samples] == [-1, None, 3]


def statistics(**registers):
    registers = {"NSAMP": " 250.000000E+00", "UPPER": " 5.1E+00", "LOWER": " 4.9E+00"} | registers
    registers = registers | {"MEAN": registers.pop("MEAN", " 5.00000120E+00"), "SDEV": " 12.0000000E-06"}
    with transcript(
        *SET_FAST,
        *STILL_SET,
        "AZERO OFF;LEVEL 5,DC;SLOPE POS;TRIG LEVEL;NRDGS 1,AUTO;DELAY 0.0001;MATH STAT;MEM FIFO",
        NO_ERROR,
        "TARM SGL,250;MEM OFF",
        *BURST_ENDS,
        *((f"RMATH {name}", reply) for name, reply in registers.items()),
        "MATH OFF",
        NO_ERROR,
    ) as link:
        meter = HP3458A(link)
        meter.configure(FAST)
        return meter.statistics(TOP)


def test_statistics():
    assert statistics() == Statistics(Reading(Decimal("5.0000012"), " 5.00000120E+00"), Decimal("12E-6"), 250)


@pytest.mark.parametrize(
    "registers",
    [
        {"UPPER": " 100.000000E+36", "MEAN": " 400.000000E+33"},
        {"LOWER": "-100.000000E+36", "MEAN": "-400.000000E+33"},
        {"UPPER": " 100.000000E+36", "LOWER": "-100.000000E+36", "MEAN": " 0.00000000E+00"},
    ],
)
def test_one_overloaded_sample_makes_the_mean_an_overload(registers):
    found = statistics(**registers)

    assert (found.mean.value, found.deviation) == (None, None)


def test_a_mean_of_too_few_samples_is_refused():
    with pytest.raises(InstrumentError, match="took 249 samples, and not 250"):
        statistics(NSAMP=" 249.000000E+00")


def test_nothing_is_fetched_that_was_not_triggered():
    assert "no reading under way" in failure(HP3458A, [], HP3458A.fetch)


@pytest.mark.parametrize(
    ("wanted", "why"),
    [
        (setup("OHM", 1), "no 1 Ω range"),
        (setup("DCV", 10, nplc=15), "in steps of"),
        (setup("OHMF", "1E6", offset_compensation=True), "10 Ω to 100 kΩ only"),
        (setup("DCV", 10, offset_compensation=True), "10 Ω to 100 kΩ only"),
        (setup("DCI", 1, fixed_impedance=True), "for DCV only"),
        (setup("DCV", 10, external_guard=False), "no setting external_guard"),
        (setup("DCV", 10, filter=Filter.SLOW), "no setting filter"),
        (setup("DCV", 10, 50), "no frequency"),
        (setup("ACV", 10, 5), "from 10 Hz"),
    ],
)
def test_a_setting_that_it_lacks_is_refused(wanted, why):
    assert why in refusal(HP3458A, "check_setup", wanted)


@pytest.mark.parametrize(
    ("wanted", "sampling", "why"),
    [
        (setup("ACV", 10), TOP, "only in a DC function"),
        (setup("DCI", 1, nplc="0.015"), TOP, "in DCV only"),
        (setup("DCV", 10, nplc="0.015", autozero=True), TOP, "without autozero"),
        (setup("DCV", 10, nplc="0.045"), TOP, "needs 0.001 s for a sample"),
        (FAST, Sampling(5000, Trigger.TIMER, Decimal(1)), "holds 1 to"),
        (FAST, Sampling(5, Trigger.TIMER, Decimal("0.00100005")), "steps of 100 ns"),
        (FAST, Sampling(5, Trigger.LEVEL, Decimal(1)), "which needs it"),
        (FAST, Sampling(5, Trigger.LEVEL, Decimal(1), level_percent=Decimal("2.5")), "whole percent"),
    ],
)
def test_sampling_that_it_cannot_do_is_refused(wanted, sampling, why):
    assert why in refusal(HP3458A, "check_sampling", wanted, sampling)


@pytest.mark.parametrize(
    "harmful", [output("DCV", -1001), output("ACV", 750, 50), output("DCI", "1.1"), output("ACV", 200, 10**6)]
)
def test_a_harmful_input_is_refused(harmful):
    assert "takes at most" in refusal(HP3458A, "check_input", harmful)
