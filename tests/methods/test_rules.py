"""Each rule that blocks a point or voids its readings, tripped."""

from datetime import datetime, time, timedelta
from decimal import Decimal as D
from functools import partial
from uuid import uuid4

import pytest
from django.utils import timezone

from budgets.models import Procedure
from budgets.procedures import services as procedures
from core.models import Lab
from core.refusal import Refusal
from instruments import services as register
from instruments.models import Instrument
from jobs import entry, leases, point_entry, preconditions, runs, workflow
from jobs.models import Job
from tests import support
from tests.methods.work import TERAOHM, amend, assert_found, enter, point_of, receive, without_history
from tests.support import force

NANOAMPERE = f"DCI 2e-9 1e-9{TERAOHM}"
READINGS = "1.00013e-9 1.00008e-9 1.00021e-9"


def plainly(text):
    return str(text).replace("\u00a0", " ")


def refusal(action, *arguments, **keywords):
    with pytest.raises(Refusal) as caught:
        action(*arguments, **keywords)
    return plainly(caught.value)


def assert_blocked(demo, point, why):
    """It gets no budget, and no bench takes it."""
    assert (point.budget, why in plainly(point.problem)) == (None, True), point.problem
    assert why in refusal(runs.start, point.job_id, demo.bench, [point.pk], by=demo.technician)


def assert_void(demo, point, why):
    assert (point.budget, why in plainly(point.problem)) == (None, True), point.problem
    assert why in refusal(workflow.submit, point.job_id, by=demo.technician)


def choose(demo, point, **standards):
    chosen = {role: Instrument.objects.get(number=number) for role, number in standards.items()}
    point_entry.change_point(point.pk, {}, chosen, by=demo.technician)


@pytest.mark.parametrize(
    ("method", "text", "why"),
    [
        ("meter-direct", "ACI 0.01 0.01 1000: circuit_impedance = 0.5 Ω", "impedance of at least 1 Ω"),
        ("source-direct", "ACI 0.01 0.01 1000: circuit_impedance = 0 Ω", "impedance of at least 1 Ω"),
        ("meter-transfer", "ACI 0.01 0.01 1000: circuit_impedance = 0 Ω; stability = 1 µA", "at least 1 Ω"),
        ("meter-transfer", "DCV 10 10", "State “Stability of the source over an hour”"),
        ("meter-transfer", "DCV 10 10: stability = 0 V", "No source is perfectly stable"),
        ("meter-transfer", "OHM 1e8 1.1e8", "“Short-term stability of resistors” has no row for 110 MΩ"),
        ("current-shunt", "DCI 20 20: compliance = 0.1 V", "No standard can serve as “Standard resistor”"),
        (
            "ac-current-transfer",
            "ACI 0.33 0.05 5000",
            "“Frequency response of the shunts” has no row for 50 mA, 5 kHz",
        ),
        ("ac-current-transfer", "ACI 0.33 0.06 1000", "STD-018 is rated 50 mA, and must not carry 60 mA"),
        (
            "ac-current-transfer",
            "ACI 0.33 0.02 1000",
            "would drop 180 mV, which does not suit the 700 mV range",
        ),
        ("ac-current-transfer", "ACI 0.33 0.04 1000", "has no value at 40 mA, 40 Hz"),
        (
            "square-wave",
            "SQV 11 5 1000: polarity = negative; trigger = level",
            "never reaches 5 % of the range",
        ),
        ("square-wave", "SQV 11 5 1000: load = other", "State “Resistance of the load”"),
        ("low-current-direct", "DCI 2e-9 1e-9", "State “Source resistance of the device”"),
        ("high-resistance", "OHM 1e12 1e12: voltage = 0 V", "a test voltage is not zero"),
        ("high-resistance", "OHM 1e12 1e12: voltage = 1001 V", "The source gives up to 1000 V"),
        ("high-resistance", "OHM 1e12 1e12: voltage = 99 V", "100 V to 1000 V, not 99 V"),
        ("high-resistance", "OHM 1e5 1e5: voltage = 200 V", "this point would draw 2 mA"),
    ],
)
def test_a_point_that_its_method_forbids(demo, method, text, why):
    assert_blocked(demo, point_of(demo, method, text), why)


