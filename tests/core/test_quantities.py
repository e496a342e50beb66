from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.quantities import AmbiguousNumber, QuantityError, display, read_number, read_quantity, read_unit


@pytest.mark.parametrize(
    ("text", "si", "unit"),
    [
        ("1.5 V", "1.5", "V"),
        ("1,5 V", "1.5", "V"),
        ("0,500 V", "0.5", "V"),
        ("1.500 V", "1.5", "V"),
        ("\u22121 V", "-1", "V"),
        ("1 500 V", "1500", "V"),
        ("1\u202f500,25\u00a0V", "1500.25", "V"),
        ("1.999 837 V", "1.999837", "V"),
        ("1.000,5 V", "1000.5", "V"),
        ("1,000.5 V", "1000.5", "V"),
        ("1,500,000 ohm", "1500000", "Ω"),
        ("2e-12 A", "2e-12", "A"),
        ("10kOhm", "10000", "kΩ"),
        ("4.7 m\u2126", "0.0047", "mΩ"),
        ("4.7 M\u03a9", "4700000", "MΩ"),
        ("3 \u00b5V", "3e-6", "µV"),
        ("3 \u03bcV", "3e-6", "µV"),
        ("3 uV", "3e-6", "µV"),
        ("5 %", "0.05", "%"),
        ("5 percent", "0.05", "%"),
        ("35 ppm", "35e-6", "ppm"),
        ("35 µV/V", "35e-6", "µV/V"),
        ("2 ppm/°C", "2e-6", "ppm/°C"),
        ("11.5e-6 1/K", "11.5e-6", "1/K"),
        ("2 1/K", "2", "1/K"),
        ("1.2 kg/m**3", "1.2", "kg/m³"),
        ("1 g/cm³", "1000", "g/cm³"),
        ("4 mW/(m*K)", "0.004", "mW/(m·K)"),
        ("23 °C", "23", "°C"),
        ("2 min", "120", "min"),
        ("7", "7", ""),
    ],
)
def test_reads(text, si, unit):
    quantity = read_quantity(text)
    assert (quantity.si, str(quantity.unit)) == (Decimal(si), unit)


@pytest.mark.parametrize(
    "text",
    [
        "", "V", "nan V", "inf", "9**9**9 V", "1 50 V", "1 2", "1.2.3 V", "1,2,3", "--1 V", "1e999 V",
        "1 v", "1 KHz", "1 V/m*s", "1 V/", "1_000", "١٢ V", "1e V", ". V", "1 V V^99", "1" * 50, "1 m°C",
    ],
)  # fmt: skip
def test_refuses(text):
    with pytest.raises(QuantityError):
        read_quantity(text)


def test_a_comma_before_three_digits_needs_settling():
    with pytest.raises(AmbiguousNumber, match=r"Write 1\.500 or 1500"):
        read_quantity("1,500 V")
    assert read_number("1,500", decimal_mark=",") == Decimal("1.5")
    assert read_number("1,500", decimal_mark=".") == 1500
    assert read_number("1.500", decimal_mark=",") == 1500


@pytest.mark.parametrize(("text", "mark"), [("1.5", ","), ("1,5", "."), ("0.500", ","), ("1.9998", ",")])
def test_the_other_mark_is_never_dropped(text, mark):
    with pytest.raises(QuantityError):
        read_number(text, decimal_mark=mark)


def test_digits_survive_a_change_of_prefix():
    assert str(read_quantity("1999.8300 mV").expressed_in("V")) == "1.9998300"
    assert str(read_quantity("10.000000000000012 MΩ").expressed_in("ohm")) == "10000000.000000012"


def test_another_unit_is_refused():
    with pytest.raises(QuantityError, match="not in V"):
        read_quantity("2 A").expressed_in("V")


@given(st.text() | st.text("0123456789.,+-eE '/*^()VmkΩ°C%²⁻"))
def test_any_text_is_read_or_refused(text):
    try:
        quantity = read_quantity(text)
    except QuantityError:
        return
    assert quantity.si.is_finite()
    assert read_unit(str(quantity.unit)).scale == pytest.approx(quantity.unit.scale)


@pytest.mark.parametrize(
    ("value", "expanded", "unit", "shown"),
    [
        ("-0.00017", "0.00013", "V", ("−0.17", "0.13", "mV")),
        ("-170", "130", "uV", ("−0.17", "0.13", "mV")),
        ("0.000004", "0.000036", "A", ("4", "36", "µA")),
        ("1.000000", "0.000036", "A", ("1.000000", "0.000036", "A")),
        ("0.0000000", "0.0000013", "V", ("0.0", "1.3", "µV")),
        ("0.0010", "0.0021", "", ("0.0010", "0.0021", "")),
    ],
)
def test_reported_figures_share_a_prefix_that_adds_no_zeros(value, expanded, unit, shown):
    number, uncertainty = display.reported(value, expanded, unit)
    assert (number.number, uncertainty.number, number.unit) == shown


def test_display():
    assert display.rounded(126.5176e-6, "V") == ("126.5", "µV")
    assert display.rounded(999.96e-6, "V") == ("1.000", "mV")
    assert display.rounded(0.0, "V") == ("0", "V")
    assert display.exact(Decimal("0.19998300"), "V") == ("199.98300", "mV")
    assert display.trimmed(Decimal("1000.0"), "Hz") == ("1", "kHz")
