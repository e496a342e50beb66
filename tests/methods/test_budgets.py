"""One budget of each method, entered by hand, against figures worked out here.

Limits are those of the data sheets and of the demo's certificates. Each term is its share in the result.
"""

from math import hypot, pi, sqrt
from statistics import mean, stdev

import pytest
from django.utils import timezone

from budgets.procedures.building import build
from core.quantities import read_quantity
from jobs.measurements import measurement_of
from tests.methods.work import TERAOHM, enter, point_of, revise, without_history
from tests.support import PUBLISHED

RECTANGULAR, TRIANGULAR, U_SHAPED = sqrt(3), sqrt(6), sqrt(2)


def type_a(readings):
    values = [float(each) for each in readings.split()]
    return mean(values), stdev(values) / sqrt(len(values))


def half_digit(digit):
    return digit / 2 / RECTANGULAR


def times(sensitivity, **terms):
    return {name: abs(sensitivity) * u for name, u in terms.items()}


def assert_budget(point, error, **terms):
    assert point.budget, point.problem
    result = point.budget.result
    found = {each["name"]: abs(each["contribution"]) for each in result["contributions"]}
    assert found == pytest.approx(terms, rel=1e-5, abs=0)
    assert result["value"] == pytest.approx(error, rel=1e-6, abs=0)
    assert result["u"] == pytest.approx(hypot(*terms.values()), rel=1e-5, abs=0)


def type_b(point):
    return hypot(
        *(each["contribution"] for each in point.budget.result["contributions"] if each["type"] == "B")
    )


def test_meter_direct(demo):
    readings = " ".join(PUBLISHED)
    point = enter(demo, point_of(demo, "meter-direct", "ACV 10 2 1000"), device=readings)

    assert_budget(
        point,
        -169.7e-6,
        X=type_a(readings)[1],
        dX_res=half_digit(1e-6),
        dS_spec=(42e-6 * 2 + 8e-6) / RECTANGULAR,
        dS_temp=(2e-6 * 2 + 1e-6) * 2 / TRIANGULAR,
        dS_res=half_digit(1e-6),
        dS_cal=68e-6 / 2,
    )
    assert round(point.budget.result["u"] * 1e6, 2) == 63.26


def test_source_direct(demo):
    readings = "1.0000812 1.0000798 1.0000805"
    point = enter(demo, point_of(demo, "source-direct", "DCI 2.2 1"), meter=readings)

    amperes, scatter = type_a(readings)
    assert_budget(
        point,
        1 - amperes,
        X=scatter,
        dX_spec=(110e-6 + 10e-6) / RECTANGULAR,
        dX_temp=(2e-6 + 2e-6) * 2 / TRIANGULAR,
        dX_res=half_digit(0.1e-6),
        dX_cal=65e-6 / 2,
    )
    assert round(type_b(point) * 1e6, 2) == 76.60


def test_current_shunt(demo):
    readings = "1.00001012 1.00000987 1.00001031"
    point = enter(demo, point_of(demo, "current-shunt", "DCI 2.2 1"), meter=readings)

    volts, scatter = type_a(readings)
    assert_budget(
        point,
        1 - volts,
        U=scatter,
        dU_spec=(4e-6 + 0.3e-6) / RECTANGULAR,
        dU_temp=(0.15e-6 + 0.1e-6) * 2 / TRIANGULAR,
        dU_lin=(0.3e-6 + 0.1e-6) / RECTANGULAR,
        dU_res=half_digit(10e-9),
        dU_cal=0.5e-6 / 2,
        dU_thermal=0.1e-6 / RECTANGULAR,
        **times(volts, dR_cal=25e-6 / 2, dR_drift=2e-6 * 3 / RECTANGULAR, dR_temp=15e-6 * 2 / TRIANGULAR),
    )
    assert round(type_b(point) * 1e6, 2) == 18.02