@pytest.mark.parametrize(
    ("method", "text", "number", "ratings", "why"),
    [
        (
            "high-resistance",
            "OHM 1e12 1e12: voltage = -500 V",
            "R-0001",
            {"rated_voltage": "250"},
            "rated 250 V",
        ),
        ("high-resistance", "OHM 1e12 1e12", "R-0001", {"rated_voltage": None}, "gives no rated voltage"),
        ("high-resistance", "OHM 1e6 1e6", "R-0001", {"rated_current": "50e-6"}, "must not carry 100 µA"),
        ("low-current-ulca", NANOAMPERE, "STD-019", {"rated_current": "0.5e-9"}, "must not take 1 nA"),
    ],
)
def test_a_limit_in_the_register(demo, method, text, number, ratings, why):
    assert not point_of(demo, method, text).problem
    amend(number, **ratings)

    assert_blocked(demo, point_of(demo, method, text), why)


def test_the_amplifier_is_one_and_stays_within_its_output(demo):
    assert_blocked(
        demo, point_of(demo, "low-current-ulca", NANOAMPERE, amplifier="STD-011"), "is no amplifier"
    )

    Instrument.objects.get(number="STD-019").model.rows.update(range=10**10)
    assert_blocked(
        demo, point_of(demo, "low-current-ulca", NANOAMPERE), "would have to give 10 V, and reaches 5 V"
    )


def test_the_tables_of_the_ac_standard_come_empty(demo):
    force(Procedure.objects.filter(slug="ac-voltage-standard", version=2), approved_at=None)
    point = point_of(demo, "ac-voltage-standard", "ACV 2.2 2 1000")

    assert point.job.procedure.text == procedures.built_in()["ac-voltage-standard"]
    assert_blocked(demo, point, "“Effect of the cable” has no row for 2.2 V, 1 kHz")


def test_each_current_gets_the_largest_resistor_that_the_rules_allow(demo):
    wanted = {"1e-4": "1 kΩ", "0.0011": "100 Ω", "-0.1": "10 Ω", "1": "1 Ω", "1.1": "100 mΩ", "11": "10 mΩ"}
    wanted["1: compliance = 0.5 V"] = "100 mΩ"
    job = receive(demo, "current-shunt", *(f"DCI 11 {text}" for text in wanted))

    assert [point.situation.cast["resistor"].model.name for point in job.points.all()] == list(
        wanted.values()
    )


def test_a_resistor_is_passed_over_for_its_rating_or_for_want_of_a_power_coefficient(demo):
    amend("STD-015", rated_current="0.9")
    amend("STD-016", power_coefficient=None)
    job = receive(demo, "current-shunt", "DCI 11 1", "DCI 11 5")

    assert [point.situation.cast["resistor"].number for point in job.points.all()] == ["STD-016", "STD-017"]
    assert "gives no power coefficient for STD-016" in refusal(
        choose, demo, job.points.last(), resistor="STD-016"
    )


@pytest.mark.parametrize(
    ("text", "resistor", "why"),
    [
        ("DCI 11 -4", "STD-015", "STD-015 is rated 3 A, and must not carry −4 A"),
        ("DCI 11 2", "STD-015", "would drop 2 V, which is more than 1 V"),
        ("DCI 11 1: compliance = 0.5 V", "STD-015", "beyond the device's compliance of 500 mV"),
        ("DCI 11 1e-4", "STD-011", "gives no rated current"),
    ],
)
def test_a_resistor_that_the_technician_may_not_choose(demo, text, resistor, why):
    assert why in refusal(choose, demo, point_of(demo, "current-shunt", text), resistor=resistor)


def test_a_rating_that_is_lowered_later_blocks_the_point(demo):
    point = point_of(demo, "current-shunt", "DCI 2.2 1")
    amend("STD-015", rated_current="0.5")

    assert "rated 500 mA" in refusal(runs.start, point.job_id, demo.bench, [point.pk], by=demo.technician)


@pytest.mark.parametrize(
    ("text", "role", "number", "amperes", "why"),
    [
        ("1 1000: load = terminator", "terminator", "STD-013", None, "STD-013 is no terminator of 50 Ω"),
        ("6 1000: load = terminator", "terminator", "STD-023", None, "generator's open voltage is 12 V"),
        ("1 1000: load = terminator", "terminator", "STD-023", "0.01", "would carry more than its 10 mA"),
        ("1 1000: load = other; load_resistance = 0 Ω", "decade", "STD-024", None, "more than 0 Ω"),
        ("1 1000: load = other; load_resistance = 75 Ω", "decade", "STD-024", None, "has 600 Ω, not 75 Ω"),
        ("21 1000: load = other; load_resistance = 600 Ω", "decade", "STD-024", None, "must not bear 21 V"),
        (
            "12 1000: load = other; load_resistance = 600 Ω",
            "decade",
            "STD-024",
            "0.01",
            "more than its 10 mA",
        ),
        ("1 1000: load = other; load_resistance = 1 kΩ", "decade", "STD-001", None, "no rated voltage"),
    ],
)
def test_a_load_that_the_square_wave_may_not_have(demo, text, role, number, amperes, why):
    amend(number, rated_current=amperes)
    point = point_of(demo, "square-wave", f"SQV 110 {text}")

    assert point.situation.cast.get(role) != Instrument.objects.get(number=number)
    assert why in refusal(choose, demo, point, **{role: number})


