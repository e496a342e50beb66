import random
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from budgets.procedures.scales import Scale
from jobs.grid import slips


def row(texts, expected="0.1", on="0.6", unit="V", power=-3, **more):
    """The texts are as typed, by default in mV."""
    values = {key: D(text).scaleb(power) for key, text in enumerate(texts.split(), more.pop("first", 1))}
    scale = Scale(unit, D(on), D(expected))
    return slips.Series(name=f"{expected} {unit}", scale=scale, values=values, **more)


def volts(texts, expected, on, **more):
    return row(texts, expected, on, power=0, **more)


@pytest.mark.parametrize(
    ("typed", "kind", "meant"),
    [
        ("-99.98", "sign", "99.98"),
        ("0.09998", "prefix", "99.98"),
        ("999.8", "power", "99.98"),
        ("9.998", "power", "99.98"),
        ("-9.998", "sign and power", "99.98"),
        ("9.98", "dropped digit", "99.98"),
        ("99.8", "dropped digit", "99.98"),
        ("99.89", "swapped digits", "99.98"),
        ("99.988", "extra digit", "99.98"),
        ("999.98", "extra digit", "99.98"),
    ],
)
def test_a_slip_is_named_with_what_was_meant(typed, kind, meant):
    [slip] = slips.find(row(f"99.98 99.97 {typed} 99.98"))
    assert (slip.kind, slip.readings) == (kind, (3,))
    assert slip.meant[3].as_tuple() == D(meant).scaleb(-3).as_tuple()
    assert f"Probably meant: {meant}\u00a0mV." in slip.text


def test_a_whole_row_with_the_wrong_sign_is_one_slip():
    [slip] = slips.find(volts("1.000 1.001 1.000", "-1", "6"))
    assert slip.meant == {1: D("-1.000"), 2: D("-1.001"), 3: D("-1.000")}


@pytest.mark.parametrize(
    "texts",
    [
        "",
        "99.98",
        "99.98 100.40",
        "100.00 100.00 100.00 100.00 100.00 100.00 100.00 100.00 100.00 100.05",  # a flicker
        "100 100.01 99.99 100 100.02",  # a spreadsheet dropped the zeros
        "103.10 103.11 103.10",  # the device is off, which the verdict tells
        "99.91 99.93 99.95 99.97 99.99 100.01 100.03",  # a drift
    ],
)
def test_plausible_rows_are_left_alone(texts):
    assert slips.find(row(texts)) == []


def test_a_gross_error_is_pointed_out_with_nothing_to_put_in_its_place():
    [slip] = slips.find(row("61.20 61.21"))
    assert (slip.kind, slip.readings, slip.meant) == ("far", (1, 2), {})


def test_an_offset_is_judged_by_its_range():
    assert slips.find(row("20.1 19.8 20.3", expected="0", is_offset=True)) == []
    assert [slip.kind for slip in slips.find(row("20.1 19.8 20.3", expected="0"))] == ["far"]


def test_two_outliers_do_not_hide_each_other():
    found = slips.find(row("99.98 99.97 99.99 100.61 99.98 99.98 100.63 99.97 99.99 99.98"))
    assert [(slip.kind, slip.readings) for slip in found] == [("outlier", (4,)), ("outlier", (7,))]


def test_the_limit_is_that_of_grubbs():
    # The usual form of the test, worked out apart: G against its critical value for two sides.
    t = stats.t.isf(0.001 / (2 * 10), 8)
    critical = 9 / 10**0.5 * (t**2 / (8 + t**2)) ** 0.5
    others = [D(each) for each in (-1500, -1000, -500, -250, 0, 250, 500, 1000, 1500)]

    def grubbs(value):
        every = [*others, value]
        mean = sum(every) / 10
        return (value - mean) / (sum((each - mean) ** 2 for each in every) / 9).sqrt()

    first = next(D(x) for x in range(2000, 20000, 10) if slips.outliers(dict(enumerate([*others, D(x)]))))
    assert grubbs(first - 10) < critical < grubbs(first)


@pytest.mark.parametrize(("count", "most"), [(3, 0.04), (5, 0.01), (10, 0.01), (100, 0.01)])
@pytest.mark.parametrize("digits", [0.5, 3, 30])
def test_normal_scatter_seldom_raises_an_alarm(count, most, digits):
    draw, rows = random.Random(1), 400
    texts = (" ".join(f"{draw.gauss(100, digits / 1000):.3f}" for _ in range(count)) for _ in range(rows))
    assert sum(bool(slips.find(row(each))) for each in texts) <= most * rows


def test_swapped_rows_are_mended_together():
    one, two = volts("2.001 2.002", "1", "6"), volts("1.000 1.001", "2", "6", first=3)
    [slip] = slips.find(one, [two])
    assert (slip.kind, slip.readings) == ("swapped rows", (1, 2))
    assert slip.meant == {1: D("1.000"), 2: D("1.001"), 3: D("2.001"), 4: D("2.002")}


def test_rows_of_different_units_are_swapped_as_they_were_typed():
    millivolts, two_volts = row("2.001"), volts("100.02", "2", "600", first=2)
    assert slips.find(millivolts, [two_volts])[0].meant == {1: D("0.10002"), 2: D("2.001")}


def test_a_reading_of_the_next_row_is_told_so():
    [slip] = slips.find(volts("1.000 1.001 2.002", "1", "6"), [volts("", "2", "6")])
    assert (slip.kind, slip.readings, slip.meant) == ("other row", (3,), {})
    assert "It may belong to 2 V" in slip.text


figures = st.builds(
    lambda digits, power: D(digits).scaleb(power), st.integers(-(10**9), 10**9), st.integers(-18, 6)
)


@given(st.lists(figures, max_size=12), st.none() | figures, st.sampled_from(["V", "Ω", "", "°C"]))
def test_any_row_is_checked_and_slips_name_its_own_readings(values, expected, unit):
    scale = Scale(unit, expected and abs(expected), expected)
    found = slips.find(slips.Series(name="", scale=scale, values=dict(enumerate(values))))
    named = [key for slip in found for key in slip.readings]
    assert len(named) == len(set(named))
    assert set(named) <= set(range(len(values)))