def test_ac_voltage_standard(demo):
    readings = "2.000031 2.000036 2.000029"
    point = enter(demo, point_of(demo, "ac-voltage-standard", "ACV 2.2 2 1000"), meter=readings)

    volts, scatter = type_a(readings)
    assert_budget(
        point,
        2 - volts,
        X=scatter,
        dX_spec=24e-6 * 2 / RECTANGULAR,
        dX_res=half_digit(1e-6),
        dX_cal=18e-6 / 2,
        dX_A=3e-6 * 2 / RECTANGULAR,  # on the edge of two bands, the larger
        dX_w=5e-6 * 2 / RECTANGULAR,
    )


@pytest.mark.parametrize("kilohertz", [1, 9])
def test_ac_current_transfer(demo, kilohertz):
    revise(demo, "ac-current-transfer", "40 Hz to 1 kHz", "40 Hz to 10 kHz")
    ratios = "0.9999790 0.9999810 0.9999800"
    point = point_of(demo, "ac-current-transfer", f"ACI 0.33 0.05 {kilohertz}000")
    point = enter(demo, point, ratio=ratios, closing="1.000004 1.000005 1.000003")

    known, (ratio, scatter) = 0.05 - 0.10e-6, type_a(ratios)
    limits = {"shunt": 15, "5790": 10, "lin": 10, "rep": 5, "comparison": 20 * sqrt(kilohertz)}
    assert_budget(
        point,
        0.05 - known * ratio,
        I_ref=40e-6 / 2 * 0.05 * ratio,
        ratio=scatter * known,
        **times(known * ratio, **{f"K_{name}": ppm * 1e-6 / RECTANGULAR for name, ppm in limits.items()}),
    )
    assert round(type_b(point) / 0.05 * 1e6, 2) == {1: 26.14, 9: 41.83}[kilohertz]


def test_meter_transfer(demo):
    reference, device = "5000.021 5000.024 5000.019", "5000.25 5000.27 5000.24"
    point = point_of(demo, "meter-transfer", "OHMF 10000 5000")
    point = enter(demo, point, timezone.now(), meter=reference, device=device)

    assert_budget(
        point,
        type_a(device)[0] - type_a(reference)[0],
        Y=type_a(device)[1],
        dY_res=half_digit(0.01),
        X=type_a(reference)[1],
        dX_spec=(10e-6 * 5000 + 0.5e-6 * 10000) / RECTANGULAR,
        dX_temp=(1e-6 * 5000 + 0.1e-6 * 10000) * 2 / TRIANGULAR,
        dX_res=half_digit(0.001),
        dX_cal=0.030 / 2,  # at 10 kΩ, its only neighbour on this range
        dX_A=2 * 100e-9 / 100e-6 / RECTANGULAR,  # the device has no offset compensation
        dX_w=1e-3 / RECTANGULAR,  # between 0.9 mΩ at 1.9 kΩ and 1 mΩ at 10 kΩ
    )


def of_the_10_volt_range(volts, hertz):
    return {
        "dX_spec": (4e-6 * volts + 0.05e-6 * 10) / RECTANGULAR,
        "dX_temp": (0.15e-6 * volts + 0.01e-6 * 10) * 2 / TRIANGULAR,
        "dX_res": half_digit(0.1e-6),
        "dX_cal": 4.1e-6 / 2,
        "dX_A": 100e-9 / RECTANGULAR,
        "dX_S": (1.2e-12 * volts**2 + 1.8e-9 * volts + 5.5e-9) * hertz / RECTANGULAR,
    }


@pytest.mark.parametrize(("stated", "share"), [("10 1000", 1), ("5 1000: load = meter", 0.5000025)])
def test_square_wave_with_the_meter_as_its_only_load(demo, stated, share):
    top, base = "10.0020113 10.0020131 10.0020092", "0.0000407 0.0000391 0.0000422"
    point = enter(demo, point_of(demo, "square-wave", f"SQV 11 {stated}"), top=top, base=base)

    terms = of_the_10_volt_range(10, 1000)
    assert terms["dX_S"] * RECTANGULAR == pytest.approx(23.62e-6)
    assert_budget(
        point,
        int(stated.split()[0]) - share * (type_a(top)[0] - type_a(base)[0]),
        **times(share, V_top=type_a(top)[1], V_base=type_a(base)[1], **terms),
    )