@pytest.mark.parametrize(
    ("method", "text", "serves", "covered_by"),
    [
        ("source-direct", "DCI 11 2", "100 nA to 1 A", ["current-shunt"]),
        ("source-direct", "DCI 2e-9 1e-9", "100 nA to 1 A", ["direct", "gain", "ulca"]),
        ("current-shunt", "DCI 0.0033 50e-6", "100 µA to 20 A", ["source-direct", "low-current-direct"]),
        ("current-shunt", "DCI 30 21", "100 µA to 20 A", []),
        ("ac-current-transfer", "ACI 0.33 0.05 20000", "to 10 kHz", ["source-direct"]),
        ("square-wave", "SQV 11 1 20000", "to 10 kHz", []),
        ("low-current-direct", "DCI 2e-3 1e-3", "to 200 µA", ["source-direct", "current-shunt"]),
        (
            "low-current-gain",
            "DCI 2e-12 5e-14",
            "100 fA to 200 µA",
            ["low-current-direct", "low-current-ulca"],
        ),
        ("low-current-ulca", "DCI 2e-8 -6e-9", "to 5 nA", ["low-current-direct", "low-current-gain"]),
        ("high-resistance", "OHM 2e14 2e14", "100 kΩ to 120 TΩ", []),
        ("high-resistance", "OHM 1e4 1e4", "100 kΩ to 120 TΩ", ["source-direct"]),
    ],
)
def test_a_point_outside_the_range_is_refused_with_the_methods_that_cover_it(
    demo, method, text, serves, covered_by
):
    said = refusal(receive, demo, method, text)

    assert f"which serves {serves}." in said
    assert all(f"{slug})" in said for slug in covered_by), said
    assert ("No method covers it" in said) == (not covered_by), said
    assert not Job.objects.exists()


@pytest.mark.parametrize(
    ("closing", "is_void"), [("1.0000050", False), ("1.0000051", True), ("0.9999949", True)]
)
def test_a_ratio_that_does_not_close_voids_the_series(demo, closing, is_void):
    point = point_of(demo, "ac-current-transfer", "ACI 0.33 0.05 1000")
    point = enter(demo, point, ratio="0.999979 0.999981")
    assert_void(demo, point, "Still to be measured: Closing ratio")
    point = enter(demo, point, closing=f"{closing} " * 3)

    if is_void:
        assert_void(demo, point, "The series is void")
    else:
        assert point.budget


def test_a_known_current_that_drifts_on_the_bench_voids_every_frequency(demo, bench):
    job = receive(demo, "ac-current-transfer", "ACI 0.33 0.05 400", "ACI 0.33 0.05 1000")
    bench.set_up(job)
    reference, device = bench.simulators["STD-001"], bench.simulators["S-0001"]
    handle = device.handle

    def drifting(command):
        reference.gain_error = 12e-6 if device.operating else reference.gain_error
        return handle(command)

    device.handle = drifting
    assert bench.do(bench.start(job)).state == "done"

    for point in job.points.all():
        assert_void(demo, point, "The series is void")


@pytest.mark.parametrize(("seconds", "is_void"), [(3600, False), (3601, True)])
def test_a_transfer_is_void_after_one_hour(demo, seconds, is_void):
    now, point = timezone.now(), point_of(demo, "meter-transfer", "OHMF 1000 1000")
    enter(demo, point, now - timedelta(seconds=seconds), meter="1000.0012 1000.0015")
    point = enter(demo, point, now, device="1000.041 1000.043")

    if is_void:
        assert_void(demo, point, "The transfer is void")
    else:
        assert point.budget


def test_a_transfer_needs_its_times(demo):
    point = point_of(demo, "meter-transfer", "OHMF 1000 1000")

    assert_void(
        demo, enter(demo, point, meter="1000.0012 1000.0015", device="1000.041 1000.043"), "time of day"
    )


def test_a_gain_holds_only_near_the_known_current(demo):
    point = point_of(demo, "low-current-gain", NANOAMPERE)

    assert_void(demo, enter(demo, point, known=READINGS, meter="1.11013e-9 1.11008e-9"), "lies too far")


def test_a_gain_of_the_day_before_is_void(demo):
    point = point_of(demo, "low-current-gain", NANOAMPERE)
    enter(demo, point, demo.today - timedelta(1), known=READINGS)

    assert_void(demo, enter(demo, point, meter=READINGS), "may have been switched off")


def test_no_deviation_saves_a_gain_after_a_power_off_or_a_change_of_range(demo):
    point = enter(demo, point_of(demo, "low-current-gain", NANOAMPERE), known=READINGS)
    stayed_on = "The electrometer stayed on, and on one range, from the known current to the last reading."
    support.measure(demo, point, READINGS.split(), series="meter", unmet=[stayed_on])

    assert [each.voids for each in preconditions.breaches(point.job)] == [True]
    assert "That voids the readings" in refusal(workflow.submit, point.job_id, by=demo.technician)


def test_a_power_cut_on_the_bench_voids_the_gain_and_the_point_begins_anew(demo, bench):
    job = receive(demo, "low-current-gain", NANOAMPERE)
    bench.set_up(job, gain_error=0.01)
    meter, device = bench.simulators["STD-007"], bench.simulators["S-0003"]
    handle = device.handle

    def cutting(command):
        response = handle(command)
        if device.operating:
            meter.handle("*RST")
            meter.gain_error, device.handle = 0.02, handle
        return response

    device.handle = cutting
    failed = bench.do(bench.start(job))
    assert (failed.state, failed.readings.count()) == ("failed", 10), failed.message
    assert_void(demo, job.points.get(), "Still to be measured")

    assert "Exclude its earlier readings first" in refusal(bench.start, job)
    again = runs.start(job.pk, demo.bench, failed.points, by=demo.technician, continues=failed)
    assert bench.do(again).state == "done"
    assert_found(job.points.get(), -0.01e-9)


def test_a_gain_from_another_run_is_void(demo, bench):
    (point,) = bench.measure(receive(demo, "low-current-gain", NANOAMPERE))
    own = [each.pk for each in point.readings.filter(series="meter")]
    entry.exclude_readings(point.pk, own, "To be typed in", by=demo.technician)

    assert_void(
        demo, enter(demo, point, meter=READINGS), "may have been switched off or changed between them"
    )


def test_a_run_that_changes_range_between_the_stages_voids_the_gain(demo, bench):
    text = procedures.built_in()["low-current-gain"].replace('same = ["meter_range"]\n', "")
    last_step = '    { op = "source", role = "device", stage = 2 },\n'
    text = text.replace(
        last_step, '    { op = "configure", role = "meter", on = "setup", stage = 2 },\n' + last_step
    )
    procedures.approve(procedures.load(text, by=demo.technician).pk, by=demo.quality)

    for point in bench.measure(receive(demo, "low-current-gain", NANOAMPERE, f"DCI 2e-8 1e-8{TERAOHM}")):
        assert_void(demo, point, "STD-007 changed its range between them")


@pytest.mark.parametrize("method", ["low-current-direct", "low-current-gain", "low-current-ulca"])
def test_the_source_resistance_must_exceed_that_of_the_range(demo, method):
    limits = {"1e-10": "100 GΩ", "1e-9": "100 MΩ"} | ({} if "ulca" in method else {"1e-6": "100 kΩ"})
    for amperes, least in limits.items():
        stated = (
            f"DCI 2e-6 {amperes}: source_resistance = {each}" for each in (least, least.replace("100", "101"))
        )
        job = receive(demo, method, *stated)
        volts = float(amperes) * (1e9 if "ulca" in method else 1)
        for point in job.points.all():
            enter(demo, point, **dict.fromkeys(point.scales, f"{volts * 1.00001:.8e} {volts * 1.00002:.8e}"))

        (breach,) = preconditions.breaches(job)
        assert breach.points == (job.points.first(),)
        assert f"does not exceed the {least}" in refusal(workflow.submit, job.pk, by=demo.technician)


RATIOS, CLOSING = "0.999981 0.999979 0.999980", "1.000001 1.000000 1.000001"
TRANSFER = "ACI 0.33 0.05 1000"