def test_square_wave_into_a_terminator(demo):
    without_history("STD-023")
    top, base = "2.0020113 2.0020131 2.0020092", "0.0000407 0.0000391 0.0000422"
    point = enter(demo, point_of(demo, "square-wave", "SQV 11 2 5000: load = terminator"), top=top, base=base)

    volts, load = type_a(top)[0] - type_a(base)[0], 50.042
    both = 1 / (1 / load + 1 / 10e6)  # with the multimeter across it
    factor = (both + 50) / (2 * both)
    assert_budget(
        point,
        2 - volts * factor,
        **times(factor, V_top=type_a(top)[1], V_base=type_a(base)[1], **of_the_10_volt_range(2, 5000)),
        **times(
            volts * 50 / (2 * load**2),
            dR_cal=0.0010 / 2,
            dR_drift=30e-6 * 50 / RECTANGULAR,
            dR_temp=10e-6 * 50 * 2 / TRIANGULAR,
        ),
        K_mismatch=volts * factor * 0.0025 * 0.005 / U_SHAPED,
    )


def test_low_current_direct(demo):
    readings = "10.0213e-12 10.0188e-12 10.0241e-12"
    point = enter(demo, point_of(demo, "low-current-direct", f"DCI 2e-11 1e-11{TERAOHM}"), meter=readings)

    amperes, scatter = type_a(readings)
    assert_budget(
        point,
        1e-11 - amperes,
        X=scatter,
        dX_spec=(0.01 * 1e-11 + 3e-15) / RECTANGULAR,
        dX_res=half_digit(1e-16),
        dX_cal=15e-15 / 2,
    )


def test_low_current_gain(demo):
    known, device = "1.02013e-9 1.02008e-9 1.02021e-9", "1.01807e-9 1.01799e-9 1.01812e-9"
    point = enter(
        demo, point_of(demo, "low-current-gain", f"DCI 2e-9 1e-9{TERAOHM}"), known=known, meter=device
    )

    gain = type_a(known)[0] / 1e-9
    amperes = type_a(device)[0] / gain
    assert_budget(
        point,
        1e-9 - amperes,
        **times(1 / gain, X=type_a(device)[1], dX_res=half_digit(1e-14)),
        **times(amperes / type_a(known)[0], X_S=type_a(known)[1], dX_S=half_digit(1e-14)),
        **times(
            amperes / 1e-9,
            dS_spec=(7e-4 * 1e-9 + 1e-13) / RECTANGULAR,
            dS_res=half_digit(5e-14),
            dS_cal=2e-13 / 2,
        ),
    )


def test_low_current_ulca(demo):
    without_history("STD-019")
    readings = "0.99970112 0.99970187 0.99970031"
    point = enter(demo, point_of(demo, "low-current-ulca", f"DCI 2e-9 1e-9{TERAOHM}"), meter=readings)

    (volts, scatter), ohms = type_a(readings), 1e9 + 18400
    assert_budget(
        point,
        1e-9 - volts / ohms,
        **times(
            1 / ohms,
            U=scatter,
            dU_spec=(4e-6 + 0.3e-6) / RECTANGULAR,
            dU_temp=(0.15e-6 + 0.1e-6) * 2 / TRIANGULAR,
            dU_res=half_digit(10e-9),
            dU_cal=0.5e-6 / 2,
            dU_thermal=0.1e-6 / RECTANGULAR,
        ),
        **times(volts / ohms**2, dR_cal=200 / 2, dR_drift=5000 / RECTANGULAR, dR_temp=500 * 2 / TRIANGULAR),
    )