def test_a_failed_closing_is_not_tried_again_by_itself(demo):
    point = enter(
        demo, point_of(demo, "ac-current-transfer", TRANSFER), ratio=RATIOS, closing="1.000020 1.000021"
    )
    failed = [each.pk for each in point.readings.filter(series="closing")]
    entry.exclude_readings(point.pk, failed, "It did not close", by=demo.technician)
    assert_void(demo, enter(demo, point, closing=CLOSING), "all that it vouched for")

    entry.exclude_readings(point.pk, [each.pk for each in point.readings.all()], "Void", by=demo.technician)
    assert enter(demo, point, ratio=RATIOS, closing=CLOSING).budget


def test_a_closing_comes_after_the_ratios_and_its_scatter_is_shown(demo):
    point = point_of(demo, "ac-current-transfer", TRANSFER)
    noon = datetime.combine(demo.today - timedelta(1), time(12), Lab.current().zone)
    enter(demo, point, noon, closing=CLOSING)
    assert_void(demo, enter(demo, point, noon + timedelta(minutes=5), ratio=RATIOS), "was taken before")

    point = enter(
        demo, point_of(demo, "ac-current-transfer", TRANSFER), ratio=RATIOS, closing="1.00005 0.99995 1"
    )
    assert "passes by its mean, but its reading 1.00005 would not" in " ".join(point.budget.warnings)


@pytest.mark.parametrize(
    ("hertz", "why"), [(40, "compared with itself"), (1000, "first needs a certificate")]
)
def test_a_standard_does_not_renew_its_own_calibration(demo, hertz, why):
    point = point_of(
        demo, "ac-current-transfer", f"ACI 0.22 0.05 {hertz}", device="STD-001", reference="STD-001"
    )

    assert_blocked(demo, point, why)


@pytest.mark.parametrize(
    ("method", "text", "number", "rating"),
    [
        ("high-resistance", "OHM 1e12 1e12: voltage = 1000 V", "R-0001", {"rated_voltage": "250"}),
        ("current-shunt", "DCI 11 10", "STD-016", {"rated_current": "2"}),
    ],
)
def test_a_rating_that_is_lowered_while_the_run_waits_stops_it(demo, method, text, number, rating):
    job = receive(demo, method, text)
    run = runs.start(job.pk, demo.bench, [job.points.get().pk], by=demo.technician)
    amend(number, **rating)

    assert leases.claim(demo.bench, uuid4(), instruments=[], limits={}, simulated=True) is None
    assert f"{number} is rated" in support.settled(run).message


def test_a_bench_takes_no_point_on_a_range_that_the_calibrator_would_not_choose(demo):
    point = point_of(demo, "source-direct", "DCV 330 1")
    start = partial(runs.start, point.job_id, demo.bench, [point.pk], by=demo.technician)

    assert "would give this on its 3.3 V range" in refusal(start)
    assert start(by_hand=["device"])


def test_by_hand_the_range_of_the_multimeter_is_confirmed_and_no_deviation_stands_for_it(demo):
    point, said = (
        point_of(demo, "source-direct", "DCV 3.3 1"),
        "STD-021 was held on the range that the point asks for: 1\u00a0V.",
    )
    support.measure(demo, point, ["1.0000100", "1.0000102"], unmet=[said])

    assert [each.voids for each in preconditions.breaches(point.job)] == [True]


def corrected(demo, number, function):
    standard = Instrument.objects.get(number=number)
    standard.model.rows.filter(function=function).update(stability=D("2e-6"))
    register.choose_basis(standard, function, "corrected", by=demo.quality, reason="To test")
    return standard


@pytest.mark.parametrize("polarity", ["negative", "symmetric"])
def test_a_positive_correction_serves_no_wave_that_goes_negative(demo, polarity):
    corrected(demo, "STD-022", "DCV")

    assert point_of(demo, "square-wave", "SQV 11 10 100").problem == ""
    assert_blocked(
        demo, point_of(demo, "square-wave", f"SQV 11 10 100: polarity = {polarity}"), "for one polarity"
    )


@pytest.mark.parametrize("indicated", ["10000", "9999.850", "9999.900"])
def test_a_characterised_resistor_is_corrected_once(demo, indicated):
    without_history("STD-001")
    calibration = corrected(demo, "STD-001", "OHMF").calibration_on(demo.today)
    calibration.values.filter(function="OHMF", nominal=10000).update(
        indicated=D(indicated), reference=D("9999.850")
    )
    point = enter(
        demo, point_of(demo, "meter-direct", "OHMF 10000 10000"), shown="9999.900", device="9999.851 9999.853"
    )

    assert point.budget.result["value"] == pytest.approx(0.002, abs=1e-9)