def test_high_resistance(demo):
    zero, current = "0.00003e-9 -0.00001e-9 0.00004e-9", "0.99513e-9 0.99498e-9 0.99521e-9"
    point = point_of(demo, "high-resistance", "OHM 1e12 1e12: voltage = 1 kV")
    point = enter(demo, point, zero=zero, electrometer=current)

    amperes = type_a(current)[0] - type_a(zero)[0]
    assert_budget(
        point,
        1e12 - 1000 / amperes,
        **times(
            1 / amperes,
            dV_spec=(1.5e-3 * 1000 + 0.1) / RECTANGULAR,
            dV_res=half_digit(0.05),
            dV_cal=0.10 / 2,
        ),
        **times(
            1000 / amperes**2,
            I=type_a(current)[1],
            I_0=type_a(zero)[1],
            dI_spec=(2e-3 * 1e-9 + 3e-13) / RECTANGULAR,
            dI_res=half_digit(1e-14),
            dI_cal=3e-13 / 2,
            dI_settle=0.02e-2 * 10 * 1e-9 / RECTANGULAR,  # 0.02 % a minute, for 10 minutes more
        ),
    )


def limit_of(point, name):
    """None for a term that is listed as not applying."""
    basis = build(measurement_of(point, []))
    if name in {each.get("name") for each in basis["left_out"]}:
        return None
    given = next(each for each in basis["request"]["inputs"] if each["name"] == name)
    assert given["distribution"] == "rectangular"
    return float(read_quantity(given["half_width"]).si)


def leakage(ohms, hertz):
    return abs(ohms / (ohms + 1 / (2j * pi * hertz * 50e-12)))


@pytest.mark.parametrize(
    ("method", "factor"), [("meter-direct", 1), ("source-direct", 1), ("meter-transfer", 2)]
)
def test_the_connection_terms(demo, method, factor):
    assert round(leakage(100, 1000) * 1e6, 1) == 31.4
    limits = {
        "DCV 10 10:": 100e-9,
        "ACV 1 1 1000:": None,
        "DCI 0.01 0.01:": None,
        "ACI 0.01 0.01 1000: circuit_impedance = 100 Ω;": leakage(100, 1000) * 0.01,
        "ACI 0.1 0.1 5000:": leakage(1000, 5000) * 0.1,
        "ACI 1 0.22 1000: circuit_impedance = 1 Ω;": leakage(1, 1000) * 0.22,
        "ACI 1 1 5000:": 11e-6 * 5**2,
        "OHMF 1000 1000:": None,
        "OHM 1e7 1e7:": 100e-9 / 500e-9,
    }
    for text, limit in limits.items():
        is_stated = method == "meter-transfer" and not text.startswith("OHM")
        stability = f"stability = 1 µ{text[2].replace('I', 'A')}" * is_stated
        point = point_of(
            demo, method, text + stability, device=None if method == "source-direct" else "M-0001"
        )

        assert limit_of(point, "dX_A") == (limit and pytest.approx(factor * limit, rel=1e-6, abs=0)), text


def test_the_stability_table_gives_the_larger_of_two_entries(demo):
    for ohms, limit in {
        1: 2.9e-6,
        1.5: 2.9e-6,
        1.9: 0.7e-6,
        150: 110e-6,
        500: 200e-6,
        1e6: 4,
        5e6: 55,
    }.items():
        point = point_of(demo, "meter-transfer", f"OHMF 1e7 {ohms}")

        assert limit_of(point, "dX_w") == pytest.approx(limit), ohms


def test_above_one_watt_the_power_coefficient_adds_a_term(demo):
    one_watt, ten_watts = (point_of(demo, "current-shunt", f"DCI 11 {amperes}") for amperes in (1, 10))

    assert limit_of(one_watt, "dR_power") is None
    assert limit_of(ten_watts, "dR_power") == pytest.approx(4e-6 * 10 * 0.1)
